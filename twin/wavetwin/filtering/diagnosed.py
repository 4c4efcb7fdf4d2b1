"""The filter together with its diagnosis, forwards or smoothed."""

from typing import Any, NamedTuple

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis.hypotheses import Samples
from wavetwin.diagnosis.isolation import Finding, Isolation, Stretch
from wavetwin.filtering import records
from wavetwin.filtering.engine import Filter


class Diagnosed(NamedTuple):
    results: records.Results
    spread: Floats | None  # how far from each estimate those of other likely explanations lie
    findings: list[tuple[int, Finding]]  # each with the row from which it holds


class DiagnosedFilter:
    def __init__(self, plain: Filter, isolates: bool, delayed: bool) -> None:
        self._filter, self._state, self._isolates, sensors = plain, plain.running.whole, isolates, len(plain.sensors)
        no_samples = Samples(np.zeros(0), np.zeros((0, sensors)), np.zeros((0, sensors * delayed)))
        self._isolation = Isolation(plain, self._state, no_samples)

    @property
    def finding(self) -> Finding:
        return self._isolation.finding

    def run(self, samples: Samples) -> Diagnosed:
        return self._joined(list(self._stretches(samples)))

    def run_smoothed(self, samples: Samples, count: int) -> Diagnosed:
        """The first `count` samples, corrected by those that follow. The filter goes on from there."""
        stretches: list[Stretch] = []
        while count > 0:
            finding, done = self.finding, 0
            smoothed = self._filter.smoothed(self._state, finding.explanation.modes, samples, count)
            for stretch in self._stretches(samples.cut(0, len(smoothed.values))):
                rows = slice(done, done := done + len(stretch.results.values))
                stretch.results.values[:], stretch.results.sds[:] = smoothed.values[rows], smoothed.sds[rows]
                stretches.append(stretch)
                if self.finding.explanation != finding.explanation:  # the rest was smoothed under the old one
                    break
            samples, count = samples.cut(done), count - done
        return self._joined(stretches)

    def reset(self) -> None:
        self._filter.reset()
        self._isolation.reset()

    def save(self) -> tuple[Any, bytes]:
        """What JSON can hold, and the rest."""
        header, arrays = self._isolation.save()
        return header, b"".join(array.tobytes() for array in (self._state, *arrays))

    def restore(self, header: Any, body: bytes) -> bytes:
        """Returns what follows its own part of the body."""
        values, size = np.frombuffer(body, np.float64, len(body) // 8), len(self._state)
        self._state[:] = values[:size]
        return body[8 * (size + self._isolation.restore(header, values[size:])) :]

    def _stretches(self, samples: Samples) -> Any:
        if self._isolates:
            return self._isolation.run(samples)
        return [Stretch(self._filter.advance(self._state, (), samples), Finding(), None)]

    def _joined(self, stretches: list[Stretch]) -> Diagnosed:
        stretches = stretches or [Stretch(self._filter.blank(0), self.finding, None)]
        if len(stretches) == 1:
            return Diagnosed(stretches[0].results, stretches[0].spread, [(0, stretches[0].finding)])
        results = records.Results(*map(np.concatenate, zip(*(each.results for each in stretches), strict=True)))
        findings, spread, row = [(0, stretches[0].finding)], None, 0
        for each in stretches:
            if each.finding != findings[-1][1]:
                findings.append((row, each.finding))
            if each.spread is not None:
                spread = np.zeros_like(results.values) if spread is None else spread
                spread[row : row + len(each.spread)] = each.spread
            row += len(each.results.values)
        return Diagnosed(results, spread, findings)
