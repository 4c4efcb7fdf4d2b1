"""A record in pieces that can be filtered anywhere, and kept on disk in between."""

import contextlib
import os
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from wavetwin import Device, Event, Twin
from wavetwin.filtering.engine import Engine
from wavetwin.limits.events import latest_reports
from wavetwin.twin import NEW_RECORD
from wavetwin_edge.core.samples import EMPTY, Samples, concatenate

CHUNK_ROWS = 30_000
AHEAD_ROWS = 3000  # that the backward pass may look into the next chunk


@dataclass(frozen=True)
class Method:
    engine: Engine = "numba"
    smooth: bool = False


@dataclass(frozen=True)
class Chunk:
    """Part of a stretch, which is a run of samples with no gap so long that the twin would start afresh."""

    samples: Samples
    ahead: int  # of its last samples, which belong to the next chunk
    ends_stretch: bool
    next_stretch: int | None = None  # when that starts


@dataclass(frozen=True)
class Filtered:
    estimates: Samples
    events: list[Event]
    state: bytes


def cut_into_chunks(blocks: Iterable[Samples], ahead: int) -> Iterator[Chunk]:
    """The same chunks, however the samples come."""
    held = EMPTY
    for block in blocks:
        held = concatenate([held, block]) if len(held) else block
        while True:
            reach = held.time[: CHUNK_ROWS + ahead + 1]
            if len(breaks := np.flatnonzero(np.diff(reach) > NEW_RECORD) + 1):
                yield Chunk(held[: breaks[0]], 0, True, int(reach[breaks[0]]))
                held = held[breaks[0] :]
            elif len(reach) > CHUNK_ROWS + ahead:
                yield Chunk(held[: CHUNK_ROWS + ahead], ahead, False)
                held = held[CHUNK_ROWS:]
            else:
                break
    if len(held):
        yield Chunk(held, 0, True)


def filter_chunk(device: Device, method: Method, state: bytes | None, chunk: Chunk) -> Filtered:
    """The chunk has readings by quantity. This depends on its arguments alone, so any worker may do it, or redo it."""
    twin = Twin(device, engine=method.engine)
    if state is not None:
        twin.restore(state)
    readings = {name: chunk.samples.columns[name] for name in (*device.sensors, *device.monitored())}
    update = twin.update(chunk.samples.time, readings, smooth=method.smooth, ahead=chunk.ahead)
    reports = list(update.events)
    if (beyond := chunk.next_stretch) is not None:  # a look across the gap ends what is open, as it would live
        reports += [event for event in twin.update([beyond], {}).events if event.start < beyond]
    with np.errstate(over="ignore"):  # the store's precision, so that a replay and an export agree to the digit
        columns = {name: values.astype(np.float32) for name, values in update.columns.items()}
    return Filtered(Samples(update.time, columns), latest_reports(reports), twin.save())  # type: ignore[arg-type]


def save(path: Path, samples: Samples, **extra: bytes) -> None:
    """Whole or not at all."""
    blobs = {name: np.frombuffer(blob, np.uint8) for name, blob in extra.items()}
    with (partial := path.with_suffix(f".{os.getpid()}.partial")).open("wb") as file:
        table = np.array(list(samples.columns.values()))
        np.savez(file, time=samples.time, names=list(samples.columns), table=table, **blobs)  # type: ignore[arg-type]
    partial.replace(path)


def load_samples(path: Path) -> Samples:
    with np.load(path) as file:
        return Samples(file["time"], dict(zip(file["names"].tolist(), file["table"], strict=True)))


def save_filtered(path: Path, filtered: Filtered) -> None:
    save(path, filtered.estimates, events=msgspec.msgpack.encode(filtered.events), state=filtered.state)


def load_events(path: Path) -> list[Event]:
    with np.load(path) as file:
        return msgspec.msgpack.decode(file["events"].tobytes(), type=list[Event])


def saved_state(path: Path) -> bytes | None:
    """None unless the file is there and sound."""
    with contextlib.suppress(OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile), np.load(path) as file:
        if file.zip.testzip() is None:
            return bytes(file["state"].tobytes())
    return None
