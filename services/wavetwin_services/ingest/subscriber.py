"""The service's MQTT session: where samples come in."""

import time
import zlib
from collections.abc import Callable, Iterable

from wavetwin_edge.transport import mqtt, protocol
from wavetwin_services.ingest.inbox import Inbox

RUSH = 120.0  # s after connecting


class Subscriber:
    """Its network thread does no more than fill the inbox."""

    def __init__(
        self,
        broker: mqtt.Broker,
        devices: Iterable[str] | None,
        store_id: str,
        inbox: Inbox,
        on_connected: Callable[[], None],
    ) -> None:
        """Without `devices` it listens to all, so that a misspelt id is noticed."""
        self._inbox, self._on_connected = inbox, on_connected
        self._connected_at = 0.0
        topics = [protocol.topic(each, leaf) for each in devices or ["+"] for leaf in ("data", "json", "status")]
        # A session keeps its old subscriptions, so other topics need another session.
        session = f"wavetwin-{store_id}{zlib.crc32(repr(sorted(topics)).encode()):08x}"
        self.connection = mqtt.Connection(broker, topics, self._connected, self._heard, session=session)

    @property
    def connected_for(self) -> float:
        """s since it last connected."""
        return time.monotonic() - self._connected_at

    def _connected(self) -> None:
        self._connected_at = time.monotonic()
        self._on_connected()

    def _heard(self, topic: str, payload: bytes) -> None:
        # What the broker kept comes in a rush, and is acknowledged as it comes. Plain JSON is not sent again.
        self._inbox.put(topic, payload, may_borrow=self.connected_for < RUSH and topic.endswith("/json"))
