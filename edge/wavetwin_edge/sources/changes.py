"""Values from a sender that reports only what has changed, as OPC UA servers and Sparkplug nodes do."""

import math
from collections.abc import Iterable

import numpy as np

from wavetwin_edge.core.samples import EMPTY, LATEST, SECOND, Samples
from wavetwin_edge.core.values import without_codes

REPEAT = SECOND  # after which a value that has not changed is given again. A twin misses a sensor after two
UNDER_WAY = SECOND // 2  # for which a change may not yet have arrived

Change = tuple[int, str, float]  # ns by the sender's clock, the column, and NaN for a bad value


class Changes:
    """A steady value must not look like a lost sensor, so it is repeated for as long as its sender is known to live."""

    def __init__(self) -> None:
        self._held: dict[str, tuple[int, float]] = {}  # when each was last given
        self._newest = -LATEST

    def samples(self, changes: Iterable[Change], now: int | None) -> Samples:
        """`now` is the sender's time, or None while it is not known to live."""
        rows: dict[int, dict[str, float]] = {}
        for time, name, value in changes:
            # A first report has the time of the last change, which may be days ago.
            if name in self._held or now is None or time > now - REPEAT:
                rows.setdefault(time, {})[name] = value
            if time >= self._held.get(name, (time,))[0] or (now is not None and time > now - 5 * REPEAT):
                self._held[name] = time, value
        if now is not None:
            self._repeat(rows, now)
        if not rows:
            return EMPTY
        times, names = sorted(rows), {name: None for row in rows.values() for name in row}
        self._newest = max(self._newest, times[-1])
        columns = {name: without_codes(np.array([rows[each].get(name, np.nan) for each in times])) for name in names}
        return Samples(np.array(times, np.int64), columns)

    def _repeat(self, rows: dict[int, dict[str, float]], now: int) -> None:
        """Beside the newest change if there is one, so that no sample comes behind another."""
        at = max(rows) if rows else (now - UNDER_WAY) // 10**6 * 10**6
        if at > self._newest and (rows or at - self._newest >= REPEAT // 2):
            for name, (given, value) in self._held.items():
                if at - given >= REPEAT and not math.isnan(value):
                    rows.setdefault(at, {})[name], self._held[name] = value, (at, value)
