"""Feeding InfluxDB from the store, at its own pace."""

import contextlib
import logging
import sqlite3
import threading

from wavetwin_edge.samples import SECOND
from wavetwin_services.influx import points
from wavetwin_services.influx.client import Influx, InfluxClient, InfluxError
from wavetwin_services.store import events, set_aside
from wavetwin_services.store.database import Connection, Store, note, set_note, snapshot
from wavetwin_services.store.series import ESTIMATES

PERIOD = 1.0  # s
LONGEST_BACKOFF = 30.0  # s
MOST_SAMPLES = 50_000  # in one round
MOST_ROWS = 5000

log = logging.getLogger(__name__)


class InfluxFeed:
    """Follows the store's changes by cursors, which move only once InfluxDB has taken the lines."""

    def __init__(self, settings: Influx, store: Store) -> None:
        self._settings, self._store, self._client = settings, store, InfluxClient(settings)
        self._prefix = f"influx {settings.url} {settings.database} "
        self.error: InfluxError | None = None
        with store.transaction() as db:
            self._cursors = {table: int(note(db, self._prefix + table, 0)) for table in ("estimates", "events")}

    @property
    def sent(self) -> int:
        """The last block of estimates that InfluxDB has."""
        return self._cursors["estimates"]

    def run(self, stop: threading.Event) -> None:
        pause = 0.0
        while not stop.wait(pause):
            try:
                pause = 0.0 if self.step() else PERIOD
            except InfluxError as error:
                if str(error) != str(self.error):
                    log.warning("InfluxDB: %s. The store keeps everything meanwhile.", error)
                self.error = error
                pause = max(error.retry_after or min(2 * pause, LONGEST_BACKOFF), PERIOD)
            except sqlite3.OperationalError:
                pause = PERIOD  # the worker reports a store that cannot be written
        if self.error is None:
            with contextlib.suppress(InfluxError, sqlite3.OperationalError):
                self.step()

    def step(self) -> bool:
        """Send what has changed. True if more is waiting."""
        cursors = dict(self._cursors)
        with snapshot(self._store.folder) as db:
            lines, more = self._estimates(db, cursors)
            rows = db.execute(
                "SELECT * FROM events WHERE change > ? ORDER BY change LIMIT ?", (cursors["events"], MOST_ROWS)
            ).fetchall()
        for row in rows:
            tags, cursors["events"] = {"device": row["device"], "run": "live"}, row["change"]
            lines.append(
                points.event_line(events.from_row(row), tags, late=bool(row["late"]), retracted=bool(row["retracted"]))
            )
        refused = self._client.write(lines)
        if self.error is not None:
            log.info("InfluxDB takes data again")
            self.error = None
        if cursors != self._cursors:
            with self._store.transaction() as db:
                for line, reason in refused:
                    set_aside.keep(db, "refused by InfluxDB", self._settings.url, reason, line.encode())
                for table, cursor in cursors.items():
                    set_note(db, self._prefix + table, cursor)
            self._cursors = cursors
        return more or len(rows) == MOST_ROWS

    def _estimates(self, db: Connection, cursors: dict[str, int]) -> tuple[list[str], bool]:
        """Every second that a new block touches is written again, whole."""
        spans: dict[str, list[list[int]]] = {}
        total = 0
        for row in db.execute(
            "SELECT id, device, first, last, count FROM estimates WHERE id > ? ORDER BY id", (cursors["estimates"],)
        ):
            first, last, known = (row["first"] // SECOND, row["last"] // SECOND, spans.setdefault(row["device"], []))
            if known and known[-1][0] <= first <= known[-1][1] + 1:
                known[-1][1] = max(known[-1][1], last)
            else:
                known.append([first, last])
            cursors["estimates"], total = row["id"], total + row["count"]
            if total >= MOST_SAMPLES:
                break
        lines = []
        for device, seconds in spans.items():
            for first, last in seconds:
                estimates = ESTIMATES.read(db, device, first * SECOND - 1, (last + 1) * SECOND - 1)
                lines += points.estimate_lines(
                    estimates, {"device": device, "run": "live"}, full_rate=self._settings.full_rate
                )
        return lines, total >= MOST_SAMPLES
