"""What an operator can adjust on a device. `analysis.advice` tries the options."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from wavetwin.devices.instrumentation import Instrumented

RUNG, RUNGS = 1.5, 4  # a setting is tried in steps of this factor, this many each way


@dataclass(frozen=True)
class Option:
    values: tuple[float, ...]  # as the operator is told them
    changes: Mapping[str, Any]  # to the device file


@dataclass(frozen=True)
class Setting:
    """Each ladder is climbed from its first option for as long as that helps."""

    name: str
    unit: str
    present: tuple[float, ...]
    ladders: Sequence[Sequence[Option]]
    goal: str = "power"  # or a quantity whose swing is to be greatest


def proportional(key: str, unit: str, present: float, most: float = math.inf) -> Setting:
    """One key of the device file, tried higher and lower."""
    values = [[present * RUNG ** (sign * rung) for rung in range(1, RUNGS + 1)] for sign in (-1, 1)]
    ladders = [[Option((value,), {key: value}) for value in ladder if value <= most] for ladder in values]
    return Setting("[{}] {}".format(*key.rsplit(".", 1)), unit, (present,), ladders)


class Adjustable(Instrumented):
    def settings(self, hm0: float, tp: float) -> list[Setting]:
        """What an operator could change to suit a sea of this height (m) and peak period (s)."""
        return []

    def as_found(self, estimates: Mapping[str, float]) -> Self:
        """The device as the twin's latest estimates show it, such as at the present tide."""
        return self
