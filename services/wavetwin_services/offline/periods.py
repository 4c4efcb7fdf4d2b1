"""A record cut into periods of twenty minutes, each with its sea and its mean power (IEC TS 62600-100)."""

from dataclasses import dataclass

import numpy as np

from wavetwin import Device
from wavetwin.analysis.sea_state import SeaState, resample, sea_state
from wavetwin_edge.samples import SECOND, Samples, Values, concatenate

LENGTH = 1200 * SECOND
LONGEST_GAP = 60 * SECOND  # within a period
FEWEST_WAVES = 40  # of the device's natural period; a shorter record says too little of its sea
LEAST_SEEN = 0.9  # of a period, for which a quantity must be known
POINTS = 16  # in the natural period; they resolve every wave that the device can feel


@dataclass(frozen=True)
class Period:
    start: int
    end: int
    sea: SeaState | None
    power: float | None  # W, mean


class Periods:
    """A period begins with the first sample after the last one's end, so a short record is not cut in two."""

    def __init__(self, device: Device) -> None:
        self.done: list[Period] = []
        self._device, self._step = device, device.natural_period() / POINTS
        self._parts: list[Samples] = []

    def add(self, estimates: Samples) -> None:
        """With NaN for what no working sensor revealed."""
        device, columns = self._device, estimates.columns
        kept: dict[str, Values] = {
            name: columns[name] for name in ("wave_elevation", "wave_elevation_sd") if name in columns
        }
        if device.has(device.power_quantity):
            kept["power"] = columns.get(device.power_quantity, np.full(len(estimates), np.nan))
        else:
            kept["power"] = device.absorbed_power(columns)
        rest = Samples(estimates.time, kept)
        while len(rest):
            first, last = (self._parts[0].time[0], self._parts[-1].time[-1]) if self._parts else rest.time[[0, 0]]
            beyond = (rest.time >= first + LENGTH) | (np.diff(rest.time, prepend=last) > LONGEST_GAP)
            count = int(np.argmax(beyond)) if beyond.any() else len(rest)
            self._parts += [rest[:count]] * (count > 0)
            if len(rest := rest[count:]):
                self.close()

    def close(self) -> None:
        whole, self._parts = concatenate(self._parts), []
        if (
            len(whole) < 2
            or (span := int(whole.time[-1] - whole.time[0]) / SECOND) < FEWEST_WAVES * POINTS * self._step
        ):
            return
        seconds, site, sea = (whole.time - whole.time[0]) / SECOND, self._device.site, None
        if "wave_elevation" in whole.columns and _seen(whole.columns["wave_elevation"]):
            elevation = resample(seconds, whole.columns["wave_elevation"], self._step, span)
            doubt = float(np.nanmedian(whole.columns["wave_elevation_sd"]))
            sea = sea_state(elevation, self._step, site.water_depth, site.water_density, doubt)
        power = float(np.nanmean(whole.columns["power"], dtype=float)) if _seen(whole.columns["power"]) else None
        self.done.append(Period(int(whole.time[0]), int(whole.time[-1]), sea, power))


def _seen(values: Values) -> bool:
    return bool(np.isfinite(values).mean() >= LEAST_SEEN)
