"""A gateway that publishes on a topic of its own: JSON, or Sparkplug B."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any

import msgspec

from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.limits import LARGEST_MESSAGE
from wavetwin_edge.core.messages import JsonReader
from wavetwin_edge.core.samples import EMPTY
from wavetwin_edge.core.settings import Seconds
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.sources.base import ArrivalClock, Delivery, Name, Source, extra
from wavetwin_edge.transport.mqtt import Broker, Connection

POLL = 0.1  # s
MOST_WAITING = 200  # messages, after which the broker is left to hold the rest
CONNECTING = 3.0  # s before not being connected is a problem

Topic = Annotated[str, msgspec.Meta(pattern=r"^(([^/+#\0]*|\+)/)*([^/+#\0]+|\+|#)\Z", max_length=500)]
Level = Annotated[str, msgspec.Meta(pattern=r"^[^/+#\0]+\Z", max_length=200)]
Heard = tuple[str, bytes] | None  # a topic and its message. The topic is empty when the connection is new


class Subscribing(Source, frozen=True, kw_only=True):
    broker: Broker | None = None  # by default the agent's own
    columns: tuple[Name, ...] = ()  # by default all that are numbers

    def expected_columns(self) -> list[str]:
        return list(self.columns)

    @contextlib.contextmanager
    def subscribed(self, topics: Sequence[str], tally: Tally) -> Iterator[tuple[Connection, Callable[[], Heard]]]:
        """With what waits a moment for the next message, and raises if the broker is lost."""
        assert self.broker is not None
        waiting, began = queue.Queue[tuple[str, bytes]](MOST_WAITING), time.monotonic()

        def put(topic: str, payload: bytes) -> None:
            try:
                waiting.put((topic, payload[: LARGEST_MESSAGE + 1]), timeout=CONNECTING)
            except queue.Full:
                tally.skip("messages that came faster than they were spooled", topic[:200])

        def hear() -> Heard:
            try:
                return waiting.get(timeout=POLL)
            except queue.Empty:
                if connection.problem and time.monotonic() - began > CONNECTING:
                    raise ConnectionError(f"its broker {connection.problem}") from None
                return None

        connection = Connection(self.broker, topics, lambda: put("", b""), put, is_source=True)
        connection.start()
        try:
            yield connection, hear
        finally:
            connection.stop()


class GatewayJson(Subscribing, frozen=True, tag="mqtt", kw_only=True):
    topic: Topic
    time: Clock = Clock()
    silence: Seconds = 30.0  # without a usable message, after which that is a problem

    def label(self) -> str:
        return self.topic

    def read(self, position: Any, tally: Tally, stop: threading.Event) -> Iterator[Delivery]:
        reader, clock, heard = JsonReader(self.columns, self.time, self.topic), ArrivalClock(), time.monotonic()
        with self.subscribed([self.topic], tally) as (connection, hear):
            while not stop.is_set():
                samples = EMPTY
                if (message := hear()) and message[0]:
                    try:
                        samples, heard = (
                            reader.read(message[1], clock.stamp(), tally, needs_time=False),
                            time.monotonic(),
                        )
                    except InputError as error:
                        tally.skip("messages that cannot be used", str(error))
                if connection.is_ready:
                    is_silent = time.monotonic() - heard > self.silence
                    yield Delivery(samples, problem=f"no usable message for {self.silence:g} s" * is_silent)


class Sparkplug(Subscribing, frozen=True, tag="sparkplug", kw_only=True):
    group: Level
    node: Level
    device: Level | None = None  # without one, the node's own metrics are read
    rebirth: bool = True  # whether to ask the node to describe itself again when that was missed

    def label(self) -> str:
        return "/".join(filter(None, (self.group, self.node, self.device)))

    def read(self, position: Any, tally: Tally, stop: threading.Event) -> Iterator[Delivery]:
        extra("google.protobuf", "sparkplug")
        from wavetwin_edge.sources import sparkplug

        node = sparkplug.Node(self.device, self.columns, self.label(), tally)
        with self.subscribed([f"spBv1.0/{self.group}/+/{self.node}/#"], tally) as (connection, hear):
            while not stop.is_set():
                samples = node.hear(*message) if (message := hear()) else node.idle(connection.is_ready)
                if connection.is_ready:
                    if self.rebirth and (request := node.rebirth_request()):
                        connection.publish(f"spBv1.0/{self.group}/NCMD/{self.node}", request)
                    yield Delivery(samples, problem=node.problem)
