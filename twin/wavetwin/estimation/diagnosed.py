"""The filter together with its diagnosis, forwards or smoothed."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from wavetwin.diagnosis import saving
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import Finding
from wavetwin.diagnosis.judge import Judge, Stretch
from wavetwin.filtering.records import Results, Samples


class DiagnosedFilter:
    def __init__(self, bank: Bank, judges: bool, delayed: bool) -> None:
        self._bank, self._state, self._judges = bank, bank.filter.running.whole, judges
        sensors = len(bank.plan.sensors)
        self.judge = Judge(bank, Samples(np.zeros(0), np.zeros((0, sensors)), np.zeros((0, sensors * delayed))))

    def run(self, samples: Samples, smoothed: int | None) -> Iterator[Stretch]:
        """One stretch for each finding. If `smoothed`, only so many samples, corrected by those that follow."""
        alike: list[Stretch] = []
        for stretch in self._stretches(samples) if smoothed is None else self._smoothed(samples, smoothed):
            if alike and (alike[-1].correction or alike[-1].finding != stretch.finding):
                yield _joined(alike)
                alike = []
            alike.append(stretch)
        yield _joined(alike or [Stretch(self._bank.filter.blank(0), self.judge.finding, None, None)])

    def save(self) -> tuple[Any, bytes]:
        """What JSON can hold, and the rest."""
        header, arrays = saving.save(self.judge, self._bank)
        return header, b"".join(array.tobytes() for array in (self._state, *arrays))

    def restore(self, header: Any, body: bytes) -> bytes:
        """Returns what follows its own part of the body."""
        values, size = np.frombuffer(body, np.float64, len(body) // 8), len(self._state)
        self._state[:] = values[:size]
        return body[8 * (size + saving.restore(self.judge, self._bank, header, values[size:])) :]

    def _stretches(self, samples: Samples) -> Iterable[Stretch]:
        if self._judges:
            return self.judge.run(samples)
        return [Stretch(self._bank.advance(self._bank.filter.running, (), samples), Finding(), None, None)]

    def _smoothed(self, samples: Samples, count: int) -> Iterator[Stretch]:
        plain = self._bank.filter
        while count > 0:
            faults, done = self.judge.finding.faults, 0
            smoothed = plain.smoothed(samples, count, self._bank.setup(faults, plain))
            for stretch in self._stretches(samples.cut(0, len(smoothed.values))):
                rows = slice(done, done := done + len(stretch.results.values))
                stretch.results.values[:], stretch.results.sds[:] = smoothed.values[rows], smoothed.sds[rows]
                yield stretch
                if self.judge.finding.faults != faults:  # the rest was smoothed under the old ones
                    break
            samples, count = samples.cut(done), count - done


def _joined(alike: list[Stretch]) -> Stretch:
    if len(alike) == 1:
        return alike[0]
    results, spread = Results._make(map(np.concatenate, zip(*(each.results for each in alike), strict=True))), None
    if any(each.spread is not None for each in alike):
        spreads = ((0.0 if each.spread is None else each.spread, each.results.sds.shape) for each in alike)
        spread = np.concatenate([np.broadcast_to(*each) for each in spreads])
    return alike[-1]._replace(results=results, spread=spread)
