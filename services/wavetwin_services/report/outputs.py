"""The folder that `replay` and `export` write."""

import json
import logging
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from wavetwin import Event
from wavetwin.installation.notices import ERROR, LEARNED
from wavetwin.limits.modes import AT_REST
from wavetwin_edge.core.samples import SECOND, Samples, Values, iso
from wavetwin_services.analytics.advice import Adviser, withhold
from wavetwin_services.analytics.credibility import Credibility
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.extremes import Extremes
from wavetwin_services.analytics.metrics import is_too_high, most_damaged
from wavetwin_services.analytics.periods import Periods
from wavetwin_services.analytics.recent import RecentEstimates
from wavetwin_services.report import tables, trial
from wavetwin_services.report.availability import Availability, seconds_of
from wavetwin_services.report.incidents import Around, worst_incidents
from wavetwin_services.report.page import Record, write_report
from wavetwin_services.report.reference import Reference
from wavetwin_services.report.safety import Safety
from wavetwin_services.report.summary import Summary
from wavetwin_services.report.tables import Format
from wavetwin_services.span import Span

SUMMARY_VERSION = 1
MISMATCH_SHARE = 0.05  # of a record; if the model fails to fit for longer, the user is told
CALM = 0.003  # m/s², times the natural period squared: a five-hundredth of a wavelength, and no sea to speak of
TABLES = (
    "estimates",
    "events",
    "availability",
    "data_quality",
    "sea_states",
    "power_matrix",
    "capture_width_matrix",
    "extremes",
    "fatigue",
    "logbook",
)

log = logging.getLogger(__name__)


def table_files(folder: Path) -> list[Path]:
    """Those that a run replaces."""
    return [folder / f"{name}.{suffix}" for name in TABLES for suffix in ("csv", "parquet")]


class Outputs:
    """Use in a `with` block. Earlier results in the folder are replaced only by `finish`."""

    def __init__(
        self, folder: Path, eras: Eras, units: Mapping[str, str], sensors: Sequence[str], form: Format, span: Span
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._eras, self._form, self._span = folder, eras, form, span
        self._device = device = eras.latest.device
        self._credibility = Credibility(eras)
        self._estimates = tables.SampleWriter(folder / "estimates", tables.estimate_columns(units, sensors), form)
        self.summary, self._periods, self._extremes = Summary(units), Periods(device), Extremes(device)
        self._recent = RecentEstimates(rule.quantity for rule in device.rules())

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(self, *_: object) -> None:
        self._estimates.discard()

    def add(self, estimates: Samples, events: Sequence[Event], withheld: Mapping[str, tuple[Values, float]]) -> None:
        """With the events that touch these estimates."""
        self._estimates.add(estimates)
        settled, credible = self._credibility.sift(estimates, events)
        self.summary.add(estimates, credible, withheld)
        self._recent.add(estimates)
        self._extremes.add(credible)
        if len(settled) and self._device.sensors:
            self._periods.add(settled)

    def finish(
        self,
        events: Sequence[Event],
        around: Around,
        reference: Reference | None,
        extra: Mapping[str, Any],
        logbook: Sequence[Mapping[str, Any]] | None = None,
    ) -> dict[str, Any]:
        """Write the rest, and return the content of `summary.json`. Only a live service keeps a `logbook`."""
        self._periods.close()
        summary, safety = self.summary, Safety(self._eras, self.summary, events, self._recent)
        availability = Availability(summary, events)
        found = {"availability": availability.stretches(), **self._tables(events, reference, safety)}
        found |= {} if logbook is None else {"logbook": tables.logbook_frame(logbook)}
        for path in table_files(self._folder):  # of an earlier run, perhaps in another format
            path.unlink(missing_ok=True)
        self._estimates.finish()
        for name, table in {"events": tables.event_frame(events), **found}.items():
            tables.write_table(self._folder / name, table, self._form)
        last = found["sea_states"].drop_nulls("capture_width").tail(1).to_dicts()
        advice = None
        if last and not safety.is_blind_or_broken():
            advice = Adviser(self._device).advise(last[0]["hm0"], last[0]["te"], summary.latest)
        times = availability.overall(self._span, continuous=logbook is not None)
        mismatched = seconds_of("model_mismatch", summary, [*filter(_stands, events)])
        loads = [damage.described(curve) for curve, damage in self._periods.fatigue.items()]
        content = {
            "version": SUMMARY_VERSION,
            "device": self._device.id,
            "kind": self._device.kind,
            "samples": summary.count,
            "start": iso(summary.first) if summary.count else None,
            "end": iso(summary.last) if summary.count else None,
            "duration": (summary.last - summary.first) / SECOND,
            **times,
            "energy": self._periods.energy if self._periods.metered else None,
            "mean_power": self._periods.energy / self._periods.metered if self._periods.metered else None,
            "in_doubt": mismatched if mismatched > MISMATCH_SHARE * times["recorded"] else 0.0,
            "sea_too_high": any(is_too_high(self._device, each.sea) for each in self._periods.done),
            "events": _counts(filter(_stands, events)),
            "withdrawn": _counts(each for each in events if each.withdrawn),
            "quantities": summary.quantities(),
            "sensors": summary.sensors(),
            "fatigue": most_damaged(load for load in loads if load["seconds"]),
            "fatigue_loads": loads,
            "advice": withhold(advice, safety.exceeded_lately()),
            "failures": safety.failures(),
            "installation": _installation(events),
            "unwatched": safety.unwatched(),
            **extra,
        }
        (self._folder / "summary.json").write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
        record = Record(
            self._eras, summary.envelope, events, worst_incidents(self._eras, events, around), logbook or []
        )
        write_report(self._folder / "report.html", record, content, found)
        return content

    def _tables(self, events: Sequence[Event], reference: Reference | None, safety: Safety) -> dict[str, pl.DataFrame]:
        periods = self._periods.done
        measured = reference.seas([(period.start, period.end) for period in periods]) if reference else None
        for line in reference.tally.sentences() if reference else ():
            log.warning("The waves: %s", line)
        if reference and not any(measured or ()):
            log.warning(
                "The waves, from %s, cover no period of the record. The twin's sea is used.", iso(reference.first)
            )
            measured = None
        if measured is None and any(is_too_high(self._device, each.sea) for each in periods):
            measured = [None] * len(periods)  # nothing is built on it
        calm = CALM * self._device.natural_period() ** 2 if periods and self._device.takes_waves else math.inf
        seas = trial.sea_states(periods, measured, calm)
        return {
            "data_quality": trial.data_quality(self.summary, [*filter(_stands, events)]),
            "sea_states": seas,
            "power_matrix": trial.matrix(seas, "mean_power"),
            "capture_width_matrix": trial.matrix(seas, "capture_width"),
            "extremes": trial.extremes(self._eras, self._extremes.found, safety.unwatched_at),
            "fatigue": trial.fatigue(self._device, periods),
        }


def _stands(event: Event) -> bool:
    return event.detail != AT_REST and not event.withdrawn


def _installation(events: Sequence[Event]) -> list[dict[str, Any]]:
    """The latest that was found of each sensor, the errors first."""
    latest = {(each.kind, each.sensor): each for each in events if each.kind in (ERROR, LEARNED) and each.cause}
    ranked = (latest[key] for key in sorted(latest))
    return [{"sensor": each.sensor, "absorbed": each.kind == LEARNED, "detail": each.detail} for each in ranked]


def _counts(events: Iterable[Event]) -> dict[str, int]:
    return dict(sorted(Counter(each.kind for each in events).items()))
