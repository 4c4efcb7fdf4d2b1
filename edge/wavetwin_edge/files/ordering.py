"""Putting a logger's rows into strictly rising time."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import EMPTY, HOUR, LATEST, MINUTE, SECOND, Samples, Times, concatenate, iso, merge
from wavetwin_edge.core.spellings import DAY
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.merging import Shelf

STRAY = HOUR  # a lone stamp this far from both its neighbours is a glitch
LONG_RUN = 20  # rows
MOST_IN_A_SECOND = 100  # rows of a whole file, before that is questioned
HELD_ROWS = 1000  # rows this far out of order still find their place across blocks


class SecondSpreader:
    """`spread_seconds` for rows that come in pieces."""

    def __init__(self) -> None:
        self._held = EMPTY  # the latest second, which may not be complete
        self._coarse: bool | None = None
        self._usual = 0  # rows in the latest whole second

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
        spread = spread_seconds(samples[:complete])
        if complete:
            counts = np.diff([-1, *changes])
            if not self._usual and len(counts) > 1 and counts[0] < counts[1]:  # the file began within its first second
                spread.time[: counts[0]] = samples.time[0] + np.arange(counts[1])[-counts[0] :] * SECOND // counts[1]
            self._usual = int(counts[-1]) if len(counts) else 0
        return spread

    def flush(self) -> Samples:
        held, self._held = self._held, EMPTY
        if 0 < len(held) < self._usual:  # and ended within its last
            return Samples(held.time + np.arange(len(held)) * SECOND // self._usual, held.columns)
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


def in_order(blocks: Iterable[Samples], source: str, clock: Clock, tally: Tally) -> Iterator[Samples]:
    """One file's blocks in strictly rising time, sorted nearby and without strays or repeats. None is empty."""
    latest = -LATEST
    for block in _sorted_nearby(blocks, source, clock, tally):
        if stale := int(np.searchsorted(block.time, latest, "right")):
            tally.skip("rows no later than ones already read", f"{source}, {iso(block.time[0])}", stale)
        if stale < len(block):
            latest = int(block.time[-1])
            yield block[stale:]


def _refuse_clock_change(time: Times, source: str) -> None:
    """An hour that comes twice would be taken for an overlap, and lost."""
    steps = np.diff(time)
    for row in np.flatnonzero(steps < -HOUR // 3):
        usual = int(np.median(steps))
        if (
            abs(steps[row] + HOUR - usual) <= usual + SECOND
            and (steps[max(row - 1, 0) : row + 2] < HOUR // 3 + usual).all()
        ):
            raise InputError(
                f"{source}: the time goes back an hour after {iso(time[row])[:-5]}, as when summer time ends; "
                'give its zone with [time] timezone, such as "Europe/Madrid"'
            )


def _refuse_coarse_stamps(time: Times, source: str) -> None:
    """Spreading them would pack a minute, or a whole file, into one second."""
    if len(time) < 5 or (time % MINUTE).any() or 5 * (distinct := len(np.unique(time))) > len(time):
        return
    if distinct > 1 or len(time) > MOST_IN_A_SECOND or not time[0] % DAY:
        what = "its stamps have lost their seconds" if distinct > 1 else f"all its rows have the time {iso(time[0])}"
        raise InputError(f"{source}: {what}; name the right [time] column, or give [time] rate and start")


def _repeats_after_clock_reset(time: Times) -> np.ndarray:
    """Long runs of rows that fall among earlier ones where none was missing. Sorting would zip the two together."""
    behind = time < np.maximum.accumulate(time)
    if behind.sum() < LONG_RUN or len(ahead := time[~behind]) < 2:
        return np.zeros(len(time), bool)
    steps = np.diff(ahead)
    after = np.searchsorted(ahead, time).clip(1, len(ahead) - 1)
    between = behind & (time > ahead[0]) & (ahead[after] != time) & (steps[after - 1] <= 1.5 * np.median(steps))
    runs = np.cumsum(~behind)
    return np.asarray(behind & (np.bincount(runs, between)[runs] >= LONG_RUN))


def without_repeats(samples: Samples, source: str, tally: Tally) -> Samples:
    if not (doubled := _repeats_after_clock_reset(samples.time)).any():
        return samples
    place = f"{source}, {iso(samples.time[doubled][0])}"
    tally.skip("rows after the clock stepped back over earlier ones", place, int(doubled.sum()))
    return samples[~doubled]


def _sorted_nearby(blocks: Iterable[Samples], source: str, clock: Clock, tally: Tally) -> Iterator[Samples]:
    spreader, held = SecondSpreader(), EMPTY

    def tidy(samples: Samples) -> Samples:
        strays = _strays(samples.time)
        if strays.any():
            tally.skip("rows with a stray time", f"{source}, {iso(samples.time[strays][0])}", int(strays.sum()))
            samples = samples[~strays]
        if clock.timezone is None:
            _refuse_clock_change(samples.time, source)
        merged = merge([samples := without_repeats(samples, source, tally)])
        tally.skip("rows merged with another of the same time", source, len(samples) - len(merged))
        return merged

    for block in _oldest_first(iter(blocks)):
        _refuse_coarse_stamps(block.time, source)
        ready = tidy(concatenate([held, spreader.push(block)]))
        held = ready[-HELD_ROWS:]
        yield ready[:-HELD_ROWS]
    yield tidy(concatenate([held, spreader.flush()]))


def _oldest_first(blocks: Iterator[Samples]) -> Iterator[Samples]:
    first = next(blocks, EMPTY)
    if np.sign(np.diff(first.time)).sum() < 0:
        with Shelf() as shelf:
            for take in reversed([shelf.put(block[::-1]) for block in itertools.chain([first], blocks)]):
                yield from take()
    else:
        yield first
        yield from blocks
