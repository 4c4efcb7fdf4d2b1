"""Redoing the estimates after samples that came late.

The live twin only moves forward, so samples that come behind it leave the record stale. A second twin then starts
from an earlier checkpoint, redoes the estimates, and takes over when it has caught up. So the record ends up as a
replay of all the samples would have it, whatever order they came in.
"""

import time
from dataclasses import dataclass, field

from wavetwin import Event
from wavetwin.limits.events import latest_reports
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.runtime.twin_run import TwinRun
from wavetwin_services.store import thinning, twins
from wavetwin_services.store.database import Connection

QUIET = 0.5  # s without late samples, after which a pass starts
LONGEST_STALE = 5.0  # s after which it starts anyway


@dataclass
class Pass:
    run: TwinRun
    origin: int
    began: float = field(default_factory=time.monotonic)
    reports: list[Event] = field(default_factory=list)
    stale_from: int | None = None  # samples that came behind even this pass

    @property
    def events(self) -> list[Event]:
        """All since its origin."""
        return latest_reports(self.reports)


class Reprocessor:
    def __init__(self, eras: Eras, stale_from: int | None) -> None:
        self.stale_from = stale_from  # the earliest sample that came too late for the estimates
        self._eras, self._device = eras, eras.latest.device
        self._pass: Pass | None = None
        self._stale_since = self._last_late = self._last_pass_took = 0.0

    @property
    def has_work(self) -> bool:
        if self.stale_from is None:
            return False
        now = time.monotonic()
        overdue = now - self._stale_since > max(LONGEST_STALE, 2 * self._last_pass_took)
        return self._pass is not None or now - self._last_late > QUIET or overdue

    def note_late(self, db: Connection, earliest: int) -> None:
        self._last_late = time.monotonic()
        if self.stale_from is None:
            self._stale_since = self._last_late
        self.stale_from = _earlier(self.stale_from, earliest)
        if self._pass is not None and earliest <= self._pass.run.cursor:
            self._pass.stale_from = _earlier(self._pass.stale_from, earliest)
        twins.mark_stale(db, self._device.id, self.stale_from)

    def turn(self, db: Connection, head: int) -> Pass | None:
        """Go one turn's worth towards the live twin's `head`. Returns the pass once it has caught up."""
        if self.stale_from is None or not self.has_work:
            return None
        current = self._pass = self._pass or self._rewind(db, self.stale_from)
        if len(samples := current.run.next_samples(db, head)):
            twins.drop_checkpoints(db, self._device.id, current.run.cursor, int(samples.time[-1]))
            current.reports += current.run.step(db, samples).events
            if current.run.cursor < head:
                return None
        self._pass, self.stale_from = None, current.stale_from
        self._stale_since, self._last_pass_took = time.monotonic(), time.monotonic() - current.began
        return current

    def _rewind(self, db: Connection, stale_from: int) -> Pass:
        checkpoint = twins.checkpoint_before(db, self._device.id, stale_from)
        run = TwinRun(self._eras, checkpoint.time) if checkpoint else TwinRun(self._eras)
        if checkpoint and not run.restore(checkpoint.state):
            run = TwinRun(self._eras, stale_from - 1)  # saved by another release: start afresh, as late as can be
        thinning.redo_from(db, self._device.id, run.cursor)
        return Pass(run, run.cursor, reports=list(run.orphans))


def _earlier(known: int | None, time: int) -> int:
    return time if known is None else min(known, time)
