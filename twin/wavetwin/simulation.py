"""Simulated trials: a device's full physics in an irregular sea, seen through noisy sensors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavetwin.compiled import Floats, Integers
from wavetwin.devices.schema import Device
from wavetwin.parts.waves import Sea

MOST_SAMPLES = 20_000_000
MOST_WAVES = 100_000


@dataclass(frozen=True)
class Trial:
    time: Integers  # ns from the start
    columns: dict[str, Floats]  # what a logger would record, in its own units
    truth: dict[str, Floats]  # every quantity, in SI units


def simulate(
    device: Device, *, hs: float | Sequence[float], tp: float, duration: float, seed: int = 0, rate: float = 50.0
) -> Trial:
    """Run a device in a JONSWAP sea of significant height `hs` (m) and peak period `tp` (s).

    Several heights are passed through evenly over `duration` (s). Sensors are read at `rate` (Hz).
    """
    heights = [float(height) for height in np.atleast_1d(hs)]
    for name, value in ("tp", tp), ("duration", duration), ("rate", rate):
        if not 0 < value < math.inf:
            raise ValueError(f"{name} = {value:g} must be a positive number")
    if not all(0 <= height <= device.site.water_depth for height in heights):
        raise ValueError(f"hs must lie between 0 and the water depth, {device.site.water_depth:g} m")
    if duration * rate > MOST_SAMPLES or duration / tp > MOST_WAVES:
        raise ValueError(f"duration = {duration:g} s is more than {MOST_SAMPLES:,} samples or {MOST_WAVES:,} waves")
    waves, sensors = np.random.default_rng(seed).spawn(2)
    seconds = np.arange(max(1, round(duration * rate))) / rate
    response = device.respond(Sea(heights, tp, duration, waves), seconds)
    truth = {name: response[name] for name in device.quantities if device.has(name)}
    columns = {
        channel.column: (truth[name] + channel.noise * sensors.standard_normal(len(seconds)) - channel.bias)
        / channel.gain
        for name, channel in device.channels().items()
    }
    return Trial(np.round(seconds * 1e9).astype(np.int64), columns, truth)
