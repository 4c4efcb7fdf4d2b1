"""When a change began. A hypothesis that is tried from too early loses before its failure has happened."""

import math
from typing import Any

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis import qc
from wavetwin.diagnosis.likelihood import LARGEST_TICK
from wavetwin.diagnosis.triggers import flat_trigger_level


def onset(rises: Floats, watches: Any, tick: float) -> int:
    """The tick in which it began, given each tick's rise in cost until now.

    That is where a sensor went flat, or else the least-squares change point of a step in those rises.
    """
    if spells := [qc.idleness(watch).seconds for watch in watches if flat_trigger_level(watch, tick) >= 1]:
        return max(len(rises) - math.ceil(max(spells) / tick), 0)
    since = np.cumsum(rises.clip(0, LARGEST_TICK)[::-1])[::-1]
    return int(np.argmax(since**2 / np.arange(len(rises), 0, -1)))
