"""How a simulated sensor can fail. Each way takes the sound readings, and gives those from row `first` on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavetwin.numerics.compiled import Floats

LARGEST_ERROR = 10.0  # spreads, at a severity of 1: of a jump, of a minute's drift, and of a second's runaway
WIDEST_RANGE = 2.0  # spreads from the mean, at which the mildest saturation clips
FASTEST_CLOCK = 0.01  # s that a clock loses in a second, at a severity of 1
LEAST_SPREAD = 10.0  # times the noise, so that a failure shows on a steady signal too


@dataclass(frozen=True)
class Readings:
    """A sensor's whole record, in SI units."""

    seconds: Floats
    values: Floats
    noise: float  # sd
    counter: bool
    random: np.random.Generator

    @property
    def spread(self) -> float:
        """The standard deviation of the record, which sets the size of an error."""
        present = self.values[np.isfinite(self.values)]
        return max(float(present.std()) if len(present) else 0.0, LEAST_SPREAD * self.noise)

    def chance(self, first: int) -> Floats:
        return self.random.standard_normal(len(self.values) - first)


def _silent(sound: Readings, first: int, severity: float) -> Floats:
    return np.where(sound.random.random(len(sound.values) - first) < severity, np.nan, sound.values[first:])


def _frozen(sound: Readings, first: int, severity: float) -> Floats:
    return np.full_like(sound.values[first:], sound.values[first - 1])


def _dead(sound: Readings, first: int, severity: float) -> Floats:
    return sound.noise * sound.chance(first)


def _runaway(sound: Readings, first: int, severity: float) -> Floats:
    since = sound.seconds[first:] - sound.seconds[first - 1]
    return np.asarray(sound.values[first:] + severity * LARGEST_ERROR * sound.spread * since)


def _drift(sound: Readings, first: int, severity: float) -> Floats:
    return _runaway(sound, first, severity / 60)


def _gain(sound: Readings, first: int, severity: float) -> Floats:
    # A counter only adds steps to its last count.
    pivot = sound.values[first - 1] if sound.counter else 0.0
    return np.asarray(pivot + (1 - severity) * (sound.values[first:] - pivot))


def _slip(sound: Readings, first: int, severity: float) -> Floats:
    if not sound.counter:
        return sound.values[first:] + severity * LARGEST_ERROR * sound.spread
    steps = np.nan_to_num(np.diff(sound.values[first - 1 :]))
    return np.asarray(sound.values[first:] - severity * np.cumsum(np.maximum(np.sign(severity) * steps, 0.0)))


def _saturate(sound: Readings, first: int, severity: float) -> Floats:
    present, reach = sound.values[np.isfinite(sound.values)], (1 - severity) * WIDEST_RANGE * sound.spread
    middle = present.mean() if len(present) else 0.0
    return sound.values[first:].clip(middle - reach, middle + reach)


def _noisy(sound: Readings, first: int, severity: float) -> Floats:
    return sound.values[first:] + severity * sound.spread * sound.chance(first)


def _lag(sound: Readings, first: int, severity: float) -> Floats:
    seconds = sound.seconds[first:]
    late = severity * FASTEST_CLOCK * (seconds - sound.seconds[first - 1])
    return np.asarray(np.interp(seconds - late, sound.seconds, sound.values))


@dataclass(frozen=True)
class SensorFailure:
    spoil: Callable[[Readings, int, float], Floats]
    default_severity: float | None = None  # None if it has no degrees
    signed: bool = False  # whether a negative severity errs the other way


SENSOR_FAILURES = {
    "silent": SensorFailure(_silent, 1.0),
    "frozen": SensorFailure(_frozen),
    "dead": SensorFailure(_dead),
    "drift": SensorFailure(_drift, 0.1, signed=True),
    "gain": SensorFailure(_gain, 0.5, signed=True),
    "slip": SensorFailure(_slip, 0.3, signed=True),
    "saturate": SensorFailure(_saturate, 0.5),
    "runaway": SensorFailure(_runaway, 0.1, signed=True),
    "noisy": SensorFailure(_noisy, 0.5),
}
# A clock that drifts is absorbed, and is no failure to be named.
SENSOR_TROUBLES = SENSOR_FAILURES | {"lag": SensorFailure(_lag, 0.1, signed=True)}
