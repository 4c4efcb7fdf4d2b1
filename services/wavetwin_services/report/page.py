"""`report.html`: one file that needs nothing else."""

import functools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from wavetwin import Device, Event
from wavetwin.devices.channels import DISTANCE, EAST, NORTH
from wavetwin.devices.rules import PRIORITIES
from wavetwin.limits.coverage import is_failure
from wavetwin.limits.modes import AT_REST
from wavetwin_edge.core.samples import LATEST, SECOND
from wavetwin_services.analytics.envelopes import GrowingEnvelope
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.metrics import WAVE
from wavetwin_services.analytics.ranking import ranked
from wavetwin_services.formatting import amount, duration, moment, percent, prefixed, words
from wavetwin_services.report import plots
from wavetwin_services.report.incidents import Incident, exceedances
from wavetwin_services.report.opening import has_firm_power, opening
from wavetwin_services.report.panel import Panel

MOST_LISTED = 100
MOST_PLOTS = 12  # of quantities over time; a hull with twenty chambers has fifty

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Record:
    """What the page draws on, besides the summary and the tables."""

    eras: Eras
    envelope: GrowingEnvelope
    events: Sequence[Event]
    incidents: Sequence[Incident]
    logbook: Sequence[Mapping[str, Any]]


def write_report(path: Path, record: Record, summary: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]) -> None:
    device, units = record.eras.latest.device, {name: each["unit"] for name, each in summary["quantities"].items()}
    exceeded = exceedances(record.eras, record.events)
    worst: dict[str, Incident] = {}
    for incident in record.incidents:
        worst.setdefault(incident.rule.kind, incident)
    seas = tables["sea_states"].drop_nulls("hm0")
    disowned = {WAVE} if summary["sea_too_high"] else set()
    standing = [each for each in record.events if not each.withdrawn and each.detail != AT_REST]
    faults = [each for each in standing if each.kind == "sensor_fault"]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {each.__name__: each for each in (amount, duration, moment, percent, words)}
    page = environment.get_template("report.html").render(
        summary=summary,
        device=device,
        opening=opening(device, summary, {kind: len(own) for kind, own in exceeded.items()}, worst, faults),
        faults=len(faults),
        source=functools.partial(_source, device, summary, faults),
        first_of={each.kind: each for each in reversed(standing)},
        firm_power=has_firm_power(device, summary),
        tables={name: table.to_dicts() for name, table in tables.items()},
        extremes=list(
            _with_nearest([row for row in tables["extremes"].to_dicts() if row["quantity"] not in disowned], worst)
        ),
        seas=seas.to_dicts(),
        hidden=[
            name
            for name, each in device.quantities.items()
            if device.has(name) and name not in units and not each.switch
        ],
        power_name=words(device.power_quantity) if device.has(device.power_quantity) else "absorbed power",
        matrices=[_grid(tables["power_matrix"], "W"), _grid(tables["capture_width_matrix"], "m")],
        exceeded=exceeded,
        worst=worst,
        events=[(each, _unit(record.eras, each)) for each in _gravest(record.eras, record.events)],
        event_count=len(record.events),
        logbook=record.logbook,
        most_listed=MOST_LISTED,
        sea_plot=list(plots.performance(seas)) if len(seas) > 2 else [],
        incident_plot=list(plots.incidents(record.incidents)),
        track_plot=[plots.track(record.envelope, record.eras.latest.rules["watch_circle"].limit)]
        if device.watch_circle and DISTANCE in units
        else [],
        estimates_plot=_whole_record(
            record, {name: unit for name, unit in units.items() if name not in disowned}, summary
        ),
        learned_plot=list(
            plots.time_series(record.envelope, {name: unit for name, unit in units.items() if name.endswith("_gain")})
        ),
        software=version("wavetwin"),
    )
    path.write_text(page, encoding="utf-8")


def _with_nearest(extremes: Sequence[Row], worst: Mapping[str, Incident]) -> Iterator[tuple[Row, Row, Row]]:
    """Each quantity's least and most, and its nearest approach: after a limit was lowered, that may be neither."""
    for least, most in zip(extremes[::2], extremes[1::2], strict=True):
        beyond = [
            {
                "limit": each.rule.kind,
                "used": 1 + each.rule.excess(each.event.peak) / abs(each.rule.limit - each.rule.normal),
            }
            for each in worst.values()
            if (each.rule.quantity, each.rule.after) == (most["quantity"], None)
        ]
        near = max(most, least, key=lambda row: -math.inf if row["used"] is None else row["used"])
        yield least, most, max([near, *beyond], key=lambda row: row["used"] or 0)


def _source(device: Device, summary: Mapping[str, Any], faults: Sequence[Event], name: str, when: datetime) -> str:
    """Of this quantity's value at that time."""
    time = when.timestamp() * SECOND
    has_failed = any(each.sensor == name and each.start <= time <= (each.end or LATEST) for each in faults)
    is_read = name not in device.quantities or (summary["sensors"].get(name, {}).get("good") and not has_failed)
    return "sensor" if is_read else "twin"


def _gravest(eras: Eras, events: Sequence[Event]) -> list[Event]:
    """In order of time. The worst of every kind is taken before the second worst of any, and advisories last."""
    ranked, counts = [], Counter[str]()
    rules = ((each, eras.rule(each.kind, each.start)) for each in events)
    for event, rule in sorted(rules, key=lambda each: -each[1].excess(each[0].peak) if each[1] else 0.0):
        counts[event.kind] += not event.withdrawn
        priority = PRIORITIES.index(rule.priority if rule else "critical" if is_failure(event) else "warning")
        ranked.append(((event.withdrawn, priority == 0, counts[event.kind], -priority), event))
    return sorted(
        (event for _, event in sorted(ranked, key=lambda each: each[0])[:MOST_LISTED]), key=lambda each: each.key
    )


def _unit(eras: Eras, event: Event) -> str | None:
    """Of its peak, if that is worth showing."""
    if rule := eras.rule(event.kind, event.start):
        return eras.at(event.start).device.unit_of(rule.quantity)
    return "1" if event.kind == "parameter_drift" else None


def _whole_record(record: Record, units: Mapping[str, str], summary: Mapping[str, Any]) -> list[Panel]:
    if not len(time := record.envelope.samples.time):
        return []
    device = record.eras.latest.device
    modelled = [
        name
        for name in dict.fromkeys([*summary.get("withheld", {}), *ranked(device), *device.quantities])
        if name in units and name in device.quantities
    ]
    drawn = [
        *modelled[:MOST_PLOTS],
        *(name for name in device.monitored_units() if name in units and name not in (NORTH, EAST)),
    ]
    last = int(time[-1]) + record.envelope.width
    marks = [
        (at, str(number))
        for number, entry in enumerate(record.logbook, 1)
        if time[0] <= (at := entry["at"] or entry["time"]) <= last
    ]
    failures = {
        name: [each for each in record.events if is_failure(each) and not each.withdrawn and _is_of(each, name, drawn)]
        for name in drawn
    }
    levels = record.eras.levels(int(time[0]) - 1, last)
    return list(
        plots.time_series(
            record.envelope, {name: units[name] for name in drawn}, levels, record.events, marks[:MOST_LISTED], failures
        )
    )


def _is_of(failure: Event, quantity: str, drawn: Sequence[str]) -> bool:
    """A failure is marked on the plots of its parts, or else on the first."""
    own = [name for name in drawn if name.startswith(tuple(f"{part}_" for part in failure.parts))]
    return quantity in (own or drawn[:1])


def _grid(matrix: pl.DataFrame, unit: str) -> dict[str, Any] | None:
    """A matrix's bins in rows of height and columns of period, with none left out between the first and the last."""
    if not (cells := matrix.to_dicts()):
        return None
    largest = max(abs(cell["mean"]) for cell in cells)
    label, scale = prefixed(unit, largest)
    widths = [cells[0][f"{axis}_to"] - cells[0][f"{axis}_from"] for axis in ("hm0", "te")]
    placed = {(round(cell["hm0_from"] / widths[0]), round(cell["te_from"] / widths[1])): cell for cell in cells}
    rows, columns = (range(min(places), max(places) + 1) for places in zip(*placed, strict=True))

    def named(place: int, width: float) -> str:
        return f"{place * width:.4g}–{(place + 1) * width:.4g}"

    return {
        "unit": label,
        "scale": scale,
        "largest": largest or 1.0,
        "columns": [named(column, widths[1]) for column in columns],
        "rows": {named(row, widths[0]): [placed.get((row, column)) for column in columns] for row in rows},
    }
