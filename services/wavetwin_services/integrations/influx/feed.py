"""Feeding InfluxDB from the store, at its own pace."""

import contextlib
import json
import logging
import threading
from collections.abc import Callable

from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms import manager
from wavetwin_services.integrations.influx import points
from wavetwin_services.integrations.influx.client import InfluxClient, InfluxError
from wavetwin_services.site.settings import Influx
from wavetwin_services.store import changes, dead_letters, events
from wavetwin_services.store.database import Row, Store, StoreUnavailableError, snapshot
from wavetwin_services.store.notes import note, set_note
from wavetwin_services.store.series import ESTIMATES
from wavetwin_services.throttling import throttled

LIVE = "live"
CURSORS = "influx "  # how the names of its notes in the store begin
PERIOD = 1.0  # s
LONGEST_BACKOFF = 30.0  # s
MOST_SAMPLES = 100_000  # in one round
MOST_ROWS = 5000

log = logging.getLogger(__name__)


def _event_line(row: Row, tags: dict[str, str]) -> str:
    return points.event_line(events.from_row(row), tags, late=bool(row["late"]), retracted=bool(row["retracted"]))


def _alarm_line(row: Row, tags: dict[str, str]) -> str:
    alarm = manager.describe(row)
    names = "id", "priority", "state", "active", "acknowledged", "latched", "count", "peak", "message"
    fields = {name: alarm[name] for name in names}
    return points.line("alarms", {**tags, "kind": row["kind"], "sensor": row["sensor"]}, fields, row["raised"])


def _metric_line(row: Row, tags: dict[str, str]) -> str:
    fields = json.loads(row["fields"])
    return points.line(row["measurement"], {**tags, "device_kind": fields.pop("device_kind", "")}, fields, row["time"])


_ROW_LINES: dict[changes.Table, Callable[[Row, dict[str, str]], str]] = {
    "events": _event_line,
    "alarms": _alarm_line,
    "figures": _metric_line,
}


class InfluxFeed:
    """Follows the store's changes by cursors, which move only once InfluxDB has taken the lines."""

    def __init__(
        self, settings: Influx, store: Store, run: str = LIVE, give_way: Callable[[], None] = lambda: None
    ) -> None:
        self._run, self._give_way = run, give_way
        self._settings, self._store, self._client = settings, store, InfluxClient(settings)
        self._prefix = f"{CURSORS}{settings.url} {settings.database} "
        self.error: InfluxError | None = None
        with store.transaction() as db:
            self.cursors = {table: int(note(db, self._prefix + table, 0)) for table in ("estimates", *_ROW_LINES)}

    def run(self, stop: threading.Event) -> None:
        pause = 0.0
        while not stop.wait(pause):
            try:
                pause = throttled(self.step, PERIOD)
            except InfluxError as error:
                if str(error) != str(self.error):
                    log.warning("InfluxDB: %s. The store keeps everything meanwhile.", error)
                self.error = error
                pause = max(error.retry_after or min(2 * pause, LONGEST_BACKOFF), PERIOD)
            except StoreUnavailableError:
                pause = PERIOD  # the worker reports a store that cannot be written
        if self.error is None:
            with contextlib.suppress(InfluxError, StoreUnavailableError):
                self.step()

    def step(self) -> bool:
        """Send what has changed. True if more is waiting."""
        cursors, lines = dict(self.cursors), []
        with snapshot(self._store.folder) as db:
            # Every second that a new block touches is written again, whole.
            spans, cursors["estimates"], more = changes.touched(db, cursors["estimates"], SECOND, MOST_SAMPLES)
            for device, after, until in spans:
                self._give_way()
                estimates = ESTIMATES.read(db, device, after, until)
                lines += points.estimate_lines(
                    estimates, {"device": device, "run": self._run}, full_rate=self._settings.full_rate
                )
            for table, as_line in _ROW_LINES.items():
                rows = changes.changed_rows(db, table, cursors[table], MOST_ROWS)
                lines += filter(None, (as_line(row, {"device": row["device"], "run": self._run}) for row in rows))
                cursors[table], more = rows[-1]["change"] if rows else cursors[table], more or len(rows) == MOST_ROWS
        refused = self._client.write(lines)
        if self.error is not None:
            log.info("InfluxDB takes data again")
            self.error = None
        if cursors != self.cursors:
            with self._store.on_disk() as db:
                for line, reason in refused:
                    dead_letters.keep(db, "refused by InfluxDB", self._settings.url, reason, line.encode())
                for name, cursor in cursors.items():
                    set_note(db, self._prefix + name, cursor)
            self.cursors = cursors
        return more
