"""Telling estimates that rest on sensors from the model's guesses."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from wavetwin import Device, Event
from wavetwin.limits import coverage
from wavetwin.limits.modes import is_mode
from wavetwin.quality.flags import CAUSES, MISSING, SILENT
from wavetwin_edge.core.samples import LATEST, Samples


def mask_unobservable(device: Device, estimates: Samples, events: Sequence[Event]) -> Samples:
    """NaN where the sensors that work left only a guess, which would pass for a dying sea or for power.

    Nor does what the sensors read in maintenance count, or the power of a parked device.
    """
    columns, outages = dict(estimates.columns), list(_outages(device, estimates, events))
    for spell in filter(is_mode, events):
        during = (estimates.time > spell.start) & (estimates.time <= (spell.end or LATEST))
        for name in {*(device.quantities if spell.kind == "maintenance" else [device.power_quantity])} & columns.keys():
            columns[name] = np.where(during, np.nan, columns[name])
    edges = sorted({moment for _, *span in outages for moment in span})
    for start, end in itertools.pairwise(edges):
        failed = {sensor for sensor, first, last in outages if first <= start < last}
        for name in coverage.guessed(device, failed) & columns.keys():
            columns[name] = np.where((estimates.time >= start) & (estimates.time < end), np.nan, columns[name])
    return Samples(estimates.time, columns)


def _outages(device: Device, estimates: Samples, events: Iterable[Event]) -> Iterator[tuple[str, int, int]]:
    """A silent sensor is out from its last reading, long before that is called a fault."""
    flags = estimates.with_columns([f"{name}_flag" for name in device.sensors]).columns  # none, before it was fitted
    heard = {name: estimates.time[flags[f"{name}_flag"] < MISSING] for name in device.sensors}
    for name, times in heard.items():
        if not len(times) and not device.quantities[name].switch:
            yield name, -LATEST, LATEST
    for fault in (event for event in events if event.kind == "sensor_fault" and event.sensor in device.sensors):
        start = fault.start
        if fault.cause == CAUSES[SILENT] and fault.sensor in heard:
            start = int(heard[fault.sensor][heard[fault.sensor] < start].max(initial=-LATEST)) + 1
        yield fault.sensor, start, fault.end or LATEST
