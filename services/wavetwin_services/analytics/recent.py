"""The last minute of a live twin's estimates, thinned so that it is cheap to keep and to judge."""

from collections.abc import Iterable

import numpy as np

from wavetwin_edge.core.samples import EMPTY, MINUTE, SECOND, Samples

WINDOW = MINUTE  # several of the longest waves
TICK = SECOND // 4


class RecentEstimates:
    def __init__(self, quantities: Iterable[str]) -> None:
        self._names = [name + suffix for name in dict.fromkeys(quantities) for suffix in ("", "_sd")]
        self._kept = EMPTY.time, np.zeros((len(self._names), 0))  # replaced and never changed, for other threads

    @property
    def samples(self) -> Samples:
        time, table = self._kept
        return Samples(time, dict(zip(self._names, table, strict=True))) if len(time) else EMPTY

    def add(self, estimates: Samples) -> None:
        """The first row of each tick is kept."""
        time, table = self._kept
        last_tick = int(time[-1]) // TICK if len(time) else -(2**62)
        if not len(estimates) or (now := int(estimates.time[-1])) // TICK <= last_tick:
            return
        ticks = np.concatenate([[last_tick], estimates.time // TICK])
        rows = np.flatnonzero(ticks[1:] > ticks[:-1])
        new = np.array(list(estimates.with_columns(self._names).columns.values())).reshape(-1, len(estimates))
        time, table = np.concatenate([time, estimates.time[rows]]), np.concatenate([table, new[:, rows]], axis=1)
        first = np.searchsorted(time, now - WINDOW, "right")
        self._kept = time[first:], table[:, first:]

    @property
    def seconds(self) -> float:
        """For which there are estimates. Gaps do not count."""
        time = self._kept[0]
        return len(time) * float(np.median(np.diff(time))) / SECOND if len(time) > 1 else 0.0
