"""Dead letters, the messages and lines that could not be used. All are counted, and the latest are kept."""

import logging
import time

from wavetwin_services.store.database import Connection
from wavetwin_services.store.notes import count_up

MOST_KEPT = 1000
LONGEST_CONTENT = 2000  # bytes
_COUNTER = "set aside: "

log = logging.getLogger(__name__)


def keep(db: Connection, category: str, origin: str, reason: str, content: bytes, count: int = 1) -> None:
    total = count_up(db, _COUNTER + category, count)
    row = time.time_ns(), origin[:200], f"{category}: {reason}"[:300], content[:LONGEST_CONTENT]
    newest = db.execute("INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?)", row).lastrowid or 0
    db.execute("DELETE FROM set_aside WHERE id <= ?", (newest - MOST_KEPT,))
    if total.bit_length() > (total - count).bit_length():  # ever more rarely, so that a flood cannot fill the log
        log.warning("Set aside from %r (%d so far): %r", row[1], total, row[2])


def counts(db: Connection) -> dict[str, int]:
    rows = db.execute("SELECT name, value FROM notes WHERE name GLOB ?", (f"{_COUNTER}*",))
    return {name.removeprefix(_COUNTER): value for name, value in rows}


def latest_reason(db: Connection) -> str:
    row = db.execute("SELECT reason FROM set_aside ORDER BY id DESC").fetchone()
    return str(row[0]) if row else ""


def since(db: Connection, letter: int) -> list[tuple[int, str, str]]:
    """The id, origin and reason of those after this id."""
    return [
        tuple(row) for row in db.execute("SELECT id, origin, reason FROM set_aside WHERE id > ? ORDER BY id", (letter,))
    ]
