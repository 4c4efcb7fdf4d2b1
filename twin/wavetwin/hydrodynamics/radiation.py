"""Radiation in time: the full convolution for simulators, and a few stable states for filters."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from wavetwin.compiled import Floats, build, inlined
from wavetwin.hydrodynamics.coefficients import Coefficients

MOST_BANDS = 3
SHORT_WAVE_WEIGHT = 0.3  # of an error as a share of the whole impedance, where that is mostly inertia
GOOD_FIT = 0.012  # RMS error of the reduced impedance, over the largest damping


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


class Bands:
    """One mode's radiation as a sum of band-passes: Z(s) = s A∞ + Σ damping × width s / (s² + width s + centre²).

    Every width is positive, so the sum is stable. The fit keeps its damping positive, so it creates no energy.
    """

    added_mass: float  # A∞
    count: float
    damping: Annotated[Floats, MOST_BANDS]
    centre: Annotated[Floats, MOST_BANDS]  # rad/s
    width: Annotated[Floats, MOST_BANDS]  # rad/s


def band_impedance(bands: Bands, frequency: Floats) -> Any:
    s, used = 1j * frequency[:, None], slice(int(bands.count))
    passed = bands.width[used] * s / (s**2 + bands.width[used] * s + bands.centre[used] ** 2)
    return s[:, 0] * bands.added_mass + passed @ bands.damping[used]


@functools.lru_cache(maxsize=32)
def reduce_to_bands(coefficients: Coefficients) -> Bands:
    """The fewest bands that fit well, or else the most."""
    from scipy.optimize import least_squares  # slow to load

    peak = strongest_frequency(coefficients)
    frequency = np.linspace(coefficients.frequency[0], min(4 * peak, coefficients.frequency[-1]), 80)
    wanted = coefficients.radiation(frequency)[:, 0, 0]
    scale = float(wanted.real.max())

    # Short waves are low, but a body may resonate among them.
    weight = np.maximum(1 / (1 + (frequency / peak) ** 4), SHORT_WAVE_WEIGHT * scale / np.abs(wanted))

    def as_bands(values: Floats) -> Bands:
        table = np.zeros((3, MOST_BANDS))
        mass, count = math.exp(values[0]) * scale / peak, len(values) // 3
        table[0, :count], table[1:, :count] = (
            scale * values[1 : 1 + count],
            peak * np.exp(values[1 + count :]).reshape(2, -1),
        )
        return build(Bands, added_mass=mass, count=count, damping=table[0], centre=table[1], width=table[2])

    def residuals(values: Floats) -> Any:
        error = (band_impedance(as_bands(values), frequency) - wanted) * weight
        created = np.minimum(band_impedance(as_bands(values), peak * np.geomspace(0.05, 20, 60)).real, 0)
        return np.append(error.view(float), 10 * created) / scale

    for count in range(1, MOST_BANDS + 1):
        start = np.concatenate([[0], np.full(count, 1 / count), 0.5 * (np.arange(count) - count // 2), np.zeros(count)])
        bound = np.repeat([8, 3, 2, 2], [1, count, count, count])
        fit = least_squares(residuals, start, bounds=(-bound, bound), max_nfev=60)
        if math.sqrt(3 * np.mean(fit.fun**2)) < GOOD_FIT:
            break
    return as_bands(fit.x)


def strongest_frequency(coefficients: Coefficients, mode: int = 0) -> float:
    """rad/s about which a mode radiates most."""
    weight = np.maximum(coefficients.damping[:, mode, mode], 0) ** 3 * np.gradient(coefficients.frequency)
    return float(weight @ coefficients.frequency / weight.sum())
