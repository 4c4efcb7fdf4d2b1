"""The store in memory that stands in while the disk cannot be written, so that watching and paging go on."""

from wavetwin_edge.core.samples import MINUTE
from wavetwin_services.store import dead_letters, twins
from wavetwin_services.store.database import BULK, Connection, Store, StoreUnavailableError, bytes_in_use, copy_tables
from wavetwin_services.store.notes import set_note
from wavetwin_services.store.packing import unpack
from wavetwin_services.store.series import BEGINNING, ESTIMATES, SAMPLES, STRAYS

KEPT = 10 * MINUTE  # of estimates, for the console
MOST_BYTES = 400_000_000  # beyond which the oldest samples are dropped. Agents still have theirs
ROOM = 4_000_000  # bytes that the disk must take on top, or it would be full again at once


def trim(db: Connection) -> None:
    for device, head in db.execute("SELECT device, head FROM twins").fetchall():
        ESTIMATES.expire(db, device, max(head - KEPT, BEGINNING))
    db.execute("DELETE FROM checkpoints")
    if bytes_in_use(db) > MOST_BYTES:
        oldest = "SELECT id FROM samples ORDER BY id LIMIT (SELECT count(*) / 20 + 1 FROM samples)"
        lost = sum(count for (count,) in db.execute(f"DELETE FROM samples WHERE id IN ({oldest}) RETURNING count"))
        dead_letters.keep(db, "no room", "the store", "the disk and the memory are full", b"", lost)


def return_to_disk(store: Store) -> bool:
    """With all that came meanwhile. The estimates are left to reprocessing. False if there is still no room."""
    try:
        with store.returning() as (memory, disk):
            set_note(disk, "probe", bytes(ROOM))
            heads = dict(disk.execute("SELECT device, head FROM twins").fetchall())
            copy_tables(memory, disk, BULK)
            for series in SAMPLES, STRAYS:
                for row in memory.execute(f"SELECT * FROM {series.table} ORDER BY id"):
                    series.add(disk, row["device"], unpack(row["block"]), row["revision"])
            for device, head, stale_from in disk.execute("SELECT device, head, stale_from FROM twins").fetchall():
                if head > (before := heads.get(device, BEGINNING)):
                    twins.mark_stale(disk, device, min(before + 1, head if stale_from is None else stale_from))
    except StoreUnavailableError:
        return False
    return True
