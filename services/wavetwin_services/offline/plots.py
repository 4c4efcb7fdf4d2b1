"""The report's plots."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wavetwin import Event
from wavetwin.events import Rule
from wavetwin_edge.samples import SECOND
from wavetwin_services.offline.summary import Outline
from wavetwin_services.wording import prefixed, words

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
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=8)
        axis.grid(color="#e6e6e6", linewidth=0.6)
        axis.set_axisbelow(True)
    return figure, axes


def name_panel(axis: Any, title: str) -> None:
    axis.set_title(title, loc="left", fontsize=9.5, pad=3)


def time_series(outline: Outline, units: dict[str, str], rules: Sequence[Rule], events: Sequence[Event]) -> str:
    """Each quantity with its band, its limits, their events, and any withheld readings."""
    samples = outline.samples
    steps = np.diff(samples.time)
    breaks = np.flatnonzero(steps > 5 * max(outline.width, np.median(steps) if len(steps) else 0)) + 1
    origin, span = int(samples.time[0]), float(samples.time[-1] - samples.time[0]) / SECOND
    name, size = next(
        (unit for unit in (("days", 86400), ("hours", 3600), ("minutes", 60)) if span > 3 * unit[1]), ("seconds", 1)
    )
    time = np.insert((samples.time - origin) / SECOND / size, breaks, np.nan)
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
            at = [(event.start - origin) / SECOND / size for event in own]
            axis.plot(at, [event.peak / scale for event in own], "o", color=DANGER, markersize=3, zorder=6)
        name_panel(axis, words(quantity) + (f", {label}" if label else ""))
    axes[-1].set_xlabel(f"{name} from the start", fontsize=9)
    axes[-1].margins(x=0.005)
    return data_uri(figure)
