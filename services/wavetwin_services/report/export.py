"""Writing out what a service has stored of one device."""

import functools
import json
import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin import Device, DeviceError
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import LATEST, gathered, iso
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.report import tables
from wavetwin_services.report.outputs import Outputs
from wavetwin_services.report.reference import Reference
from wavetwin_services.report.tables import Format
from wavetwin_services.site.device_files import parsed
from wavetwin_services.span import ALWAYS, Span
from wavetwin_services.store import events, logbook, revisions, twins
from wavetwin_services.store.database import Connection, snapshot
from wavetwin_services.store.series import BEGINNING, ESTIMATES, SAMPLES, STRAYS

PATIENCE = 7.0  # s without progress, after which the twin is not waited for
LONGEST_WAIT = 120.0  # s

log = logging.getLogger(__name__)


def export_device(
    data: Path, device_id: str, out: Path, span: Span = ALWAYS, form: Format = "csv", waves: Sequence[Path] = ()
) -> dict[str, Any]:
    """Write the output folder, and return its summary."""
    with snapshot(data) as db:
        revisions.history(db, device_id)
        newest = min(SAMPLES.latest(db, device_id) or BEGINNING, span.until)
    complete = _wait_for_twin(data, device_id, newest)
    with snapshot(data) as db:
        history = revisions.history(db, device_id)
        devices = [_parsed(row, data) for row in history]
        units = {name: unit for row in reversed(history) for name, unit in json.loads(row["units"]).items()}
        sensors = list(
            {name: None for device in reversed(devices) for name in (*device.channels(), *device.monitored())}
        )
        reference, around = (
            Reference(waves, devices[-1]) if waves else None,
            functools.partial(ESTIMATES.blocks, db, device_id),
        )
        with Outputs(out, Eras.stored(db, devices[-1]), units, sensors, form, span) as outputs:
            found = events.read(db, device_id, span.after, span.until)
            starts, ends = np.array([(each.start, each.end or LATEST) for each in found], np.int64).reshape(-1, 2).T
            for block in gathered(around(span.after, span.until)):
                touching = np.flatnonzero((starts <= block.time[-1]) & (ends >= block.time[0]))
                outputs.add(block, [found[place] for place in touching], {})
            _write_raw(db, device_id, out, span, form)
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
            entries = [dict(row) for row in logbook.within(db, device_id, span.after, span.until)]
            return outputs.finish(found, around, reference, {"complete": complete, "revisions": made}, entries)


def _parsed(revision: Any, data: Path) -> Device:
    try:
        return parsed(revision["text"])
    except DeviceError as error:
        raise InputError(f"revision {revision['id']} in {data}: {error}") from None


def _wait_for_twin(data: Path, device: str, newest: int) -> bool:
    """Samples are acknowledged once stored, which can be a moment before they are estimated from."""
    began = moved = time.monotonic()
    progress = None
    while time.monotonic() - moved < PATIENCE and time.monotonic() - began < LONGEST_WAIT:
        with snapshot(data) as db:
            head, stale_from, _ = twins.read(db, device) or (BEGINNING, None, b"")
            if head >= min(newest, max(time.time_ns(), head)) and stale_from is None:
                return True
            if (latest := ESTIMATES.newest_block(db)) != progress:
                progress, moved = latest, time.monotonic()
        time.sleep(0.1)
    log.warning("Some stored samples are not yet in the estimates. A running service takes them in; export again then.")
    return False


def _write_raw(db: Connection, device: str, out: Path, span: Span, form: Format) -> None:
    for series in (SAMPLES, STRAYS):
        for suffix in "csv", "parquet":  # of an earlier export
            (out / f"{series.table}.{suffix}").unlink(missing_ok=True)
        blocks = functools.partial(series.blocks, db, device, span.after, span.until)
        if form != "report" and (names := list({name: None for block in blocks() for name in block.columns})):
            writer = tables.SampleWriter(out / series.table, names, form)
            for block in gathered(blocks()):
                writer.add(block)
            writer.finish()
