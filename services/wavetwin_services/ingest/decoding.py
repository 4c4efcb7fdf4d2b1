"""From an MQTT message to samples or an agent's status. Whatever is neither becomes a dead letter."""

import msgspec

from wavetwin_edge.core.messages import JsonReader
from wavetwin_edge.core.samples import SECOND
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.transport import protocol
from wavetwin_services.ingest.inbox import Message
from wavetwin_services.store import dead_letters
from wavetwin_services.store.database import Connection


def decode(
    db: Connection, reader: JsonReader | None, message: Message, json_wait: float
) -> protocol.Batch | protocol.Status | None:
    """`reader` is that of the device that the topic names, or None where none is served."""
    leaf = message.topic.rpartition("/")[2]
    try:
        if reader is None:
            category, reason = "unknown device", "no device file has this id"
        elif len(message.payload) > protocol.LARGEST_MESSAGE:
            category, reason = "oversized", f"larger than {protocol.LARGEST_MESSAGE} bytes"
        elif leaf == "status":
            return msgspec.json.decode(message.payload, type=protocol.Status)
        elif leaf == "json":
            samples = reader.read(message.payload, round(message.arrival * SECOND), tally := Tally())
            for count, place in tally.skipped.values():
                dead_letters.keep(db, "not a number", message.topic, place, message.payload, count)
            return protocol.Batch(samples, json_wait)
        else:
            return protocol.decode(message.payload)
    except (ValueError, msgspec.MsgspecError, RecursionError) as error:
        category, reason = "malformed", str(error)
    dead_letters.keep(db, category, message.topic, reason, message.payload)
    return None
