"""Plots that are saved as files, with Matplotlib."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from wavetwin_edge.core.errors import InputError

ESTIMATE, BAND, MEASURED = "#14548c", "#b9d3ea", "#d9730d"
WIDTH, PANEL = 11.0, 1.55  # inches


def stacked(count: int, *, shared_time: bool = True) -> tuple[Figure, Any]:
    """Panels above one another."""
    height = PANEL * count + 0.6
    figure = Figure((WIDTH, height))
    margins = {"left": 0.06, "right": 0.99, "top": 1 - 0.28 / height, "bottom": 0.45 / height}
    margins["hspace"] = 0.32 if shared_time else 0.5
    axes = figure.subplots(count, sharex=shared_time, squeeze=False, gridspec_kw=margins)[:, 0]
    _style(axes)
    return figure, axes


def grid(rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure((WIDTH, PANEL * rows + 0.6), layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, squeeze=False)
    _style(axes.flat)
    return figure, axes


def save(figure: Figure, path: Path) -> None:
    """To the file that `--plot` names."""
    try:
        figure.savefig(path, dpi=110)
    except ValueError:
        raise InputError(f"--plot {path}: give a name that ends in .png, .svg or .pdf") from None


def _style(axes: Any) -> None:
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.tick_params(labelsize=8)
        axis.grid(color="#e6e6e6", linewidth=0.6)
        axis.set_axisbelow(True)


def name_panel(axis: Any, title: str) -> None:
    axis.set_title(title, loc="left", fontsize=9.5, pad=3)
