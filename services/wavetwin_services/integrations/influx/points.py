"""Estimates and events as InfluxDB's line protocol."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from influxdb_client import Point

from wavetwin import Event
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.analytics.directions import DIRECTION, unwrapped


def line(measurement: str, tags: Mapping[str, str], fields: Mapping[str, Any], time: int) -> str:
    """Fields that are None or not finite are left out."""
    # Line protocol has no escape for a line break in a field.
    fields = {name: " ".join(value.split()) if isinstance(value, str) else value for name, value in fields.items()}
    return str(
        Point.from_dict({"measurement": measurement, "tags": tags, "fields": fields, "time": time}).to_line_protocol()
    )


def estimate_lines(estimates: Samples, tags: Mapping[str, str], *, full_rate: bool) -> list[str]:
    """One point for each second, which must be whole; or one for each sample."""
    buckets = estimates.time if full_rate else estimates.time // SECOND * SECOND
    starts = np.flatnonzero(np.diff(buckets, prepend=buckets[:1] - 1))
    if not len(starts):
        return []
    counts = np.diff(starts, append=len(buckets))
    fields: dict[str, Any] = {"samples": counts.astype(float)}
    for name, values in estimates.columns.items():
        if name.endswith("_flag"):
            # A sensor that is slower than the rest has no reading in most samples, and that is no fault.
            worst = np.fmax.reduceat(np.where(values == 9, 0, values), starts)
            fields[name] = np.where(worst == 0, 9, worst)
            continue
        if name == DIRECTION:
            values = unwrapped(values, np.repeat(values[starts], counts))
        fields[name] = (np.add.reduceat(values.astype(float), starts) / counts).astype(np.float32)
        if not name.endswith("_sd"):
            fields[f"{name}_min"], fields[f"{name}_max"] = (
                np.fmin.reduceat(values, starts),
                np.fmax.reduceat(values, starts),
            )
    # Thousands of numbers go far faster without a Point each; their names are plain identifiers.
    series = line("estimates", tags, {"samples": 0}, 0).rsplit(" ", 2)[0]
    keys, lines = [f"{name}=" for name in fields], []
    for time, row in zip(buckets[starts].tolist(), np.column_stack(list(fields.values())).tolist(), strict=True):
        given = (f"{key}{value:.7g}" for key, value in zip(keys, row, strict=True) if math.isfinite(value))
        lines.append(f"{series} {','.join(given)} {time}")
    return lines


def event_line(event: Event, tags: Mapping[str, str], *, late: bool, retracted: bool) -> str:
    title = " ".join(part for part in (event.kind.replace("_", " "), event.sensor, event.detail) if part)
    fields = {
        "title": title + " (withdrawn)" * event.withdrawn,
        "peak": event.peak,
        "duration": None if event.end is None else (event.end - event.start) / SECOND,
        "open": event.end is None,
        "late": late,
        "retracted": retracted,
        "withdrawn": event.withdrawn,
    }
    return line("events", {**tags, "kind": event.kind, "sensor": event.sensor}, fields, event.start)
