"""The report's plots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from wavetwin import Event
from wavetwin.devices.channels import EAST, NORTH
from wavetwin.devices.rules import Rule
from wavetwin_edge.core.samples import SECOND, Times, iso
from wavetwin_services.analytics.envelopes import GrowingEnvelope
from wavetwin_services.formatting import amount, prefixed, words, zero_of
from wavetwin_services.report.incidents import Incident
from wavetwin_services.report.panel import Panel

WIDE, HALF, THIRD = (1080, 165), (540, 190), (360, 260)
SQUARE = 384, 376  # pixels


class _TimeAxis:
    """Time from the start; or, where gaps would fill most of it, the records side by side."""

    def __init__(self, time: Times, width: int) -> None:
        steps = np.diff(time).astype(float)
        self.breaks = np.flatnonzero(steps > 5 * max(width, np.median(steps) if len(steps) else 0)) + 1
        gaps, self._time = steps[self.breaks - 1], time
        self._is_packed = gaps.sum() > 2 * (recorded := steps.sum() - gaps.sum()) > 0
        if self._is_packed:
            steps[self.breaks - 1] = np.minimum(gaps, 0.1 * recorded / len(gaps))
        sizes = ("days", 86400), ("hours", 3600), ("minutes", 60)
        self._unit, size = next((unit for unit in sizes if steps.sum() > 3 * unit[1] * SECOND), ("seconds", 1))
        self._places = np.cumsum([0, *steps]) / SECOND / size

    def place(self, time: Any) -> Any:
        return np.interp(time, self._time, self._places)

    def panel(self, title: str, values: Any) -> Panel:
        panel = Panel.spanning(
            title, "" if self._is_packed else f"{self._unit} from the start", WIDE, self._places, values
        )
        if self._is_packed:
            starts = [0, *self.breaks][:: 1 + len(self.breaks) // 16]
            panel.x_ticks = [(float(panel.x(self._places[row])), _moment(self._time[row])[:-3]) for row in starts]
        return panel


def _moment(time: int) -> str:
    return iso(time)[:19].replace("T", " ")


def _titled(title: str, unit: str, values: Any) -> tuple[str, float]:
    """With the unit that suits these values, and what to divide them by."""
    label, scale = prefixed(unit, float(np.fmax.reduce(np.abs(values), axis=None, initial=0.0)))
    return title + (f", {label}" if label else ""), scale


def time_series(
    envelope: GrowingEnvelope,
    units: Mapping[str, str],
    levels: Sequence[tuple[int, int, Rule]] = (),
    events: Sequence[Event] = (),
    marks: Sequence[tuple[int, str]] = (),
    failures: Mapping[str, Sequence[Event]] | None = None,
) -> Iterator[Panel]:
    """Each quantity with its band, its limits while they held, their events, any withheld readings, and `marks`.

    `failures` are those to mark, by quantity.
    """
    if not units:
        return
    columns, axis = envelope.samples.columns, _TimeAxis(envelope.samples.time, envelope.width)
    time = np.insert(axis.place(envelope.samples.time), axis.breaks, np.nan)

    def bounds(part: str) -> Any:
        return np.insert([columns[f"{part} low"], columns[f"{part} high"]], axis.breaks, np.nan, axis=1)

    for name, unit in units.items():
        if np.isnan(bounds(name)).all():
            continue
        (title, scale), zero = _titled(words(name), unit, bounds(name)), zero_of(unit)
        drawn = {"band": f"{name} band", "estimate": name, "withheld": f"{name} withheld"}
        parts = {style: (bounds(part) - zero) / scale for style, part in drawn.items() if f"{part} low" in columns}
        # The band of the first moments is far wider than the signal, and must not set the scale.
        usual = np.nanpercentile(parts["band"][0], 5), np.nanpercentile(parts["band"][1], 95)
        panel = axis.panel(title, np.append([each for style, each in parts.items() if style != "band"], usual))
        for style, (lows, highs) in parts.items():
            panel.band(f"filled {style}", time, lows, highs)
        for after, until, rule in (each for each in levels if each[2].quantity == name):
            for sign in () if rule.after else (1, -1) if rule.side == "either" else (1,):
                panel.level("limit", (sign * rule.limit - zero) / scale, axis.place([after, until]))
            own = [
                each for each in events if each.kind == rule.kind and not each.withdrawn and after < each.start <= until
            ]
            peaks = axis.place([each.peak_time or each.start for each in own])
            panel.dots("peak", peaks, [(each.peak - zero) / scale for each in own])
        for moment, label in marks:
            panel.mark(axis.place(moment), label)
        for failure in (failures or {}).get(name, ()):
            panel.alert(axis.place(failure.start), words(failure.kind))
        yield panel


def track(envelope: GrowingEnvelope, radius: float) -> Panel:
    """Where the device has been, within its watch circle."""
    columns, turn = envelope.samples.columns, np.linspace(0, 2 * np.pi, 90)
    east, north = ((columns[f"{name} low"] + columns[f"{name} high"]) / 2 for name in (EAST, NORTH))
    reach = np.nanmax(np.abs([*east, *north, radius])) * np.array([-1, 1])
    panel = Panel.spanning("metres north of the station", "metres east", SQUARE, reach, reach, 0.05)
    panel.line("limit", radius * np.cos(turn), radius * np.sin(turn))
    panel.line("estimate", east, north)
    return panel


def performance(seas: pl.DataFrame) -> Iterator[Panel]:
    """One dot for each period."""
    for across, label, up, name, unit in (
        ("te", "Te, s", "hm0", "Hm0", "m"),
        ("hm0", "Hm0, m", "mean_power", "mean power", "W"),
        ("te", "Te, s", "capture_width", "capture width", "m"),
    ):
        title, scale = _titled(name, unit, values := seas[up].to_numpy())
        panel = Panel.spanning(title, label, THIRD, seas[across].to_numpy(), np.append(values / scale, 0), 0.05)
        panel.dots("estimate", seas[across].to_list(), (values / scale).tolist())
        yield panel


def incidents(worst: Sequence[Incident]) -> Iterator[Panel]:
    for each in worst:
        rule, peak, seconds = each.rule, each.event.peak, (each.estimates.time - each.peak_time) / SECOND
        unit, (values, sds) = each.unit, each.estimates.columns.values()
        size = max(abs(peak), abs(rule.limit), abs(rule.normal))
        title, scale = (
            f"{words(rule.kind)}: {amount(peak, unit, size)} at {_moment(each.peak_time)}",
            prefixed(unit, size)[1],
        )
        limit = -rule.limit if rule.side == "either" and peak < 0 else rule.limit
        values, limit, peak = values - zero_of(unit), limit - zero_of(unit), peak - zero_of(unit)
        panel = Panel.spanning(title, "seconds from the peak", HALF, seconds, np.append(values, limit) / scale)
        panel.band("filled band", seconds, (values - 2 * sds) / scale, (values + 2 * sds) / scale)
        panel.line("estimate", seconds, values / scale)
        panel.level("limit", limit / scale)
        panel.dots("peak", [0], [peak / scale])
        yield panel
