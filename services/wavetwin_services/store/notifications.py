"""The queue of messages for each notification target."""

import time
from collections.abc import Sequence

from wavetwin_services.store.database import Connection, Row


def latest(db: Connection, alarm: int, target: str) -> Row | None:
    query = "SELECT * FROM notifications WHERE alarm = ? AND target = ? ORDER BY id DESC"
    row: Row | None = db.execute(query, (alarm, target)).fetchone()
    return row


def enqueue(
    db: Connection, alarms: Sequence[Row], target: str, now: int, text: tuple[str, str], *, clear: bool = False
) -> None:
    """One message, with its title and body, about all these alarms."""
    _insert(db, alarms[0], target, now, None, *text, "all clear" if clear else "page")
    cover(db, alarms[1:], target, now)


def cover(db: Connection, alarms: Sequence[Row], target: str, now: int) -> None:
    """Note that another alarm's message stands for these."""
    for alarm in alarms:
        _insert(db, alarm, target, now, now, "", "", "covered")


def _insert(db: Connection, alarm: Row, target: str, *values: object) -> None:
    db.execute("UPDATE notifications SET awaits_clear = 0 WHERE alarm = ? AND target = ?", (alarm["id"], target))
    statement = "INSERT INTO notifications VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
    db.execute(statement, (alarm["id"], target, *values, alarm["active"]))


def awaiting_clear(db: Connection, target: str) -> list[Row]:
    """The alarms that were active when this target last heard of them."""
    query = "SELECT * FROM alarms WHERE id IN (SELECT alarm FROM notifications WHERE target = ? AND awaits_clear)"
    return db.execute(query, (target,)).fetchall()


def unsent(db: Connection, target: str, after: int) -> list[Row]:
    """The oldest few after an id."""
    query = "SELECT * FROM notifications WHERE target = ? AND sent IS NULL AND id > ? ORDER BY id LIMIT 20"
    return db.execute(query, (target, after)).fetchall()


def waiting_titles(db: Connection, target: str) -> list[str]:
    """The newest few."""
    query = "SELECT title FROM notifications WHERE target = ? AND sent IS NULL ORDER BY id DESC LIMIT 5"
    return [title for (title,) in db.execute(query, (target,))]


def mark_sent(db: Connection, target: str, until: int) -> None:
    """Every one up to an id."""
    statement = "UPDATE notifications SET sent = ? WHERE target = ? AND sent IS NULL AND id <= ?"
    db.execute(statement, (time.time_ns(), target, until))
