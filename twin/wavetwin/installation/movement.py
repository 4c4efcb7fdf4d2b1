"""Which sensors feel the waves, by their readings alone."""

from typing import Any

import numpy as np

from wavetwin.diagnosis.flat_lines import EXCITED
from wavetwin.numerics.compiled import Floats, Mask
from wavetwin.quality.checks import FLAT_BAND

HUGE = 1e50  # a reading beyond this would overflow the sums of its squares
FEWEST = 30  # readings, from which noise is told


def swings(table: Floats, quality: Any) -> Floats:
    """The range of each sensor's readings, in flat bands. NaN for a switch, and where there are none."""
    with np.errstate(over="ignore", invalid="ignore"):
        ranges = (np.fmax.reduce(table) - np.fmin.reduce(table)) / (FLAT_BAND * quality["noise"])
    return np.where(quality["switch"] == 0, ranges.clip(max=HUGE), np.nan)


def is_in_waves(table: Floats, quality: Any) -> bool:
    return bool((swings(table, quality) > EXCITED).any())


def only_noise(table: Floats) -> Mask:
    """The sensors whose readings do not follow on from one another, as any that felt the waves would."""
    columns = (each[np.abs(each) < HUGE] for each in table.T)
    return np.array([len(each) > FEWEST and np.diff(each).var() >= 1.5 * each.var() for each in columns])
