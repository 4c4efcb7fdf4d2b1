"""A record cut into periods of twenty minutes, each with its sea, mean power and fatigue (IEC TS 62600-100)."""

from dataclasses import dataclass

import numpy as np

from wavetwin import Device
from wavetwin.analysis import fatigue
from wavetwin.analysis.sea_state import SeaState
from wavetwin_edge.core.samples import SECOND, Samples, concatenate
from wavetwin_services.analytics.metrics import POWER, WAVE, WAVE_SD, Interval, metric_columns, sea_state_at, wave_step

LENGTH = 1200 * SECOND
LONGEST_GAP = 60 * SECOND  # within a period
FEWEST_WAVES = 40  # of the device's natural period; a shorter record says too little of its sea
LEAST_KNOWN = 0.9  # of a period, for which a quantity must be known


@dataclass(frozen=True)
class Period:
    start: int
    end: int
    sea: SeaState | None
    power: float | None  # W, mean
    equivalent_loads: dict[str, float]  # by quantity, of the loads that were known


class Periods:
    """A period begins with the first sample after the last one's end, so a short record is not cut in two."""

    def __init__(self, device: Device) -> None:
        self.done: list[Period] = []
        self.energy = 0.0  # J, in these and in those that were too short to count
        self.metered = 0.0  # s for which the power was known
        self.fatigue = {curve: fatigue.FatigueDamage(0.0, [], 0.0) for curve in device.fatigue_curves()}
        self._device = device
        self._parts: list[Samples] = []

    def add(self, estimates: Samples) -> None:
        """With NaN where they were not observable."""
        rest = metric_columns(self._device, estimates)
        while len(rest):
            first, last = (self._parts[0].time[0], self._parts[-1].time[-1]) if self._parts else rest.time[[0, 0]]
            beyond = (rest.time >= first + LENGTH) | (np.diff(rest.time, prepend=last) > LONGEST_GAP)
            count = int(np.argmax(beyond)) if beyond.any() else len(rest)
            self._parts += [rest[:count]] * (count > 0)
            if len(rest := rest[count:]):
                self.close()

    def close(self) -> None:
        whole, self._parts = concatenate(self._parts), []
        if len(whole) < 2:
            return
        interval = Interval(self._device, whole, int(whole.time[0]))
        self.energy += interval.energy()
        self.metered += interval.known_for(POWER)
        loads = {}
        for curve, damage in interval.fatigue().items():
            if damage.seconds:
                self.fatigue[curve] = fatigue.join([self.fatigue[curve], damage], curve.exponent)
                loads[curve.quantity] = damage.equivalent_load(curve.exponent)
        if (span := float(interval.seconds[-1])) < FEWEST_WAVES * self._device.natural_period():
            return
        sea, step = None, wave_step(self._device)
        if interval.known_for(WAVE) >= LEAST_KNOWN * span:
            estimate_sd = float(np.nanmedian(interval.columns[WAVE_SD]))
            sea = sea_state_at(self._device, interval.elevation(step, span), step, estimate_sd)
        power = interval.mean_power() if interval.known_for(POWER) >= LEAST_KNOWN * span else None
        self.done.append(Period(int(whole.time[0]), int(whole.time[-1]), sea, power, loads))
