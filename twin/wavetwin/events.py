"""Events: spans of time in which something was the case, found in the estimates."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wavetwin.compiled import Floats, Integers

Mask = NDArray[np.bool_]

DEADBAND = 0.02  # of the way from the limit back to normal, and at least 1.5 sd of the estimate
LARGEST_DOUBT = 0.5  # an estimate whose sd spans more of that way than this starts no event


@dataclass(frozen=True)
class Event:
    """Times are nanoseconds since 1970, UTC. `peak` is in the SI unit of the quantity watched."""

    kind: str
    start: int
    end: int | None = None  # None while it lasts
    peak: float = math.nan
    sensor: str = ""
    detail: str = ""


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

    def __post_init__(self) -> None:
        if self.excess(self.normal) >= 0:
            side = "below" if self.side == "below" else "above"
            raise ValueError(f"must be {side} {self.normal:.4g}, which is {self.quantity} at rest")

    def excess(self, values: Any) -> Any:
        """How far beyond the limit; negative on the safe side."""
        if self.side == "below":
            return self.limit - values
        return (np.abs(values) if self.side == "either" else values) - self.limit

    def judge(self, values: Floats, sds: Floats) -> tuple[Mask, Mask]:
        """Where the event may start, and where it is over."""
        excess, margin = self.excess(values), abs(self.limit - self.normal)
        doubtful = sds > np.maximum(LARGEST_DOUBT * margin, excess / 2)
        return (excess > 0) & ~doubtful, ~(excess > -np.maximum(DEADBAND * margin, 1.5 * sds)) | doubtful


class Tracker:
    """Follows one kind of event through a record, however the record is cut into pieces."""

    def __init__(self, kind: str, sensor: str = "") -> None:
        self.kind, self.sensor = kind, sensor
        self.open: Event | None = None
        self.last_active: int | None = None
        self._severity = -math.inf

    def advance(
        self, time: Integers, before: Integers, starts: Mask, ends: Mask, severity: Floats, peaks: Floats
    ) -> tuple[list[Event], Mask]:
        """The events that these samples touch, and the samples that lie in one.

        `before` is the time of the previous sample where a gap lies between, and else equals `time`.
        No event is carried across a gap: nothing is known of it.
        """
        active = np.zeros(len(time), bool)
        if self.open is None and not starts.any():
            return [], active
        events: list[Event] = []
        position = 0
        gaps = before != time
        start_rows, end_rows = np.flatnonzero(starts & ~ends), np.flatnonzero(ends | gaps)
        while True:
            first = position
            if self.open is None:
                position = _next(start_rows, position, len(time))
                if position == len(time):
                    return events, active
                self.open, self._severity = (Event(self.kind, int(time[position]), sensor=self.sensor), -math.inf)
                first = position + 1
            stop = _next(end_rows, first, len(time))
            if stop > position:
                active[position:stop], self.last_active = True, int(time[stop - 1])
                worst = position + int(np.argmax(severity[position:stop]))
                if severity[worst] > self._severity:
                    self.open, self._severity = (replace(self.open, peak=float(peaks[worst])), float(severity[worst]))
            if stop == len(time):
                return [*events, self.open], active
            events.append(replace(self.open, end=int(before[stop])))
            self.open, position = None, stop

    def save(self) -> list[Any]:
        return [self.open and vars(self.open), self.last_active, self._severity]

    def restore(self, saved: list[Any]) -> None:
        fields, self.last_active, self._severity = saved
        self.open = Event(**fields) if fields else None


def _next(rows: Integers, position: int, default: int) -> int:
    index = np.searchsorted(rows, position)
    return int(rows[index]) if index < len(rows) else default
