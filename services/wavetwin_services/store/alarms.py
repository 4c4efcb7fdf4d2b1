"""Stored alarms and their log. `alarms.manager` decides what changes."""

import time
from collections.abc import Mapping
from typing import Any

from wavetwin_edge.core.samples import HOUR
from wavetwin_services.store.database import Connection, Row
from wavetwin_services.store.notes import count_up, note

SHOWN_CLOSED = 24 * HOUR
LOG_PAGE = 200  # entries
_CHANGES = "alarm changes"


def open_alarms(db: Connection) -> list[Row]:
    return db.execute("SELECT * FROM alarms WHERE closed IS NULL ORDER BY id").fetchall()


def active_of(db: Connection, device: str) -> list[Row]:
    return db.execute("SELECT * FROM alarms WHERE device = ? AND closed IS NULL AND active", (device,)).fetchall()


def recent(db: Connection) -> list[Row]:
    """The open ones, and those closed in the last day; newest first."""
    query = "SELECT * FROM alarms WHERE closed > ? ORDER BY closed DESC LIMIT 500"
    return sorted([*open_alarms(db), *db.execute(query, (time.time_ns() - SHOWN_CLOSED,))], key=lambda row: -row["id"])


def open_since(db: Connection, time: int) -> list[Row]:
    """Those that have been open at any moment since, but for any that were withdrawn."""
    return db.execute("SELECT * FROM alarms WHERE (closed IS NULL OR closed > ?) AND NOT withdrawn", (time,)).fetchall()


def find(db: Connection, alarm: int) -> Row:
    row: Row | None = db.execute("SELECT * FROM alarms WHERE id = ?", (alarm,)).fetchone()
    if row is None:
        raise LookupError(f"there is no alarm {alarm}")
    return row


def find_open(db: Connection, device: str, kind: str, sensor: str) -> Row | None:
    query = "SELECT * FROM alarms WHERE device = ? AND kind = ? AND sensor = ? AND closed IS NULL"
    row: Row | None = db.execute(query, (device, kind, sensor)).fetchone()
    return row


def insert(db: Connection, values: Mapping[str, Any]) -> int:
    """Returns its id."""
    values = {**values, "change": count_up(db, _CHANGES)}
    statement = f"INSERT INTO alarms ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})"
    return db.execute(statement, list(values.values())).lastrowid or 0


def update(db: Connection, row: Row, values: Mapping[str, Any]) -> None:
    """`last_seen` moves with every sample, and alone is no change for those who follow the table."""
    values = {name: value for name, value in values.items() if value != row[name]}
    if values.keys() - {"last_seen"}:
        values["change"] = count_up(db, _CHANGES)
    if values:
        statement = f"UPDATE alarms SET {', '.join(f'{name} = ?' for name in values)} WHERE id = ?"
        db.execute(statement, [*values.values(), row["id"]])


def latest_change(db: Connection) -> int:
    return int(note(db, _CHANGES, 0))


def skip_time(db: Connection, device: str, start: int, end: int) -> None:
    """So that a gap in the samples does not count towards a return to normal."""
    query = "UPDATE alarms SET last_seen = last_seen + ? WHERE device = ? AND closed IS NULL AND last_seen <= ?"
    db.execute(query, (end - start, device, start))


def pull_back(db: Connection, device: str, now: int) -> None:
    """After a clock that ran ahead, so that events of the present count again."""
    query = """UPDATE alarms SET last_seen = min(last_seen, :now), latest_start = min(latest_start, :now)
        WHERE device = :device AND closed IS NULL"""
    db.execute(query, {"device": device, "now": now})


def write_log(db: Connection, alarm: int, action: str, who: str, comment: str, at: int | None = None) -> None:
    """`at` is the sample time of the event that it tells of."""
    values = alarm, time.time_ns(), action, who, comment, at
    db.execute("INSERT INTO alarm_log VALUES (NULL, ?, ?, ?, ?, ?, ?)", values)


def returned_at(db: Connection, alarm: int) -> int:
    """When it last did."""
    query = "SELECT coalesce(max(time), 0) FROM alarm_log WHERE alarm = ? AND action = 'returned to normal'"
    return int(db.execute(query, (alarm,)).fetchone()[0])


def latest_handling(db: Connection, alarm: int, action: str) -> Row | None:
    query = "SELECT * FROM alarm_log WHERE alarm = ? AND action = ? ORDER BY id DESC"
    row: Row | None = db.execute(query, (alarm, action)).fetchone()
    return row


def first_message(db: Connection, alarm: int) -> str:
    return str(db.execute("SELECT comment FROM alarm_log WHERE alarm = ? ORDER BY id", (alarm,)).fetchone()[0])


def was_escalated(db: Connection, alarm: int) -> bool:
    return bool(db.execute("SELECT 1 FROM alarm_log WHERE alarm = ? AND action = 'escalated'", (alarm,)).fetchone())


def read_log(db: Connection, before: int) -> list[Row]:
    """The newest entries before an entry's id."""
    query = """SELECT alarm_log.*, device, kind FROM alarm_log JOIN alarms ON alarms.id = alarm
        WHERE alarm_log.id < ? ORDER BY alarm_log.id DESC LIMIT ?"""
    return db.execute(query, (before, LOG_PAGE)).fetchall()


def latest_announcement(db: Connection) -> int:
    """When an open alarm last called anew."""
    return int(db.execute("SELECT max(announced) FROM alarms WHERE closed IS NULL").fetchone()[0] or 0)
