"""The readings that a running twin keeps for a survey, and that survey as far as its budget has carried it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from wavetwin.diagnosis.hypothesis_test import BUDGET
from wavetwin.installation.attempt import Work
from wavetwin.installation.given import Given
from wavetwin.installation.survey import Survey

SKIPPED, SURVEYED = 2, 9  # waves. The first are left out, since a record often starts oddly
MOST_SAMPLES = 100_000


@dataclass
class _Marks:
    waves: int = 0
    first: int = 0  # row of the survey,
    end: int = 0  # and the one after its last. Zero until it is full


class Recording:
    def __init__(self, sensors: int) -> None:
        self.given, self.marks = Given(np.zeros(0, np.int64), np.zeros((0, sensors)), np.zeros(0, bool)), _Marks()
        self.outcome: Survey | None = None
        self._job: Work | None = None
        self._spent = 0

    @property
    def is_full(self) -> bool:
        return self.marks.end > 0

    def __len__(self) -> int:
        return len(self.given.time)

    def add(self, given: Given) -> None:
        self.given = Given._make(np.concatenate(each) for each in zip(self.given, given, strict=True))

    def end_wave(self) -> None:
        marks = self.marks
        marks.waves += 1
        marks.first = len(self) if marks.waves == SKIPPED else marks.first
        if marks.waves == SKIPPED + SURVEYED or len(self) > MOST_SAMPLES:
            marks.first, marks.end = marks.first * (marks.waves > SKIPPED), len(self)

    def work(self, survey: Callable[[Given], Work]) -> None:
        """Spend the budget of the samples that have come since it was full."""
        self._job = self._job or survey(self.given.rows(slice(self.marks.first, self.marks.end)))
        while self.outcome is None and self._spent < BUDGET * (len(self) - self.marks.end):
            try:
                self._spent += next(self._job)
            except StopIteration as stop:
                self.outcome = stop.value

    def save(self) -> tuple[Any, bytes]:
        """What JSON can hold, and the rest. A survey under way is made again from its readings."""
        return [asdict(self.marks), len(self)], np.column_stack(self.given[1:]).tobytes() + self.given.time.tobytes()

    def restore(self, header: Any, body: bytes) -> bytes:
        """Into a new one. Returns what follows its own part of the body."""
        self.marks, rows, width = _Marks(**header[0]), header[1], self.given.table.shape[1] + 1
        table = np.frombuffer(body, np.float64, rows * width).reshape(rows, width)
        self.add(Given(np.frombuffer(body, np.int64, rows, table.nbytes), table[:, :-1], table[:, -1] > 0))
        return body[8 * rows * (1 + width) :]
