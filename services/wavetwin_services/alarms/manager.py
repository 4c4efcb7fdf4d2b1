"""The alarm manager: the life cycle of alarms after ISA-18.2, with a log of who did what."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from wavetwin.devices.rules import PRIORITIES
from wavetwin.diagnosis.failures import FAILURES
from wavetwin_edge.core.samples import HOUR, LATEST, MINUTE, SECOND, iso
from wavetwin_services.store import alarms, events
from wavetwin_services.store.database import Connection, Row

SERVICE = ""  # the device of an alarm about the service itself
SYSTEM = "wavetwin"  # who acts when no operator does
LONGEST_SHELF = 24 * 3600  # s
NEWS_AGAIN = HOUR  # after which an alarm that comes back is notified anew
SETTLED = 10 * MINUTE  # for which a condition that has come back before must be over, or it would page at each turn
# Times as far from rest as the peak that an operator accepted. In a steady sea the highest of N waves grows as the
# root of ln N, which is by 22 % from a hundred waves to a thousand. More than that is a worse sea, or a fault.
MUCH_WORSE = 1.25
WITHDRAWN = "Withdrawn, since later readings do not bear it out. It had said:"


class AlarmError(Exception):
    """An action that this alarm's state does not allow."""


@dataclass(frozen=True)
class Cause:
    """What calls for an alarm. An event has times; a condition has none."""

    device: str
    kind: str
    priority: str
    message: str
    sensor: str = ""
    peak: float | None = None
    severity: float | None = None
    sd: float | None = None
    confidence: float | None = None
    measured: bool | None = None
    worst_at: int | None = None  # the start of that event
    peak_time: int | None = None
    last_seen: int | None = None
    late: bool = False
    latches: bool = False  # only an operator's clearing ends it
    episode: str = ""  # the quantity of its limit. Alarms that share one are paged together
    rest: float = 0.0  # the value of the peak's quantity at rest
    dangers: frozenset[str] = frozenset()  # where one alarm stands for several; each is announced once


_OF_THE_WORST = ("message", "peak", "severity", "sd", "confidence", "measured", "worst_at", "peak_time")


def note_cause(db: Connection, cause: Cause) -> None:
    """Raise an alarm, or add to the open one. The same cause may be noted again and again."""
    row, now = alarms.find_open(db, cause.device, cause.kind, cause.sensor), time.time_ns()
    if row is None:
        values = asdict(cause) | {
            "first_start": cause.worst_at,
            "latest_start": cause.worst_at,
            "raised": now,
            "announced": now,
        }
        values |= {"active": 1, "acknowledged": 0, "count": 1, "dangers": " ".join(sorted(cause.dangers))}
        del values["rest"]
        _log_cause(db, alarms.insert(db, values), "raised", cause)
        return
    rank = PRIORITIES.index(cause.priority) - PRIORITIES.index(row["priority"])
    changes: dict[str, Any] = {"active": 1}
    if cause.last_seen is not None:
        changes["last_seen"] = max(cause.last_seen, row["last_seen"] or cause.last_seen)
    if rank > 0 or (rank == 0 and _supersedes(cause, row)):
        changes |= {name: getattr(cause, name) for name in _OF_THE_WORST}
    if rank > 0:
        changes |= _calling_anew(now) | {"priority": cause.priority, "count": 1, "latest_start": cause.worst_at}
        _log_cause(db, row["id"], "escalated", cause)
    elif rank < 0:
        changes["active"] = row["active"]  # a warning keeps no critical alarm alive
        changes.pop("last_seen", None)
    elif cause.worst_at is None or row["latest_start"] is None:
        changes["count"] = row["count"] + (not row["active"])
    elif cause.late or cause.worst_at > row["latest_start"]:
        changes |= {
            "count": row["count"] + 1,
            "latest_start": max(cause.worst_at, row["latest_start"]),
            "late": row["late"] and cause.late,
        }
    if rank == 0 and (news := _news(cause, row)):
        changes |= _calling_anew(now) | {"dangers": " ".join(sorted(cause.dangers.union(row["dangers"].split())))}
        _log_cause(db, row["id"], news, cause)
    if changes["active"] and not row["active"]:
        changes["acknowledged"] = 0
        # Where nothing was left to look at, nobody has been slow to answer, so escalation starts afresh.
        if now - row["announced"] > NEWS_AGAIN or (has_lapsed(row) and is_over(db, row, now)):
            changes["announced"] = now
        _log_cause(db, row["id"], "active again", cause)
    _change(db, row, **changes)


def _log_cause(db: Connection, alarm: int, action: str, cause: Cause) -> None:
    alarms.write_log(db, alarm, action, SYSTEM, cause.message, cause.peak_time or cause.worst_at)


def _supersedes(cause: Cause, row: Row) -> bool:
    """An alarm tells of its worst event; or, where they have no size, of its latest."""
    if cause.severity is not None:
        return bool(cause.severity > (row["severity"] or 0))
    return cause.worst_at is None or row["latest_start"] is None or cause.worst_at >= row["latest_start"]


def _news(cause: Cause, row: Row) -> str | None:
    """Why what an operator has been told, or has accepted, no longer covers this cause."""
    if cause.dangers - set(row["dangers"].split()):
        return "new danger"
    silenced = row["acknowledged"] or row["shelved_until"] is not None
    if silenced and cause.peak is not None and row["accepted_peak"] is not None:
        surely = abs(cause.peak - cause.rest) - (2 * cause.sd if cause.sd and cause.sd > 0 else 0.0)
        if surely > MUCH_WORSE * abs(row["accepted_peak"] - cause.rest):
            return "much worse"
    return None


def _calling_anew(now: int) -> dict[str, Any]:
    """What was acknowledged or shelved was the lesser thing."""
    return {"acknowledged": 0, "shelved_until": None, "announced": now}


def has_lapsed(row: Row) -> bool:
    """A link that is back, or a sensor that works again, leaves nothing to look at. An overload does."""
    return not row["active"] and row["peak"] is None and row["kind"] not in FAILURES


def is_over(db: Connection, row: Row, now: int) -> bool:
    came_back = row["last_seen"] is None and row["count"] > 1 and row["closed"] is None
    return not row["active"] and not (came_back and now - alarms.returned_at(db, row["id"]) < SETTLED)


def return_to_normal(db: Connection, row: Row) -> None:
    worst = f"The worst of {row['count']}: " * (row["count"] > 1) + row["message"] if row["peak"] is not None else ""
    alarms.write_log(db, row["id"], "returned to normal", SYSTEM, worst, row["peak_time"])
    _change(db, row, active=0)


def withdraw(db: Connection, row: Row, mistaken: Cause, others: Sequence[Cause], since: int) -> None:
    """Take back one cause of an alarm. With its last the alarm closes, so that it sends nobody to the wrong place.

    `others` are the latest causes of the same kind that still stand. All that are being withdrawn began `since`.
    """
    if row["priority"] != mistaken.priority or (mistaken.worst_at or 0) > row["latest_start"] + events.SAME_EVENT:
        return  # it was never counted
    why = f"{WITHDRAWN} {mistaken.message}"
    was_warning = (row["first_start"] or since) < since - events.SAME_EVENT and alarms.was_escalated(db, row["id"])
    is_whole = row["count"] == 1 and not (was_warning and row["priority"] == "critical")
    log(db, row["id"], "withdrawn" if is_whole else "withdrawn in part", comment=why)
    if is_whole:
        _change(db, row, active=0, acknowledged=1, shelved_until=None, withdrawn=1, message=why)
    elif row["count"] == 1:  # back to the warning that it was
        unknown = dict.fromkeys(_OF_THE_WORST) | {"message": alarms.first_message(db, row["id"])}
        _change(db, row, **unknown | {"worst_at": row["first_start"]}, priority="warning", accepted_peak=None)
    else:
        worst = max(others[: row["count"] - 1], key=lambda each: each.severity or 0, default=None)
        changes = {name: getattr(worst, name) for name in _OF_THE_WORST} if worst else {}
        if row["accepted_peak"] is not None and row["worst_at"] != changes.get("worst_at"):
            # Or a true peak as large as the false one would count as accepted.
            standing = worst.peak if worst and worst.peak is not None else mistaken.rest
            changes["accepted_peak"] = min(row["accepted_peak"], standing, key=lambda peak: abs(peak - mistaken.rest))
        _change(db, row, count=row["count"] - 1, **changes)


def acknowledge(db: Connection, alarm: int, who: str, comment: str) -> None:
    if not (row := alarms.find(db, alarm))["acknowledged"]:
        log(db, alarm, "acknowledged", who, comment)
        _change(db, row, acknowledged=1, accepted_peak=row["peak"])


def clear(db: Connection, alarm: int, who: str, comment: str) -> None:
    """An operator's word that a latched failure is mended. It closes the alarm."""
    row = alarms.find(db, alarm)
    if not row["latches"]:
        raise AlarmError(f"alarm {alarm} does not latch; it returns to normal by itself")
    if row["closed"] is not None:
        raise AlarmError(f"alarm {alarm} is closed")
    # Clearing would only raise it again, or else show a broken machine as sound.
    if any(event.kind == row["kind"] for event in events.read(db, row["device"], LATEST)):
        raise AlarmError(
            "the twin still finds this failure. Acknowledge or shelve the alarm, "
            "and clear it once the mended machine has been seen to run"
        )
    log(db, alarm, "cleared", who, comment)
    _change(db, row, active=0, acknowledged=1, shelved_until=None)


def shelve(db: Connection, alarm: int, seconds: float, who: str, comment: str) -> None:
    """Silence an alarm for a time. It goes on counting."""
    if (row := alarms.find(db, alarm))["closed"] is not None:
        raise AlarmError(f"alarm {alarm} has closed meanwhile, so there is nothing to shelve")
    until = time.time_ns() + int(seconds * SECOND)
    log(db, alarm, "shelved", who, f"until {iso(until)}. {comment}".strip())
    _change(db, row, shelved_until=until, accepted_peak=row["peak"])


def unshelve(db: Connection, alarm: int, who: str = SYSTEM, comment: str = "") -> None:
    """One that is still active calls for attention again."""
    if (row := alarms.find(db, alarm))["shelved_until"] is not None:
        log(db, alarm, "unshelved", who, comment)
        _change(
            db,
            row,
            shelved_until=None,
            acknowledged=row["acknowledged"] and not row["active"],
            announced=time.time_ns(),
        )


def log(db: Connection, alarm: int, action: str, who: str = SYSTEM, comment: str = "") -> None:
    alarms.write_log(db, alarm, action, who, comment)


def state(row: Row) -> str:
    if row["closed"] is not None:
        return "closed"
    if row["shelved_until"] is not None:
        return "shelved"
    return "acknowledged" if row["acknowledged"] else "unacknowledged" if row["active"] else "returned"


def describe(row: Row) -> dict[str, Any]:
    """An alarm as HTTP and MQTT give it."""
    return {
        **{
            name: row[name]
            for name in ("id", "device", "kind", "sensor", "priority", "count", "message", "peak", "sd", "confidence")
        },
        **{name: bool(row[name]) for name in ("active", "acknowledged", "late", "withdrawn")},
        **{
            name: None if row[name] is None else iso(row[name])
            for name in ("raised", "closed", "shelved_until", "worst_at", "peak_time")
        },
        "state": state(row),
        "latched": bool(row["latches"] and row["active"]),
        "source": None if row["measured"] is None else "measured" if row["measured"] else "estimated",
    }


def _change(db: Connection, row: Row, **values: Any) -> None:
    after = {**dict(row), **values}
    if after["acknowledged"] and not after["active"] and after["shelved_until"] is None:
        values["closed"] = time.time_ns()
    alarms.update(db, row, values)
