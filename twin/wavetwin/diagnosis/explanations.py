"""What can be wrong, and what diagnosis has found."""

from dataclasses import dataclass
from typing import NamedTuple

from wavetwin.numerics.compiled import Floats
from wavetwin.quality.flags import WORKING


class Fault(NamedTuple):
    """One thing that is wrong: a sensor in one way, or else the machine in one of its failure modes."""

    place: int  # among the sensors, or among the modes
    cause: int = WORKING  # a sensor's

    @property
    def is_sensor(self) -> bool:
        return self.cause != WORKING


class Subject(NamedTuple):
    """What a verdict names, whatever the severity or the cause. The empty one is a sound machine."""

    failure: str = ""
    part: str = ""
    sensor: str = ""

    def __str__(self) -> str:
        if self.sensor:
            return f"the {self.sensor} sensor has failed"
        return f"{self.failure} in {self.part}" if self.part else self.failure


SOUND = Subject()
Faults = tuple[Fault, ...]  # the oldest first


@dataclass(frozen=True)
class Doubt:
    """Of the device file, so that a misfit shows no fault. It says what still does."""

    telling: frozenset[int] = frozenset()  # the sensors that have swung in waves, so that a flat line is a change
    heeds_symptoms: bool = False


@dataclass(frozen=True)
class Finding:
    faults: Faults = ()
    rivals: tuple[Subject, ...] = ()  # of the latest fault, which the readings cannot rule out
    at_odds: tuple[int, ...] = ()  # sensors that the gate outvotes again and again, although no fault explains it


@dataclass(frozen=True)
class Correction:
    """What a verdict says of the moments before it."""

    named: Subject
    onset: float  # s before the verdict
    extremes: Floats | None = None  # the least and the most of each estimate since, by the explanations that fit
    overturned: Subject = SOUND  # an earlier verdict
