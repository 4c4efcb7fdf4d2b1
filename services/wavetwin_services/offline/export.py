"""Writing out what a service has stored of one device."""

import json
import logging
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from wavetwin.devices.loading import parse_device
from wavetwin_edge.samples import Samples, concatenate, iso
from wavetwin_services.offline import tables
from wavetwin_services.offline.outputs import Outputs
from wavetwin_services.store import events, revisions
from wavetwin_services.store.database import Connection, snapshot
from wavetwin_services.store.series import BEGINNING, ESTIMATES, SAMPLES, STRAYS

PATIENCE = 7.0  # s without progress, after which the twin is not waited for
LONGEST_WAIT = 120.0  # s

log = logging.getLogger(__name__)


def export_device(data: Path, device_id: str, out: Path) -> dict[str, Any]:
    """Write the output folder, and return its summary."""
    with snapshot(data) as db:
        revisions.history(db, device_id)
        newest = SAMPLES.latest(db, device_id) or BEGINNING
    complete = _wait_for_twin(data, device_id, newest)
    with snapshot(data) as db:
        history = revisions.history(db, device_id)
        devices = [parse_device(row["text"], f"revision {row['id']} in {data}") for row in history]
        units = {name: unit for row in reversed(history) for name, unit in json.loads(row["units"]).items()}
        sensors = list({name: None for device in reversed(devices) for name in device.channels()})
        with Outputs(out, devices[-1], units, sensors) as outputs:
            for block in _gathered(ESTIMATES.blocks(db, device_id)):
                outputs.add(block, {})
            _write_raw(db, device_id, out)
            made = [
                {
                    "id": row["id"],
                    "software": row["software"],
                    "device_file": row["text"],
                    "start": iso(row["first"]),
                    "end": iso(row["last"]),
                }
                for row in history
                if row["first"] is not None
            ]
            return outputs.finish(events.read(db, device_id), {"complete": complete, "revisions": made})


def _wait_for_twin(data: Path, device: str, newest: int) -> bool:
    """Samples are acknowledged once stored, which can be a moment before they are estimated from."""
    began = moved = time.monotonic()
    progress = None
    while time.monotonic() - moved < PATIENCE and time.monotonic() - began < LONGEST_WAIT:
        with snapshot(data) as db:
            twin = db.execute("SELECT head, stale_from FROM twins WHERE device = ?", (device,)).fetchone()
            head, stale_from = twin or (BEGINNING, None)
            if head >= min(newest, max(time.time_ns(), head)) and stale_from is None:
                return True
            if (latest := db.execute("SELECT max(id) FROM estimates").fetchone()[0]) != progress:
                progress, moved = latest, time.monotonic()
        time.sleep(0.1)
    log.warning("Some stored samples are not yet in the estimates. A running service takes them in; export again then.")
    return False


def _write_raw(db: Connection, device: str, out: Path) -> None:
    for series in (SAMPLES, STRAYS):
        if names := list({name: None for block in series.blocks(db, device) for name in block.columns}):
            with (out / f"{series.table}.csv").open("wb") as file:
                tables.write_samples(file, _gathered(series.blocks(db, device)), names)


def _gathered(blocks: Iterable[Samples], rows: int = 20_000) -> Iterator[Samples]:
    parts: list[Samples] = []
    count = 0
    for block in blocks:
        parts.append(block)
        if (count := count + len(block)) >= rows:
            yield concatenate(parts)
            parts, count = [], 0
    if parts:
        yield concatenate(parts)
