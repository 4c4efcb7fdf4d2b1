"""One device in the service: its samples go into the store, from there through its twin, and on to its alarms."""

import contextlib
import functools
import logging
import math
import time
import zlib
from dataclasses import dataclass

from wavetwin import DeviceError, Twin
from wavetwin.limits import coverage
from wavetwin_edge.core.messages import JsonReader
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_edge.transport.protocol import Batch
from wavetwin_services.alarms.causes import latch_failures, note_redated, raise_alarms
from wavetwin_services.alarms.manager import SYSTEM
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.recent import WINDOW, RecentEstimates
from wavetwin_services.ingest.clock_checks import LEAP, ClockChecks
from wavetwin_services.ingest.intake import store_samples
from wavetwin_services.runtime.limits import describe_changes, with_overrides
from wavetwin_services.runtime.reprocessing import Reprocessor
from wavetwin_services.runtime.twin_run import TURN_SAMPLES, TwinRun, passes_checkpoint
from wavetwin_services.runtime.watermark import Watermark
from wavetwin_services.site.device_files import DeviceFile, columns_of, layout_of, parsed
from wavetwin_services.store import alarms, events, logbook, modes, revisions, twins
from wavetwin_services.store.database import Connection
from wavetwin_services.store.packing import SMALL_BLOCK
from wavetwin_services.store.series import BEGINNING, ESTIMATES, SAMPLES

COMPACT_EVERY = 2 * SMALL_BLOCK  # samples
LONG_BACKLOG = 60_000  # samples, which keep a twin busy for a second or two
SAVE_EVERY = 2.0  # s. A twin's state is large, and one that is older only has its latest samples to go over again
ON_TIME = 10 * SECOND  # within which of the clock a device's samples are of the present

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Change:
    """Why a device's file is another than before."""

    kind: logbook.Kind
    who: str
    comment: str = ""


class Pipeline:
    """Everything here happens inside the caller's transaction. If that fails, make a new pipeline."""

    def __init__(
        self, db: Connection, file: DeviceFile, change: Change | None = None, earlier: "Pipeline | None" = None
    ) -> None:
        """A changed file holds from the `earlier` pipeline's present, or else for all that is yet to be estimated."""
        self.file = with_overrides(db, file)
        self.device, self.id, self.rules = self.file.device, file.device.id, self.file.device.rules()
        twin, saved = Twin(self.device), twins.read(db, self.id)
        self.units, self.channels, head = twin.units, list(self.device.monitored()), saved.head if saved else BEGINNING
        self.defaults = {rule.kind for rule in self.device.default_limits()}
        self._keeps_time: bool = earlier is not None and earlier._keeps_time
        self._register(db, earlier.now(db) if earlier else head, change or Change("file", SYSTEM))
        self.eras = Eras.stored(db, self.device)
        self._clock = ClockChecks(self.id, self.eras.latest.revision)
        self._watermark = Watermark(latest := SAMPLES.latest(db, self.id) or BEGINNING)
        self.json_reader = JsonReader(columns_of(self.device), layout_of(self.device).clock, "the message", latest)
        self._live = TwinRun(self.eras, head, twin)
        self._reprocessor = Reprocessor(self.eras, saved.stale_from if saved else None)
        self._uncompacted = zlib.crc32(self.id.encode()) % COMPACT_EVERY  # so that a fleet does not compact all at once
        self._saved_head, self._saved_at = head, -math.inf
        if saved and not self._live.restore(saved.state):
            self._start_afresh(db)
        self._end_orphans(db)
        self._recall(db)

    @property
    def head(self) -> int:
        """The time of the latest sample that the live twin has taken in."""
        return self._live.cursor

    @property
    def mode(self) -> str:
        return self._live.twin.mode

    @functools.cached_property
    def failures(self) -> set[str]:
        """The kinds of failure that its model has."""
        return {mode.kind for mode in self.device.model().failures} if self.device.sensors else set()

    @property
    def timeout(self) -> float:
        return self._live.twin.timeout

    def now(self, db: Connection) -> int:
        """The sample time from which what is done now holds.

        That is the clock's if the device kept time when it was last heard, even if its link is down since. For old
        data, or a wrong clock, it is the latest sample's.
        """
        now, stored = time.time_ns(), SAMPLES.latest(db, self.id) or BEGINNING
        return max(self.head, stored if stored < now + LEAP else BEGINNING, now if self._keeps_time else BEGINNING)

    @property
    def is_stale(self) -> bool:
        return self._reprocessor.stale_from is not None

    @property
    def has_samples(self) -> bool:
        """That its live twin has yet to take in."""
        return self._watermark.has_work

    @property
    def has_work(self) -> bool:
        return self.has_samples or self._reprocessor.has_work or self._is_save_due()

    def receive(self, db: Connection, batch: Batch) -> None:
        if not len(new := store_samples(db, self.id, self.eras.latest.revision, batch.samples, self._clock, self.head)):
            return
        if new.time[0] <= self.head:
            self._reprocessor.note_late(db, int(new.time[0]))
        if self._clock.has_run_ahead(new, self.head):
            self._return_to_present(db)
        self._watermark.allow(int(new.time[-1]), batch.wait)

    def advance(self, db: Connection) -> None:
        """One turn of the live twin."""
        if self._watermark.has_work:
            self._step(db)
        if self._is_save_due():
            self.save(db)

    def save(self, db: Connection) -> None:
        twins.write(db, self.id, twins.SavedTwin(self.head, self._reprocessor.stale_from, self._live.twin.save()))
        self._saved_head, self._saved_at = self.head, time.monotonic()

    def reprocess(self, db: Connection) -> None:
        """One turn of redoing the estimates that late samples have made stale."""
        if finished := self._reprocessor.turn(db, self.head):
            self._live, finished.run.cursor = finished.run, self.head
            self._recall(db)
            self.save(db)
            news = events.revise(db, self.id, finished.origin, found := finished.events)
            keys = {event.key for event in news}
            note_redated(db, self.id, [event for event in found if event.key not in keys])
            raise_alarms(db, self, news, [], late=True)

    def _is_save_due(self) -> bool:
        return self.head != self._saved_head and time.monotonic() - self._saved_at > SAVE_EVERY

    def _step(self, db: Connection) -> None:
        self._skip_backlog(db, until := self._watermark.advance())
        samples = self._live.next_samples(db, until)
        samples = self._clock.before_unconfirmed_leap(db, samples, self.head)
        self._watermark.is_reached = len(samples) < TURN_SAMPLES
        if not len(samples):
            return
        twin, mode, update = self._live.twin, self.mode, self._live.step(db, samples)
        is_same = twin is self._live.twin and mode == self.mode
        self._keeps_time = abs(time.time_ns() - self.head) < ON_TIME
        if is_same:
            self.recent.add(Samples(update.time, update.columns))
        else:
            self._end_orphans(db)
            self._recall(db)
        for event in update.events:
            events.write(db, self.id, event)
        raise_alarms(db, self, update.events, update.warnings, late=False)
        # Nothing but estimates may be made twice.
        if update.events or update.warnings or not is_same or passes_checkpoint(self._saved_head, self.head):
            self.save(db)
        self._compact(db, len(samples))

    def _skip_backlog(self, db: Connection, until: int) -> None:
        """Samples of the present must not wait behind hours of older ones. Those are left to reprocessing."""
        is_present, resume = abs(time.time_ns() - until) < ON_TIME, until - ON_TIME
        if is_present and resume > self.head and SAMPLES.count(db, self.id, self.head, resume) > LONG_BACKLOG:
            self._reprocessor.note_late(db, self.head + 1)
            self._live.cursor = resume
            self.save(db)

    def _recall(self, db: Connection) -> None:
        recent = RecentEstimates([*(rule.quantity for rule in self.rules), *self.device.sensors, *self.channels])
        # Estimates under another device file, or in another mode, say nothing of what the twin sees now.
        since = self.eras.at(self.head + 1).after, (modes.latest_change(db, self.id, self.head) or [BEGINNING])[0]
        recent.add(ESTIMATES.read(db, self.id, max(self.head - WINDOW, *since), self.head))
        self.recent = recent

    def _register(self, db: Connection, after: int, change: Change) -> None:
        if (replaced := revisions.register(db, self.id, self.file.text, self.units, after)) is None:
            return
        sentences = ["The device file has changed."] * (change.kind == "file")
        with contextlib.suppress(DeviceError):
            sentences += describe_changes(before := parsed(replaced), self.device)
            if before.physics().model_dump() != self.device.physics().model_dump():
                sentences.append("Its physics or sensors differ, so the twin learns afresh.")
        logbook.write(
            db, self.id, after, change.kind, " ".join(sentences) or "No level changed.", change.who, change.comment
        )

    def _end_orphans(self, db: Connection) -> None:
        for event in self._live.orphans:
            events.write(db, self.id, event)
        if any(map(coverage.is_failure, self._live.orphans)):
            latch_failures(db, self.id)

    def _start_afresh(self, db: Connection) -> None:
        log.info("%s: its twin was saved by another release, so it starts afresh", self.id)
        events.close_all(db, self.id, self.head)
        latch_failures(db, self.id)
        self._live.start_at_cursor()
        self._live.checkpoint(db)
        self.save(db)

    def _return_to_present(self, db: Connection) -> None:
        """The twin has followed a clock that ran ahead. A new one stands in until reprocessing takes over."""
        self._clock.withdraw_future(db)
        self.eras = Eras.stored(db, self.device)
        self._reprocessor = Reprocessor(self.eras, self._reprocessor.stale_from)
        self._live = TwinRun(self.eras, SAMPLES.latest(db, self.id) or BEGINNING)
        alarms.pull_back(db, self.id, self.head)
        self._recall(db)
        self.save(db)

    def _compact(self, db: Connection, added: int) -> None:
        self._uncompacted += added
        if self._uncompacted >= COMPACT_EVERY:
            self._uncompacted = 0
            SAMPLES.compact(db, self.id)
            ESTIMATES.compact(db, self.id)
