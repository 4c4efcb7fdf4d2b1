"""The port on which the embedded broker's clients connect.

rumqttd needs a listener for each version of MQTT, and panics at some lawful packets. So clients are relayed to the
listener for their version, and those packets are made harmless on the way.
"""

import asyncio
import contextlib
import functools
import socket
import threading
from collections.abc import Iterator, Mapping

CONNECT, PUBLISH = 1, 3
TOPIC_ALIAS = 0x23
SETTLING = 0.05  # s: rumqttd's listener panics at a client that is back before its last connection has been cleared
CONNECTING = 10.0  # s for a client's first packet
# The size of each property that a client may publish with; zero for text or bytes after their length.
_PROPERTY_SIZES = {0x01: [1], 0x02: [4], 0x03: [0], 0x08: [0], 0x09: [0], TOPIC_ALIAS: [2], 0x26: [0, 0]}
_FAULTS = OSError, EOFError, ValueError, LookupError


@contextlib.contextmanager
def broker_front(listener: socket.socket, ports: Mapping[int, int], largest: int) -> Iterator[None]:
    """`ports` has the broker's own on loopback, for the protocol levels 4 and 5. `largest` is a packet's, in bytes."""
    loop, stop = asyncio.new_event_loop(), asyncio.Event()

    async def serve() -> None:
        async with await asyncio.start_server(functools.partial(_relay, ports=ports, largest=largest), sock=listener):
            await stop.wait()
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(serve())

    thread = threading.Thread(target=run, name="broker front", daemon=True)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join(5)


async def _relay(
    client: asyncio.StreamReader, to_client: asyncio.StreamWriter, ports: Mapping[int, int], largest: int
) -> None:
    with contextlib.suppress(*_FAULTS, asyncio.CancelledError), contextlib.closing(to_client):
        head, body = await asyncio.wait_for(_packet(client, 2**16), CONNECTING)
        if body.startswith(b"\0\x06MQIsdp\x03"):  # 3.1 differs from 3.1.1 in little but its name
            body = b"\0\x04MQTT\x04" + body[9:]
        if head >> 4 != CONNECT:
            return
        await asyncio.sleep(SETTLING)
        broker, to_broker = await asyncio.open_connection("127.0.0.1", ports[level := body[6]])
        back, aliases = asyncio.create_task(_copy(broker, to_client)), dict[bytes, bytes]()
        try:
            while True:
                to_broker.write(_framed(head, body))
                await to_broker.drain()
                head, body = await _packet(client, largest)
                if head >> 4 == PUBLISH:
                    body = harmless(body, has_id=bool(head & 6), aliases=aliases if level == 5 else None)
        finally:
            back.cancel()
            to_broker.close()


async def _copy(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
    with contextlib.suppress(*_FAULTS), contextlib.closing(sink):
        while data := await source.read(2**16):
            sink.write(data)
            await sink.drain()


async def _packet(stream: asyncio.StreamReader, largest: int) -> tuple[int, bytes]:
    start = await stream.readexactly(2)
    while start[-1] & 128 and len(start) < 5:
        start += await stream.readexactly(1)
    if (size := _length(start, 1)[0]) > largest:
        raise ValueError("too large")
    return start[0], await stream.readexactly(size)


def harmless(publish: bytes, *, has_id: bool, aliases: dict[bytes, bytes] | None) -> bytes:
    """A topic that does not begin in ASCII gets `_` before it. MQTT 5, which has `aliases`, loses its properties."""
    end = 2 + int.from_bytes(publish[:2])
    topic, packet_id, rest = publish[2:end], publish[end : end + 2 * has_id], publish[end + 2 * has_id :]
    if aliases is not None:
        size, start = _length(rest, 0)
        if alias := _properties(rest[start : start + size]).get(TOPIC_ALIAS):
            topic = aliases[alias] = topic or aliases[alias]
        rest = b"\0" + rest[start + size :]
    topic = topic if topic and topic[0] < 128 else b"_" + topic[:60_000]
    return len(topic).to_bytes(2) + topic + packet_id + rest


def _properties(data: bytes) -> dict[int, bytes]:
    found, place = {}, 0
    while place < len(data):
        name, start = data[place], place + 1
        place = start
        for size in _PROPERTY_SIZES[name]:
            place += size or 2 + int.from_bytes(data[place : place + 2])
        found[name] = data[start:place]
    return found


def _length(data: bytes, place: int) -> tuple[int, int]:
    """MQTT's number of one to four bytes, and where it ends."""
    end = next((at + 1 for at in range(place, place + 4) if data[at] < 128), None)
    if end is None:
        raise ValueError("no length")
    return sum((byte & 127) << 7 * order for order, byte in enumerate(data[place:end])), end


def _framed(head: int, body: bytes) -> bytes:
    size, start = len(body), bytearray([head])
    while size > 127:
        start.append(size & 127 | 128)
        size >>= 7
    return bytes([*start, size]) + body
