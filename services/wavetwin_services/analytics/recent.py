"""The last minute of a live twin's estimates, thinned so that it is cheap to keep and to judge."""

from collections.abc import Iterable

import numpy as np

from wavetwin_edge.core.samples import EMPTY, MINUTE, SECOND, Samples, concatenate

WINDOW = MINUTE  # several of the longest waves
TICK = SECOND // 4


class RecentEstimates:
    def __init__(self, quantities: Iterable[str]) -> None:
        self._names = [name + suffix for name in dict.fromkeys(quantities) for suffix in ("", "_sd")]
        self.samples = EMPTY  # replaced and never changed, so that any thread may read it

    def add(self, estimates: Samples) -> None:
        """The first row of each tick is kept."""
        kept = self.samples
        last_tick = int(kept.time[-1]) // TICK if len(kept) else -(2**62)
        if not len(estimates) or (now := int(estimates.time[-1])) // TICK <= last_tick:
            return
        new = estimates.with_columns(self._names)[np.diff(estimates.time // TICK, prepend=last_tick) > 0]
        self.samples = concatenate([kept, new] if len(kept) else [new]).within(now - WINDOW, now)

    @property
    def seconds(self) -> float:
        """For which there are estimates. Gaps do not count."""
        time = self.samples.time
        return len(time) * float(np.median(np.diff(time))) / SECOND if len(time) > 1 else 0.0
