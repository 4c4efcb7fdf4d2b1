"""The logbook: notes, modes, changes, and what operators did about alarms."""

import time
from typing import Literal

from wavetwin_edge.core.samples import LATEST
from wavetwin_services.store.database import Connection, Row
from wavetwin_services.store.series import BEGINNING

PAGE = 200  # entries

Kind = Literal["note", "mode", "limit", "file", "alarm", "outage"]


def write(db: Connection, device: str, at: int, kind: Kind, text: str, who: str, comment: str = "") -> Row:
    """`at` is in the device's sample time."""
    values = time.time_ns(), None if at == BEGINNING else at, device, kind, text, who, comment
    entry = db.execute("INSERT INTO logbook VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", values).lastrowid
    row: Row = db.execute("SELECT * FROM logbook WHERE id = ?", (entry,)).fetchone()
    return row


def newest(db: Connection, device: str | None, before: int = LATEST, most: int = PAGE) -> list[Row]:
    """Those before an entry's id: all, or one device's together with the whole site's."""
    query = """SELECT * FROM logbook WHERE id < :before AND (:device IS NULL OR device IN (:device, ''))
        ORDER BY id DESC LIMIT :most"""
    return db.execute(query, {"device": device, "before": before, "most": most}).fetchall()


def within(db: Connection, device: str, after: int, until: int) -> list[Row]:
    """Of one device and the whole site, oldest first."""
    query = """SELECT * FROM logbook WHERE device IN (?, '') AND coalesce(at, time) > ? AND coalesce(at, time) <= ?
        ORDER BY id"""
    return db.execute(query, (device, after, until)).fetchall()
