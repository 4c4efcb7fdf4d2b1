"""A table of samples, as a logger gave them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

SECOND = 1_000_000_000
MINUTE, HOUR = 60 * SECOND, 3600 * SECOND
# Stamps lie within 146 years of 1970, so that the difference of any two fits in 64 bits.
LATEST = 2**62 - 1

Times = NDArray[np.int64]
Values = NDArray[np.float64]
Reached = dict[tuple[str, ...], int]  # the latest time of each set of columns


@dataclass(frozen=True)
class Samples:
    time: Times  # ns since 1970, UTC
    columns: dict[str, Values]  # NaN where there is no value

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Samples":
        return Samples(self.time[rows], {name: values[rows] for name, values in self.columns.items()})

    def within(self, after: int, until: int) -> "Samples":
        """The rows with `after` < time <= `until`. Time must rise."""
        if len(self) and (self.time[0] <= after or self.time[-1] > until):
            return self[slice(*np.searchsorted(self.time, [after, until], "right"))]
        return self

    def pieces(self, size: int) -> Iterator["Samples"]:
        return (self[start : start + size] for start in range(0, len(self), size))

    def with_columns(self, names: Sequence[str]) -> "Samples":
        """Just these, with NaN for any that it lacks."""
        blank = np.full(len(self) * any(name not in self.columns for name in names), np.nan)
        return Samples(self.time, {name: self.columns.get(name, blank) for name in names})


EMPTY = Samples(np.zeros(0, np.int64), {})


def iso(stamp: int) -> str:
    return f"{np.datetime64(int(stamp), 'ns').astype('datetime64[ms]')}Z"


def concatenate(parts: Sequence[Samples]) -> Samples:
    if len(parts) <= 1:
        return parts[0] if parts else EMPTY
    names = dict.fromkeys(name for part in parts for name in part.columns)
    columns = {
        # The blank is narrow, so that a column keeps its own precision.
        name: np.concatenate(
            [part.columns[name] if name in part.columns else np.full(len(part), np.nan, np.float32) for part in parts]
        )
        for name in names
    }
    return Samples(np.concatenate([part.time for part in parts]), columns)


def gathered(blocks: Iterable[Samples], rows: int = 20_000) -> Iterator[Samples]:
    """Small blocks joined into ones of at least so many rows, but for the last."""
    parts: list[Samples] = []
    count = 0
    for block in blocks:
        parts.append(block)
        if (count := count + len(block)) >= rows:
            yield concatenate(parts)
            parts, count = [], 0
    if parts:
        yield concatenate(parts)


def merge(parts: Sequence[Samples]) -> Samples:
    """One row for each time, in order. Where rows share a time, the first value given stands."""
    joined = concatenate(parts)
    if (joined.time[1:] > joined.time[:-1]).all():
        return joined
    time, rows = np.unique(joined.time, return_inverse=True)
    columns = {}
    for name, values in joined.columns.items():
        given = np.flatnonzero(~np.isnan(values))
        filled, first = np.unique(rows[given], return_index=True)
        columns[name] = np.full(len(time), np.nan)
        columns[name][filled] = values[given[first]]
    return Samples(time, columns)


def steps_back(samples: Samples, reached: Reached) -> bool:
    """Whether they begin before earlier ones of the same columns ended. To merge those would hide a clock's step."""
    return bool(len(samples)) and int(samples.time[0]) < reached.get((*samples.columns,), -LATEST)


def runs(parts: Iterable[Samples]) -> Iterator[Samples]:
    """The parts joined, as far as none steps back."""
    run, reached = list[Samples](), Reached()
    for part in filter(len, parts):
        if steps_back(part, reached):
            yield concatenate(run)
            run, reached = [], {}
        run.append(part)
        reached[(*part.columns,)] = int(part.time[-1])
    if run:
        yield concatenate(run)


def count_conflicts(merged: Samples, given: Samples) -> int:
    """How many of the given values a merge passed over for different ones."""
    rows = np.searchsorted(merged.time, given.time)
    return sum(
        int(np.count_nonzero((merged.columns[name][rows] != values) & ~np.isnan(values)))
        for name, values in given.columns.items()
    )
