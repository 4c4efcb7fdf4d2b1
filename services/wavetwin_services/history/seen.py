"""Telling estimates that rest on sensors from the model's guesses."""

import itertools
from collections.abc import Iterable

import numpy as np

from wavetwin import Device, Event
from wavetwin_edge.samples import LATEST, Samples


def seen(device: Device, estimates: Samples, events: Iterable[Event]) -> Samples:
    """NaN where failed sensors left only a guess, which would pass for a dying sea."""
    faults, columns = [event for event in events if event.kind == "sensor_fault"], dict(estimates.columns)
    edges = sorted({moment for fault in faults for moment in (fault.start, fault.end or LATEST)})
    for start, end in itertools.pairwise(edges):
        failed = {fault.sensor for fault in faults if fault.start <= start < (fault.end or LATEST)}
        for name in device.hidden_without(failed) & columns.keys():
            columns[name] = np.where((estimates.time >= start) & (estimates.time < end), np.nan, columns[name])
    return Samples(estimates.time, columns)
