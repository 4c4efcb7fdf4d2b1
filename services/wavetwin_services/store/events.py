"""Stored events."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from wavetwin import Event
from wavetwin_edge.core.samples import LATEST, SECOND
from wavetwin_services.store.database import Connection
from wavetwin_services.store.notes import count_up
from wavetwin_services.store.series import BEGINNING

SAME_EVENT = SECOND // 2  # events of one kind this close in two passes are the same one
_KEY = "device = ? AND start = ? AND kind = ? AND sensor = ?"
_LISTS = "parts", "alternatives"


@dataclass(frozen=True)
class StoredEvent(Event):
    late: bool = False


def from_row(row: Any) -> StoredEvent:
    fields = {name: row[name] for name in ("kind", "start", "end", "sensor", "detail", "cause", "peak_time")}
    fields |= {name: bool(row[name]) for name in ("late", "measured", "withdrawn")}
    fields |= {name: math.nan if row[name] is None else row[name] for name in ("peak", "sd")}
    fields |= {name: tuple(row[name].splitlines()) for name in _LISTS}
    return StoredEvent(**fields)


def read(db: Connection, device: str, after: int = BEGINNING, until: int = LATEST) -> list[StoredEvent]:
    """The events that touch a span of time, in order. It looks at all later ones."""
    touching = "SELECT * FROM events WHERE device = :device AND +start <= :until AND NOT retracted"
    query = f"""SELECT * FROM ({touching} AND end >= :after UNION ALL {touching} AND end IS NULL)
        ORDER BY +start, kind, sensor"""
    return [from_row(row) for row in db.execute(query, {"device": device, "after": after, "until": until})]


def health(db: Connection, device: str, after: int, until: int = LATEST) -> list[StoredEvent]:
    """Those that touch a span and can leave a limit unwatched. A machine's failure is known by having no peak."""
    touching = """SELECT * FROM events WHERE device = :device AND +start <= :until AND NOT retracted
        AND (kind IN ('sensor_fault', 'model_mismatch', 'filter_restart') OR peak IS NULL)"""
    query = f"SELECT * FROM ({touching} AND end >= :after UNION ALL {touching} AND end IS NULL) ORDER BY +start"
    return [from_row(row) for row in db.execute(query, {"device": device, "after": after, "until": until})]


def newest(db: Connection, device: str, after: int, until: int, most: int) -> list[StoredEvent]:
    """Of those that start in a span."""
    query = """SELECT * FROM events WHERE device = ? AND start > ? AND start <= ? AND NOT retracted
        ORDER BY start DESC LIMIT ?"""
    return [from_row(row) for row in db.execute(query, (device, after, until, most))]


def write(db: Connection, device: str, event: Event, *, late: bool = False) -> None:
    """Add an event, or bring it up to date. One from an older twin's state has its causes only in its detail."""
    lists = {name: "\n".join(getattr(event, name)) for name in _LISTS}
    db.execute(
        """INSERT INTO events VALUES (
            :device, :kind, :sensor, :start, :end, :peak, :detail, :late, 0, :change,
            :sd, :measured, :withdrawn, :cause, :parts, :alternatives, :peak_time
        ) ON CONFLICT DO UPDATE SET end = :end, peak = :peak, detail = :detail, retracted = 0, change = :change,
            sd = :sd, measured = :measured, withdrawn = :withdrawn, peak_time = :peak_time,
            cause = iif(detail = :detail, cause, :cause),
            parts = iif(detail = :detail, parts, :parts),
            alternatives = iif(detail = :detail, alternatives, :alternatives)
        WHERE (end, peak, peak_time, sd, measured, detail, withdrawn, retracted)
            IS NOT (:end, :peak, :peak_time, :sd, :measured, :detail, :withdrawn, 0)""",
        {**vars(event), **lists, "device": device, "late": late, "change": count_up(db, "event changes")},
    )


def latest_standing(db: Connection, device: str, of: Event, until: int, most: int) -> list[StoredEvent]:
    """Of the same kind and sensor, and not withdrawn."""
    query = """SELECT * FROM events WHERE device = ? AND start <= ? AND kind = ? AND sensor = ?
        AND NOT (retracted OR withdrawn) ORDER BY start DESC LIMIT ?"""
    return [from_row(row) for row in db.execute(query, (device, until, of.kind, of.sensor, most))]


def close_all(db: Connection, device: str, time: int) -> None:
    for event in read(db, device, LATEST):
        write(db, device, replace(event, end=time))


def revise(db: Connection, device: str, after: int, found: Sequence[Event]) -> list[Event]:
    """Make `found` the events since `after`. Returns those that were not known to stand, or to be withdrawn."""
    known, keys = read(db, device, after), {event.key for event in found}
    for stale in known:
        if stale.key not in keys and stale.end != after:
            change = count_up(db, "event changes")
            db.execute(f"UPDATE events SET retracted = 1, change = ? WHERE {_KEY}", (change, device, *stale.key))
    news, exact = [], {event.key: event for event in known}
    shifted = [event for event in known if event.key not in keys]
    for event in found:
        earlier = exact.get(event.key) or next(iter(_overlapping(event, shifted)), None)
        write(db, device, event, late=earlier is None or earlier.late)
        if event.withdrawn != (earlier is None or earlier.withdrawn):
            news.append(event)
    return news


def _overlapping(event: Event, others: Iterable[StoredEvent]) -> Iterable[StoredEvent]:
    def end(each: Event) -> int:
        return (LATEST if each.end is None else each.end) + SAME_EVENT

    same_kind = (other for other in others if (other.kind, other.sensor) == (event.kind, event.sensor))
    return (other for other in same_kind if other.start <= end(event) and event.start <= end(other))
