"""One device in the service: its samples go into the store, from there through its twin, and on to its alarms."""

import logging
import zlib

from wavetwin import Twin
from wavetwin_edge.core.samples import Samples
from wavetwin_edge.transport.protocol import Batch
from wavetwin_services.alarms.causes import latch_failures, raise_alarms
from wavetwin_services.analytics.recent import WINDOW, RecentEstimates
from wavetwin_services.ingest.clock_checks import ClockChecks
from wavetwin_services.ingest.intake import store_samples
from wavetwin_services.runtime.reprocessing import Reprocessor
from wavetwin_services.runtime.twin_run import TURN_SAMPLES, TwinRun
from wavetwin_services.runtime.watermark import Watermark
from wavetwin_services.site.device_files import DeviceFile
from wavetwin_services.store import alarms, events, revisions, twins
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import BEGINNING, ESTIMATES, SAMPLES, SMALL_BLOCK

COMPACT_EVERY = 2 * SMALL_BLOCK  # samples

log = logging.getLogger(__name__)


class Pipeline:
    """Everything here happens inside the caller's transaction. If that fails, make a new pipeline."""

    def __init__(self, db: Connection, file: DeviceFile) -> None:
        self.device, self.id, self.rules = file.device, file.device.id, file.device.rules()
        twin, saved = Twin(self.device), twins.read(db, self.id)
        self.units = twin.units
        self._revision = revisions.register(db, self.id, file.text, self.units)
        self._clock = ClockChecks(self.id, self._revision)
        self._watermark = Watermark(SAMPLES.latest(db, self.id) or BEGINNING)
        self._live = TwinRun(twin, self._revision)
        self._reprocessor = Reprocessor(self.device, self._revision, saved.stale_from if saved else None)
        self._uncompacted = zlib.crc32(self.id.encode()) % COMPACT_EVERY  # so that a fleet does not compact all at once
        self._afresh_at = BEGINNING  # earlier estimates say nothing of what this device file lets the twin see
        if saved and not self._live.restore(saved.head, saved.state):
            self._start_afresh(db)
        self._recall(db)

    @property
    def head(self) -> int:
        """The time of the latest sample that the live twin has taken in."""
        return self._live.cursor

    @property
    def is_stale(self) -> bool:
        return self._reprocessor.stale_from is not None

    @property
    def has_work(self) -> bool:
        return self._watermark.has_work or self._reprocessor.has_work

    def receive(self, db: Connection, batch: Batch) -> None:
        if not len(new := store_samples(db, self.id, self._revision, batch.samples, self._clock, self.head)):
            return
        if new.time[0] <= self.head:
            self._reprocessor.note_late(db, int(new.time[0]))
        if self._clock.has_run_ahead(new, self.head):
            self._return_to_present(db)
        self._watermark.allow(int(new.time[-1]), batch.wait)

    def advance(self, db: Connection) -> None:
        """One turn of the live twin."""
        if not self._watermark.has_work:
            return
        samples = self._live.next_samples(db, self._watermark.advance())
        samples = self._clock.before_unconfirmed_leap(db, samples, self.head)
        self._watermark.is_reached = len(samples) < TURN_SAMPLES
        if not len(samples):
            return
        update = self._live.step(db, samples)
        self.recent.add(Samples(update.time, update.columns))
        for event in update.events:
            events.write(db, self.id, event)
        raise_alarms(db, self, update.events, update.warnings, late=False)
        self._save(db)
        self._compact(db, len(samples))

    def reprocess(self, db: Connection) -> None:
        """One turn of redoing the estimates that late samples have made stale."""
        if finished := self._reprocessor.turn(db, self.head):
            self._live.twin = finished.run.twin
            self._recall(db)
            self._save(db)
            raise_alarms(db, self, events.revise(db, self.id, finished.origin, finished.events), [], late=True)

    def _recall(self, db: Connection) -> None:
        recent = RecentEstimates([*(rule.quantity for rule in self.rules), *self.device.sensors])
        recent.add(ESTIMATES.read(db, self.id, max(self.head - WINDOW, self._afresh_at), self.head))
        self.recent = recent

    def _start_afresh(self, db: Connection) -> None:
        log.info("%s: the device file or its model has changed, so its twin starts afresh", self.id)
        events.close_all(db, self.id, self.head)
        latch_failures(db, self.id)
        self._afresh_at = self.head
        if self.head != BEGINNING:
            self._live.twin.time = self.head  # or a long silence since would not be a gap
        self._live.checkpoint(db)
        self._save(db)

    def _return_to_present(self, db: Connection) -> None:
        """The twin has followed a clock that ran ahead. A new one stands in until reprocessing takes over."""
        self._clock.withdraw_future(db)
        self._reprocessor.start_over()
        self._live = TwinRun(Twin(self.device), self._revision, SAMPLES.latest(db, self.id) or BEGINNING)
        alarms.pull_back(db, self.id, self.head)
        self._recall(db)
        self._save(db)

    def _save(self, db: Connection) -> None:
        twins.write(db, self.id, twins.SavedTwin(self.head, self._reprocessor.stale_from, self._live.twin.save()))

    def _compact(self, db: Connection, added: int) -> None:
        self._uncompacted += added
        if self._uncompacted >= COMPACT_EVERY:
            self._uncompacted = 0
            SAMPLES.compact(db, self.id)
            ESTIMATES.compact(db, self.id)
