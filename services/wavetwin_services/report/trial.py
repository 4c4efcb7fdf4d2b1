"""The tables of the trial's report. All values are SI."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import asdict
from typing import Any

import polars as pl

from wavetwin import Device, Event
from wavetwin.analysis.sea_state import SeaState
from wavetwin_services.analytics.directions import DIRECTION
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.extremes import Extreme
from wavetwin_services.analytics.periods import Period
from wavetwin_services.analytics.ranking import ranked
from wavetwin_services.report.availability import seconds_of
from wavetwin_services.report.summary import FLAG_NAMES, Summary
from wavetwin_services.report.tables import MOMENT, table_of

HEIGHT_BINS, PERIOD_BINS = (0.5, 0.1, 0.02, 0.005), (1.0, 0.2, 0.05)  # m and s: the standard's, then those for a tank


def data_quality(summary: Summary, events: Sequence[Event]) -> pl.DataFrame:
    """Each sensor's readings by flag, its faults, and the seconds that they lasted."""
    rows = []
    for name, flags in summary.sensors().items():
        faults = [event for event in events if (event.kind, event.sensor) == ("sensor_fault", name)]
        lasted = seconds_of("sensor_fault", summary, faults)
        rows.append({"sensor": name, **flags, "faults": len(faults), "failed_for": lasted})
    return table_of(rows, sensor=str, **dict.fromkeys(FLAG_NAMES.values(), int), faults=int, failed_for=float)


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
    table = table_of(rows, start=MOMENT, end=MOMENT, source=str, **dict.fromkeys(names, float))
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
    eras: Eras, found: Mapping[tuple[str, int], Extreme], unwatched_at: Callable[[int], Set[str]]
) -> pl.DataFrame:
    """Each with the nearest limit on that side that was watched then, and how much of the way to it was used."""

    def rows() -> Iterator[dict[str, Any]]:
        device = eras.latest.device
        ranks = {name: place for place, name in enumerate(ranked(device))}
        for (name, side), extreme in sorted(found.items(), key=lambda each: ranks.get(each[0][0], len(ranks))):
            if name == DIRECTION:
                continue
            own = [
                rule
                for rule in eras.at(extreme.time).rules.values()
                if (rule.quantity, rule.after) == (name, None)
                and rule.side in ("either", "above" if side > 0 else "below")
                and rule.kind not in unwatched_at(extreme.time)
            ]
            used = {rule.kind: 1 + float(rule.excess(extreme.value)) / abs(rule.limit - rule.normal) for rule in own}
            limit = max(used, key=used.__getitem__, default=None)
            row = {"quantity": name, "unit": device.unit_of(name), "extreme": "max" if side > 0 else "min"}
            yield row | asdict(extreme) | {"limit": limit, "used": used.get(limit or "")}

    return table_of(
        list(rows()), quantity=str, unit=str, extreme=str, value=float, sd=float, time=MOMENT, limit=str, used=float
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
    return table_of(rows, start=MOMENT, end=MOMENT, equivalent_load=float, **dict.fromkeys(columns, float))
