"""Plausibility checks: signs that a sensor's unit or sign in the device file is wrong."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from wavetwin.devices import units
from wavetwin.devices.schema import Device
from wavetwin.filtering.rehearsal import POOR_FIT, Rehearsal
from wavetwin.numerics.compiled import Floats, Integers

FEWEST_SAMPLES = 200  # in fewer the filter has not settled
TRIED_SAMPLES = 4000
_DECIMAL = {
    1000.0: "1000 times too small",
    1e-3: "1000 times too large",
    100.0: "100 times too small",
    0.01: "100 times too large",
}
_MIX_UPS = {
    "rad": {math.pi / 180: "in degrees", 180 / math.pi: "in radians, not degrees", 2 * math.pi: "in turns"},
    "rad/s": {math.pi / 30: "in rpm", 30 / math.pi: "in rad/s, not rpm"},
}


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


def implausible(device: Device, time: Integers, readings: Mapping[str, Floats]) -> Iterator[str]:
    """From the start of a record, by quantity: first each sensor by itself, then against the model and the others."""
    ranges, channels, found = device.model().ranges, device.channels(), False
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
        found = True
        yield f"{name} {problem}"
    if not found:
        yield from _better_fits(
            device, time[:TRIED_SAMPLES], {name: each[:TRIED_SAMPLES] for name, each in readings.items()}
        )


def _better_fits(device: Device, time: Integers, readings: Mapping[str, Floats]) -> Iterator[str]:
    if len(time) < FEWEST_SAMPLES:
        return
    # Left free, the filter would put a wrong sign or unit down to a controller, and fit well.
    literal = Rehearsal(device, device.rivals())
    if (present := literal.mean_nis(time, readings)) < POOR_FIT:
        return
    tried = {
        f"{name} {meaning}": literal.mean_nis(time, {**readings, name: values * factor})
        for name, values in readings.items()
        if not device.quantities[name].switch
        for factor, meaning in (
            (-1.0, "has the wrong sign (try scale = -1)"),
            *((factor, f"is {text}") for factor, text in _MIX_UPS.get(device.quantities[name].unit, _DECIMAL).items()),
        )
    }
    best = min(tried.values())
    better = [
        text for text in sorted(tried, key=tried.__getitem__) if tried[text] < min(POOR_FIT, present / 3, 1 + 2 * best)
    ]
    if better:
        yield f"the readings disagree with the model, and would agree if {', or if '.join(better[:3])}"
    elif Rehearsal(device).mean_nis(time, readings) >= POOR_FIT:
        yield "the readings disagree with the model; check the constants and noise levels, or run calibrate"
