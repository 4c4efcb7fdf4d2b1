"""The Python interface: files or tables in, polars tables out."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from wavetwin import Device, load_device
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import concatenate
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.record import read_files
from wavetwin_services.replaying.chunks import Method
from wavetwin_services.replaying.records import Source
from wavetwin_services.replaying.run import Job, log, replay_jobs
from wavetwin_services.replaying.withholding import parse_withheld
from wavetwin_services.report import tables
from wavetwin_services.report.reference import Reference
from wavetwin_services.span import Span

Place = str | PathLike[str]


@dataclass(frozen=True)
class Replay:
    """What the files of the same names would hold."""

    estimates: pl.DataFrame
    events: pl.DataFrame
    tables: dict[str, pl.DataFrame]  # the report's, such as `sea_states`
    summary: dict[str, Any]
    report: str  # HTML


def read(*paths: Place, columns: Sequence[str] = (), **time: Any) -> pl.DataFrame:
    """Files, folders or patterns as one table: `time`, then these columns or all. `time` has the keys of `[time]`."""
    tally = Tally()
    samples = concatenate(list(read_files([Path(path) for path in paths], Layout(columns, Clock(**time)), tally)))
    for line in tally.sentences():
        log.warning("%s", line)
    return tables.frame(samples, samples.columns)


def replay(
    device: Device | Place,
    *sources: Any,
    start: object = None,
    end: object = None,
    smooth: bool = False,
    withhold: Sequence[str] = (),
    waves: Sequence[Place] = (),
) -> Replay:
    """As the command does, but into memory. ValueError for bad input.

    A source is whatever the command takes; or a table of the logger's columns, from polars, pandas or a dict.
    """
    device = device if isinstance(device, Device) else load_device(device)
    if not sources:
        raise ValueError("give a file, a folder or a table to replay")
    withheld = parse_withheld([withhold] if isinstance(withhold, str) else withhold, device)
    given: Any = waves if isinstance(waves, list | tuple) else [waves]
    if not all(isinstance(each, str | PathLike) for each in given):
        raise ValueError("waves must be files, folders or patterns")
    buoys = [Path(each) for each in given]
    with tempfile.TemporaryDirectory(prefix="wavetwin-") as folder:
        job = Job(
            device,
            list(map(_source, sources)),
            out := Path(folder),
            withheld,
            Reference(buoys, device) if buoys else None,
        )
        (summary,) = replay_jobs([job], Method(smooth=smooth), Span.parse(start, end), "parquet")
        found = {file.stem: pl.read_parquet(file.read_bytes()) for file in sorted(out.glob("*.parquet"))}
        return Replay(
            found.pop("estimates"), found.pop("events"), found, summary, (out / "report.html").read_text("utf-8")
        )


def _source(given: Any) -> Source:
    if isinstance(given, str | pl.DataFrame):
        return given
    if isinstance(given, PathLike):
        return Path(given)
    if isinstance(given, Mapping):
        return pl.DataFrame(dict(given))
    if not hasattr(given, "reset_index"):
        raise ValueError(f"a {type(given).__name__} is neither a path nor a table")
    # From pandas, without the pyarrow that polars would need for it.
    frame = given.reset_index(drop=given.index.name is None and given.index.dtype.kind != "M")
    return pl.DataFrame([_series(str(name), values) for name, values in frame.items()])


def _series(name: str, values: Any) -> pl.Series:
    if getattr(values.dtype, "tz", None):
        return pl.Series(name, values.dt.tz_convert(None).to_numpy()).dt.replace_time_zone("UTC")
    if values.dtype.kind in "biuf":
        return pl.Series(name, values.to_numpy(float, na_value=np.nan) if values.hasnans else values.to_numpy())
    return pl.Series(name, values.to_numpy() if values.dtype.kind in "mM" else list(map(str, values)))
