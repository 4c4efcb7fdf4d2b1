"""Linear wave theory, and irregular seas for the simulators."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from wavetwin.numerics.compiled import Floats, inlined

GRAVITY = 9.81
PEAK_ENHANCEMENT = 3.3  # JONSWAP's mean
HIGHEST_HARMONIC = 4.0  # times the peak frequency; under 1 % of the variance lies above

TIDAL = 2 * math.pi / 44_714  # rad/s, of the moon's half-day tide

Transfer = Callable[[Floats], NDArray[Any]]


def wavenumber(frequency: Floats, depth: float) -> Floats:
    """k in rad/m from ω² = g k tanh(k h), for ω > 0 in rad/s."""
    deep = frequency**2 * depth / GRAVITY
    relative = deep / np.sqrt(np.tanh(deep))
    for _ in range(4):
        slope = np.tanh(relative)
        relative = relative - (relative * slope - deep) / (slope + relative * (1 - slope**2))
    return np.asarray(relative / depth)


def group_velocity(frequency: Floats, depth: float) -> Floats:
    """m/s."""
    k = wavenumber(frequency, depth)
    twice = np.minimum(2 * k * depth, 50.0)
    return np.asarray(frequency / k * (1 + twice / np.sinh(twice)) / 2)


def crest_bound(frequency: Floats, depth: float, density: float) -> Floats:
    """W in a crest of wavelength / 2π and 1 m amplitude: the most that a heaving axisymmetric body can absorb."""
    return np.asarray(density * GRAVITY / 2 * group_velocity(frequency, depth) / wavenumber(frequency, depth))


def heave_excitation(depth: float, draft: float, stiffness: float, added_mass: float, damping: float) -> Transfer:
    """Wave force on a small heaving body over `stiffness × elevation`, against ω in rad/s.

    The pressure, acceleration and velocity of the undisturbed wave at the keel act on the
    hydrostatic stiffness, the added mass and the radiation damping.
    """

    def transfer(frequency: Floats) -> NDArray[Any]:
        k = wavenumber(frequency, depth)
        decay, floor = np.exp(-k * draft), np.exp(-2 * k * (depth - draft))
        pressure = decay * (1 + floor) / (1 + np.exp(-2 * k * depth))
        motion = decay * (1 - floor) / (1 - np.exp(-2 * k * depth))
        return np.asarray(pressure + motion * (1j * frequency * damping - frequency**2 * added_mass) / stiffness)

    return transfer


def keel_pressure(draft: float, factor: float) -> Transfer:
    """Iwanaga and Yamagishi's buoyancy of a small float in deep water: `factor` × exp(−k draft)."""
    return lambda frequency: factor * np.exp(-(frequency**2) / GRAVITY * draft)


def haskind_damping(frequency: float, stiffness: float, excitation: Transfer, depth: float, density: float) -> float:
    """Radiation damping in N s/m of a heaving axisymmetric body at ω, from the wave force on it."""
    at = np.array([frequency])
    force = stiffness * np.abs(excitation(at))
    return float((wavenumber(at, depth) * force**2 / (4 * density * GRAVITY * group_velocity(at, depth)))[0])


def jonswap(frequency: Floats, peak: float) -> Floats:
    """The shape of a JONSWAP spectrum, not normalised."""
    ratio = frequency / peak
    width = np.where(ratio <= 1, 0.07, 0.09)
    return np.asarray(
        ratio**-5 * np.exp(-1.25 * ratio**-4) * PEAK_ENHANCEMENT ** np.exp(-((ratio - 1) ** 2) / (2 * width**2))
    )


class Waves(Protocol):
    step: float  # s between the points of a signal

    def signal(self, transfer: Transfer = np.ones_like) -> Floats:
        """The elevation in m, or a linear response to it, every `step` seconds."""


def _rise(time: Floats, duration: float) -> Floats:
    return np.asarray(np.sin(np.pi / 2 * np.minimum(time / duration, 1)) ** 2)


class RegularWave:
    """A regular wave that rises from calm. Amplitude in m, times in s."""

    def __init__(self, amplitude: float, period: float, duration: float) -> None:
        self.amplitude, self.frequency, self.step, self._duration = (
            amplitude,
            2 * math.pi / period,
            period / 256,
            duration,
        )

    def at(self, time: Floats, transfer: Transfer = np.ones_like) -> Floats:
        wave = self.amplitude * transfer(np.array([self.frequency]))[0] * np.exp(1j * self.frequency * time)
        return np.asarray(wave.real * _rise(time, 4 * math.pi / self.frequency))

    def signal(self, transfer: Transfer = np.ones_like) -> Floats:
        return self.at(np.arange(math.ceil(self._duration / self.step) + 2, dtype=float) * self.step, transfer)


class Sea:
    """An irregular sea that rises from calm, then passes evenly through the significant `heights` (m)."""

    def __init__(
        self,
        heights: Sequence[float],
        period: float,
        duration: float,
        random: np.random.Generator,
        *,
        tide: float = 0.0,
        current: float = 0.0,
    ) -> None:
        """The `tide` is its range in m, and rises from mean water. The `current` in m/s runs with the waves."""
        self.period, self.tide, self.current = period, tide, current
        self.step = period / 128
        self._count = math.ceil(duration / self.step) + 2
        self._length = 1 << max(13, (self._count - 1).bit_length())
        frequency = 2 * np.pi * np.fft.rfftfreq(self._length, self.step)
        peak = 2 * np.pi / period
        self._band = np.flatnonzero((frequency > 0.4 * peak) & (frequency < HIGHEST_HARMONIC * peak))
        self._frequency = frequency[self._band]
        spectrum = jonswap(self._frequency, peak)
        phases = random.uniform(0, 2 * np.pi, len(spectrum))
        self._amplitudes = np.sqrt(2 * spectrum / spectrum.sum()) * np.exp(1j * phases)
        time = np.arange(self._count, dtype=float) * self.step
        self._sd = _rise(time, 2 * period) * np.interp(time, np.linspace(0, duration, len(heights)), heights) / 4

    def signal(self, transfer: Transfer = np.ones_like) -> Floats:
        spectrum = np.zeros(self._length // 2 + 1, complex)
        spectrum[self._band] = self._amplitudes * transfer(self._frequency) * self._length / 2
        waves = np.fft.irfft(spectrum)[: self._count] * self._sd
        if self.tide:
            waves += np.real(transfer(np.array([TIDAL]))[0]) * tide_at(self, np.arange(self._count) * self.step)
        return np.asarray(waves)


def tide_at(sea: Waves, times: Any) -> Floats:
    """m above mean water."""
    return np.asarray(getattr(sea, "tide", 0.0) / 2 * np.sin(TIDAL * times))


@inlined
def signal_at(signal: Floats, step: float, time: float) -> float:
    index = min(int(time / step), len(signal) - 2)
    return float(signal[index] + (signal[index + 1] - signal[index]) * (time / step - index))
