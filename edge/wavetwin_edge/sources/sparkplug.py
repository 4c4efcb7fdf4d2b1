"""Sparkplug B: its payloads, and following one edge node through its births, data and deaths.

The Python libraries for it hold paho at version 1, so its few fields are declared here and read by protobuf itself.
"""

import math
import time
from collections.abc import Collection, Iterator
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message, message_factory

from wavetwin_edge.core.columns import candidates
from wavetwin_edge.core.limits import LARGEST_MESSAGE
from wavetwin_edge.core.samples import EMPTY, LATEST, Samples
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.sources.changes import Change, Changes

ASK_AGAIN = 10.0  # s between requests for a rebirth
BORN_WITHIN = 3.0  # s of connecting, or else that is a problem
GOOD, BOOLEAN = 192, 11  # a quality, and a data type
SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type. These are sent as unsigned
NUMBERS = range(1, 12)  # data types

# Each field's number and type. A list is a repeated field.
_SCHEMA: dict[str, dict[str, tuple[int, str | list[str]]]] = {
    "Property": {"int_value": (3, "uint32")},
    "Properties": {"keys": (1, ["string"]), "values": (2, ["Property"])},
    "Metric": {
        "name": (1, "string"), "alias": (2, "uint64"), "timestamp": (3, "uint64"), "datatype": (4, "uint32"),
        "is_historical": (5, "bool"), "is_null": (7, "bool"), "properties": (9, "Properties"),
        "int_value": (10, "uint32"), "long_value": (11, "uint64"), "float_value": (12, "float"),
        "double_value": (13, "double"), "boolean_value": (14, "bool"),
    },
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, ["Metric"]), "seq": (3, "uint64")},
}  # fmt: skip


def _payload_class() -> Any:
    file, field = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto"), descriptor_pb2.FieldDescriptorProto
    for name, fields in _SCHEMA.items():
        declared = file.message_type.add(name=name)
        for key, (number, given) in fields.items():
            kind, label = (given[0], field.LABEL_REPEATED) if isinstance(given, list) else (given, field.LABEL_OPTIONAL)
            typed = {"type_name": kind} if kind in _SCHEMA else {"type": f"TYPE_{kind.upper()}"}
            declared.field.add(name=key, number=number, label=label, **typed)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()


class Node:
    def __init__(self, device: str | None, columns: Collection[str], source: str, tally: Tally) -> None:
        """No `columns` means every metric that is a number."""
        self._device, self._columns, self._source, self._tally = device, columns, source, tally
        self._metrics: dict[str | int, tuple[str, int]] = {}  # the column and data type, by name and by alias
        self._changes = Changes()
        self._is_born = self._has_missed = False
        self._absence = "no birth has been heard; are the group, node and device right?"
        self._session: float | None = None  # the birth's bdSeq
        self._sequence: int | None = None
        self._lead = 0  # ns of its clock over this one
        self._asked, self._began = -math.inf, time.monotonic()

    @property
    def problem(self) -> str:
        if not self._is_born:
            return self._absence * (time.monotonic() - self._began > BORN_WITHIN)
        lacking = {*self._columns} - {name for name, _ in self._metrics.values()}
        return f"its birth has no number called {', '.join(map(repr, sorted(lacking)))}" * bool(lacking)

    def rebirth_request(self) -> bytes | None:
        """When one is due. A node says what its aliases and steady values are only at its birth."""
        if (self._is_born and not self._has_missed) or time.monotonic() - self._asked < ASK_AGAIN:
            return None
        self._asked, metric = (
            time.monotonic(),
            {"name": "Node Control/Rebirth", "datatype": BOOLEAN, "boolean_value": True},
        )
        return bytes(Payload(timestamp=time.time_ns() // 10**6, metrics=[metric]).SerializeToString())

    def idle(self, is_connected: bool) -> Samples:
        return self._changes.samples([], time.time_ns() + self._lead) if is_connected and self._is_born else EMPTY

    def hear(self, topic: str, content: bytes) -> Samples:
        if not topic:  # a new connection, before which anything may have happened
            self._is_born, self._asked = False, -math.inf
            return EMPTY
        _, _, kind, _, *device = topic.split("/")
        try:
            if len(content) > LARGEST_MESSAGE:
                raise message.DecodeError
            payload = Payload.FromString(content)
        except (message.DecodeError, UnicodeDecodeError):
            self._tally.skip("messages that are not Sparkplug B, or are too large", topic[:200])
            return EMPTY
        is_own = device == ([self._device] if self._device else [])
        self._follow_session(kind, payload, is_own)
        if not (is_own and self._is_born and kind[1:] in ("BIRTH", "DATA")):
            return EMPTY
        if 0 < payload.timestamp < LATEST // 10**6 and not any(each.is_historical for each in payload.metrics):
            self._lead = payload.timestamp * 10**6 - time.time_ns()
        return self._changes.samples(self._readings(payload), time.time_ns() + self._lead)

    def _follow_session(self, kind: str, payload: Any, is_own: bool) -> None:
        session = next((_value(each, 0) for each in payload.metrics if each.name == "bdSeq"), None)
        if kind == "NBIRTH":
            self._session, self._sequence, self._is_born, self._has_missed = session, None, False, False
        if kind[1:] != "CMD" and kind != "NDEATH" and payload.HasField("seq"):
            if self._sequence is not None and payload.seq != (self._sequence + 1) % 256:
                self._tally.skip("gaps in the sequence of messages", self._source)
                self._changes, self._has_missed = Changes(), True  # a steady value may have changed meanwhile
            self._sequence = payload.seq
        if kind[1:] == "BIRTH" and is_own:
            self._metrics, self._changes, self._is_born = dict(self._declared(payload)), Changes(), True
        # The will of an earlier session may come after the birth of the next.
        elif (kind == "NDEATH" and (None in (session, self._session) or session == self._session)) or (
            kind == "DDEATH" and is_own
        ):
            self._is_born, self._absence, self._began = False, "it has gone offline", -math.inf
            self._asked = time.monotonic()

    def _declared(self, birth: Any) -> Iterator[tuple[str | int, tuple[str, int]]]:
        numbers = [each for each in birth.metrics if each.datatype in NUMBERS and isinstance(each.name, str)]
        names = [each.name for each in numbers]
        own = [name for name in names if name and name != "bdSeq" and " Control/" not in name]
        for column in self._columns or own:
            for place in next(iter(candidates(column, names, self._columns)), [])[:1]:
                metric = numbers[place]
                for key in metric.name, *[metric.alias] * metric.HasField("alias"):
                    yield key, (column, metric.datatype)

    def _readings(self, payload: Any) -> Iterator[Change]:
        for metric in payload.metrics:
            if known := self._metrics.get(metric.name or (metric.alias if metric.HasField("alias") else "")):
                stamp = (metric.timestamp or payload.timestamp) * 10**6
                yield stamp if 0 < stamp < LATEST else time.time_ns() + self._lead, known[0], _value(metric, known[1])


def _value(metric: Any, datatype: int) -> float:
    qualities = zip(metric.properties.keys, metric.properties.values, strict=False)
    if metric.is_null or any(key == "Quality" and each.int_value != GOOD for key, each in qualities):
        return math.nan
    for field in "int_value", "long_value", "float_value", "double_value", "boolean_value":
        if metric.HasField(field):
            value = getattr(metric, field)
            if (bits := SIGNED_BITS.get(datatype)) and isinstance(value, int):
                value = (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
            return float(value)
    return math.nan
