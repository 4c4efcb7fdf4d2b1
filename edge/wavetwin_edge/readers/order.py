"""Putting a logger's rows into strictly rising time."""

from collections.abc import Iterable, Iterator

import numpy as np

from wavetwin_edge.readers.layout import Tally
from wavetwin_edge.samples import EMPTY, SECOND, Samples, Times, concatenate, merge

STRAY = 3600 * SECOND  # a lone stamp this far from both its neighbours is a glitch
HELD_ROWS = 1000  # rows this far out of order still find their place across blocks


def iso(stamp: int) -> str:
    return f"{np.datetime64(int(stamp), 'ns').astype('datetime64[ms]')}Z"


class SecondSpreader:
    """`spread_seconds` for rows that come in pieces."""

    def __init__(self) -> None:
        self._held = EMPTY  # the latest second, which may not be complete
        self._coarse: bool | None = None

    def push(self, samples: Samples) -> Samples:
        if self._coarse is False:
            return samples
        samples, self._held = concatenate([self._held, samples]), EMPTY
        seconds = len(np.unique(samples.time))
        if self._coarse is None and ((samples.time % SECOND).any() or seconds > 2):
            self._coarse = not (samples.time % SECOND).any() and len(samples) > 1.2 * seconds
        if self._coarse is False:
            return samples
        changes = np.flatnonzero(np.diff(samples.time))
        complete = int(changes[-1]) + 1 if self._coarse and len(changes) else 0
        if len(samples) - complete > 100_000:
            complete = len(samples)  # a stopped clock must not fill the memory
        self._held = samples[complete:]
        return spread_seconds(samples[:complete])

    def flush(self) -> Samples:
        held, self._held = self._held, EMPTY
        return spread_seconds(held)


def spread_seconds(samples: Samples) -> Samples:
    """Rows that share a whole-second stamp, evenly over that second."""
    if (samples.time % SECOND).any():
        return samples
    starts = np.flatnonzero(np.diff(samples.time, prepend=samples.time[:1] - 1))
    counts = np.diff(starts, append=len(samples))
    place = np.arange(len(samples)) - np.repeat(starts, counts)
    return Samples(samples.time + place * SECOND // np.repeat(counts, counts), samples.columns)


def _strays(time: Times) -> np.ndarray:
    """Rows far from two neighbours that are close to each other. An end row has its neighbours on one side."""
    if len(time) < 3:
        return np.zeros(len(time), bool)
    before, after = np.concatenate([time[2:3], time[:-1]]), np.concatenate([time[1:], time[-3:-2]])
    distance = np.minimum(np.abs(time - before), np.abs(time - after))
    distance[[0, -1]] //= 24 * 30  # a record may really begin or end with one row after a pause
    return np.asarray((distance > STRAY) & (np.abs(after - before) < STRAY))


def in_order(blocks: Iterable[Samples], source: str, tally: Tally) -> Iterator[Samples]:
    """One file's blocks, sorted nearby and without strays or repeats."""
    spreader, held = SecondSpreader(), EMPTY

    def tidy(samples: Samples) -> Samples:
        strays = _strays(samples.time)
        if strays.any():
            tally.skip("rows with a stray time", f"{source}, {iso(samples.time[strays][0])}", int(strays.sum()))
        merged = merge([samples[~strays]])
        tally.skip("rows merged with another of the same time", source, int((~strays).sum()) - len(merged))
        return merged

    for block in _oldest_first(iter(blocks)):
        ready = tidy(concatenate([held, spreader.push(block)]))
        held = ready[-HELD_ROWS:]
        yield ready[:-HELD_ROWS]
    yield tidy(concatenate([held, spreader.flush()]))


def _oldest_first(blocks: Iterator[Samples]) -> Iterator[Samples]:
    first = next(blocks, EMPTY)
    if np.sign(np.diff(first.time)).sum() < 0:
        # Newest first: the one case in which a whole file is held in memory.
        yield from concatenate([first, *blocks])[::-1].pieces(50_000)
    else:
        yield first
        yield from blocks
