"""Dropping old samples and estimates. Events stay for ever."""

import contextlib
import sqlite3
import time

from wavetwin_edge.samples import LATEST, SECOND
from wavetwin_services.store.database import Store
from wavetwin_services.store.series import ESTIMATES, SAMPLES, STRAYS


def expire(store: Store, device: str, days: float, logged: int | None) -> None:
    """Age counts from the device's latest estimate, so a trial that has ended keeps its last days.

    `logged` is the last block of estimates that InfluxDB has; later ones stay until it has them too.
    """
    # If the store cannot be written, the worker says so.
    with contextlib.suppress(sqlite3.OperationalError), store.transaction() as db:
        twin = db.execute("SELECT head, stale_from FROM twins WHERE device = ?", (device,)).fetchone()
        if twin is None or twin["stale_from"] is not None:
            return
        before = min(twin["head"], time.time_ns()) - int(days * 86400 * SECOND)
        SAMPLES.expire(db, device, before)
        STRAYS.expire(db, device, before)
        ESTIMATES.expire(db, device, before, LATEST if logged is None else logged)
        db.execute("DELETE FROM checkpoints WHERE device = ? AND time < ?", (device, before))
