"""The units and the time zone in which people read what the service writes."""

import math
import re
from datetime import UTC, datetime
from typing import Literal
from zoneinfo import ZoneInfo

from wavetwin_edge.core.settings import Table
from wavetwin_services.formatting import amount

Force = Literal["N", "t"]
Rotation = Literal["rad/s", "rpm", "deg/s"]
Angle = Literal["rad", "deg"]

_DEGREE = math.pi / 180
_CHOSEN = {"t": ("t", 9806.65), "rpm": ("rpm", math.pi / 30), "deg/s": ("°/s", _DEGREE), "deg": ("°", _DEGREE)}
# As `formatting.amount` and `formatting.moment` write them. A torque or a stiffness is no force.
_AMOUNT = re.compile(r"(?<![\w.])(−?[\d.]*\d)(e[+−]\d+)? (?:([kM]?)N|(rad/s|rad))(?![\w/]| m\b| s/)")
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) UTC")


class Display(Table, frozen=True):
    """The `[display]` table."""

    timezone: str | None = None
    force: Force = "N"
    rotation: Rotation = "rad/s"
    angle: Angle = "rad"

    def __post_init__(self) -> None:
        try:
            ZoneInfo(self.timezone or "UTC")
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{(self.timezone or '')[:60]!r} is not a time zone such as Europe/Dublin") from None

    def text(self, text: str) -> str:
        """The service's own words are in SI and UTC until here. Give it nothing that a user wrote."""
        return _MOMENT.sub(self._moment, _AMOUNT.sub(self._amount, text))

    def _amount(self, match: re.Match[str]) -> str:
        number, exponent, prefix, unit = match.groups()
        chosen = {None: self.force, "rad/s": self.rotation, "rad": self.angle}[unit]
        if chosen not in _CHOSEN or number.count(".") > 1:
            return match[0]
        value = float(f"{number}{exponent or ''}".replace("−", "-")) * {"k": 1e3, "M": 1e6}.get(prefix, 1.0)
        (label, size), given = _CHOSEN[chosen], len(re.sub(r"\D", "", number).strip("0"))
        return f"{amount(value / size, digits=max(given - 1, 3))} {label}"  # its last digit was rounded

    def _moment(self, match: re.Match[str]) -> str:
        try:
            time = datetime.fromisoformat(match[1]).replace(tzinfo=UTC).astimezone(ZoneInfo(self.timezone or "UTC"))
        except (ValueError, OverflowError):
            return match[0]
        return f"{time:%Y-%m-%d %H:%M:%S %Z}"
