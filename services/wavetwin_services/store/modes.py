"""Modes: as they are planned by the clock, and as they came to pass in sample time."""

from wavetwin.limits.modes import Mode
from wavetwin_services.store.database import Connection, Row


def plan(db: Connection, device: str, mode: Mode, start: int, end: int, who: str, comment: str) -> None:
    db.execute("INSERT INTO mode_plans VALUES (NULL, ?, ?, ?, ?, ?, ?)", (device, mode, start, end, who, comment))


def end_plan(db: Connection, plan: int, time: int) -> None:
    """One that has not begun by then is called off."""
    db.execute(
        "UPDATE mode_plans SET end = max(start, :time) WHERE id = :id AND end > :time", {"id": plan, "time": time}
    )


def plans(db: Connection, device: str, now: int) -> list[Row]:
    """Those in force and to come. Where they overlap, the one that begins last holds, and that comes first."""
    query = "SELECT * FROM mode_plans WHERE device = ? AND end > ? AND end > start ORDER BY start DESC, id DESC"
    return db.execute(query, (device, now)).fetchall()


def in_force(db: Connection, device: str, now: int) -> Row | None:
    return next((row for row in plans(db, device, now) if row["start"] <= now), None)


def note_change(db: Connection, device: str, after: int, mode: Mode) -> None:
    db.execute("UPDATE mode_changes SET after = ? WHERE device = ? AND after > ?", (after, device, after))
    db.execute("INSERT INTO mode_changes VALUES (NULL, ?, ?, ?)", (device, after, mode))


def latest_change(db: Connection, device: str, before: int) -> tuple[int, Mode] | None:
    """The one that holds for a sample at this time."""
    query = "SELECT after, mode FROM mode_changes WHERE device = ? AND after < ? ORDER BY after DESC, id DESC"
    row = db.execute(query, (device, before)).fetchone()
    return None if row is None else (row[0], row[1])


def changes(db: Connection, device: str, start: int, before: int) -> list[tuple[int, Mode]]:
    """In order."""
    query = "SELECT after, mode FROM mode_changes WHERE device = ? AND after >= ? AND after < ? ORDER BY after, id"
    return [(after, mode) for after, mode in db.execute(query, (device, start, before))]
