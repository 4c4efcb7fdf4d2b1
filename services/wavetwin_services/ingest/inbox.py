"""Messages on their way from the network thread to the worker."""

import threading
import time
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass

from wavetwin_edge.transport.protocol import LARGEST_MESSAGE

QUEUE_BYTES = 8_000_000  # for each device, so that a flood from one costs the others nothing
RUSH_BYTES = 250_000_000  # for all together, of what cannot be sent again
MESSAGE_OVERHEAD = 200  # bytes
UNKNOWN = ""  # the queue of all topics that belong to no served device


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    arrival: float  # s since 1970


class Inbox:
    def __init__(self, devices: Iterable[str]) -> None:
        self._queues: dict[str, deque[Message]] = {name: deque() for name in (*devices, UNKNOWN)}
        self._bytes: Counter[str] = Counter()
        self._overflow: Counter[str] = Counter()
        self._lock = threading.Lock()
        self.stirred = threading.Event()

    def put(self, topic: str, payload: bytes, *, may_borrow: bool = False) -> None:
        """A full queue turns the message away, unless it `may_borrow` shared room. It never waits."""
        device = topic.split("/")[1]
        device = device if device in self._queues else UNKNOWN
        # One byte past the limit is enough to refuse it by.
        message = Message(topic, payload[: LARGEST_MESSAGE + 1], time.time())
        with self._lock:
            is_full = self._bytes[device] > QUEUE_BYTES
            if is_full and not (may_borrow and device != UNKNOWN and self._bytes.total() < RUSH_BYTES):
                self._overflow[device] += 1
            else:
                self._queues[device].append(message)
                self._bytes[device] += _size(message)
        self.stirred.set()

    def take(self, device: str) -> Message | None:
        with self._lock:
            if not self._queues[device]:
                return None
            message = self._queues[device].popleft()
            self._bytes[device] -= _size(message)
            return message

    def put_back(self, device: str, messages: list[Message]) -> None:
        with self._lock:
            self._queues[device].extendleft(reversed(messages))
            self._bytes[device] += sum(map(_size, messages))

    def waiting(self) -> list[str]:
        return [device for device, queue in self._queues.items() if queue]

    def usual_wait(self) -> float:
        """s, of the median device that has messages waiting. One device's flood is not the service being behind."""
        with self._lock:
            arrivals = sorted(queue[0].arrival for queue in self._queues.values() if queue)
        return time.time() - arrivals[len(arrivals) // 2] if arrivals else 0.0

    def take_overflow(self) -> Counter[str]:
        """How many messages each full queue has turned away since the last call."""
        with self._lock:
            overflow, self._overflow = self._overflow, Counter()
        return overflow


def _size(message: Message) -> int:
    return len(message.payload) + len(message.topic) + MESSAGE_OVERHEAD
