"""`report.html`: one file that needs nothing else."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from wavetwin import Device, Event
from wavetwin_edge.samples import iso
from wavetwin_services.offline import plots
from wavetwin_services.offline.summary import Outline
from wavetwin_services.wording import amount, percent, words

MOST_LISTED = 100


def write_report(
    path: Path, device: Device, summary: Mapping[str, Any], outline: Outline, events: Sequence[Event]
) -> None:
    units = {name: figures["unit"] for name, figures in summary["quantities"].items()}
    shown = {name: unit for name, unit in units.items() if name in device.quantities}
    learned = {name: unit for name, unit in units.items() if name not in shown}
    rules = device.rules()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"amount": amount, "iso": iso, "percent": percent, "words": words}
    page = environment.get_template("report.html").render(
        summary=summary,
        device=device,
        shown=shown,
        learned=learned,
        hidden=[
            name
            for name, quantity in device.quantities.items()
            if device.has(name) and name not in units and not quantity.switch
        ],
        rules={rule.kind: rule for rule in rules},
        worst={
            rule.kind: max(own, key=lambda event: float(rule.excess(event.peak)))
            for rule in rules
            if (own := [event for event in events if event.kind == rule.kind])
        },
        events=events[:MOST_LISTED],
        event_count=len(events),
        estimates_plot=plots.time_series(outline, shown, rules, events) if shown else None,
        learned_plot=plots.time_series(outline, learned, [], []) if learned else None,
        software=version("wavetwin"),
    )
    path.write_text(page, encoding="utf-8")
