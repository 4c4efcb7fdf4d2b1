"""The service's one working thread: messages in, one transaction, receipts out."""

import contextlib
import logging
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from wavetwin_edge.core.samples import runs
from wavetwin_edge.transport import protocol
from wavetwin_services.ingest.decoding import decode
from wavetwin_services.ingest.inbox import UNKNOWN, Inbox, Message
from wavetwin_services.ingest.link_health import LinkHealth
from wavetwin_services.runtime.pipeline import Change, Pipeline
from wavetwin_services.runtime.twin_run import TURN_SAMPLES
from wavetwin_services.site.device_files import DeviceFile
from wavetwin_services.site.settings import Site
from wavetwin_services.store import dead_letters, stand_in
from wavetwin_services.store.database import Connection, Store, StoreError, StoreUnavailableError
from wavetwin_services.throttling import RightOfWay

TURN_MESSAGES = 200
READING = 0.03  # s for one device's messages
TURN_SECONDS = 0.04  # after which what is done is committed, so that no alarm waits for the rest of a fleet
IDLE = 0.05  # s between looks at the clock while nothing comes
RETRY = 1.0  # s after a failure
TRY_DISK = 2.0  # s between tries while the store is in memory
BEHIND = 2.0  # s for which a message has waited, beyond which only live samples are worked on

log = logging.getLogger(__name__)


class Worker:
    def __init__(
        self, site: Site, files: Sequence[DeviceFile], store: Store, publish: Callable[[str, bytes], None]
    ) -> None:
        self._site, self._store, self._publish = site, store, publish
        self.files = {file.device.id: file for file in files}
        self.inbox = Inbox(self.files)
        self.problems: dict[str, str] = {}  # by device, or "store"
        self.right_of_way = RightOfWay(lambda: self.behind > BEHIND)
        self.pipelines: dict[str, Pipeline] = {}
        self._rolled_back = set(self.files)  # pipelines that are ahead of the store, and must be read from it again
        self._backing_off: dict[str, float] = {}  # until when, after a twin's failure
        self._round: deque[str] = deque()  # devices that have yet to have their share
        self._reprocessing_turns, self._tried_disk = 0, 0.0
        self._arrivals: Counter[str] = Counter()  # samples in this turn
        with store.transaction() as db:
            self._reload(db)
            self._last_letter = max((letter[0] for letter in dead_letters.since(db, 0)), default=0)
        # Only now: the first start compiles for longer than a link may be silent.
        self.turned, self.links = time.monotonic(), {device: LinkHealth(site.silence) for device in self.files}
        for device, link in self.links.items():
            link.timeout = self.pipelines[device].timeout

    @contextlib.contextmanager
    def changing(self, device: str) -> Iterator[Connection]:
        """A transaction between the worker's turns, in which a device may be reopened."""
        before = self.files[device]
        try:
            with self._store.transaction() as db:
                self._reload(db)
                yield db
        except BaseException:
            self.files[device] = before
            self._rolled_back.add(device)
            raise

    def reopen(self, db: Connection, file: DeviceFile, change: Change) -> None:
        """A twin that fails gets the new file at once, as that may be what mends it."""
        device = file.device.id
        earlier = None if device in self.problems else self.pipelines[device]
        if earlier:
            earlier.save(db)
        self.files[device], self.pipelines[device] = file, Pipeline(db, file, change, earlier)

    def greet(self) -> None:
        """An empty receipt tells each agent to send again what is still in flight."""
        for device in self.files:
            self._publish(protocol.topic(device, "ack"), b"")

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if not (self._round or self._busy()):
                self.inbox.stirred.wait(IDLE)
            self.inbox.stirred.clear()
            if not self.turn():
                stop.wait(RETRY)
        deadline = time.monotonic() + 5
        while self.inbox.waiting() and time.monotonic() < deadline and self.turn():
            pass  # plain JSON is not sent again
        with contextlib.suppress(StoreError):
            self.save()

    def save(self) -> None:
        """Every twin, whether or not that is due."""
        with self._store.transaction() as db:
            self._reload(db)
            for pipeline in self.pipelines.values():
                pipeline.save(db)

    def turn(self) -> bool:
        """Give the next devices their share of work. False if the store could not be written."""
        taken: dict[str, list[Message]] = defaultdict(list)
        receipts: dict[str, list[bytes]] = defaultdict(list)
        self.turned, heads, was_on_disk = time.monotonic(), {}, not self._store.disk_problem
        self._arrivals.clear()
        try:
            with self._store.transaction() as db:
                self._reload(db)
                if not self._round:
                    self._round = deque(self._busy())
                    self.right_of_way.begin_round()
                while self._round and (not taken or time.monotonic() < self.turned + TURN_SECONDS):
                    device = self._round.popleft()
                    heads[device] = self._head(device)
                    self._serve(db, device, taken[device], receipts[device])
                if not self._round and not self._store.disk_problem and self.behind < BEHIND:
                    self._reprocess(db)
                for device, count in self.inbox.take_overflow().items():
                    dead_letters.keep(
                        db, "overflow", device or "unknown devices", "came faster than it was stored", b"", count
                    )
                self._show_refusals(db)
                is_on_disk = not self._store.disk_problem
        except StoreError as error:
            has_moved_to_memory = was_on_disk and self._store.disk_problem
            if not has_moved_to_memory:
                self._report("store", f"cannot be written ({error}); nothing is acknowledged until it can")
            self._rolled_back.update(self.files)
            for device, messages in taken.items():
                self.inbox.put_back(device, messages)
            return "store" not in self.problems
        self.right_of_way.end_turn(round_goes_on=bool(self._round))
        if "store" in self.problems and taken:  # a turn with nothing to write would succeed anyway
            del self.problems["store"]
            log.info("The store can be written again")
        for device, count in self._arrivals.items():
            self.links[device].hear_samples(count)
        for device, head in heads.items():
            if self._head(device) != head:
                self.links[device].hear_progress()
                self.links[device].timeout = self.pipelines[device].timeout
        for device, stored in receipts.items():
            if stored and is_on_disk:
                self._publish(protocol.topic(device, "ack"), b"".join(stored))
        if not is_on_disk and time.monotonic() - self._tried_disk > TRY_DISK:
            self._try_disk()
        return True

    @property
    def behind(self) -> float:
        """s for which messages have waited."""
        return self.inbox.usual_wait()

    def _try_disk(self) -> None:
        self._tried_disk = time.monotonic()
        if stand_in.return_to_disk(self._store):
            self._rolled_back.update(self.files)
        else:
            with contextlib.suppress(StoreError), self._store.transaction() as db:
                stand_in.trim(db)
        self.greet()  # an agent without receipts would soon hold back even its fresh samples

    def _show_refusals(self, db: Connection) -> None:
        for letter, origin, reason in dead_letters.since(db, self._last_letter):
            self._last_letter = letter
            if link := self.links.get(origin.split("/")[1] if "/" in origin else origin):
                link.hear_refusal(reason)

    def _head(self, device: str) -> int | None:
        return self.pipelines[device].head if device in self.pipelines else None

    def _is_ready(self, device: str) -> bool:
        pipeline = self.pipelines[device]
        return (pipeline.has_samples if self._store.disk_problem else pipeline.has_work) and (
            device not in self._backing_off or self._backing_off[device] < time.monotonic()
        )

    def _busy(self) -> list[str]:
        """Always in the same order, so that each device's wait is one round."""
        waiting = set(self.inbox.waiting())
        return [device for device in self.pipelines if device in waiting or self._is_ready(device)] + [UNKNOWN] * (
            UNKNOWN in waiting
        )

    def _reload(self, db: Connection) -> None:
        for device in filter(self._rolled_back.__contains__, self.files):
            self.pipelines[device] = Pipeline(db, self.files[device])
        self._rolled_back.clear()

    def _serve(self, db: Connection, device: str, taken: list[Message], receipts: list[bytes]) -> None:
        deadline, count, batches = time.monotonic() + READING, 0, defaultdict(list)
        reader = None if device == UNKNOWN else self.pipelines[device].json_reader
        while len(taken) < TURN_MESSAGES and count < TURN_SAMPLES and time.monotonic() < deadline:
            if (message := self.inbox.take(device)) is None:
                break
            taken.append(message)
            decoded = decode(db, reader, message, self._site.json_wait)
            if isinstance(decoded, protocol.Status):
                self.links[device].hear_status(decoded, message.arrival)
            elif decoded is not None:
                batches[decoded.wait].append(decoded.samples)
                count += len(decoded.samples)
                if message.topic.endswith("/data"):
                    receipts.append(protocol.receipt(message.payload))
        for wait, parts in batches.items():
            self._arrivals[device] += sum(map(len, parts))
            for run in runs(parts):
                if not self._guarded(device, Pipeline.receive, db, protocol.Batch(run, wait)):
                    receipts.clear()
        if device != UNKNOWN and self._is_ready(device) and self._guarded(device, Pipeline.advance, db):
            self.problems.pop(device, None)

    def _reprocess(self, db: Connection) -> None:
        """One device a round, so that many backlogs at once hold up live data no more than one does."""
        if stale := [
            device for device, pipeline in self.pipelines.items() if pipeline.is_stale and self._is_ready(device)
        ]:
            self._reprocessing_turns += 1
            self._guarded(stale[self._reprocessing_turns % len(stale)], Pipeline.reprocess, db)

    def _guarded(self, device: str, work: Callable[..., Any], db: Connection, *arguments: Any) -> bool:
        """One device's failure, such as a fault in a third party's kind, must not stop the others."""
        try:
            with self._store.transaction():
                work(self.pipelines[device], db, *arguments)
        except StoreUnavailableError:
            raise
        except Exception as error:
            if device not in self.problems:
                log.exception("%s: the twin failed", device)
            self.problems[device] = f"the twin failed: {error!r}"
            self._backing_off[device] = time.monotonic() + RETRY
            self.pipelines[device] = Pipeline(db, self.files[device])
            return False
        return True

    def _report(self, subject: str, problem: str) -> None:
        if self.problems.get(subject) != problem:
            log.error("The %s %s", subject, problem)
        self.problems[subject] = problem
