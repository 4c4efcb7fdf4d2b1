"""`report.html`: one file that needs nothing else."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from wavetwin import Device, Event
from wavetwin_edge.core.samples import iso
from wavetwin_services.analytics.envelopes import GrowingEnvelope
from wavetwin_services.formatting import amount, duration, percent, prefixed, words
from wavetwin_services.report import plots
from wavetwin_services.report.incidents import Incident

MOST_LISTED = 100
MOST_PLOTS = 12  # of quantities over time; a hull with twenty chambers has fifty


def write_report(
    path: Path,
    device: Device,
    summary: Mapping[str, Any],
    tables: Mapping[str, pl.DataFrame],
    envelope: GrowingEnvelope,
    events: Sequence[Event],
    incidents: Sequence[Incident],
) -> None:
    units = {name: metrics["unit"] for name, metrics in summary["quantities"].items()}
    shown = {name: unit for name, unit in units.items() if name in device.quantities}
    gains = {name: unit for name, unit in units.items() if name.endswith("_gain")}
    rules, seas = device.rules(), tables["sea_states"].drop_nulls("hm0")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"amount": amount, "duration": duration, "iso": iso, "percent": percent, "words": words}
    ranked = dict.fromkeys([*summary.get("withheld", {}), *device.main_quantities(), *shown])
    drawn = [name for name in ranked if name in shown][:MOST_PLOTS]
    page = environment.get_template("report.html").render(
        summary=summary,
        device=device,
        tables={name: table.to_dicts() for name, table in tables.items()},
        seas=seas.to_dicts(),
        shown=shown,
        hidden=[
            name
            for name, each in device.quantities.items()
            if device.has(name) and name not in units and not each.switch
        ],
        power_name=words(device.power_quantity) if device.has(device.power_quantity) else "absorbed power",
        matrices=[_grid(tables["power_matrix"], "W"), _grid(tables["capture_width_matrix"], "m")],
        rules={rule.kind: rule for rule in rules},
        worst={each.rule.kind: each for each in reversed(incidents)},
        events=events[:MOST_LISTED],
        event_count=len(events),
        most_listed=MOST_LISTED,
        sea_plot=list(plots.performance(seas)) if len(seas) > 2 else [],
        incident_plot=list(plots.incidents(incidents, units)),
        estimates_plot=list(plots.time_series(envelope, {name: shown[name] for name in drawn}, rules, events)),
        learned_plot=list(plots.time_series(envelope, gains, [], [])),
        software=version("wavetwin"),
    )
    path.write_text(page, encoding="utf-8")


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
