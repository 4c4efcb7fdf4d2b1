"""Limits as operators have changed them, over those of the device files."""

import json
from typing import Any

from wavetwin_services.store.database import Connection


def read(db: Connection, device: str) -> dict[str, tuple[dict[str, Any], Any]]:
    """By limit: its table, and what the device file had when that was set."""
    rows = db.execute("SELECT * FROM limit_overrides WHERE device = ? ORDER BY kind", (device,))
    return {row["kind"]: (json.loads(row["settings"]), json.loads(row["in_file"])) for row in rows}


def write(db: Connection, device: str, kind: str, settings: dict[str, Any], in_file: Any) -> None:
    db.execute(
        "REPLACE INTO limit_overrides VALUES (?, ?, ?, ?)", (device, kind, *map(json.dumps, (settings, in_file)))
    )


def drop(db: Connection, device: str, kind: str) -> None:
    db.execute("DELETE FROM limit_overrides WHERE device = ? AND kind = ?", (device, kind))
