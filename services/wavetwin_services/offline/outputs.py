"""The folder that `replay` and `export` write."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin import Device, Event
from wavetwin_edge.samples import EMPTY, SECOND, Samples, Values, iso
from wavetwin_services.advice import Adviser
from wavetwin_services.offline import tables
from wavetwin_services.offline.periods import Periods
from wavetwin_services.offline.report import write_report
from wavetwin_services.offline.summary import Summary

SUMMARY_VERSION = 1


class Outputs:
    """Use in a `with` block. Earlier results in the folder are replaced only by `finish`."""

    def __init__(self, folder: Path, device: Device, units: Mapping[str, str], sensors: Sequence[str]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._device = folder, device
        self._names = tables.estimate_columns(units, sensors)
        self._partial = folder / "estimates.csv.partial"
        self.summary, self._periods = Summary(units), Periods(device)

    def __enter__(self) -> "Outputs":
        self._file = self._partial.open("wb")
        tables.append_csv(self._file, tables.frame(EMPTY, self._names), header=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        self._partial.unlink(missing_ok=True)

    def add(self, estimates: Samples, withheld: Mapping[str, tuple[Values, float]]) -> None:
        # At the store's precision, so that a replay and an export are the same to the digit.
        with np.errstate(over="ignore"):
            columns: dict[str, Any] = {name: values.astype(np.float32) for name, values in estimates.columns.items()}
        estimates = Samples(estimates.time, columns)
        tables.append_csv(self._file, tables.frame(estimates, self._names), header=False)
        self.summary.add(estimates, withheld)
        self._periods.add(estimates)

    def finish(self, events: Sequence[Event], extra: Mapping[str, Any]) -> dict[str, Any]:
        """Write the rest, and return the content of `summary.json`."""
        self._file.close()
        self._partial.replace(self._folder / "estimates.csv")
        with (self._folder / "events.csv").open("wb") as file:
            tables.append_csv(file, tables.event_frame(events), header=True)
        summary, advice = self.summary, None
        self._periods.close()
        if seas := [period.sea for period in self._periods.done if period.sea]:
            advice = Adviser(self._device).advise(seas[-1].hm0, seas[-1].te, summary.latest)
        content = {
            "version": SUMMARY_VERSION,
            "device": self._device.id,
            "kind": self._device.kind,
            "samples": summary.count,
            "start": iso(summary.first) if summary.count else None,
            "end": iso(summary.last) if summary.count else None,
            "duration": (summary.last - summary.first) / SECOND,
            "events": dict(sorted(Counter(event.kind for event in events).items())),
            "quantities": summary.quantities(),
            "sensors": summary.sensors(),
            "advice": advice,
            **extra,
        }
        (self._folder / "summary.json").write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
        write_report(self._folder / "report.html", self._device, content, summary.outline, events)
        return content
