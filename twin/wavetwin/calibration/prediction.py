"""Leave-one-out: how well a device file predicts each sensor from the others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wavetwin.calibration.excerpt import Excerpt
from wavetwin.devices.schema import Device
from wavetwin.filtering.delays import without_delay
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.flags import GOOD
from wavetwin.twin import Twin

FEWEST_READINGS = 50  # for a score to mean anything
LEAST_SWING = 3.0  # times its noise: a sensor that varies less has shown nothing to predict


@dataclass(frozen=True)
class Prediction:
    """One sensor's readings with its delay taken out, and the twin's estimates without it. In SI units."""

    seconds: Floats
    readings: Floats
    estimates: Floats
    sds: Floats  # with the sensor's noise

    @property
    def error(self) -> float:
        """RMS, over the readings' standard deviation."""
        return math.sqrt(np.mean((self.estimates - self.readings) ** 2)) / float(self.readings.std())

    @property
    def inside(self) -> float:
        """The share of readings within two standard deviations."""
        return float(np.mean(np.abs(self.estimates - self.readings) <= 2 * self.sds))


def sound_readings(device: Device, excerpt: Excerpt) -> dict[str, Floats]:
    """By quantity, without switches and without what the checks reject: a spike would outweigh any error."""
    prompt = device.with_constants({f"sensors.{name}.delay": 0.0 for name in device.sensors})
    readings = device.to_si(excerpt.columns)
    flags = Twin(prompt, cross_checks=False).update(excerpt.time, readings).columns
    return {
        name: np.where(flags[f"{name}_flag"] == GOOD, values, np.nan)
        for name, values in readings.items()
        if not device.quantities[name].switch
    }


def predictions(
    device: Device, excerpt: Excerpt, sound: Mapping[str, Floats], start: int, *, lost: int = 0, smooth: bool = False
) -> dict[str, Prediction]:
    """Of the `sound` readings from row `start` on, for each sensor that the others make observable.

    That sensor is withheld from row `lost` on.
    """
    found, readings, channels = {}, device.to_si(excerpt.columns), device.channels()
    for name, values in sound.items():
        others = {other: each for other, each in readings.items() if other != name}
        if not others or name not in device.observable(others.keys()):
            continue
        # It stays fitted, and is silent: a kind may take a missing sensor to mean a missing part.
        given = others | {name: np.where(np.arange(len(excerpt)) < lost, readings[name], np.nan)}
        columns = Twin(device, cross_checks=False).update(excerpt.time, given, smooth=smooth).columns
        quantity, known = device.quantities[name], np.isfinite(values)
        if quantity.counter:
            values = values.copy()
            values[known] = np.unwrap(values[known] - columns[name][known]) + columns[name][known]
        values = without_delay(excerpt.time, values, channels[name].delay)
        rows = start + np.flatnonzero(np.isfinite(values + columns[name])[start:])
        if len(rows) < FEWEST_READINGS or values[rows].std() <= LEAST_SWING * channels[name].noise:
            continue
        values, estimates = values[rows], columns[name][rows]
        if quantity.counter or quantity.unit == "m":  # its zero, or the tide, is known to that sensor alone
            estimates = estimates + np.mean(values - estimates)
        sds = np.hypot(columns[f"{name}_sd"][rows], channels[name].noise)
        found[name] = Prediction(excerpt.seconds[rows], values, estimates, sds)
    return found
