"""A twin on its way through a device's stored samples, leaving estimates and checkpoints behind it.

Each sample meets the device file and the mode of its own time, however late it comes or is gone over again.
"""

from dataclasses import replace

from wavetwin import Event, Twin, Update
from wavetwin.limits.events import latest_reports
from wavetwin_edge.core.samples import MINUTE, Samples
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.store import modes, twins
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import BEGINNING, ESTIMATES, SAMPLES

TURN_SAMPLES = 3000  # that one twin takes in before the next device has its turn
CHECKPOINT_EVERY = 2 * MINUTE


def passes_checkpoint(after: int, until: int) -> bool:
    return after // CHECKPOINT_EVERY != until // CHECKPOINT_EVERY


class TwinRun:
    def __init__(self, eras: Eras, cursor: int = BEGINNING, latest: Twin | None = None) -> None:
        """A new twin of the `latest` device file saves making one."""
        self._eras, self.cursor = eras, cursor  # the latest sample taken in
        self._era = eras.at(cursor + 1)
        self.twin = latest if latest and self._era is eras.latest else Twin(self._era.device)
        self.orphans: list[Event] = []  # that ended at the last step or restore, because the device file changed

    def next_samples(self, db: Connection, until: int) -> Samples:
        """One turn's worth."""
        return SAMPLES.read(db, self.twin.device.id, self.cursor, until, TURN_SAMPLES)

    def step(self, db: Connection, samples: Samples) -> Update:
        """With all the events. If the device file or the mode changed among the samples, only the last estimates."""
        device, before, last = self.twin.device.id, self.cursor, int(samples.time[-1])
        turns = modes.changes(db, device, before, last)
        edges = sorted({last, *(end for _, end, _ in self._eras.spans(before, last)), *(after for after, _ in turns)})
        events, warnings, self.orphans = self._join_mode(db, samples), list[Event](), []
        for edge in edges:
            if len(piece := samples.within(self.cursor, edge)):
                update = self._take_in(db, piece)
                events, warnings = events + update.events, warnings + update.warnings
            for mode in (mode for after, mode in turns if after == edge):
                events += self.twin.enter(mode, int(samples.time[0]) - 1 if edge == BEGINNING else edge)
        if passes_checkpoint(before, self.cursor):
            self.checkpoint(db)
        return replace(update, events=latest_reports(self.orphans + events), warnings=warnings)

    def checkpoint(self, db: Connection) -> None:
        twins.write_checkpoint(db, self.twin.device.id, twins.Checkpoint(self.cursor, self.twin.save()))

    def restore(self, state: bytes) -> bool:
        """From the state at its cursor. False if that is another release's: the twin then starts afresh."""
        try:
            self.orphans = self.twin.take_over(state)
        except ValueError:
            return False
        return True

    def start_at_cursor(self) -> None:
        """For a new twin, or a long silence since the cursor would not be a gap."""
        if self.cursor != BEGINNING:
            self.twin.time = self.cursor

    def _join_mode(self, db: Connection, samples: Samples) -> list[Event]:
        """A twin that starts in the middle of the record may not know it."""
        after, mode = modes.latest_change(db, self.twin.device.id, self.cursor) or (BEGINNING, "operating")
        return self.twin.enter(mode, int(samples.time[0]) - 1 if after == BEGINNING else after)

    def _take_in(self, db: Connection, samples: Samples) -> Update:
        if (era := self._eras.at(int(samples.time[0]))) is not self._era:
            state, self._era, self.twin = self.twin.save(), era, Twin(era.device)
            self.orphans += self.twin.take_over(state)
        update = self.twin.update(samples.time, era.readings(samples))
        ESTIMATES.replace(db, era.device.id, self.cursor, Samples(update.time, update.columns), era.revision)
        self.cursor = int(samples.time[-1])
        return update
