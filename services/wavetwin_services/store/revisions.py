"""Which device file, and which release, made which estimates."""

import json
import time
from importlib.metadata import version
from typing import Any

from wavetwin_edge.core.errors import InputError
from wavetwin_services.store.database import Connection


def register(db: Connection, device: str, text: str, units: dict[str, str], after: int) -> str | None:
    """Unless it is the latest, add a revision for the samples `after` a time. Returns the text that this replaces."""
    latest = db.execute("SELECT * FROM revisions WHERE device = ? ORDER BY id DESC", (device,)).fetchone()
    content = text, version("wavetwin"), json.dumps(units)
    if latest and (latest["text"], latest["software"], latest["units"]) == content:
        db.execute("UPDATE revisions SET after = ? WHERE id = ? AND after IS NULL", (after, latest["id"]))
        return None
    db.execute("INSERT INTO revisions VALUES (NULL, ?, ?, ?, ?, ?, ?)", (device, *content, time.time_ns(), after))
    return str(latest["text"]) if latest and latest["text"] != text else None


def in_force(db: Connection, device: str) -> list[Any]:
    """Those that were at some time, newest first."""
    query = "SELECT id, after, text FROM revisions WHERE device = ? AND after IS NOT NULL ORDER BY id DESC"
    return db.execute(query, (device,)).fetchall()


def history(db: Connection, device: str) -> list[Any]:
    """Oldest first, each with the `first` and `last` time of the estimates that it made."""
    rows = db.execute(
        """SELECT revisions.*, first, last FROM revisions LEFT JOIN (
            SELECT revision, min(first) AS first, max(last) AS last FROM estimates
            WHERE device = :device GROUP BY revision
        ) ON revision = id WHERE device = :device ORDER BY id""",
        {"device": device},
    ).fetchall()
    if not rows:
        known = [name for (name,) in db.execute("SELECT DISTINCT device FROM revisions ORDER BY device")]
        raise InputError(f"the store has no device {device!r}; it has: {', '.join(known) or 'none'}")
    return rows
