"""The report's plots."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from wavetwin import Event
from wavetwin.events import Rule
from wavetwin_edge.samples import SECOND, Times, iso
from wavetwin_services.report.incidents import Incident
from wavetwin_services.report.summary import Outline
from wavetwin_services.wording import amount, prefixed, words

ESTIMATE, BAND, MEASURED, DANGER = "#14548c", "#b9d3ea", "#d9730d", "#b3261e"
WIDTH, PANEL = 11.0, 1.55  # inches


def data_uri(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, pil_kwargs={"compress_level": 3})
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"


def stacked(count: int, *, shared_time: bool = True) -> tuple[Figure, Any]:
    """Panels above one another."""
    height = PANEL * count + 0.6
    figure = Figure((WIDTH, height))
    margins = {
        "left": 0.06,
        "right": 0.99,
        "top": 1 - 0.28 / height,
        "bottom": 0.45 / height,
        "hspace": 0.32 if shared_time else 0.5,
    }
    axes = figure.subplots(count, sharex=shared_time, squeeze=False, gridspec_kw=margins)[:, 0]
    return figure, axes


def _side_by_side(rows: int, columns: int, panel: float) -> tuple[Figure, Any]:
    height = panel * rows + 0.3
    figure = Figure((WIDTH, height))
    margins = {"left": 0.06, "right": 0.99, "top": 1 - 0.28 / height, "bottom": 0.45 / height, "hspace": 0.45}
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins).ravel()


def name_panel(axis: Any, title: str) -> None:
    """And give it the report's look."""
    # A title that is not placed by hand makes Matplotlib lay out every tick twice.
    axis.set_title(title, loc="left", fontsize=9.5, pad=3, y=1.0)
    axis.spines[["top", "right"]].set_visible(False)
    axis.tick_params(labelsize=8)
    axis.grid(color="#e6e6e6", linewidth=0.6)
    axis.set_axisbelow(True)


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

    def label(self, axis: Any) -> None:
        if not self._is_packed:
            axis.set_xlabel(f"{self._unit} from the start", fontsize=9)
            return
        starts = [0, *self.breaks][:: 1 + len(self.breaks) // 16]
        names = [iso(self._time[row])[:16].replace("T", "\n") for row in starts]
        axis.set_xticks(self._places[starts], names, fontsize=6.5, ha="left")


def time_series(outline: Outline, units: dict[str, str], rules: Sequence[Rule], events: Sequence[Event]) -> str:
    """Each quantity with its band, its limits, their events, and any withheld readings."""
    samples = outline.samples
    axis_of = _TimeAxis(samples.time, outline.width)
    breaks, time = axis_of.breaks, np.insert(axis_of.place(samples.time), axis_of.breaks, np.nan)
    figure, axes = stacked(len(units))
    for axis, (quantity, unit) in zip(axes, units.items(), strict=True):
        low, high = samples.columns[f"{quantity} low"], samples.columns[f"{quantity} high"]
        label, scale = prefixed(unit, float(np.nanmax(np.abs([low, high]))))

        def bounds(part: str, scale: float = scale) -> list[Any]:
            return [np.insert(samples.columns[f"{part} {side}"] / scale, breaks, np.nan) for side in ("low", "high")]

        axis.fill_between(time, *bounds(quantity), color=ESTIMATE, linewidth=0.7, zorder=3)
        if f"{quantity} withheld low" in samples.columns:
            axis.fill_between(time, *bounds(f"{quantity} withheld"), color=MEASURED, linewidth=0.7, zorder=4)
        # The band of the first moments is far wider than the signal, and must not set the scale.
        band_low, band_high = bounds(f"{quantity} band")
        bottom, top = axis.get_ylim()
        bottom, top = min(bottom, np.nanpercentile(band_low, 5)), max(top, np.nanpercentile(band_high, 95))
        axis.fill_between(time, band_low, band_high, color=BAND, linewidth=0, zorder=2)
        axis.set_ylim(bottom, top)
        for rule in (rule for rule in rules if rule.quantity == quantity):
            for limit in {rule.limit, -rule.limit if rule.side == "either" else rule.limit}:
                if rule.after is None and bottom <= limit / scale <= top:
                    axis.axhline(limit / scale, color=DANGER, linewidth=0.8, linestyle="--", zorder=5)
            own = [event for event in events if event.kind == rule.kind]
            at = axis_of.place(np.array([event.start for event in own]))
            axis.plot(at, [event.peak / scale for event in own], "o", color=DANGER, markersize=3, zorder=6)
        name_panel(axis, words(quantity) + (f", {label}" if label else ""))
    axis_of.label(axes[-1])
    axes[-1].margins(x=0.005)
    return data_uri(figure)


def performance(seas: pl.DataFrame) -> str:
    """One dot for each period."""
    figure, axes = _side_by_side(1, 3, 2.8)
    panels = (
        ("te", "Te, s", "hm0", "Hm0", "m"),
        ("hm0", "Hm0, m", "mean_power", "mean power", "W"),
        ("te", "Te, s", "capture_width", "capture width", "m"),
    )
    for axis, (across, label, up, title, unit) in zip(axes, panels, strict=True):
        unit, scale = prefixed(unit, max(seas[up].drop_nulls().abs(), default=0.0))
        axis.plot(
            seas[across], seas[up] / scale, "o", color=ESTIMATE, markersize=4 if len(seas) < 200 else 2, alpha=0.7
        )
        axis.set_ylim(bottom=min([0, *seas[up].drop_nulls()]) / scale)
        axis.set_xlabel(label, fontsize=9)
        name_panel(axis, f"{title}, {unit}")
    return data_uri(figure)


def incidents(worst: Sequence[Incident], units: Mapping[str, str]) -> str:
    figure, axes = _side_by_side((len(worst) + 1) // 2, 2, PANEL + 0.25)
    for axis, each in zip(axes, worst, strict=False):
        rule, seconds = each.rule, (each.estimates.time - each.peak_time) / SECOND
        label, scale = prefixed(
            unit := units.get(rule.quantity, "1"), float(np.nanmax(np.abs(each.estimates.columns[rule.quantity])))
        )
        values, sds = (column / scale for column in each.estimates.columns.values())
        axis.plot(seconds, values, color=ESTIMATE, linewidth=1)
        limit = -rule.limit if rule.side == "either" and each.event.peak < 0 else rule.limit
        axis.axhline(limit / scale, color=DANGER, linewidth=0.8, linestyle="--")
        axis.plot(0, each.event.peak / scale, "o", color=DANGER, markersize=3.5)
        axis.set_ylim(axis.get_ylim())
        axis.fill_between(seconds, values - 2 * sds, values + 2 * sds, color=BAND, linewidth=0)
        axis.set_ylabel(label, fontsize=8)
        name_panel(
            axis, f"{words(rule.kind)}: {amount(each.event.peak, unit)} at {iso(each.peak_time)[:19].replace('T', ' ')}"
        )
    for axis in axes[len(worst) :]:
        axis.remove()
    for axis in axes[max(len(worst) - 2, 0) : len(worst)]:
        axis.set_xlabel("seconds from the peak", fontsize=9)
    return data_uri(figure)
