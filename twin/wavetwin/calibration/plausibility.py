"""Plausibility checks: signs that a sensor's unit or sign in the device file is wrong."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from wavetwin.devices import units
from wavetwin.devices.schema import Device
from wavetwin.numerics.compiled import Floats


def stated_units(device: Device, by_column: Mapping[str, str]) -> Iterator[str]:
    """Where the units that a data file states differ from those of the device file."""
    for name, channel in device.channels().items():
        stated, si = by_column.get(channel.column), device.quantities[name].unit
        try:
            factor = units.factor(stated, si) if stated else abs(channel.gain)
        except ValueError:
            continue  # a raw signal, or no unit at all
        if not math.isclose(factor, abs(channel.gain), rel_tol=0.01) and abs(device.sensors[name].scale) == 1:
            given = device.sensors[name].unit or si
            yield f"{name}: the file says {stated!r}, but [sensors.{name}] has {given!r}"


def implausible(device: Device, readings: Mapping[str, Floats]) -> Iterator[str]:
    """Each sensor by itself, which is all that can be checked of a device's only one."""
    ranges, channels = device.model().ranges, device.channels()
    for name, values in readings.items():
        quantity, values = device.quantities[name], values[np.isfinite(values)]
        if len(values) < 20 or quantity.switch:
            continue
        (low, high), noise = ranges[name], channels[name].noise
        one_sided = quantity.floor == 0 or name.startswith("generator_")
        negative, positive = np.mean(values < -3 * noise), np.mean(values > 3 * noise)
        # A controller's signed current is negative half of the time.
        if one_sided and values.mean() < -3 * noise and negative > 4 * positive:
            problem = "is mostly negative, so its sign is likely wrong; try scale = -1"
        elif np.mean((values < low - 10 * noise) | (values > high + 10 * noise)) > 0.2:
            problem = f"lies outside the possible {low:.3g} to {high:.3g} {quantity.unit}; check its unit and offset"
        elif 0 < values.std() < noise / 5 and not quantity.rests_anywhere:
            problem = f"varies far less than its noise of {noise:.3g} {quantity.unit}; check its unit"
        else:
            continue
        yield f"{name} {problem}"
