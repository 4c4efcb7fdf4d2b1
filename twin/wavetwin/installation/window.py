"""The stretch of readings that a survey tries its hypotheses on."""

import copy
from collections.abc import Collection

import numpy as np

from wavetwin.devices.schema import Device
from wavetwin.diagnosis.likelihood import LEAST_SCALE
from wavetwin.filtering.change import WAVE
from wavetwin.filtering.engine import Filter
from wavetwin.filtering.setup import Plan
from wavetwin.installation.given import Given, spells
from wavetwin.installation.mending import Mending
from wavetwin.installation.movement import is_in_waves, only_noise
from wavetwin.numerics.compiled import Mask


class Window:
    """The readings of a survey, by stated sensor, and the filters that it has made for them."""

    def __init__(self, plan: Plan, device: Device, given: Given, pinned: Collection[str] = ()) -> None:
        """`plan` is that of the stated `device`, with those variables `pinned`."""
        time, dead = given.time, _dead(plan, device, given)
        self.time, self.table, self.unloaded = time, np.where(dead, np.nan, given.table), _unloaded(plan, given)
        self.is_usual = not (dead.any() or given.idle.any())  # or else the machine may not be running as its file says
        self.in_waves = is_in_waves(given.table, plan.first_sensors()["quality"])
        self._plans, self._pinned = {repr(({}, {})): plan}, pinned
        self._filters: dict[str, Filter] = {}
        self.steps = np.diff(time, prepend=time[0]) / 1e9
        # A gap is no time, and a part of a tick has at least one sample.
        clock = np.cumsum(self.steps.clip(max=plan.tick / WAVE)) * WAVE / plan.tick
        self.parts = np.flatnonzero(np.diff(np.floor(clock), prepend=-1))  # the first row of each
        self.ticks = len(self.parts) // WAVE
        self.parts = np.append(self.parts, len(time))[: self.ticks * WAVE + 1]
        self.floors = np.outer([sensor.quality.noise**2 for sensor in plan.first_sensors()], LEAST_SCALE)

    def has_model(self, mending: Mending) -> bool:
        return repr((mending.of_model, mending.moves)) in self._plans

    def filter(self, mending: Mending) -> Filter:
        delays = [each.delay for each in mending.device.channels().values()]
        if (model := repr((mending.of_model, mending.moves))) not in self._plans:
            self._plans[model] = Plan(mending.device, cross_checks=False, pinned=self._pinned)
        if (key := f"{model} {delays}") not in self._filters:
            plan = copy.copy(self._plans[model])
            plan.device = mending.device
            self._filters[key] = Filter(plan, "numba")
        return self._filters[key]


def _dead(plan: Plan, device: Device, given: Given) -> Mask:
    """The instruments that end as plausible noise while others are in waves. No line of a file mends those."""
    last = given.rows(slice(2 * len(given.time) // 3, None))
    sensors, alone = plan.first_sensors(), [box[0] for box in device.boxes() if len(box) == 1]
    quality = sensors["quality"]
    dead = only_noise(last.table) & np.isin(plan.sensors, alone) & (quality["switch"] == 0) & ~last.idle.any()
    dead &= ~((last.table < quality["low"]) | (last.table > quality["high"])).any(axis=0)
    return np.asarray(dead & is_in_waves(last.table[:, ~dead], quality[~dead]))


def _unloaded(plan: Plan, given: Given) -> Mask:
    """The rows in which the controller means to take no load, and no sensor shows one."""
    sensors, unloaded = plan.first_sensors(), given.idle.copy()
    loads = sensors["commanded"] > 0
    for rows in (each for each in spells(given.idle) if given.idle[each.start]):
        later = given.table[(rows.start + rows.stop) // 2 : rows.stop]
        unloaded[rows] = not is_in_waves(later[:, loads], sensors["quality"][loads])
    return unloaded
