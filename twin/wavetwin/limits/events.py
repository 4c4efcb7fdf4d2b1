"""Events: spans of time in which something was the case, found in the estimates."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wavetwin.devices.rules import Rule
from wavetwin.numerics.compiled import Floats, Integers, Mask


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
    withdrawn: bool = False  # whether a later verdict has shown it to be mistaken
    # What `detail` says in words.
    cause: str = ""  # of a sensor's fault
    parts: tuple[str, ...] = ()  # that have failed, where the machine has several
    alternatives: tuple[str, ...] = ()  # other explanations that fit
    peak_time: int | None = None

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> "Event":
        """As `vars` gave them, by way of JSON."""
        tuples: dict[str, Any] = {name: tuple(each) for name, each in fields.items() if isinstance(each, list)}
        return cls(**{**fields, **tuples})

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


class Tracker:
    """Follows one kind of event through a record, however the record is cut into pieces."""

    def __init__(self, kind: str, sensor: str = "", bridge: float = 0.0) -> None:
        """An event that starts again within `bridge` seconds of its end goes on."""
        self.kind, self.sensor, self.bridge = kind, sensor, bridge
        self._last: Event | None = None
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
                self.open = self._opened(int(time[position]))
                first = position + 1
            stop = _next(end_rows, first, len(time))
            if stop > position:
                active[position:stop], self.last_active = True, int(time[stop - 1])
                worst = position + int(np.argmax(severity[position:stop]))
                if severity[worst] > self._severity:
                    fields = at_peak(worst)
                    fields |= {"peak_time": int(time[worst])} if "peak" in fields else {}
                    self.open, self._severity = replace(self.open, **fields), float(severity[worst])
            if stop == len(time):
                return [*events, self.open], active
            events.append(replace(self.open, end=int(before[stop])))
            self.open, self._last, position = None, None if gaps[stop] else events[-1], stop

    def _opened(self, time: int) -> Event:
        if self._last and time - (self._last.end or 0) < self.bridge * 1e9:
            return replace(self._last, end=None)
        self._severity = -math.inf
        return Event(self.kind, time, sensor=self.sensor)

    def withdraw(self, time: int) -> Event:
        """End the open event as a mistake."""
        assert self.open
        event, self.open = replace(self.open, end=max(time, self.open.start), withdrawn=True), None
        return event

    def forget(self, event: Event) -> None:
        """It is not to go on, or to count as a cause of others."""
        if self.open is None and (self._last is None or self._last.start <= event.start):
            self._last = self.last_active = None

    def forget_peak(self) -> None:
        """Let the next samples describe the open event, however mild they are."""
        self._severity = -math.inf

    def save(self) -> list[Any]:
        last = [vars(self._last)] if self._last and self.bridge else []
        return [self.open and vars(self.open), self.last_active, self._severity, self._beyond_since, *last]

    def restore(self, saved: list[Any]) -> None:
        fields, self.last_active, self._severity, self._beyond_since, *last = saved
        self.open, self._last = fields and Event.from_fields(fields), Event.from_fields(*last) if last else None


def tracker_name(rule: Rule, warns: bool) -> str:
    """The same whatever the limit is, so that an event outlives a change to it."""
    return f"{'warning' if warns else 'limit'} {rule.kind}"


def at_peak(values: Floats, sds: Floats, measured: Mask) -> Callable[[int], dict[str, Any]]:
    """For `Tracker.advance`."""
    return lambda row: {"peak": float(values[row]), "sd": float(sds[row]), "measured": bool(measured[row])}


def caused(cause: str = "", parts: Sequence[str] = (), alternatives: Sequence[str] = ()) -> dict[str, Any]:
    """The same for a fault or a failure."""
    detail = ", ".join(filter(None, [cause, *parts, *(f"or {each}" for each in alternatives)]))
    return {"detail": detail, "cause": cause, "parts": tuple(parts), "alternatives": tuple(alternatives)}


def _next(rows: Integers, position: int, default: int) -> int:
    index = np.searchsorted(rows, position)
    return int(rows[index]) if index < len(rows) else default
