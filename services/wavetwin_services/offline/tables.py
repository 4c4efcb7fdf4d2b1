"""Writing CSV files."""

from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

import numpy as np
import polars as pl

from wavetwin import Event
from wavetwin_edge.samples import EMPTY, Samples

TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.6fZ"


def as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def estimate_columns(units: Mapping[str, str], sensors: Sequence[str]) -> list[str]:
    return [f"{name}{suffix}" for name in units for suffix in ("", "_sd")] + [f"{name}_flag" for name in sensors]


def frame(samples: Samples, names: Iterable[str]) -> pl.DataFrame:
    """`time`, then the named columns. NaN and absent columns are empty; flags are whole numbers."""
    columns = [pl.Series("time", samples.time).cast(pl.Datetime("ns", "UTC"))]
    for name in names:
        values = samples.columns[name] if name in samples.columns else np.full(len(samples), np.nan)
        series = pl.Series(as_text(name) + "_" * (name == "time"), values, nan_to_null=True)
        columns.append(series.cast(pl.Int8) if name.endswith("_flag") and values.dtype == np.float32 else series)
    return pl.DataFrame(columns)


def append_csv(file: IO[bytes], table: pl.DataFrame, *, header: bool) -> None:
    table.write_csv(file, include_header=header, datetime_format=TIME_FORMAT)


def write_samples(file: IO[bytes], blocks: Iterable[Samples], names: Sequence[str]) -> None:
    append_csv(file, frame(EMPTY, names), header=True)
    for block in blocks:
        append_csv(file, frame(block, names), header=False)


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
    }
    return pl.DataFrame(columns)
