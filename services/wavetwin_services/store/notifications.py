"""The queue of messages for each notification target, and which of its recipients have had them."""

import time
from collections.abc import Iterable, Sequence

from wavetwin.devices.rules import PRIORITIES
from wavetwin_services.store.database import Connection, Row

URGENCIES = "all clear", *PRIORITIES
_WAITING = "(sent IS NULL OR owed != '')"  # as its index has it


def latest(db: Connection, alarm: int, target: str) -> Row | None:
    query = "SELECT * FROM notifications WHERE alarm = ? AND target = ? ORDER BY id DESC"
    row: Row | None = db.execute(query, (alarm, target)).fetchone()
    return row


def enqueue(
    db: Connection, alarms: Sequence[Row], target: str, now: int, text: tuple[str, str], *, clear: bool = False
) -> None:
    """One message, with its title and body, about all these alarms. The first is the most urgent."""
    for alarm in () if clear else alarms:
        _supersede(db, alarm, target, now)
    urgency = URGENCIES.index("all clear" if clear else alarms[0]["priority"])
    _insert(db, alarms[0], target, now, None, *text, "all clear" if clear else "page", urgency)
    cover(db, alarms[1:], target, now)


def cover(db: Connection, alarms: Sequence[Row], target: str, now: int) -> None:
    """Note that another alarm's message stands for these."""
    for alarm in alarms:
        _insert(db, alarm, target, now, now, "", "", "covered", 0)


def _supersede(db: Connection, alarm: Row, target: str, now: int) -> None:
    """A new page goes first, so its own older one, or an all-clear that names it, would arrive after it."""
    dropped = f"UPDATE notifications SET sent = coalesce(sent, :now), owed = '' WHERE target = :target AND {_WAITING}"
    values = {
        "now": now,
        "target": target,
        **{name: alarm[name] for name in ("id", "device", "kind", "sensor", "episode")},
    }
    db.execute(f"{dropped} AND alarm = :id", values)
    alike = """SELECT 1 FROM alarms WHERE id = alarm AND device = :device
        AND (kind = :kind AND sensor = :sensor OR episode = :episode AND episode != '')"""
    db.execute(f"{dropped} AND urgency = 0 AND EXISTS ({alike})", values)


def _insert(db: Connection, alarm: Row, target: str, *values: object) -> None:
    db.execute("UPDATE notifications SET awaits_clear = 0 WHERE alarm = ? AND target = ?", (alarm["id"], target))
    statement = """INSERT INTO notifications (alarm, target, queued, sent, title, body, role, urgency, awaits_clear)
        VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"""
    db.execute(statement, (alarm["id"], target, *values, alarm["active"]))


def awaiting_clear(db: Connection, target: str) -> list[Row]:
    """The alarms that were active when this target last heard of them."""
    query = "SELECT * FROM alarms WHERE id IN (SELECT alarm FROM notifications WHERE target = ? AND awaits_clear)"
    return db.execute(query, (target,)).fetchall()


def waiting(db: Connection, target: str, recipient: str, most: int) -> list[Row]:
    """The most urgent first, and among those the newest. With when its alarm `closed`, and its `subject`."""
    query = f"""SELECT message.*, closed, iif(episode = '', alarm, device || ' ' || episode) AS subject
        FROM notifications AS message LEFT JOIN alarms ON alarms.id = alarm
        WHERE target = ? AND {_WAITING} AND (sent IS NULL OR instr(owed, ?))
        ORDER BY urgency DESC, message.id DESC LIMIT ?"""
    return db.execute(query, (target, f" {recipient} ", most)).fetchall()


def settle(db: Connection, message: int, recipient: str, recipients: Iterable[str]) -> None:
    """This one of its target's `recipients` is no longer owed it."""
    statement = """UPDATE notifications SET owed = replace(iif(sent IS NULL, ?, owed), ?, ''), sent = coalesce(sent, ?)
        WHERE id = ?"""
    db.execute(statement, ("".join(f" {each} " for each in recipients), f" {recipient} ", time.time_ns(), message))
