"""Where a record's samples come from: files, a service's store, InfluxDB, or a table in memory."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import numpy as np
import polars as pl

from wavetwin import Device
from wavetwin_edge.core.columns import select_columns
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import LATEST, Samples, gathered, iso
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.archive import find_files
from wavetwin_edge.files.merging import interleave
from wavetwin_edge.files.ordering import in_order
from wavetwin_edge.files.parquet import read_frame
from wavetwin_edge.files.record import read_surveyed, survey
from wavetwin_services.site.device_files import layout_of
from wavetwin_services.span import ALWAYS, Span
from wavetwin_services.store import revisions
from wavetwin_services.store.database import FILE_NAME, snapshot
from wavetwin_services.store.series import SAMPLES

PAGE_ROWS = 10_000  # InfluxDB 1 can be set to give no more in one answer


Source = str | Path | pl.DataFrame


def read_record(
    device: Device, sources: Sequence[Source], tally: Tally, span: Span = ALWAYS, leave_out: Path | None = None
) -> Iterator[Samples]:
    """The device's columns from all the sources, merged by time. Files are checked before this returns."""
    layout, paths, streams = layout_of(device), [], []
    for source in sources:
        if isinstance(source, pl.DataFrame):
            rows = read_frame("table", source.lazy(), "the table", layout, tally)
            streams.append(in_order(rows, "the table", layout.clock, tally))
        elif re.match("https?://", str(source)):
            streams.append(_from_influx(str(source), layout, span))
        elif (Path(source) / FILE_NAME).is_file():
            streams.append(_from_store(Path(source), device.id, layout, span, tally))
        else:
            paths.append(Path(source))
    if paths:
        files = survey(find_files(paths, leave_out), layout, tally)
        streams.append(read_surveyed([each for each in files if each.first <= span.until], layout, tally))
    if len(streams) > 1:
        streams = [interleave([(-LATEST, functools.partial(iter, stream)) for stream in streams], tally)]
    return (block.with_columns(layout.columns) for block in span.cut(streams[0]))


def _from_store(folder: Path, device: str, layout: Layout, span: Span, tally: Tally) -> Iterator[Samples]:
    with snapshot(folder) as db:
        revisions.history(db, device)
        until = min(span.until, SAMPLES.latest(db, device) or span.after)
    cursor, missing, source = span.after, list(layout.columns), f"{folder}, device {device!r}"
    headings: dict[str, None] = {}
    while True:
        # A snapshot for each page: a long replay must not keep a running service from tidying its log.
        with snapshot(folder) as db:
            page = next(gathered(SAMPLES.blocks(db, device, cursor, until)), None)
        if page is None:
            break
        cursor, headings = int(page.time[-1]), headings | dict.fromkeys(page.columns)
        if (found := select_columns(page, layout.columns)).columns:
            missing = [name for name in missing if name not in found.columns]
            yield found
        else:
            tally.skip("rows with none of the columns", f"{source}, {iso(page.time[0])}", len(page))
    if headings and missing and len(layout.columns) > len(layout.optional):  # each must be there at some time
        layout.find(list(headings), source)


def _from_influx(url: str, layout: Layout, span: Span) -> Iterator[Samples]:
    """`http://HOST:PORT/DATABASE/MEASUREMENT?TAG=VALUE`."""
    from wavetwin_services.integrations.influx.client import InfluxClient, InfluxError, identifier, literal
    from wavetwin_services.site.settings import Influx

    address, *names = url.partition("?")[0].rsplit("/", 2)
    if len(names) < 2 or not all(names) or "//" not in address:
        raise InputError("give InfluxDB's address as http://HOST:8086/DATABASE/MEASUREMENT, then any ?TAG=VALUE")
    client, measurement = InfluxClient(Influx(url=address, database=unquote(names[0]))), identifier(unquote(names[1]))
    tags = "".join(f" AND {identifier(key)} = {literal(value)}" for key, value in parse_qsl(urlsplit(url).query))
    try:
        keys = [row["fieldKey"] for row in client.query(f"SHOW FIELD KEYS FROM {measurement}")]
        found, cursor = replace(layout, may_lack=True).find(keys, url), span.after
        select = f"SELECT {', '.join(map(identifier, found.values()))} FROM {measurement}"
        select += f" WHERE time <= {span.until}{tags} AND time >"
        if len(client.query(f"{select} {cursor} GROUP BY * LIMIT 1")) > 1:  # InfluxQL would mix them
            raise InputError(f"{url}: several series have these fields; choose one with ?TAG=VALUE")
        while rows := client.query(f"{select} {cursor} LIMIT {PAGE_ROWS}"):
            time = np.array([row["time"] for row in rows], np.int64)
            yield Samples(time, {name: _numbers([row[key] for row in rows], url, key) for name, key in found.items()})
            cursor = int(time[-1])
    except InfluxError as error:
        raise InputError(f"InfluxDB: {error}") from None


def _numbers(values: list[Any], url: str, key: str) -> Any:
    try:
        return np.array(values, float)
    except ValueError:
        raise InputError(f"{url}: the field {key!r} holds text, not numbers") from None
