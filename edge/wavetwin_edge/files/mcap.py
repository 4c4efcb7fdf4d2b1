"""MCAP files of ROS 2 messages. A column is `topic/field`."""

import functools
import re
import struct
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wavetwin_edge.core.columns import place_of
from wavetwin_edge.core.errors import UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import LATEST, SECOND, Samples
from wavetwin_edge.core.stamps import NO_TIME, StampReader
from wavetwin_edge.core.tally import Tally, Understood
from wavetwin_edge.core.values import without_codes
from wavetwin_edge.files.archive import File
from wavetwin_edge.files.arrays import library, reading
from wavetwin_edge.files.merging import interleave
from wavetwin_edge.files.ordering import in_order

LARGEST_RECORD = 256 * 1024**2  # bytes of a chunk or a message, unpacked
LONGEST_VECTOR = 64  # numbers in an array that has no times of its own. A longer one, such as an image, is no column
DEEPEST = 8  # messages within messages
BLOCK_ROWS = 5000
STAMP = "header/stamp"

Fields = dict[str, Any]  # numbers, and lists of them, by their paths in a message


def read_mcap(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    source = str(file)
    with reading("MCAP", file):
        topics = _first_messages(file)
        times = {topic: _time_field(fields, layout, source) for topic, fields in topics.items()}
        headings = {
            f"{topic.strip('/')}/{name}": (topic, name)
            for topic, fields in topics.items()
            for name in _columns(fields, times[topic])
        }
        if not headings:
            raise UnreadableError(f"{file}: it holds no ROS 2 messages with numbers")
        found, wanted = layout.find(list(headings), source), dict[str, dict[str, str]]()
        for name, heading in found.items():
            wanted.setdefault(headings[heading][0], {})[name] = headings[heading][1]
        told = sorted({repr(times[topic]) if times[topic] else "when it was logged" for topic in wanted})
        tally.understood = Understood("MCAP", list(headings), ", ".join(told), found, {})
        streams = [_blocks(file, topic, times[topic], own, layout, tally) for topic, own in wanted.items()]
        ordered = [(-LATEST, functools.partial(in_order, each, source, layout.clock, tally)) for each in streams]
        yield from interleave(ordered, tally)


def _messages(file: File, tally: Tally) -> Iterator[tuple[str, Any, Any]]:
    """The topic, the record and the decoder of each. It needs no index, so a file that was cut off is read too."""
    records, errors, streams = (
        library(f"mcap.{name}", "mcap", file) for name in ("records", "exceptions", "stream_reader")
    )
    factory = library("mcap_ros2.decoder", "mcap-ros2-support", file).DecoderFactory()
    schemas, channels = {}, {}
    with file.open() as raw:
        try:
            for outer in streams.StreamReader(raw, emit_chunks=True, record_size_limit=LARGEST_RECORD).records:
                is_chunk = isinstance(outer, records.Chunk)
                if is_chunk and outer.uncompressed_size > LARGEST_RECORD:
                    raise UnreadableError(f"{file}: a chunk holds more than {LARGEST_RECORD >> 20} MB")
                for record in streams.breakup_chunk(outer, validate_crc=True) if is_chunk else [outer]:
                    if isinstance(record, records.Schema):
                        schemas[record.id] = record
                    elif isinstance(record, records.Channel) and record.id not in channels:
                        decoder = factory.decoder_for(record.message_encoding, schemas.get(record.schema_id))
                        channels[record.id] = record.topic, decoder
                    elif isinstance(record, records.Message):
                        topic, decoder = channels[record.channel_id]
                        yield topic, record, decoder
                    elif isinstance(record, records.DataEnd):
                        return
        except (errors.EndOfFile, struct.error):
            tally.skip("ends of files that were cut off", str(file))


def _first_messages(file: File) -> dict[str, Fields]:
    """Of each topic that can be decoded."""
    topics: dict[str, Fields] = {}
    for topic, record, decoder in _messages(file, Tally()):
        if decoder and topic not in topics:
            topics[topic] = dict(_flattened(decoder(record.data)))
    return topics


def _flattened(message: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """A time is given in ns."""
    if hasattr(message, "nanosec"):
        yield path, message.sec * SECOND + message.nanosec
    elif isinstance(message, int | float) or (
        isinstance(message, list) and message and isinstance(message[0], int | float)
    ):
        yield path, message
    elif path.count("/") < DEEPEST:
        for name in getattr(message, "__slots__", ()):
            yield from _flattened(getattr(message, name), f"{path}/{name}".lstrip("/"))


def _time_field(fields: Fields, layout: Layout, source: str) -> str | None:
    """MODAQ 2 sends arrays of samples, with the time of each in `system_time`."""
    if (
        layout.clock.column
        and (place := place_of(layout.clock.column.rpartition("/")[2], [*fields], source)) is not None
    ):
        return [*fields][place]
    arrays = [name for name, value in fields.items() if isinstance(value, list)]
    named = [name for name in arrays if re.fullmatch(r"(system_|utc_)?(time|timestamp|stamp)s?", name)]
    return named[0] if named else STAMP if fields.get(STAMP) else None


def _columns(fields: Fields, time: str | None) -> Fields:
    """Arrays as long as that of the time hold samples. Any other is a vector, whose parts are `name/1` and so on."""
    stamps, columns = fields.get(time or ""), {}
    for name, value in fields.items():
        if name in (time, STAMP):
            continue
        if not isinstance(value, list) or (isinstance(stamps, list) and len(value) == len(stamps)):
            columns[name] = value
        elif len(value) <= LONGEST_VECTOR and not isinstance(stamps, list):
            columns |= {f"{name}/{place}": each for place, each in enumerate(value, 1)}
    return columns


def _blocks(
    file: File, topic: str, time: str | None, wanted: Mapping[str, str], layout: Layout, tally: Tally
) -> Iterator[Samples]:
    times: list[float] = []
    columns: dict[str, list[float]] = {name: [] for name in wanted}
    stamps = StampReader(layout.clock, str(file), warn=tally.warn)

    def block() -> Samples:
        counts = np.array(times)
        in_ns = time in (STAMP, None)
        found = stamps.from_offsets(counts, 1, 0) if in_ns else stamps.from_numbers(counts)
        samples = Samples(found, {name: without_codes(np.array(each, float)) for name, each in columns.items()})
        for each in times, *columns.values():
            each.clear()
        tally.skip("rows with no readable time", f"{file}, {topic}", int((found == NO_TIME).sum()))
        return samples[found != NO_TIME]

    for own, record, decoder in _messages(file, tally):
        if own != topic:
            continue
        fields = dict(_flattened(decoder(record.data)))
        stamp, values = fields.get(time, []) if time else record.log_time, _columns(fields, time)
        times += (given := stamp if isinstance(stamp, list) else [stamp or record.log_time])
        for name, path in wanted.items():
            value = values.get(path, np.nan)  # one number beside arrays holds at their end
            columns[name] += value if isinstance(value, list) else [*[np.nan] * (len(given) - 1), value][: len(given)]
        if len(times) >= BLOCK_ROWS:
            yield block()
    if times:
        yield block()
