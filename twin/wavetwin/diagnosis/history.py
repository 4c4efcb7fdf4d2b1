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
        self._now, self._then = bank.pace(state), bank.pace(self.snapshot)

    @property
    def ticks(self) -> int:
        return int(self._now.ticks - self._then.ticks)

    def add(self, samples: Samples) -> None:
        """Those that the live filter has just taken."""
        count = int(self._now.samples - self._then.samples)
        if count > len(samples.steps):
            samples = Samples(*map(np.concatenate, zip(self.samples, samples, strict=True)))
        self.samples = Samples(*(table[len(table) - count :].copy() for table in samples))

    def clear(self) -> None:
        self.snapshot[:], self.samples = self._state, self.samples.cut(0, 0)

    def skip(self, ticks: int, present: Explanation) -> None:
        count = sum(len(samples.steps) for samples in itertools.islice(self.by_tick(), ticks))
        self._bank.advance(self.snapshot, present.modes, self.samples.cut(0, count))
        self.samples = self.samples.cut(count)

    def by_tick(self) -> Iterator[Samples]:
        """Call it at a tick."""
        left = self.samples
        while len(left.steps):
            count = self._bank.samples_in_tick(left.steps)
            yield left.cut(0, count)
            left = left.cut(count)

    def rises(self, present: Explanation) -> Floats:
        """Of the cost in each tick, over the usual."""
        rerun, usual = Hypothesis(present, self.snapshot.copy()), usual_costs(self._bank.watches(self.snapshot))
        rerun.note_costs(self._bank, usual)
        for samples in self.by_tick():
            self._bank.advance(rerun.state, present.modes, samples)
            rerun.note_costs(self._bank, usual)
        return rerun.rises()
