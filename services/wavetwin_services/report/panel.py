"""One plot, as `templates/panel.svg` draws it. Matplotlib would take as long as all the rest of a short replay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

LEFT, TOP, RIGHT, BOTTOM = 52, 22, 12, 34  # pixels around the plot


class Scale:
    """From values to pixels. It spans the finite values given."""

    def __init__(self, values: Any, first: float, last: float, margin: float = 0.05) -> None:
        finite = np.asarray(values, float)[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
        spare = margin * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1.0
        self.low, self.high, self._ends = low - spare, high + spare, (first, last)

    def __call__(self, values: Any) -> Any:
        """What lies beyond the scale is drawn at its edge."""
        return np.interp(values, [self.low, self.high], self._ends)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At round values."""
        least = (self.high - self.low) / most
        step = next(size for each in (1, 2, 5, 10) if (size := each * 10 ** math.floor(math.log10(least))) >= least)
        values = np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1) * step
        return [(float(self(value)), f"{value:.6g}".replace("-", "−")) for value in values]


@dataclass
class Panel:
    """A shape's style is a class of the page's."""

    title: str
    x_label: str
    width: int
    height: int
    x: Scale
    y: Scale
    x_ticks: list[tuple[float, str]]
    shapes: list[tuple[str, str]] = field(default_factory=list)  # each a style and a path
    labels: list[tuple[float, str]] = field(default_factory=list)  # along the top
    alerts: list[tuple[float, str]] = field(default_factory=list)  # along the bottom

    @classmethod
    def spanning(
        cls, title: str, x_label: str, size: tuple[int, int], xs: Any, ys: Any, x_margin: float = 0.005
    ) -> "Panel":
        x, y = Scale(xs, LEFT, size[0] - RIGHT, x_margin), Scale(ys, size[1] - BOTTOM, TOP)
        return cls(title, x_label, *size, x, y, x.ticks(size[0] // 70))

    def line(self, style: str, xs: Any, ys: Any) -> None:
        """It breaks at NaN, as a band does."""
        self.shapes.append((style, "".join(f"M{self._points(xs[run], ys[run])}" for run in _runs(xs, ys))))

    def band(self, style: str, xs: Any, lows: Any, highs: Any) -> None:
        edges = (
            (self._points(xs[run], highs[run]), self._points(xs[run][::-1], lows[run][::-1]))
            for run in _runs(xs, lows, highs)
        )
        self.shapes.append((style, "".join(f"M{top} {bottom}Z" for top, bottom in edges)))

    def dots(self, style: str, xs: Sequence[float], ys: Sequence[float]) -> None:
        places = {f"M{x:.0f} {y:.0f}h0": None for x, y in zip(self.x(xs), self.y(ys), strict=True) if x + y >= 0}
        self.shapes.append((f"dots {style}", "".join(places)))

    def level(self, style: str, value: float, xs: Any = None) -> None:
        """Between two `xs`, or all the way across."""
        if self.y.low <= value <= self.y.high:
            self.line(style, np.array([self.x.low, self.x.high]) if xs is None else xs, np.full(2, value))

    def mark(self, x: float, label: str) -> None:
        """A line from top to bottom. Labels that would overlap are joined."""
        self.line("entry", np.full(2, x), np.array([self.y.low, self.y.high]))
        if self.labels and abs(self.labels[-1][0] - self.x(x)) < 30:
            self.labels[-1] = self.labels[-1][0], f"{self.labels[-1][1].partition('–')[0]}–{label}"
        else:
            self.labels.append((float(self.x(x)), label))

    def alert(self, x: float, label: str) -> None:
        self.line("failure", np.full(2, x), np.array([self.y.low, self.y.high]))
        self.alerts.append((float(self.x(x)), label))

    def _points(self, xs: Any, ys: Any) -> str:
        return " ".join(map("{:.1f},{:.1f}".format, self.x(xs).tolist(), self.y(ys).tolist()))


def _runs(*series: Any) -> list[slice]:
    edges = np.flatnonzero(np.diff(np.isfinite(series).all(axis=0), prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]
