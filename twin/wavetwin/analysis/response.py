"""Motion and power in regular waves."""

import math
from typing import TYPE_CHECKING

import numpy as np

from wavetwin.parts import waves

if TYPE_CHECKING:
    from wavetwin.devices.schema import Device

SETTLING_WAVES = 200
COUNTED_WAVES = 8
POINTS = 200  # in a wave


def simulated_response(device: "Device", period: float, amplitude: float) -> dict[str, float]:
    """Half the range of each motion per metre of wave amplitude, and `mean_power` in W, once the motion is steady."""
    times = (SETTLING_WAVES + np.arange(COUNTED_WAVES * POINTS) / POINTS) * period
    truth = device.respond(waves.Swell(amplitude, period, float(times[-1])), times)
    motions = {name: float(np.ptp(truth[name])) / 2 / amplitude for name in device.motions if device.has(name)}
    return {**motions, "mean_power": float(np.mean(device.absorbed_power(truth)))}


def response(device: "Device", period: float, height: float | None = None) -> dict[str, float]:
    """In waves of this height (m); or in the limit of small ones, with power for an amplitude of one metre."""
    site, natural = device.site, device.natural_period()
    if not natural / 20 <= period <= 100 * natural:
        raise ValueError(f"periods: {period:g} s is far from the device's own {natural:.3g} s")
    if height is not None and not 0 < height <= site.water_depth:
        raise ValueError(f"height must lie between 0 and the water depth, {site.water_depth:g} m")
    amplitude, frequency = 1.0 if height is None else height / 2, np.array([2 * math.pi / period])
    found = device.small_wave_response(period) if height is None else device.wave_response(period, amplitude)
    return {"period": period, **found, "power_bound": float(device.power_bound(frequency)[0]) * amplitude**2}
