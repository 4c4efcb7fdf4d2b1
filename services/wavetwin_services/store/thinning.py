"""Rounding estimates that are no longer recent to a small part of their own uncertainty, so that they pack small."""

import time

from wavetwin_edge.core.samples import HOUR, MINUTE
from wavetwin_services.store import twins
from wavetwin_services.store.database import Connection, Store
from wavetwin_services.store.notes import note, set_note
from wavetwin_services.store.packing import pack_rounded, unpack
from wavetwin_services.store.series import BEGINNING

RECENT = 24 * HOUR  # behind a device's latest estimate, within which all stay as they were made
CHECKPOINTS_APART = 10 * MINUTE  # of those that are kept beyond that
MOST_BLOCKS = 20  # in one transaction, so that no live sample waits long


def thin(store: Store, device: str) -> bool:
    """True if there is more to do."""
    with store.on_disk() as db:
        if (twin := twins.read(db, device)) is None or twin.stale_from is not None:
            return False
        after, until = _cursor(db, device), max(min(twin.head, time.time_ns()) - RECENT, BEGINNING)
        query = (
            "SELECT id, last, block FROM estimates WHERE device = ? AND last > ? AND last <= ? ORDER BY last LIMIT ?"
        )
        if not (rows := db.execute(query, (device, after, until, MOST_BLOCKS)).fetchall()):
            return False
        for row in rows:
            db.execute("UPDATE estimates SET block = ? WHERE id = ?", (pack_rounded(unpack(row["block"])), row["id"]))
        twins.thin_checkpoints(db, device, after, rows[-1]["last"], CHECKPOINTS_APART)
        set_note(db, f"thinned {device}", rows[-1]["last"])
    return len(rows) == MOST_BLOCKS


def redo_from(db: Connection, device: str, after: int) -> None:
    """The estimates after this time are being made anew."""
    set_note(db, f"thinned {device}", min(after, _cursor(db, device)))


def _cursor(db: Connection, device: str) -> int:
    return int(note(db, f"thinned {device}", BEGINNING))
