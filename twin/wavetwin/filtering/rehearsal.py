"""Running the bare filter over a record, from the start each time, to judge a device file by it."""

from collections.abc import Collection, Mapping

import numpy as np

from wavetwin.filtering import records
from wavetwin.filtering.delays import Schedule
from wavetwin.filtering.engine import Filter
from wavetwin.filtering.gate import GATE
from wavetwin.filtering.setup import Observed, Plan
from wavetwin.numerics.compiled import Floats, Integers
from wavetwin.quality.flags import FAIL, SUSPECT

POOR_FIT = 3.0  # mean normalised innovation squared, which is about 1 where all is well
SETTLING = 0.25  # of a record, in which the filter is still finding the motion and its gains


class Rehearsal:
    """No sensor is failed for disagreeing with others, and the `pinned` variables stay where they start."""

    def __init__(self, device: Observed, pinned: Collection[str] = ()) -> None:
        self._filter = Filter(Plan(device, cross_checks=False, pinned=pinned), "numba")
        self._delays = [each.delay for each in device.channels().values()]

    def mean_nis(self, time: Integers, readings: Mapping[str, Floats]) -> float:
        """A rejected reading counts as one at the gate."""
        results = self._run(time, readings)
        rejected = np.isin(results.flags, (SUSPECT, FAIL)).any(axis=1)
        return float(np.mean(np.where(rejected, GATE**2, results.status["nis"])[int(SETTLING * len(time)) :]))

    def learned(self, time: Integers, readings: Mapping[str, Floats]) -> dict[str, float]:
        """The parameters at the end."""
        last = self._run(time, readings).values[-1]
        return {name: float(last[self._filter.plan.names.index(name)]) for name in self._filter.plan.learned}

    def _run(self, time: Integers, readings: Mapping[str, Floats]) -> records.Results:
        self._filter.reset()
        table = np.column_stack([readings[name] for name in self._filter.plan.sensors])
        samples = records.Samples(np.diff(time, prepend=time[0]) / 1e9, *Schedule(self._delays).due(time, table))
        return self._filter.advance(self._filter.running, samples)
