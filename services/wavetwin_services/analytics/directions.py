"""The waves' direction, which wraps round at ±π and so cannot be averaged as it stands."""

from typing import Any

import numpy as np

DIRECTION = "wave_direction"


def unwrapped(angles: Any, about: Any) -> Any:
    """The same directions, in rad within half a turn of `about`."""
    return about + (angles - about + np.pi) % (2 * np.pi) - np.pi


def mean_direction(angles: Any) -> float:
    """rad, of those that are known. Zero if none is."""
    return float(np.angle(np.nansum(np.exp(1j * angles))))
