"""Dropping samples and what was made of them: the old ones, or those from a clock that ran ahead. Events stay."""

import time

from wavetwin_edge.core.samples import HOUR, LATEST, SECOND
from wavetwin_services.store import twins
from wavetwin_services.store.database import Connection, Store
from wavetwin_services.store.notes import note, set_note
from wavetwin_services.store.series import BEGINNING, ENVELOPES, ESTIMATES, FINEST, SAMPLES, STRAYS


def expire(store: Store, device: str, days: float, followed: int) -> None:
    """Age counts from the device's latest estimate, so a trial that has ended keeps its last days.

    `followed` is the last block of estimates that InfluxDB and the rollups have. Later ones stay.
    """
    with store.on_disk() as db:
        twin = twins.read(db, device)
        if twin is None or twin.stale_from is not None:
            return
        # Up to a checkpoint, so that all that is kept can still be reprocessed.
        oldest = max(min(twin.head, time.time_ns()) - int(days * 86400 * SECOND), BEGINNING)
        if (checkpoint := twins.checkpoint_before(db, device, oldest + 1)) is None:
            return
        set_note(db, f"expired {device}", horizon := checkpoint.time)
        for series in (SAMPLES, STRAYS, ENVELOPES[FINEST]):
            series.expire(db, device, horizon + 1)
        ESTIMATES.expire(db, device, horizon + 1, followed)
        twins.drop_checkpoints(db, device, BEGINNING - 1, horizon - 1)
        db.execute("DELETE FROM waves WHERE device = ? AND start < ?", (device, horizon - HOUR))


def expired_until(db: Connection, device: str) -> int:
    return int(note(db, f"expired {device}", BEGINNING))


def drop_after(db: Connection, device: str, after: int) -> None:
    for series in (SAMPLES, ESTIMATES, *ENVELOPES.values()):
        series.truncate(db, device, after)
    kept = time.time_ns()
    twins.drop_checkpoints(db, device, after, LATEST)
    db.execute("DELETE FROM figures WHERE device = ? AND time > ?", (device, after))
    for table in "revisions", "mode_changes":  # or they would wait for a time that never was
        db.execute(f"UPDATE {table} SET after = ? WHERE device = ? AND after > ?", (kept, device, kept))
