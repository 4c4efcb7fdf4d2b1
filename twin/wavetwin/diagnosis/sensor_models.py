"""How a sensor can fail, as models of its readings.

Sizes are shares of the sensor's swing. The errors may jump at the onset, and afterwards only wander.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wavetwin.filtering import sensor_errors
from wavetwin.filtering.change import WAVE
from wavetwin.filtering.records import Running
from wavetwin.numerics.compiled import Integers
from wavetwin.quality.checks import FLAT_BAND
from wavetwin.quality.flags import DRIFTING, ERRATIC, WRONG_GAIN


class SensorModel(NamedTuple):
    bias: float = 0.0  # sd of its jump
    rate: float = 0.0  # of the bias, in a wave
    gain: float = 0.0
    noise: float = 0.0  # sd, added to each reading


MODELS = {DRIFTING: SensorModel(bias=1.0, rate=0.5), WRONG_GAIN: SensorModel(gain=0.5), ERRATIC: SensorModel(noise=0.3)}
WANDER = 0.01  # of those jumps, in a tick: no real fault keeps to its model
TOLERATED = 0.08  # of a sensor's range: a smaller error may as well be the model's
FLEXIBILITY = 0.5  # nats a tick that errors which wander gain by following chance
MOST_NARROWING = 3.0  # nats: for the same reason, no error is known to better than a twentieth of its jump
_LEAST = 1e-6  # keeps the covariance definite where a model has no jump


def _rows(running: Running) -> Integers:
    return len(running.mean) - len(running.knots) + np.arange(-sensor_errors.COUNT, 0)


def begin(running: Running, place: int, cause: int) -> tuple[float, ...]:
    """Put a model on the sensor, in a state with room for any `sensor_errors`. Returns their prior sd."""
    sensor, model, errors = running.sensors[place], MODELS[cause], running.pace[0].errors
    swing, tick = max(sensor.change.swing, 2 * FLAT_BAND * sensor.quality.noise), running.pace[0].tick
    if model.noise:
        sensor.added_variance = (model.noise * swing) ** 2
        return ()
    # One that has been left out may be far off already.
    bias = model.bias * (swing + abs(sensor.residual.innovation))
    jumps = (
        max(bias, _LEAST * swing),
        max(model.rate, _LEAST) * swing / (WAVE * tick),
        max(model.gain, _LEAST),
    )
    running.covariance[_rows(running), _rows(running)] = np.square(jumps)
    errors.bias_noise, errors.rate_noise, errors.gain_noise = (jump**2 / tick for jump in jumps)
    # A counter only adds steps to its last count.
    errors.sensor, errors.pivot = place, (sensor.quality.repeated.anchor - sensor.residual.shift) * sensor.counter
    return jumps


def occam_factor(running: Running, jumps: Sequence[float], ticks: int) -> float:
    """In nats: how unlikely it was beforehand that the errors would be as they are now found to be."""
    if not jumps:
        return FLEXIBILITY * ticks
    rows = _rows(running)
    narrowing = np.log(jumps / np.sqrt(running.covariance[rows, rows].clip(_LEAST**4))).max().clip(0, MOST_NARROWING)
    return float(narrowing + (running.mean[rows[-1]] / jumps[-1]) ** 2 / 2 + FLEXIBILITY * ticks)


def size(running: Running, place: int, cause: int) -> float:
    """Of the errors as they are found to be, over the sensor's usual range."""
    sensor = running.sensors[place]
    if cause == ERRATIC:
        error = 2 * np.nan_to_num(np.sqrt(sensor.change.bands[0].power)) - FLAT_BAND * sensor.quality.noise
    else:
        bias, _, gain = running.mean[_rows(running)]
        level = sensor.quality.repeated.anchor - sensor.residual.shift - running.pace[0].errors.pivot
        swing = max(sensor.change.swing - FLAT_BAND * sensor.quality.noise, 0.0) / max(abs(1 + gain), TOLERATED)
        error = abs(gain) * swing / 2 + abs(bias + gain * level)
    return float(error / (sensor.change.top - sensor.change.bottom + sensor.quality.noise))


def settle(running: Running) -> None:
    """The onset is over."""
    errors = running.pace[0].errors
    for name in "bias_noise", "rate_noise", "gain_noise":
        errors[name] *= WANDER**2
