"""Wear: a learned gain that leaves the range in which it settled.

A gain far from one may only be a wrong device file, so it is measured against its own first settled value.
"""

import numpy as np

from wavetwin.numerics.compiled import Floats

SETTLING = 100.0  # of the model's coasts, which is over a hundred waves: a gain wanders until it has met every size
KNOWN = 0.03  # its sd, at the most, to count as settled
USUAL = 1.3  # times that value, either way. Seas and temperatures move a gain by a tenth or two


class Wear:
    RETURNED = 0.7  # of the way to the edge, within which a drift is over

    def __init__(self, count: int, coast: float) -> None:
        self._settled, self._settling = np.full(count, np.nan), SETTLING * coast

    def follow(self, ages: Floats, gains: Floats, sds: Floats) -> Floats | None:
        """For rows of gains, each after `ages` seconds of learning: one at the edge of the range."""
        for place in np.flatnonzero(np.isnan(self._settled)) if ages.max() > self._settling else ():
            known = (ages > self._settling) & (sds[:, place] < KNOWN)
            if known.any():
                first = int(known.argmax())
                self._settled[place], gains[:first, place] = gains[first, place], np.nan
        if np.isnan(self._settled).all():
            return None
        excess = np.nan_to_num(np.abs(np.log(gains / self._settled))) / np.log(USUAL)
        return excess if excess.max() >= self.RETURNED else None

    def reset(self) -> None:
        self._settled[:] = np.nan

    def save(self) -> list[float]:
        return list(self._settled.tolist())

    def restore(self, saved: list[float]) -> None:
        self._settled[:] = saved
