"""One device in the service: its samples go into the store, and from there through its twin.

The live twin only moves forward. Samples that come behind it mark the record as stale. A second twin
then starts from an earlier checkpoint, redoes the estimates, and takes over when it has caught up.
So the record ends up as a replay of all the samples would have it, whatever order they came in.
"""

import logging
import time
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from wavetwin import Event, Twin, Update
from wavetwin_edge.link.wire import Batch
from wavetwin_edge.readers.order import iso
from wavetwin_edge.samples import SECOND, Samples
from wavetwin_services.devices import DeviceFile
from wavetwin_services.store import events, revisions, set_aside
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import BEGINNING, ESTIMATES, SAMPLES, SMALL_BLOCK, STRAYS

TURN_SAMPLES = 3000  # that one twin takes in before the next device has its turn
CHECKPOINT_EVERY = 120 * SECOND
QUIET = 0.5  # s without late samples, after which the second pass starts
LONGEST_STALE = 5.0  # s after which it starts anyway
YEAR_2000 = 946_684_800 * SECOND
FUTURE = 86400 * SECOND  # a stamp further ahead of this clock is wrong
LEAP = 60 * SECOND  # a jump ahead of both the record and the clock is followed only once...
LEAP_WITNESSES = 10  # ...this many samples bear it out

log = logging.getLogger(__name__)


@dataclass
class _Pass:
    """A twin on its way through the stored samples."""

    twin: Twin
    cursor: int  # the latest sample taken in


@dataclass
class _SecondPass(_Pass):
    origin: int
    began: float = field(default_factory=time.monotonic)
    found: dict[tuple[int, str, str], Event] = field(default_factory=dict)
    stale_from: int | None = None  # samples that came behind even this pass


class Feed:
    """Everything here happens inside the caller's transaction. If that fails, make a new feed."""

    def __init__(self, db: Connection, file: DeviceFile) -> None:
        self.device, self.id = file.device, file.device.id
        self._live = _Pass(Twin(self.device), BEGINNING)
        self.units = self._live.twin.units
        self.revision = revisions.register(db, self.id, file.text, self.units)
        self._stale_from: int | None = None
        self._second: _SecondPass | None = None
        self._stale_since = self._last_late = self._last_pass_took = 0.0
        self._maturing: deque[tuple[float, int]] = deque()  # when a wait for stragglers ends, and up to what time
        self._horizon, self._behind = SAMPLES.latest(db, self.id) or BEGINNING, True
        self._uncompacted = 0
        if row := db.execute("SELECT * FROM twins WHERE device = ?", (self.id,)).fetchone():
            self._live.cursor, self._stale_from = row["head"], row["stale_from"]
            if not _restored(self._live.twin, row["state"]):
                log.info("%s: the device file or its model has changed, so its twin starts afresh", self.id)
                events.close_all(db, self.id, self.head)
                self._checkpoint(db, self._live)
                self._save(db)

    @property
    def head(self) -> int:
        return self._live.cursor

    @property
    def is_stale(self) -> bool:
        return self._stale_from is not None

    @property
    def has_work(self) -> bool:
        matured = bool(self._maturing) and self._maturing[0][0] <= time.monotonic()
        return self._behind or matured or self._second is not None or self._second_pass_is_due()

    def receive(self, db: Connection, batch: Batch) -> int:
        """Store samples of rising time. Returns how many were new."""
        samples = self._without_strays(db, batch.samples)
        new = SAMPLES.add(db, self.id, samples, self.revision)
        if not len(new):
            return 0
        earliest = int(new.time[0])
        if earliest <= self.head:
            self._mark_stale(db, earliest)
        self._maturing.append((time.monotonic() + batch.wait, int(new.time[-1])))
        return len(new)

    def advance(self, db: Connection) -> Update | None:
        """Take the live twin through the samples that have waited long enough for stragglers."""
        matured = []
        while self._maturing and self._maturing[0][0] <= time.monotonic():
            matured.append(self._maturing.popleft()[1])
        if not (matured or self._behind):
            return None
        # An old horizon counts only while the twin is on its way there: it may stem from a wrong stamp.
        self._horizon = max([*matured, self._horizon] if self._behind else matured)
        samples = SAMPLES.read(db, self.id, self.head, self._horizon, TURN_SAMPLES)
        self._behind = len(samples) == TURN_SAMPLES
        samples = self._before_lone_leap(db, samples)
        if not len(samples):
            return None
        update = self._step(db, self._live, samples)
        for event in update.events:
            events.write(db, self.id, event)
        self._save(db)
        self._uncompacted += len(samples)
        if self._uncompacted >= 2 * SMALL_BLOCK:
            self._uncompacted = 0
            SAMPLES.compact(db, self.id)
            ESTIMATES.compact(db, self.id)
        return update

    def catch_up(self, db: Connection) -> list[Event]:
        """One turn of the second pass. At its end, returns the events that only the late samples showed."""
        if self._second is None:
            if not self._second_pass_is_due():
                return []
            self._second = self._rewind(db)
        second = self._second
        samples = SAMPLES.read(db, self.id, second.cursor, self.head, TURN_SAMPLES)
        if len(samples):
            second.found |= {events.key(event): event for event in self._step(db, second, samples).events}
        if len(samples) and second.cursor < self.head:
            return []
        self._live, self._second, self._stale_from = _Pass(second.twin, self.head), None, second.stale_from
        self._stale_since, self._last_pass_took = time.monotonic(), time.monotonic() - second.began
        self._save(db)
        return events.revise(db, self.id, second.origin, list(second.found.values()))

    def _second_pass_is_due(self) -> bool:
        now = time.monotonic()
        overdue = now - self._stale_since > max(LONGEST_STALE, 2 * self._last_pass_took)
        return self.is_stale and (now - self._last_late > QUIET or overdue)

    def _rewind(self, db: Connection) -> _SecondPass:
        query = "SELECT * FROM checkpoints WHERE device = ? AND time < ? ORDER BY time DESC"
        twin, origin = Twin(self.device), BEGINNING
        if row := db.execute(query, (self.id, self._stale_from)).fetchone():
            origin = row["time"]
            if not _restored(twin, row["state"]):  # made under another device file: start afresh, as late as can be
                origin = (self._stale_from or 0) - 1
        return _SecondPass(twin, origin, origin)

    def _step(self, db: Connection, run: _Pass, samples: Samples) -> Update:
        update = run.twin.update(samples.time, self.device.to_si(samples.columns))
        ESTIMATES.replace(db, self.id, run.cursor, Samples(update.time, update.columns), self.revision)
        before, run.cursor = run.cursor, int(samples.time[-1])
        if run is self._second:
            db.execute(
                "DELETE FROM checkpoints WHERE device = ? AND time > ? AND time <= ?", (self.id, before, run.cursor)
            )
        if before // CHECKPOINT_EVERY != run.cursor // CHECKPOINT_EVERY:
            self._checkpoint(db, run)
        return update

    def _checkpoint(self, db: Connection, run: _Pass) -> None:
        db.execute("REPLACE INTO checkpoints VALUES (?, ?, ?)", (self.id, run.cursor, run.twin.save()))

    def _save(self, db: Connection) -> None:
        db.execute(
            "REPLACE INTO twins VALUES (?, ?, ?, ?)", (self.id, self.head, self._stale_from, self._live.twin.save())
        )

    def _mark_stale(self, db: Connection, earliest: int) -> None:
        self._last_late = time.monotonic()
        if self._stale_from is None:
            self._stale_since = self._last_late
        self._stale_from = earliest if self._stale_from is None else min(earliest, self._stale_from)
        if (second := self._second) is not None and earliest <= second.cursor:
            second.stale_from = earliest if second.stale_from is None else min(earliest, second.stale_from)
        db.execute("UPDATE twins SET stale_from = ? WHERE device = ?", (self._stale_from, self.id))

    def _without_strays(self, db: Connection, samples: Samples) -> Samples:
        strays = samples.time > time.time_ns() + FUTURE
        # A record with no date starts in 1970, so that year is wrong only among dated samples.
        if max(self.head, samples.time[~strays].max(initial=0)) > YEAR_2000:
            strays |= samples.time < YEAR_2000
        if not strays.any():
            return samples
        if count := len(STRAYS.add(db, self.id, samples[strays], self.revision)):
            set_aside.keep(db, "stray time", self.id, iso(samples.time[strays][0]), b"", count)
        return samples[~strays]

    def _before_lone_leap(self, db: Connection, samples: Samples) -> Samples:
        """Following one wrong stamp into the future would leave every later sample behind the twin."""
        ahead = time.time_ns() + LEAP
        if not len(samples) or samples.time[-1] <= ahead:
            return samples
        leaps = np.flatnonzero((np.diff(samples.time, prepend=max(self.head, 0)) > LEAP) & (samples.time > ahead))
        for row in leaps:
            start = int(samples.time[row])
            if len(SAMPLES.read(db, self.id, start - 1, start + LEAP, LEAP_WITNESSES)) < LEAP_WITNESSES:
                return samples[:row]
        return samples


def _restored(twin: Twin, state: bytes) -> bool:
    try:
        twin.restore(state)
    except ValueError:
        return False
    return True
