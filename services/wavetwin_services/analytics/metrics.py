"""Power, fatigue and sea state over an interval: a minute of a live trial, or a period of a report."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from wavetwin import Device
from wavetwin.analysis import fatigue
from wavetwin.analysis.sea_state import POINTS, SeaState, resample, sea_state
from wavetwin_edge.core.samples import SECOND, Samples, Values

POWER, WAVE, WAVE_SD = "power", "wave_elevation", "wave_elevation_sd"
BREAKING = 0.6  # the highest Hm0, over the depth
LONGEST_STEP = 5  # usual steps, and at least half a second, for which one sample can stand


def metric_columns(device: Device, estimates: Samples) -> Samples:
    """The few that an `Interval` needs, from estimates that are NaN where they were not observable."""
    kept = [WAVE, WAVE_SD, *(curve.quantity for curve in device.fatigue_curves())]
    columns = estimates.with_columns([*device.reported(), device.power_quantity, *kept]).columns
    power = columns[device.power_quantity] if device.has(device.power_quantity) else device.absorbed_power(columns)
    chosen = {name: columns[name] for name in kept} | {POWER: power}
    return Samples(estimates.time, {name: values.copy() for name, values in chosen.items()})


def wave_step(device: Device) -> float:
    """s between the points of elevation that resolve every wave that the device can feel."""
    return device.natural_period() / POINTS


def sea_state_at(device: Device, elevation: Values, step: float, estimate_sd: float = 0.0) -> SeaState | None:
    """From an elevation in m, every `step` seconds and NaN in gaps."""
    return sea_state(elevation, step, device.site.water_depth, device.site.water_density, estimate_sd)


def is_too_high(device: Device, sea: SeaState | None) -> bool:
    """Whether it is more than the site's depth can carry, as where a wall reflects the waves or the filter was lost."""
    return sea is not None and sea.hm0 > BREAKING * device.site.water_depth


def most_damaged(loads: Iterable[dict[str, Any]]) -> dict[str, Any] | None:
    """Of loads as `FatigueDamage.described` gives them. Where no damage is known, the highest equivalent load."""
    return max(loads, key=lambda load: (load["damage"] or 0.0, load["equivalent_load"]), default=None)


class Interval:
    def __init__(self, device: Device, samples: Samples, start: int) -> None:
        """`samples` are `metric_columns`, from the time `start` on."""
        self._device, self.columns = device, samples.columns
        self.seconds = (samples.time - start) / SECOND

    @functools.cached_property
    def _weights(self) -> Values:
        """s that each sample stands for. Merged loggers give uneven steps, and a gap counts for nothing."""
        if len(steps := np.diff(self.seconds)) == 0:
            return np.zeros(len(self.seconds))
        usual = float(np.median(steps))
        return np.append(steps, usual).clip(max=max(LONGEST_STEP * usual, 0.5))

    def known_for(self, column: str) -> float:
        """s."""
        return float(self._weights[np.isfinite(self.columns[column])].sum())

    def energy(self) -> float:
        """J."""
        return float(np.nansum(self.columns[POWER] * self._weights))

    def mean_power(self) -> float | None:
        """W, over the time for which it is known; or that of a lone sample."""
        if known := self.known_for(POWER):
            return self.energy() / known
        return next((float(lone) for lone in self.columns[POWER] if np.isfinite(lone)), None)

    def fatigue(self) -> dict[fatigue.Curve, fatigue.FatigueDamage]:
        return {
            curve: fatigue.count_cycles(self.columns[curve.quantity], self.known_for(curve.quantity), curve.exponent)
            for curve in self._device.fatigue_curves()
        }

    def elevation(self, step: float, duration: float) -> Values:
        """m, every `step` seconds from the start."""
        return resample(self.seconds, self.columns[WAVE], step, duration)
