"""Events: spans of time in which something was the case, found in the estimates."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from wavetwin.compiled import Floats, Integers

Mask = NDArray[np.bool_]

DEADBAND = 0.02  # of the way from the limit back to normal, and at least 1.5 sd of the estimate
LARGEST_SD = 0.5  # an estimate whose sd spans more of that way than this starts no event
LARGEST_DOUBT = LARGEST_SD  # its name in release 0.1
PRIORITIES = ("advisory", "warning", "critical")
WARNING = 0.85  # of the way from rest to a limit, for those that have a warning by default


@dataclass(frozen=True)
class Event:
    """Times are nanoseconds since 1970, UTC. `peak` is in the SI unit of the quantity watched."""

    kind: str
    start: int
    end: int | None = None  # None while it lasts
    peak: float = math.nan
    sensor: str = ""
    detail: str = ""
    sd: float = math.nan  # of the peak
    measured: bool = False  # whether the quantity's own sensor was in use at the peak

    @property
    def key(self) -> tuple[int, str, str]:
        """What all reports of one event share. It sorts events by their start."""
        return self.start, self.kind, self.sensor


@dataclass(frozen=True)
class Update:
    """What a twin made of some samples."""

    time: Integers
    columns: dict[str, Floats]  # NAME and NAME_sd in SI units, then each sensor's QARTOD NAME_flag
    events: list[Event]  # those that began, went on or ended; a later report replaces an earlier one
    warnings: list[Event] = field(default_factory=list)  # the same for the limits' warning levels


def latest_reports(reports: Iterable[Event]) -> list[Event]:
    """An event is reported again for as long as it lasts. This keeps the last report of each, in order of start."""
    return sorted({event.key: event for event in reports}.values(), key=lambda event: event.key)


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


class Tracker:
    """Follows one kind of event through a record, however the record is cut into pieces."""

    def __init__(self, kind: str, sensor: str = "") -> None:
        self.kind, self.sensor = kind, sensor
        self.open: Event | None = None
        self.last_active: int | None = None
        self._severity = -math.inf
        self._beyond_since: int | None = None

    @property
    def is_idle(self) -> bool:
        return self.open is None and self._beyond_since is None

    def delayed(self, time: Integers, before: Integers, beyond: Mask, delay: float | Floats) -> Mask:
        """Where `beyond` has held without a break for `delay` seconds."""
        began = beyond & ((before != time) | ~np.concatenate([[self._beyond_since is not None], beyond[:-1]]))
        since = np.maximum.accumulate(
            np.where(began, time, time[0] if self._beyond_since is None else self._beyond_since)
        )
        self._beyond_since = int(since[-1]) if beyond[-1] else None
        return np.asarray(beyond & (time - since >= delay * 1e9))

    def advance(
        self,
        time: Integers,
        before: Integers,
        starts: Mask,
        ends: Mask,
        severity: Floats,
        at_peak: Callable[[int], dict[str, Any]],
    ) -> tuple[list[Event], Mask]:
        """The events that these samples touch, and the samples that lie in one.

        `before` is the time of the previous sample where a gap lies between, and else equals `time`.
        No event is carried across a gap: nothing is known of it. `at_peak` gives an event's fields from its worst row.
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
                    self.open, self._severity = (replace(self.open, **at_peak(worst)), float(severity[worst]))
            if stop == len(time):
                return [*events, self.open], active
            events.append(replace(self.open, end=int(before[stop])))
            self.open, position = None, stop

    def forget_peak(self) -> None:
        """Let the next samples describe the open event, however mild they are."""
        self._severity = -math.inf

    def save(self) -> list[Any]:
        return [self.open and vars(self.open), self.last_active, self._severity, self._beyond_since]

    def restore(self, saved: list[Any]) -> None:
        fields, self.last_active, self._severity, self._beyond_since = saved
        self.open = Event(**fields) if fields else None


def tracker_name(rule: Rule, warns: bool) -> str:
    """The same whatever the limit is, so that an event outlives a change to it."""
    return f"{'warning' if warns else 'limit'} {rule.kind}"


def at_peak(values: Floats, sds: Floats, measured: Mask) -> Callable[[int], dict[str, Any]]:
    """For `Tracker.advance`."""
    return lambda row: {"peak": float(values[row]), "sd": float(sds[row]), "measured": bool(measured[row])}


def _next(rows: Integers, position: int, default: int) -> int:
    index = np.searchsorted(rows, position)
    return int(rows[index]) if index < len(rows) else default


def upper_limit(
    kind: str, quantity: str, limit: float, normal: float = 0.0, *, signed: bool = False, forecast: bool = False
) -> Rule:
    """A critical limit with a warning on the way to it."""
    warning = normal + WARNING * (limit - normal)
    return Rule(kind, quantity, "either" if signed else "above", limit, normal, warning=warning, forecast=forecast)
