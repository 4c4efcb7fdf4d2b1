"""Putting a replay into InfluxDB beside the live trial, by way of a scratch store and the live service's own feed."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from wavetwin import Device, Event
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND, Samples, iso
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.rollups import Rollups
from wavetwin_services.integrations.influx.client import InfluxClient, InfluxError
from wavetwin_services.integrations.influx.feed import LIVE, InfluxFeed
from wavetwin_services.site.settings import Influx
from wavetwin_services.store import dead_letters
from wavetwin_services.store import events as stored_events
from wavetwin_services.store.database import Store
from wavetwin_services.store.series import ESTIMATES

PATIENCE = 60.0  # s of failures in a row


class InfluxRun:
    """Use in a `with` block."""

    def __init__(self, settings: Influx, run: str, device: Device) -> None:
        if run == LIVE or not 0 < len(run) <= 100 or not run.isprintable() or "\\" in run:
            raise InputError(
                f"--run {run!r}: give a name other than {LIVE!r}, of up to 100 printable characters and no backslash"
            )
        self._settings, self._run, self._device = settings, run, device
        self._kept = _retention(settings)

    def __enter__(self) -> "InfluxRun":
        self._folder = tempfile.TemporaryDirectory(prefix="wavetwin-")
        self._store = Store(Path(self._folder.name))
        return self

    def __exit__(self, *_: object) -> None:
        self._store.close()
        self._folder.cleanup()

    def add(self, estimates: Samples) -> None:
        if self._kept and estimates.time[0] < time.time_ns() - self._kept * SECOND:
            raise InputError(
                f"InfluxDB would drop this record: it starts at {iso(estimates.time[0])}, and the retention policy of "
                f"{self._settings.database!r} keeps only {self._kept / 86400:.3g} days"
            )
        with self._store.transaction() as db:
            ESTIMATES.replace(db, self._device.id, int(estimates.time[0]) - 1, estimates, 0)

    def flush(self, events: Sequence[Event]) -> None:
        """Returns once InfluxDB has everything."""
        with self._store.transaction() as db:
            for event in events:
                stored_events.write(db, self._device.id, event)
        rollups, feed = (
            Rollups(lambda: {self._device.id: Eras.of(self._device)}, self._store),
            InfluxFeed(self._settings, self._store, self._run),
        )
        while rollups.step():
            pass
        more, worked = True, time.monotonic()
        while more:
            try:
                more, worked = feed.step(), time.monotonic()
            except InfluxError as error:
                if error.needs_operator or time.monotonic() - worked > PATIENCE:
                    raise InputError(f"The files are written, but InfluxDB has only part of the run: {error}") from None
                time.sleep(error.retry_after or 1.0)
        with self._store.transaction() as db:
            refused, reason = sum(dead_letters.counts(db).values()), dead_letters.latest_reason(db)
        if refused:
            hint = " Its retention policy drops these dates." if "retention" in reason else ""
            raise InputError(f"The files are written, but {refused} lines were {reason.strip()}.{hint}")


def _retention(settings: Influx) -> int:
    client = InfluxClient(settings)
    try:
        client.write([])  # reaches the server, and creates a missing 1.x database
    except InfluxError as error:
        raise InputError(f"InfluxDB: {error}") from None
    return client.retention()
