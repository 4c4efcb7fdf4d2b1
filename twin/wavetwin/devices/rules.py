"""A limit on a quantity, and the test of an estimate against it."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from wavetwin.numerics.compiled import Floats, Mask

DEADBAND = 0.02  # of the way from the limit back to normal, and at least 1.5 sd of the estimate
LARGEST_SD = 0.5  # an estimate whose sd spans more of that way than this starts no event
LARGEST_DOUBT = LARGEST_SD  # its name in release 0.1
PRIORITIES = ("advisory", "warning", "critical")
WARNING = 0.85  # of the way from rest to a limit, for those that have a warning by default


@dataclass(frozen=True)
class Rule:
    """An event that lasts while a quantity is beyond a limit."""

    kind: str
    quantity: str
    side: Literal["above", "below", "either"]
    limit: float
    normal: float = 0.0  # the quantity at rest
    after: str | None = None  # it can start only within `window` seconds of this other event
    window: float = 0.0
    priority: str = "critical"  # of its alarm
    warning: float | None = None  # a nearer limit, which makes no event but a lesser alarm
    delay: float = 0.0  # s beyond the limit before it starts
    deadband: float | None = None
    forecast: bool = False  # whether its chance is worked out
    # Where more is needed than makes its quantity observable: groups of sensors, of which one must work.
    observable_from: tuple[frozenset[str], ...] = ()
    line: str = ""  # the one whose limit it is, where there are several. Once that has parted, it means nothing
    channel: bool = False  # whether its quantity is a channel's, and so needs no model
    check: str = ""  # what its page tells the crew to check

    def __post_init__(self) -> None:
        if self.excess(self.normal) >= 0:
            side = "below" if self.side == "below" else "above"
            raise ValueError(f"must be {side} {self.normal:.4g}, which is {self.quantity} at rest")
        if self.warning is not None and self.excess(self.warning) >= 0:
            raise ValueError(f"warning = {self.warning:.4g} must come before the limit, {self.limit:.4g}")
        if self.warning is not None:
            self.as_warning()

    def as_warning(self) -> "Rule":
        return replace(
            self, limit=self.limit if self.warning is None else self.warning, warning=None, priority="warning"
        )

    def excess(self, values: Any) -> Any:
        """How far beyond the limit; negative on the safe side."""
        if self.side == "below":
            return self.limit - values
        return (np.abs(values) if self.side == "either" else values) - self.limit

    def is_uncertain(self, values: Floats, sds: Floats) -> Mask:
        """Where an estimate is too wide to tell whether the limit is passed."""
        return np.asarray(sds > np.maximum(LARGEST_SD * abs(self.limit - self.normal), self.excess(values) / 2))

    def judge(self, values: Floats, sds: Floats) -> tuple[Mask, Mask]:
        """Where the event may start, and where it is over."""
        excess, margin = self.excess(values), abs(self.limit - self.normal)
        uncertain = self.is_uncertain(values, sds)
        deadband = np.maximum(DEADBAND * margin, 1.5 * sds) if self.deadband is None else self.deadband
        return (excess > 0) & ~uncertain, ~(excess > -deadband) | uncertain


def upper_limit(
    kind: str, quantity: str, limit: float, normal: float = 0.0, *, signed: bool = False, forecast: bool = False
) -> Rule:
    """A critical limit with a warning on the way to it."""
    warning = normal + WARNING * (limit - normal)
    return Rule(kind, quantity, "either" if signed else "above", limit, normal, warning=warning, forecast=forecast)
