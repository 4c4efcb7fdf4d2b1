"""Counters, cursors and other single values."""

from typing import Any

from wavetwin_services.store.database import Connection


def note(db: Connection, name: str, default: Any = None) -> Any:
    row = db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
    return default if row is None else row[0]


def set_note(db: Connection, name: str, value: Any) -> None:
    db.execute("REPLACE INTO notes VALUES (?, ?)", (name, value))


def count_up(db: Connection, name: str, by: int = 1) -> int:
    """Add to a counter, and return its new value."""
    total = int(note(db, name, 0)) + by
    set_note(db, name, total)
    return total


def drop_notes(db: Connection, prefix: str) -> None:
    db.execute("DELETE FROM notes WHERE substr(name, 1, ?) = ?", (len(prefix), prefix))
