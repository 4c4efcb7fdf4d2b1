"""How a component can fail, as a change to the constants of its model."""

import functools
import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavetwin.numerics.compiled import Floats

GRADE = 1.45  # between severities
WEAR = ""  # the kind of a change that is too mild to be a failure. A failure must fit better than it does
MENDED = -1.0  # the sign of a failure that is over. A mere zero says nothing, as after a restart of the filter


@dataclass(frozen=True, eq=False)
class FailureMode:
    """One failure at one severity. A component lists many severities, and the filter's gains take up the rest."""

    kind: str  # one of `failures.FAILURES`, or `WEAR`
    constants: Mapping[str, Any]  # the broken machine's, by their dotted names in the model's constants
    silences: tuple[str, ...] = ()  # the sensors that it leaves flat
    relearns: tuple[str, ...] = ()  # the parameters that are as uncertain afterwards as at the start
    refuted_by: tuple[str, ...] = ()  # the sensors, all of them, without which it cannot be told from a dead sensor
    in_load: bool = False  # whether a commanded load can show it, as a resistor's current shows the speed
    part: str = ""  # which one, where there are several
    seen_by: tuple[frozenset[str], ...] = ()  # if given, it is tried only while one of these groups of sensors works
    sign: str = ""  # a field of the model's memory that is one or more once it has happened. It then needs no test
    modelled: bool = True  # set by the filter, from the device: whether the model still describes the machine

    def shows_on(self, sensors: Set[str]) -> bool:
        """Whether these sensors include those that it needs."""
        seen = not self.seen_by or any(map(sensors.__ge__, self.seen_by))
        return seen and (bool(self.sign) or self.in_load or not self.silences or not sensors.isdisjoint(self.silences))


def grades(mildest: float, worst: float) -> list[float]:
    """Severities so close together that one of them is nearly right."""
    return list(np.geomspace(mildest, worst, 1 + round(abs(math.log(worst / mildest)) / math.log(GRADE))).tolist())


def broken_constants(constants: Floats, layout: Any, modes: Iterable[FailureMode]) -> Floats:
    broken = constants.copy()
    for mode in modes:
        for path, value in mode.constants.items():
            sound, field = (
                functools.reduce(np.ndarray.__getitem__, path.split("."), each.view(layout))
                for each in (constants, broken)
            )
            # An earlier failure stays where this one changes nothing.
            field[...] = np.where(sound == value, field, value)
    return broken
