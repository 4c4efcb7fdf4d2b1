"""The start of the records, held in memory so that calibration can cut it up and run it many times."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from wavetwin.numerics.compiled import Floats, Integers

# Gives the records afresh for each pass: times, and a logger's columns.
Records = Callable[[], Iterable[tuple[Integers, Mapping[str, Floats]]]]


@dataclass(frozen=True)
class Excerpt:
    time: Integers
    columns: Mapping[str, Floats]

    @classmethod
    def of(cls, records: Records, most: int) -> "Excerpt":
        """Their first `most` samples."""
        blocks, count = [], 0
        for time, columns in records():
            blocks.append((time, columns))
            if (count := count + len(time)) >= most:
                break
        if not count:
            raise ValueError("there are no samples")
        joined = {name: np.concatenate([columns[name] for _, columns in blocks]) for name in blocks[0][1]}
        return cls(np.concatenate([time for time, _ in blocks]), joined)[:most]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Excerpt":
        return Excerpt(self.time[rows], {name: values[rows] for name, values in self.columns.items()})

    def records(self) -> list[tuple[Integers, Mapping[str, Floats]]]:
        return [(self.time, self.columns)]

    @property
    def seconds(self) -> Floats:
        return np.asarray((self.time - self.time[0]) / 1e9)
