"""Emptying the spool over MQTT: fresh samples at once, the backlog in the bandwidth that is left."""

import queue
import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import msgspec

from wavetwin_edge.core.samples import Reached, Samples, merge, steps_back
from wavetwin_edge.transport import protocol
from wavetwin_edge.transport.mqtt import Broker, Connection
from wavetwin_edge.transport.spool import Spool

HEARTBEAT = 2.0  # s
SHORTEST_INTERVAL, LONGEST_INTERVAL = 0.03, 0.1  # s
FRESH = 1.0  # s after which an unsent batch joins the backlog
QUEUE_DELAY = 0.4  # s that the backlog may add to a fresh sample's journey
SHORTEST_TIMEOUT = 3.0  # s without any receipt, after which everything in flight is sent again
SMALLEST_WINDOW, LARGEST_WINDOW = 500, 1_000_000  # bytes of backlog in flight
MOST_FRESH_IN_FLIGHT = 30


@dataclass(frozen=True)
class _Flight:
    batches: list[int]
    size: int  # bytes in the spool; zero for fresh samples, which the window does not hold back
    sent: float


class Uplink:
    """Not thread-safe: one thread calls `add` and `pump`."""

    def __init__(self, device: str, broker: Broker, spool: Spool, wait: float = 0.0) -> None:
        self.spool = spool
        self.problems: dict[str, str] = {}  # by source, for the heartbeat
        self.refusals: dict[str, str] = {}  # likewise
        self.heard = time.monotonic()  # of the service
        self._device, self._wait = device, wait
        self._receipts: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._fresh: deque[tuple[float, int]] = deque()
        self._flights: dict[bytes, _Flight] = {}  # in the order sent
        self._given_up: dict[bytes, _Flight] = {}
        self._cursor = 0  # every batch up to this one is in flight or stored
        self._window = 4.0 * SMALLEST_WINDOW
        self._round_trips: deque[float] = deque(maxlen=500)
        self._timeout = SHORTEST_TIMEOUT
        self._progress = self._beat = 0.0
        self._usual_round_trip = LONGEST_INTERVAL
        self._goodbye = protocol.topic(device, "status"), msgspec.json.encode(protocol.Status(online=False))
        self._connection = Connection(
            broker,
            [protocol.topic(device, "ack")],
            on_ready=lambda: self._receipts.put(b""),
            on_message=lambda _topic, payload: self._receipts.put(payload),
            will=self._goodbye,
        )

    def __enter__(self) -> "Uplink":
        self._connection.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._connection.is_ready:
            self._connection.publish(self._goodbye[0], self._status(online=False))
        self._connection.stop()
        self.spool.close()

    @property
    def interval(self) -> float:
        """s between batches. Short ones bring alarms sooner, but only a quick link and an idle service afford them."""
        return min(max(2 * self._usual_round_trip, SHORTEST_INTERVAL), LONGEST_INTERVAL)

    def add(self, samples: Samples, notes: Mapping[str, Any], *, fresh: bool) -> None:
        """Spool samples. `fresh` ones were just measured, and go ahead of any backlog."""
        batches = self.spool.append(samples, notes)
        if fresh:
            self._fresh.extend((time.monotonic(), batch) for batch in batches)

    def pump(self, seconds: float) -> None:
        """Send and take receipts for about this long."""
        deadline = time.monotonic() + seconds
        while True:
            self._send()
            try:
                self._take(self._receipts.get(timeout=max(deadline - time.monotonic(), 0)))
                while not self._receipts.empty():
                    self._take(self._receipts.get())
            except queue.Empty:
                return
            if time.monotonic() >= deadline:
                return

    def _take(self, receipts: bytes) -> None:
        now = time.monotonic()
        if not receipts:  # this end or the service has just connected
            self._start_over()
            self._timeout, self._beat = SHORTEST_TIMEOUT, 0.0
        stored: list[int] = []
        for start in range(0, len(receipts), protocol.RECEIPT_SIZE):
            receipt = receipts[start : start + protocol.RECEIPT_SIZE]
            if receipt in self._flights:
                # Receipts come in order, so whatever was sent earlier and is still out is lost.
                while (oldest := next(iter(self._flights))) != receipt:
                    self._cursor = min(self._cursor, self._flights.pop(oldest).batches[0] - 1)
                self._adapt(self._flights[receipt], now)
            if flight := self._flights.pop(receipt, None) or self._given_up.pop(receipt, None):
                stored += flight.batches
                self.heard = self._progress = now
        self.spool.remove(stored)

    def _adapt(self, flight: _Flight, now: float) -> None:
        """Size the window by delay, so that the backlog never builds a queue ahead of fresh samples."""
        self._round_trips.append(now - flight.sent)
        self._usual_round_trip += (self._round_trips[-1] - self._usual_round_trip) / 10
        self._timeout = max(SHORTEST_TIMEOUT, 4 * self._round_trips[-1])
        queued = self._round_trips[-1] - min(self._round_trips)
        change = flight.size * max(1 - queued / QUEUE_DELAY, -0.5)
        self._window = min(max(self._window + change, SMALLEST_WINDOW), LARGEST_WINDOW)

    def _start_over(self) -> None:
        # A receipt may still come for these, and on a very slow link it always comes late.
        self._given_up = dict([*self._given_up.items(), *self._flights.items()][-200:])
        self._flights, self._cursor, self._window = {}, 0, 4.0 * SMALLEST_WINDOW
        self._usual_round_trip = LONGEST_INTERVAL

    def _send(self) -> None:
        now = time.monotonic()
        while self._fresh and now - self._fresh[0][0] > FRESH:
            self._fresh.popleft()
        if not self._connection.is_ready:
            return
        if now - self._beat >= HEARTBEAT:
            self._beat = now
            self._connection.publish(protocol.topic(self._device, "status"), self._status(online=True))
        if not self._flights:
            self._progress = now
        elif now - self._progress > self._timeout:
            self._start_over()
            self._progress, self._timeout = now, min(2 * self._timeout, 10 * SHORTEST_TIMEOUT)
        if self.spool.size <= self._window:
            self._send_backlog()  # all of it fits at once, and order spares the service a second pass
            if self._fresh and self._cursor >= self._fresh[-1][1]:
                self._fresh.clear()
        if self._fresh and sum(flight.size == 0 for flight in self._flights.values()) < MOST_FRESH_IN_FLIGHT:
            first, chosen = self._fresh[0][1], {batch for _, batch in self._fresh}
            self._fresh.clear()
            self._launch(
                (row for row in self._unsent(first - 1) if row[0] in chosen), protocol.LARGEST_MESSAGE, fresh=True
            )
        self._send_backlog()

    def _send_backlog(self) -> None:
        while sum(flight.size for flight in self._flights.values()) < self._window:
            batches = self._launch(self._unsent(self._cursor), self._window / 4, fresh=False)
            if not batches:
                return
            self._cursor = batches[-1]

    def _unsent(self, after: int) -> Iterable[tuple[int, int, bytes]]:
        flying = {batch for flight in self._flights.values() if flight.batches[-1] > after for batch in flight.batches}
        return (row for row in self.spool.waiting(after) if row[0] not in flying)

    def _launch(self, rows: Iterable[tuple[int, int, bytes]], budget: float, *, fresh: bool) -> list[int]:
        """Send the first batches as one message: at least one, and more while they fit `budget` bytes."""
        batches: list[int] = []
        parts: list[Samples] = []
        names: set[str] = set()
        reached: Reached = {}
        size = total = 0
        for batch, count, message in rows:
            samples = protocol.decode(message).samples
            names.update(samples.columns)
            too_many = (total + count) * (len(names) + 1) > protocol.MOST_VALUES or len(names) > protocol.MOST_COLUMNS
            if batches and (size + len(message) > budget or too_many or steps_back(samples, reached)):
                break
            reached[(*samples.columns,)] = int(samples.time[-1])
            batches.append(batch)
            parts.append(samples)
            size, total = size + len(message), total + count
        if batches:
            message = protocol.encode(merge(parts), self._wait)
            twin = self._flights.pop(protocol.receipt(message), None)  # the very same samples, spooled twice
            carried = sorted([*twin.batches, *batches]) if twin else batches
            self._flights[protocol.receipt(message)] = _Flight(carried, 0 if fresh else size, time.monotonic())
            self._connection.publish(protocol.topic(self._device, "data"), message)
        return batches

    def _status(self, *, online: bool) -> bytes:
        said = ({name: text[:500] for name, text in dict(each).items()} for each in (self.problems, self.refusals))
        return msgspec.json.encode(
            protocol.Status(online, round(time.time(), 3), self.spool.depth, self.spool.dropped, *said)
        )
