"""A device's stored state in the shapes that the API gives."""

import math
import time
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from wavetwin import Device, Event
from wavetwin.analysis import risk
from wavetwin.devices.rules import Rule
from wavetwin.installation.notices import ERROR, LEARNED
from wavetwin_edge.core.samples import LATEST, SECOND, Samples, iso
from wavetwin_services.alarms.causes import muted_when_parked
from wavetwin_services.alarms.status import standing_of
from wavetwin_services.analytics import envelopes
from wavetwin_services.analytics.metrics import most_damaged
from wavetwin_services.analytics.ranking import ranked
from wavetwin_services.formatting import words
from wavetwin_services.ingest.link_health import LinkHealth
from wavetwin_services.runtime.pipeline import Pipeline
from wavetwin_services.store import events, metrics, modes
from wavetwin_services.store.database import Connection, Row
from wavetwin_services.store.rollups import read_fatigue
from wavetwin_services.store.series import ENVELOPES, ESTIMATES, FINEST, SAMPLES
from wavetwin_services.web import replies

RECENT = 60 * SECOND  # over which margins are taken


def number(value: float) -> float | None:
    """JSON has no NaN."""
    return float(f"{value:.7g}") if math.isfinite(value) else None


def event(each: events.StoredEvent) -> replies.Event:
    names = "kind", "sensor", "detail", "late", "withdrawn", "cause", "parts", "alternatives"
    times = {name: None if (at := getattr(each, name)) is None else iso(at) for name in ("start", "end", "peak_time")}
    return replies.Event.model_validate(
        {name: getattr(each, name) for name in names} | times | {"peak": number(each.peak)}
    )


def limit(rule: Rule) -> dict[str, Any]:
    """The fields of a `replies.Limit`."""
    levels = {name: getattr(rule, name) for name in ("limit", "warning", "normal", "delay")}
    named = {name: getattr(rule, name) for name in ("kind", "quantity", "side", "priority")}
    return named | {name: None if level is None else float(level) for name, level in levels.items()}


def entry(row: Row) -> replies.LogbookEntry:
    times = {"time": iso(row["time"]), "at": None if row["at"] is None else iso(row["at"])}
    return replies.LogbookEntry.model_validate(dict(row) | times)


def modes_of(db: Connection, device: str) -> replies.Modes:
    """The one in force, and the plans that have not ended."""
    now = time.time_ns()
    present = modes.in_force(db, device, now)
    plans = [
        replies.ModePlan(
            **{name: row[name] for name in ("id", "mode", "who", "comment")},
            start=iso(row["start"]),
            end=iso(row["end"]),
            in_force=row == present,
        )
        for row in reversed(modes.plans(db, device, now))
    ]
    return replies.Modes(mode=present["mode"] if present else "operating", mode_plans=plans)


def state(db: Connection, pipeline: Pipeline, link: LinkHealth) -> replies.DeviceState:
    device, latest = pipeline.device, ESTIMATES.latest(db, pipeline.id)
    envelope = ENVELOPES[FINEST].read(db, pipeline.id, since := (latest or 0) - RECENT)
    rolled_up = min(int(envelope.time[-1]), latest or 0) - 1 if len(envelope) else since
    last = ESTIMATES.read(db, pipeline.id, rolled_up)
    going_on, outlook = events.read(db, pipeline.id, LATEST), metrics.latest(db, pipeline.id, "sea_state")
    faults = {each.sensor: each.cause for each in going_on if each.kind == "sensor_fault"}
    standing = standing_of(db, pipeline)
    return replies.DeviceState(
        id=pipeline.id,
        kind=device.kind,
        time=None if latest is None else iso(latest),
        status=standing.status(link),
        **dict(modes_of(db, pipeline.id)),
        failures=standing.failures,
        unwatched=standing.unwatched,
        muted_when_parked=muted_when_parked(pipeline, pipeline.failures),
        catching_up=pipeline.is_stale,
        link=replies.Link(**link.describe()),
        estimates=_estimates(pipeline, last),
        mean_power=outlook.get("mean_power"),
        sensors={
            name: replies.Sensor(
                fault=faults.get(name), **{kind: _said_of(name, kind, going_on) for kind in (ERROR, LEARNED)}
            )
            for name in [*device.channels(), *pipeline.channels]
        },
        sea_state=replies.SeaState(hm0=outlook["hm0"], te=outlook["te"], tp=outlook["tp"])
        if "hm0" in outlook
        else None,
        limits=[
            replies.WatchedLimit(
                **limit(rule),
                unit=pipeline.units.get(rule.quantity, "1"),
                default=rule.kind in pipeline.defaults,
                used=_used(rule, [envelope, envelopes.as_bounds(last, [rule.quantity])]) if watched else None,
                risk=outlook.get(f"risk_{rule.kind}") if watched else None,
                watched=watched,
                forecast=rule.forecast,
            )
            for rule in pipeline.rules
            if rule.after is None
            for watched in [rule.kind not in standing.unwatched]
        ],
        events=[event(each) for each in going_on],
    )


def detail(db: Connection, pipeline: Pipeline, link: LinkHealth) -> replies.DeviceDetail:
    device = pipeline.device
    return replies.DeviceDetail(
        **dict(state(db, pipeline, link)),
        **fatigue(db, device),
        event_quantities={rule.kind: rule.quantity for rule in pipeline.rules},
        main_quantities=ranked(device),
        schematic=device.schematic(),
    )


def fatigue(db: Connection, device: Device) -> dict[str, Any]:
    loads = [read_fatigue(db, device, curve).described(curve) for curve in device.fatigue_curves()]
    return {"fatigue": most_damaged(loads), "fatigue_loads": loads}


def _estimates(pipeline: Pipeline, last: Samples) -> dict[str, replies.Estimate]:
    channels = pipeline.device.monitored_units()
    return {
        name: replies.Estimate(
            value=number(last.columns[name][-1]),
            sd=number(last.columns[f"{name}_sd"][-1]),
            unit=unit,
            learned=name not in pipeline.device.quantities and name not in channels,
            channel=name in channels,
        )
        for name, unit in pipeline.units.items()
        if name in last.columns
    }


def _said_of(sensor: str, kind: str, going_on: Sequence[Event]) -> str | None:
    """The sensors of one instrument share an event, which the first of them has in full."""
    own = (each for each in going_on if each.kind == kind and sensor in each.parts)
    return "; ".join(each.detail if each.sensor == sensor else f"see {words(each.sensor)}" for each in own) or None


def _used(rule: Rule, parts: list[Samples]) -> float | None:
    """The most of the way to the limit that the last minute has gone."""
    low, high = f"{rule.quantity} low", f"{rule.quantity} high"
    used = [
        np.fmax.reduce(risk.usage(rule, each.columns[low], each.columns[high])) for each in parts if low in each.columns
    ]
    return number(float(np.fmax.reduce(used))) if used else None


def history(db: Connection, pipeline: Pipeline, after: int, until: int, points: int, only: str | None = None) -> bytes:
    """A `replies.History` as JSON, which is too large to go through that. Short spans also have the readings."""
    names = [only] if only else list(pipeline.units)
    envelope, width = envelopes.read_envelope(db, pipeline.id, names, after, until, points)
    series: dict[str, dict[str, Any]] = {}
    for column, values in envelope.columns.items():
        if np.isfinite(values).any():
            name, _, part = column.partition(" ")
            series.setdefault(name, {})[part] = _short(values)
    if (
        until - after <= envelopes.LONGEST_RAW
        and len(envelope)
        and len(raw := SAMPLES.read(db, pipeline.id, after, until))
    ):
        for name, readings in pipeline.eras.latest.readings(raw).items():
            if only not in (None, name):
                continue
            known = np.isfinite(readings)
            buckets, first = np.unique(raw.time[known] // width, return_index=True)
            rows = np.minimum(np.searchsorted(envelope.time // width, buckets), len(envelope) - 1)
            measured = np.full(len(envelope), np.nan)
            measured[rows] = readings[known][first]
            series.setdefault(name, {})["measured"] = _short(measured)
    return msgspec.json.encode(
        {
            "start": after / SECOND,
            "end": until / SECOND,
            "width": width / SECOND,
            "time": np.round(envelope.time / SECOND, 4).tolist(),
            "series": series,
            "limits": [
                {**limit(rule), "start": start / SECOND, "end": end / SECOND}
                for start, end, rule in pipeline.eras.levels(after, until)
                if rule.after is None
            ],
        }
    )


def _short(values: Any) -> list[float]:
    """Six digits of the largest. NaN is encoded as null."""
    largest = float(np.abs(values[np.isfinite(values)]).max(initial=0))
    return list(np.round(values.astype(float), 5 - math.floor(math.log10(largest)) if largest > 1e-30 else 0).tolist())
