"""The tables of the trial's report. All values are SI."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import asdict
from typing import Any

import polars as pl

from wavetwin import Device, Event
from wavetwin.analysis.sea_state import SeaState
from wavetwin.twin import NEW_RECORD
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.analytics.directions import DIRECTION
from wavetwin_services.analytics.extremes import Extreme
from wavetwin_services.analytics.periods import Period
from wavetwin_services.report.summary import FLAG_NAMES, Summary

HEIGHT_BINS, PERIOD_BINS = (0.5, 0.1, 0.02, 0.005), (1.0, 0.2, 0.05)  # m and s: the standard's, then those for a tank
_MOMENT = pl.Datetime("ns", "UTC")


def _table(rows: Sequence[Mapping[str, Any]], **kinds: Any) -> pl.DataFrame:
    whole = {name: pl.Int64 if kind is _MOMENT else kind for name, kind in kinds.items()}
    return pl.DataFrame([[row.get(name) for name in kinds] for row in rows], whole, orient="row").cast(kinds)  # type: ignore[arg-type]


def spans_of(kind: str, summary: Summary, events: Sequence[Event]) -> list[tuple[int, int]]:
    """As far as they lie within the estimates. A store's events may reach beyond those."""
    spans = (
        (max(each.start, summary.first), min(each.end or summary.last, summary.last))
        for each in events
        if each.kind == kind
    )
    return [(start, end) for start, end in spans if start < end]


def seconds_of(kind: str, summary: Summary, events: Sequence[Event]) -> float:
    return sum(end - start for start, end in spans_of(kind, summary, events)) / SECOND


def availability(summary: Summary, events: Sequence[Event]) -> pl.DataFrame:
    """Each stretch between long gaps: the seconds that have samples, and those with every sensor working."""
    gaps, faults = spans_of("data_gap", summary, events), spans_of("sensor_fault", summary, events)
    faults += [(summary.first, summary.last) for flags in summary.sensors().values() if not flags["good"]]
    edges = [summary.first, *(edge for gap in gaps if gap[1] - gap[0] > NEW_RECORD for edge in gap), summary.last]
    rows = [
        {
            "start": start,
            "end": end,
            "recorded": (end - start - _covered(gaps, start, end)) / SECOND,
            "all_sensors_working": (end - start - _covered(gaps + faults, start, end)) / SECOND,
        }
        for start, end in zip(edges[::2], edges[1::2], strict=True)
        if summary.count
    ]
    return _table(rows, start=_MOMENT, end=_MOMENT, recorded=float, all_sensors_working=float)


def _covered(spans: Sequence[tuple[int, int]], start: int, end: int) -> int:
    total = 0
    for first, last in sorted(span for span in spans if span[1] > start and span[0] < end):
        total, start = total + max(min(last, end) - max(first, start), 0), max(start, last)
    return total


def data_quality(summary: Summary, events: Sequence[Event]) -> pl.DataFrame:
    """Each sensor's readings by flag, its faults, and the seconds that they lasted."""
    rows = []
    for name, flags in summary.sensors().items():
        faults = [event for event in events if (event.kind, event.sensor) == ("sensor_fault", name)]
        lasted = seconds_of("sensor_fault", summary, faults)
        rows.append({"sensor": name, **flags, "faults": len(faults), "failed_for": lasted})
    return _table(rows, sensor=str, **dict.fromkeys(FLAG_NAMES.values(), int), faults=int, failed_for=float)


def sea_states(periods: Sequence[Period], measured: Sequence[SeaState | None] | None, calm: float) -> pl.DataFrame:
    """With a buoy its sea stands, and the twin's own is given beside it. The two are never mixed.

    Below an Hm0 of `calm` there is no capture width.
    """
    rows = []
    for period, sea in zip(periods, [each.sea for each in periods] if measured is None else measured, strict=True):
        row = {"start": period.start, "end": period.end, "mean_power": period.power, **(asdict(sea) if sea else {})}
        row["capture_width"] = period.power / sea.flux if sea and sea.hm0 > calm and period.power is not None else None
        row["source"] = sea and ("twin" if measured is None else "buoy")
        rows.append(row | ({"twin_hm0": period.sea.hm0, "twin_te": period.sea.te} if period.sea else {}))
    names = "hm0", "te", "tp", "flux", "mean_power", "capture_width", "twin_hm0", "twin_te"
    table = _table(rows, start=_MOMENT, end=_MOMENT, source=str, **dict.fromkeys(names, float))
    return table.rename({"flux": "energy_flux"})


def matrix(seas: pl.DataFrame, name: str) -> pl.DataFrame:
    """Of one column, in each bin of Hm0 and Te that has a period."""
    seas, edges = seas.drop_nulls(["hm0", name]), []
    for axis, widths in ("hm0", HEIGHT_BINS), ("te", PERIOD_BINS):
        largest = max(seas[axis], default=0.0)
        width = next((each for each in widths if largest >= 2 * each), widths[-1])
        place = (pl.col(axis) / width).floor()
        edges += [(place * width).round(6).alias(f"{axis}_from"), ((place + 1) * width).round(6).alias(f"{axis}_to")]
    values = pl.col(name)
    metrics = {
        "count": values.len(),
        "mean": values.mean(),
        "sd": values.std(),
        "min": values.min(),
        "max": values.max(),
    }
    return seas.group_by(edges).agg(**metrics).sort("hm0_from", "te_from")


def extremes(
    device: Device, found: Mapping[tuple[str, int], Extreme], unwatched_at: Callable[[int], Set[str]]
) -> pl.DataFrame:
    """Each with the nearest limit on that side that was watched then, and how much of the way to it was used."""

    def rows() -> Iterator[dict[str, Any]]:
        rules = [rule for rule in device.rules() if rule.after is None]
        ranks = {name: place for place, name in enumerate(device.main_quantities())}
        for (name, side), extreme in sorted(found.items(), key=lambda each: ranks.get(each[0][0], len(ranks))):
            if name == DIRECTION:
                continue
            own = [
                rule
                for rule in rules
                if rule.quantity == name
                and rule.side in ("either", "above" if side > 0 else "below")
                and rule.kind not in unwatched_at(extreme.time)
            ]
            used = {rule.kind: 1 + float(rule.excess(extreme.value)) / abs(rule.limit - rule.normal) for rule in own}
            limit = max(used, key=used.__getitem__, default=None)
            row = {"quantity": name, "unit": device.quantities[name].unit, "extreme": "max" if side > 0 else "min"}
            yield row | asdict(extreme) | {"limit": limit, "used": used.get(limit or "")}

    return _table(
        list(rows()), quantity=str, unit=str, extreme=str, value=float, sd=float, time=_MOMENT, limit=str, used=float
    )


def fatigue(device: Device, periods: Sequence[Period]) -> pl.DataFrame:
    """Each period's highest damage-equivalent load and, where there are several loads, that of each."""
    curves = device.fatigue_curves()
    columns = {f"{curve.quantity}_equivalent_load": curve.quantity for curve in curves if len(curves) > 1}
    rows = [
        {"start": period.start, "end": period.end, "equivalent_load": max(loads.values())}
        | {column: loads.get(quantity) for column, quantity in columns.items()}
        for period in periods
        if (loads := period.equivalent_loads)
    ]
    return _table(rows, start=_MOMENT, end=_MOMENT, equivalent_load=float, **dict.fromkeys(columns, float))
