"""The queue of messages for each notification target."""

import time

from wavetwin_services.store.database import Connection, Row


def latest(db: Connection, alarm: int, target: str) -> Row | None:
    query = "SELECT queued, sent FROM notifications WHERE alarm = ? AND target = ? ORDER BY id DESC"
    row: Row | None = db.execute(query, (alarm, target)).fetchone()
    return row


def enqueue(db: Connection, alarm: int, target: str, queued: int, title: str, body: str) -> None:
    db.execute("INSERT INTO notifications VALUES (NULL, ?, ?, ?, NULL, ?, ?)", (alarm, target, queued, title, body))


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
