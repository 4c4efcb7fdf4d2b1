"""Streaming recorded samples to the service with their own time stamps."""

import hashlib
import logging
import re
import threading
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import EMPTY, LATEST, SECOND, Samples
from wavetwin_edge.core.settings import DeviceId, load_settings
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.archive import find_files
from wavetwin_edge.files.record import read_surveyed, survey
from wavetwin_edge.transport.mqtt import Broker
from wavetwin_edge.transport.protocol import LONGEST_NAME
from wavetwin_edge.transport.spool import BATCH_ROWS, Spool
from wavetwin_edge.transport.uplink import Uplink

TICK = 0.1  # s between live batches
LONGEST_PAUSE = 5.0  # s; a longer gap in the record is not waited out
PATIENCE = 10.0  # s of silence from the service before the user is told

log = logging.getLogger(__name__)


class _Sensor(msgspec.Struct):
    column: Annotated[str, msgspec.Meta(min_length=1, max_length=LONGEST_NAME)]


class _WatchCircle(msgspec.Struct):
    latitude_column: str = "latitude"
    longitude_column: str = "longitude"


class _Device(msgspec.Struct):
    """The part of a device file that the agent needs. The service checks the rest."""

    id: DeviceId
    sensors: dict[str, _Sensor] = {}
    channels: dict[str, _Sensor] = {}
    watch_circle: _WatchCircle | None = None
    time: dict[str, Any] = {}

    def layout(self, source: Path) -> Layout:
        needed, optional = ([each.column for each in table.values()] for table in (self.sensors, self.channels))
        optional += msgspec.structs.astuple(self.watch_circle) if self.watch_circle else ()
        if not needed + optional:
            raise InputError(f"{source}: there is no [sensors.NAME] or [channels.NAME] table, so nothing to send")
        return Layout.of(needed, optional, _clock(self.time, source))


def send_files(device_file: Path, files: Sequence[Path], broker: Broker, spool_folder: Path, speed: float) -> None:
    """Returns once the service has stored everything. After an interruption, it goes on where it was."""
    device = load_settings(device_file, _Device)
    layout, tally = device.layout(device_file), Tally()
    found = survey(find_files(files, spool_folder), layout, tally)
    if unused := list(dict.fromkeys(name for each in found for name in each.understood.unused())):
        listed = ", ".join(repr(name[:60]) for name in unused[:50]) + " and more" * (len(unused) > 50)
        log.warning("Not sent, because no sensor or channel in %s reads them: %s", device_file, listed)
    blocks, identity = read_surveyed(found, layout, tally), [each.file.identity() for each in found]
    note = f"sent {hashlib.sha256(repr((identity, layout)).encode()).hexdigest()[:16]}"
    with Uplink(device.id, broker, Spool(spool_folder, device.id)) as uplink:
        spooled = uplink.spool.note(note)
        rest = (block[block.time > (-LATEST if spooled is None else spooled)] for block in blocks)
        count = stream(rest, uplink, speed, note, threading.Event())
        drain(uplink, threading.Event())
        uplink.spool.append(EMPTY, {note: None})
    for line in tally.sentences():
        log.warning("%s", line)
    log.info("The service has stored %s %d samples.", "all" if spooled is None else "the remaining", count)


def stream(blocks: Iterable[Samples], uplink: Uplink, speed: float, note: str, stop: threading.Event) -> int:
    """Spool samples at `speed` times their own pace, or at once if that is zero. Returns how many."""
    count, origin, began = 0, None, 0.0
    for block in blocks:
        while len(block) and not stop.is_set():
            due = BATCH_ROWS
            if speed > 0:
                played = (time.monotonic() - began) * speed
                if origin is None or (int(block.time[0]) - origin) / SECOND - played > LONGEST_PAUSE * speed:
                    origin, began, played = int(block.time[0]), time.monotonic(), 0.0
                due = int(np.searchsorted(block.time - origin, played * SECOND, side="right"))
            if uplink.spool.size > uplink.spool.limit / 2:
                due = 0  # the file keeps, so there is no call to drop anything
            if len(piece := block[:due]):
                uplink.add(piece, {note: int(piece.time[-1])}, fresh=speed > 0 and due <= BATCH_ROWS)
                count += len(piece)
            block = block[due:]
            _pump(uplink, 0.0 if (speed == 0 and due) or not len(block) else TICK)
    return count


def drain(uplink: Uplink, stop: threading.Event) -> None:
    """Wait until the service has stored all that is spooled."""
    while uplink.spool.depth and not stop.is_set():
        _pump(uplink, TICK)


def _pump(uplink: Uplink, seconds: float) -> None:
    uplink.pump(seconds)
    if uplink.spool.depth and time.monotonic() - uplink.heard > PATIENCE:
        log.warning("%d samples are waiting. Is the service running, and does it know this device?", uplink.spool.depth)
        uplink.heard = time.monotonic() + 5 * PATIENCE


def _clock(table: dict[str, Any], source: Path) -> Clock:
    # The agent has no units library, and a rate is the only amount that it reads.
    if isinstance(rate := table.get("rate"), str) and (match := re.fullmatch(r"(\d+\.?\d*) *(k?)(Hz)?", rate.strip())):
        table = {**table, "rate": float(match[1]) * (1000 if match[2] else 1)}
    try:
        return msgspec.convert(table, Clock)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: [time] {error}") from None
