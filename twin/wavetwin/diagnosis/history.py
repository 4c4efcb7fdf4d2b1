"""A snapshot of the filter and the samples since, from which a trial can start in the past."""

import itertools
from collections.abc import Iterator

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis.hypotheses import Bank, Explanation, Hypothesis, Samples
from wavetwin.diagnosis.triggers import usual_costs


class History:
    def __init__(self, bank: Bank, state: Floats, no_samples: Samples) -> None:
        """`state` is the live filter's. While all is quiet, its loop moves the snapshot on by itself."""
        self._bank, self._state = bank, state
        self.snapshot, self.samples = state.copy(), no_samples

    @property
    def ticks(self) -> int:
        return int(self._bank.pace(self._state).ticks - self._bank.pace(self.snapshot).ticks)

    def add(self, samples: Samples) -> None:
        """Those that the live filter has just taken."""
        count = int(self._bank.pace(self._state).samples - self._bank.pace(self.snapshot).samples)
        if count > len(samples.steps):
            samples = Samples(*map(np.concatenate, zip(self.samples, samples, strict=True)))
        self.samples = Samples(*(table[len(table) - count :].copy() for table in samples))

    def clear(self) -> None:
        self.snapshot[:], self.samples = self._state, self.samples.cut(0, 0)

    def skip(self, ticks: int, present: Explanation) -> None:
        passed = itertools.islice(self._rerun(self.snapshot, present), ticks)
        self.samples = self.samples.cut(sum(len(samples.steps) for samples in passed))

    def by_tick(self, present: Explanation) -> Iterator[Samples]:
        return self._rerun(self.snapshot.copy(), present)

    def rises(self, present: Explanation) -> Floats:
        """Of the cost in each tick, over the usual."""
        rerun, usual = Hypothesis(present, self.snapshot.copy()), usual_costs(self._bank.watches(self.snapshot))
        rerun.note_costs(self._bank, usual)
        for _ in self._rerun(rerun.state, present):
            rerun.note_costs(self._bank, usual)
        return rerun.rises()

    def _rerun(self, state: Floats, present: Explanation) -> Iterator[Samples]:
        """Take a state from the snapshot's moment to now, which is at a tick. Gives each tick's samples."""
        left, pace, count = self.samples, self._bank.pace(state), 0
        while count < len(left.steps):
            pace.attended = True
            count += len(self._bank.advance(state, present.modes, left.cut(count), state.copy()).values)
            if pace.since_tick == 0:
                yield left.cut(0, count)
                left, count = left.cut(count), 0
