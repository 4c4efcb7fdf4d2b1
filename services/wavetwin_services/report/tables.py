"""Writing tables, as CSV or Parquet."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
import polars as pl

from wavetwin import Event
from wavetwin_edge.core.samples import EMPTY, Samples

Format = Literal["csv", "parquet", "report"]  # the last leaves out the tables that have a row for each sample

TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.6fZ"
MOMENT = pl.Datetime("ns", "UTC")


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def table_of(rows: Sequence[Mapping[str, Any]], **kinds: Any) -> pl.DataFrame:
    """With a column of each kind. A `MOMENT` is given in ns."""
    whole = {name: pl.Int64 if kind is MOMENT else kind for name, kind in kinds.items()}
    return pl.DataFrame([[row.get(name) for name in kinds] for row in rows], whole, orient="row").cast(kinds)  # type: ignore[arg-type]


def logbook_frame(entries: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    rows = [
        {name: as_text(each) if isinstance(each, str) else each for name, each in entry.items()} for entry in entries
    ]
    return table_of(rows, time=MOMENT, at=MOMENT, kind=str, text=str, who=str, comment=str)


def estimate_columns(units: Mapping[str, str], sensors: Sequence[str]) -> list[str]:
    return [f"{name}{suffix}" for name in units for suffix in ("", "_sd")] + [f"{name}_flag" for name in sensors]


def frame(samples: Samples, names: Iterable[str]) -> pl.DataFrame:
    """`time`, then the named columns. NaN and absent columns are empty; flags are whole numbers."""
    precision = next((values.dtype for values in samples.columns.values()), float)
    columns = [pl.Series("time", samples.time).cast(pl.Datetime("ns", "UTC"))]
    for name in names:
        values = samples.columns[name] if name in samples.columns else np.full(len(samples), np.nan, precision)
        series = pl.Series(as_text(name) + "_" * (name == "time"), values, nan_to_null=True)
        columns.append(series.cast(pl.Int8) if name.endswith("_flag") and values.dtype == np.float32 else series)
    return pl.DataFrame(columns)


def append_csv(file: IO[bytes], table: pl.DataFrame, *, header: bool) -> None:
    table.write_csv(file, include_header=header, datetime_format=TIME_FORMAT)


def write_samples(file: IO[bytes], blocks: Iterable[Samples], names: Sequence[str]) -> None:
    append_csv(file, frame(EMPTY, names), header=True)
    for block in blocks:
        append_csv(file, frame(block, names), header=False)


def write_table(stem: Path, table: pl.DataFrame, form: Format) -> None:
    with stem.with_suffix(".parquet" if form == "parquet" else ".csv").open("wb") as file:
        if form == "parquet":
            table.write_parquet(file)
        else:
            append_csv(file, table, header=True)


class SampleWriter:
    """Writes a table of any length. What was there before stays until `finish`."""

    def __init__(self, stem: Path, names: Sequence[str], form: Format) -> None:
        self._target, self._names, self._form = stem.with_suffix(f".{form}"), names, form
        self._folder, self._parts = stem.with_name(f".{stem.name}.partial"), list[Path]()
        self.discard()
        self._folder.mkdir()

    def add(self, samples: Samples) -> None:
        if self._form == "csv":
            with (self._folder / "whole").open("ab") as file:
                append_csv(file, frame(samples, self._names), header=not file.tell())
        elif self._form == "parquet":
            self._parts.append(self._folder / str(len(self._parts)))
            frame(samples, self._names).write_parquet(self._parts[-1], compression="lz4")

    def finish(self) -> None:
        if not any(self._folder.iterdir()):
            self.add(EMPTY)
        if self._parts:
            pl.scan_parquet(self._parts, glob=False).sink_parquet(self._folder / "whole")
        if self._form != "report":
            (self._folder / "whole").replace(self._target)
        self.discard()

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def event_frame(events: Sequence[Event]) -> pl.DataFrame:
    moment = pl.Datetime("ns", "UTC")
    columns: Mapping[str, Any] = {
        "kind": pl.Series([event.kind for event in events], dtype=pl.String),
        "start": pl.Series([event.start for event in events], dtype=pl.Int64).cast(moment),
        "end": pl.Series([event.end for event in events], dtype=pl.Int64).cast(moment),
        "peak": pl.Series(np.array([event.peak for event in events], np.float32), nan_to_null=True),
        "sensor": pl.Series([event.sensor or None for event in events], dtype=pl.String),
        "detail": pl.Series([event.detail or None for event in events], dtype=pl.String),
        "late": pl.Series([getattr(event, "late", False) for event in events], dtype=pl.Boolean),
        "withdrawn": pl.Series([event.withdrawn for event in events], dtype=pl.Boolean),
        "peak_time": pl.Series([event.peak_time for event in events], dtype=pl.Int64).cast(moment),
    }
    return pl.DataFrame(columns)
