"""A survey of a record, as `wavetwin check` makes it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wavetwin.devices.mistakes import Mistake
from wavetwin.devices.schema import Device
from wavetwin.filtering.change import WAVE
from wavetwin.filtering.setup import Plan
from wavetwin.installation.attempt import Attempt, finished
from wavetwin.installation.given import Given
from wavetwin.installation.mending import Mending
from wavetwin.installation.movement import is_in_waves, swings
from wavetwin.installation.notices import absorbed
from wavetwin.installation.recording import MOST_SAMPLES, SKIPPED, SURVEYED
from wavetwin.installation.survey import SHORTEST, Survey, is_lag, survey
from wavetwin.installation.window import Window
from wavetwin.limits.channels import Monitor
from wavetwin.numerics.compiled import Floats, Integers, Mask

LEARNING = 5  # times the survey's stretch, from which the mountings are learned


def inspect(device: Device, time: Integers, readings: Mapping[str, Floats]) -> tuple[Survey, list[Mistake], bool]:
    """What a survey finds, what the filter absorbs once that is mended, and whether there were waves enough."""
    idle, device = _idle(device, time, readings), device.without_channels()
    plan = Plan(device, cross_checks=False)
    table = np.column_stack([readings.get(name, np.full(len(time), np.nan)) for name in plan.sensors])
    given = Given(time, table, idle).rows(np.asarray(~np.isnan(table).all(axis=1))).rows(slice(MOST_SAMPLES))
    if not len(time := given.time):
        return Survey(), [], False
    span = round(SURVEYED * WAVE * plan.tick * 1e9)
    start = _first_waves(plan, time, given.table, span)
    rows, longer = (slice(start, int(np.searchsorted(time, time[start] + each * span))) for each in (1, LEARNING))
    found: Survey = finished(survey(plan, device, given.rows(rows), known=(), only_lags=False))
    mended = Attempt(window := Window(plan, device, given.rows(longer)), Mending(device, found.mistakes))
    finished(mended.advance(window.ticks))
    learned = [*absorbed(mended.mending, mended.filter, mended.running)] if found.fits else []
    found = replace(found, mistakes=tuple(each for each in found.mistakes if not is_lag(each)))
    in_waves = window.ticks >= SHORTEST and is_in_waves(given.table[rows], plan.first_sensors()["quality"])
    return found, learned, in_waves


def _idle(device: Device, time: Integers, readings: Mapping[str, Floats]) -> Mask:
    if not (device.controller and len(time)):
        return np.zeros(len(time), bool)
    monitor = Monitor(device)
    channels = {name: readings.get(name, np.full(len(time), np.nan)) for name in monitor.channels}
    return monitor.is_idle(monitor.update(time, np.append(time[0], time[:-1]), channels))


def _first_waves(plan: Plan, time: Integers, table: Floats, span: int) -> int:
    """The row of the first whole stretch of `span` ns in which the sensors swing about as much as they ever do."""
    first = min(int(time[0]) + span * SKIPPED // SURVEYED, max(int(time[-1]) - span, int(time[0])))
    starts = [int(np.searchsorted(time, first))]
    while (row := int(np.searchsorted(time, time[starts[-1]] + span))) < len(time) and time[row] + span <= time[-1]:
        starts.append(row)
    quality = plan.first_sensors()["quality"]
    stretches = (table[row : np.searchsorted(time, time[row] + span)] for row in starts)
    sizes = np.array([np.log1p(np.nan_to_num(swings(each, quality))).sum() for each in stretches])
    return starts[int(np.argmax(sizes >= 0.8 * sizes.max()))]
