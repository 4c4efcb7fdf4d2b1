"""Stand-ins in processes of their own: many agents, and the least that a subscriber could do with their messages.

python -m performance.crowd send PORT DEVICES SECONDS
python -m performance.crowd store PORT FILE
"""

import queue
import sqlite3
import sys
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_edge.transport import protocol

RATE, BATCH = 50, 5  # as an agent sends: ten messages a second
GROUPS = 10  # of devices, which send in turn


def connected(port: str) -> Client:
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", int(port))
    return client


def send(port: str, devices: str, seconds: str) -> None:
    """Nothing is sent twice, so whatever the service drops stays lost."""
    from support.trials import logged, pier
    from wavetwin import simulate

    # Each group has its own waves, or every device would begin a diagnosis at the same moment.
    records = [logged(simulate(pier(), hs=0.4, tp=6, duration=float(seconds), seed=each), 0) for each in range(GROUPS)]
    client = connected(port)
    start = time.time_ns() // SECOND * SECOND + SECOND
    print("sending", flush=True)
    for pieces in zip(*(record.pieces(BATCH) for record in records), strict=True):
        for group, piece in enumerate(pieces):
            stamps = piece.time + start + group * BATCH * SECOND // RATE // GROUPS
            message = protocol.encode(Samples(stamps, piece.columns))
            time.sleep(max(stamps[-1] - time.time_ns(), 0) / SECOND)
            for device in range(group, int(devices), GROUPS):
                client.publish(protocol.topic(f"d{device}", "data"), message)
        client.loop(0)
    while client.want_write():
        client.loop(0.1)
    client.disconnect()


def store(port: str, file: str) -> None:
    """With the same decoder, and commits that are synced as the service's are."""
    db, messages, client = sqlite3.connect(file), queue.SimpleQueue(), connected(port)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE samples (topic, first, block)")
    client.on_message = lambda _client, _data, message: messages.put(message)
    client.subscribe("wavetwin/+/data")
    client.loop_start()
    while True:
        time.sleep(0.1)
        with db:
            for message in (messages.get() for _ in range(messages.qsize())):
                samples = protocol.decode(message.payload).samples
                block = b"".join(each.tobytes() for each in (samples.time, *samples.columns.values()))
                db.execute("INSERT INTO samples VALUES (?, ?, ?)", (message.topic, int(samples.time[0]), block))


if __name__ == "__main__":
    {"send": send, "store": store}[sys.argv[1]](*sys.argv[2:])
