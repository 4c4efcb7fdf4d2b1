"""Statistics and envelopes of a record of any length, gathered in constant memory."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavetwin_edge.core.samples import Samples, Values
from wavetwin_services.analytics.directions import DIRECTION, mean_direction, unwrapped
from wavetwin_services.analytics.envelopes import GrowingEnvelope

FLAG_NAMES = {1: "good", 2: "not_evaluated", 3: "suspect", 4: "fail", 9: "missing"}


@dataclass
class Moments:
    count: int = 0
    mean: float = 0.0
    scatter: float = 0.0  # sum of squared differences from the mean
    low: float = math.inf
    high: float = -math.inf

    def add(self, values: NDArray[Any]) -> None:
        values = values[np.isfinite(values)].astype(float)
        if len(values):
            total, shift = self.count + len(values), float(values.mean()) - self.mean
            self.scatter += float(values.var()) * len(values) + shift**2 * self.count * len(values) / total
            self.mean, self.count = self.mean + shift * len(values) / total, total
            self.low, self.high = min(self.low, float(values.min())), max(self.high, float(values.max()))

    @property
    def sd(self) -> float:
        return math.sqrt(self.scatter / self.count)

    @property
    def rms(self) -> float:
        return math.hypot(self.mean, self.sd)


class Summary:
    def __init__(self, units: Mapping[str, str]) -> None:
        self.units = units
        self.count, self.first, self.last = 0, 0, 0
        self.envelope = GrowingEnvelope()
        self._moments: dict[str, Moments] = defaultdict(Moments)
        self._flags: dict[str, Counter[int]] = defaultdict(Counter)
        self.latest: dict[str, float] = {}

    def add(self, estimates: Samples, credible: Samples, withheld: Mapping[str, tuple[Values, float]]) -> None:
        """Only the `credible` are drawn.

        `withheld` has the readings that the twin did not see, NaN elsewhere, with their sensor's noise.
        """
        self.first = self.first if self.count else int(estimates.time[0])
        self.count, self.last = self.count + len(estimates), int(estimates.time[-1])
        drawn: dict[str, Values] = {}
        for name, values in estimates.columns.items():
            if name.endswith("_flag"):
                self._flags[name.removesuffix("_flag")].update(
                    dict(enumerate(np.bincount(values[values > 0].astype(int))))
                )
                continue
            self.latest[name] = float(values[-1])
            if name == DIRECTION:
                so_far = self._moments[name]
                values = unwrapped(values, so_far.mean if so_far.count else mean_direction(values))
            self._moments[name].add(values)
            if name in self.units:
                band = 2 * estimates.columns[f"{name}_sd"]
                values = values if name in withheld else np.where(np.isnan(credible.columns[name]), np.nan, values)
                drawn |= {
                    f"{name} low": values,
                    f"{name} high": values,
                    f"{name} band low": values - band,
                    f"{name} band high": values + band,
                }
        for name, (readings, noise) in withheld.items():
            error = estimates.columns[name] - readings
            scored = np.isfinite(error)
            self._moments[f"{name} error"].add(error)
            self._moments[f"{name} withheld"].add(readings[scored])
            self._moments[f"{name} inside"].add(
                (np.abs(error) <= 2 * np.hypot(estimates.columns[f"{name}_sd"], noise))[scored] * 1.0
            )
            drawn |= {f"{name} withheld low": readings, f"{name} withheld high": readings}
        self.envelope.add(Samples(estimates.time, drawn))

    def quantities(self) -> dict[str, dict[str, Any]]:
        """Those that the sensors revealed."""
        return {
            name: {
                "unit": unit,
                **_rounded(
                    mean=moments.mean,
                    sd=moments.sd,
                    min=moments.low,
                    max=moments.high,
                    last=self.latest[name],
                    uncertainty=self._moments[f"{name}_sd"].mean,
                ),
            }
            for name, unit in self.units.items()
            if (moments := self._moments[name]).count
        }

    def sensors(self) -> dict[str, dict[str, int]]:
        return {
            name: {word: int(flags[flag]) for flag, word in FLAG_NAMES.items()} for name, flags in self._flags.items()
        }

    def score(self, name: str) -> dict[str, Any]:
        """The estimate against a withheld sensor."""
        error, readings = self._moments[f"{name} error"], self._moments[f"{name} withheld"]
        if not error.count:
            return {"samples": 0}
        return {
            "samples": error.count,
            **_rounded(
                rms_error=error.rms,
                bias=error.mean,
                error_over_sd=error.rms / readings.sd if readings.sd else math.nan,
                # A signal that swings about zero has no mean worth dividing by.
                error_over_mean=error.rms / abs(readings.mean) if abs(readings.mean) > readings.sd / 2 else math.nan,
                inside_two_sd=self._moments[f"{name} inside"].mean,
            ),
        }


def _rounded(**metrics: float) -> dict[str, float | None]:
    return {name: float(f"{value:.6g}") if math.isfinite(value) else None for name, value in metrics.items()}
