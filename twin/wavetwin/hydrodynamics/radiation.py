"""Radiation in time: the full convolution, for simulators."""

import functools
from dataclasses import dataclass

import numpy as np

from wavetwin.hydrodynamics.coefficients import Coefficients
from wavetwin.numerics.compiled import Floats, inlined


@dataclass(frozen=True)
class Convolution:
    """Cummins's force: −A∞ q'' − ∫ K(τ) q'(t − τ) dτ."""

    added_mass: Floats  # A∞
    step: float  # s
    weights: Floats  # lag × mode × mode: K with the weights of the trapezoidal rule


@functools.lru_cache(maxsize=32)
def convolution(coefficients: Coefficients) -> Convolution:
    """K(τ) = 2/π ∫ B(ω) cos ωτ dω. A∞ is whatever then gives the table's added mass best (Ogilvie)."""
    table, top = coefficients.frequency, float(coefficients.frequency[-1])
    frequency, step = np.linspace(0, 2 * top, 800), 0.25 / top
    fading = np.minimum(frequency / table[0], 1) * np.clip(2 - frequency / top, 0, 1) ** 3  # beyond the table
    strengths, shapes = np.linalg.eigh(coefficients.radiation(frequency).real)
    # A panel method's small negative damping would create energy.
    damping = np.einsum("fik,fk,fjk->fij", shapes, np.maximum(strengths, 0) * fading[:, None], shapes)
    lags = np.arange(0, 80 / top, step)
    taper = np.sin(np.pi / 2 * np.minimum(3 * (1 - lags / lags[-1]), 1)) ** 2
    kernel = np.tensordot(np.cos(np.outer(lags, frequency)), damping, 1) * 2 / np.pi * frequency[1]
    weights = kernel * (taper * np.where(lags > 0, step, step / 2))[:, None, None]
    middle = (table > 0.1 * top) & (table < 0.75 * top)
    remembered = np.tensordot(np.sin(np.outer(table[middle], lags)) / table[middle, None], weights, 1)
    return Convolution((coefficients.added_mass[middle] + remembered).mean(axis=0), step, weights)


@inlined
def recall(weights: Floats, velocities: Floats, latest: int, force: Floats) -> None:
    """Fill in the part of the next step's convolution that the velocities up to row `latest` already settle."""
    for mode in range(len(force)):
        total = 0.0
        for lag in range(1, min(len(weights), latest + 2)):
            for other in range(len(force)):
                total += weights[lag, mode, other] * velocities[latest + 1 - lag, other]
        force[mode] = total


def strongest_frequency(coefficients: Coefficients, mode: int = 0) -> float:
    """rad/s about which a mode radiates most."""
    weight = np.maximum(coefficients.damping[:, mode, mode], 0) ** 3 * np.gradient(coefficients.frequency)
    return float(weight @ coefficients.frequency / weight.sum())
