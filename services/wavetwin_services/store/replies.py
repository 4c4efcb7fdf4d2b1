"""What was answered to recent writes, so that one which is sent again is not done again."""

import time

from wavetwin_edge.core.samples import HOUR
from wavetwin_services.store.database import Connection, Row

KEPT = 24 * HOUR


def find(db: Connection, request: str) -> Row | None:
    row: Row | None = db.execute("SELECT content, reply FROM replies WHERE request = ?", (request,)).fetchone()
    return row


def keep(db: Connection, request: str, content: str, reply: str) -> None:
    db.execute("DELETE FROM replies WHERE time < ?", (time.time_ns() - KEPT,))
    db.execute("INSERT INTO replies VALUES (?, ?, ?, ?)", (request, time.time_ns(), content, reply))
