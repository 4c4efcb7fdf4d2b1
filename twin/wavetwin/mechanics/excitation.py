"""The waves' loads in the filter: each a blend of the hidden sea's signals, fitted anew as its spectrum changes.

The heading β is carried as z = exp(iβ), and a load's harmonic k as z^k. That is linear in z for a round body, so the
filter can start from z = 0, which is every heading at once. |z| below one is a short-crested sea.
"""

from typing import Annotated

import numpy as np

from wavetwin.hydrodynamics.wave_loads import WaveLoads
from wavetwin.mechanics.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build, inlined, layout
from wavetwin.parts import sea
from wavetwin.parts.sea import shapes
from wavetwin.parts.sea.spectrum import QUICK_FORCE, SIGNALS

POINTS = 96  # 5 % apart, which resolves the peak of a regular wave
RELATIVE = np.geomspace(shapes.LOWEST / 2, 2 * shapes.HIGHEST, POINTS)  # to the natural frequency
LEAST_RATIO = 0.05  # of a band's power to the shape's, so that no band counts for nothing
BROAD = 0.8  # ζ of a spectrum that covers the surroundings of the present one
EAST, NORTH = 1, 2  # rows of a column's weights


class Grid:
    frequency: Annotated[Floats, POINTS]  # rad/s
    signals: Annotated[Floats, (2 * POINTS, SIGNALS)]  # their transfers: the real parts, then the imaginary
    band: Annotated[Floats, POINTS]  # the nearest of the spectrum's
    terms: float  # of the series in the heading


class Column:
    weights: Annotated[Floats, (3, SIGNALS)]  # at z = 0; and their slopes with the two parts of z
    missed: float  # the share of its variance that the blend lacks
    crossing: float  # its variance for a unit of z and of wave, in any direction


COLUMN = layout(Column)


def build_grid(loads: WaveLoads, constants: sea.SeaConstants, frequency: float) -> tuple[Grid, Floats]:
    """With the table of term × (frequency, part) × column that goes with it."""
    signals = sea.signal_transfers(constants.lag, constants.inertia, frequency * RELATIVE)
    series = loads.series_at(frequency * RELATIVE)
    grid = build(
        Grid,
        frequency=frequency * RELATIVE,
        signals=np.vstack([signals.real, signals.imag]),
        band=np.abs(np.log(RELATIVE[:, None] / shapes.CENTRES)).argmin(axis=1),
        terms=series.shape[1],
    )
    return grid, np.concatenate([series.real, series.imag]).transpose(1, 0, 2).ravel()


@inlined
def _shape(frequency: float, upper: float, upper_damping: float, lower: float, lower_damping: float) -> float:
    """The variance about one frequency of a geometric grid."""
    peak = (upper**2 - frequency**2) ** 2 + (2 * upper_damping * upper * frequency) ** 2
    return frequency**5 / peak / ((lower**2 - frequency**2) ** 2 + (2 * lower_damping * lower * frequency) ** 2)


@inlined
def _variances(grid: Grid, spectrum: sea.SeaMemory, tuning: Tuning) -> Floats:
    own, around = np.zeros(POINTS), np.zeros(POINTS)
    power = spectrum.power.sum()
    for point in range(POINTS):
        frequency = grid.frequency[point]
        own[point] = _shape(frequency, spectrum.upper, spectrum.upper_damping, spectrum.lower, spectrum.lower_damping)
        if power > 0 and spectrum.source != QUICK_FORCE:  # the bands can show a sea narrower than any shape
            band = int(grid.band[point])
            own[point] *= (spectrum.power[band] / power / spectrum.shares[band] + LEAST_RATIO) ** tuning.sharpening
        around[point] = _shape(frequency, spectrum.upper, BROAD, spectrum.lower, BROAD)
    variances, total, total_around = np.zeros(2 * POINTS), own.sum(), around.sum()
    for point in range(2 * POINTS):
        variances[point] = own[point % POINTS] / total + tuning.sea.surroundings * around[point % POINTS] / total_around
    return variances


@inlined
def _terms(count: int, heading: complex) -> Floats:
    """The series' terms at z, and their slopes with its two parts."""
    terms, power = np.zeros((3, count)), 1 + 0j
    terms[0, 0] = 1.0
    for harmonic in range(1, 1 + count // 2):
        slope, power = harmonic * power, power * heading
        for row, value in enumerate((power, slope, 1j * slope)):
            terms[row, 2 * harmonic - 1], terms[row, 2 * harmonic] = value.real, value.imag
    return terms


@inlined
def fit_columns(
    grid: Grid, table: Floats, spectrum: sea.SeaMemory, tuning: Tuning, heading: complex, columns: list[Column]
) -> None:
    """By least squares over the present spectrum."""
    variances = _variances(grid, spectrum, tuning)
    signals = np.zeros((2 * POINTS, SIGNALS))
    weighted = np.zeros((SIGNALS, 2 * POINTS))
    for point in range(2 * POINTS):
        for signal in range(SIGNALS):
            signals[point, signal] = grid.signals[point, signal]
            weighted[signal, point] = variances[point] * grid.signals[point, signal]
    normal = weighted @ signals
    for signal in range(SIGNALS):
        normal[signal, signal] *= 1 + sea.CANCELLING
    if not np.isfinite(normal).all():  # the filter has diverged; an exception would cut the rest of `adapt` short
        return
    fit = np.linalg.inv(normal) @ weighted
    wanted = (_terms(int(grid.terms), heading) @ table.reshape(int(grid.terms), -1)).reshape(3, 2 * POINTS, -1)
    here, east, north = fit @ wanted[0], fit @ wanted[1], fit @ wanted[2]
    found = signals @ here
    for index in range(len(columns)):
        column, size, missed, crossing = columns[index], 0.0, 0.0, 0.0
        for point in range(2 * POINTS):
            size += variances[point] * wanted[0, point, index] ** 2
            missed += variances[point] * (wanted[0, point, index] - found[point, index]) ** 2
            crossing += variances[point] * (wanted[1, point, index] ** 2 + wanted[2, point, index] ** 2)
        column.missed, column.crossing = missed / size if size > 0 else 0.0, crossing
        for signal in range(SIGNALS):
            slopes = east[signal, index], north[signal, index]
            column.weights[0, signal] = here[signal, index] - heading.real * slopes[0] - heading.imag * slopes[1]
            column.weights[1, signal], column.weights[2, signal] = slopes


@inlined
def heading_share(column: Column, part: int) -> float:
    """Of the load's dependence on the heading, that which is on its `EAST` or its `NORTH` part."""
    own = both = 0.0
    for signal in range(SIGNALS):
        own += column.weights[part, signal] ** 2
        both += column.weights[EAST, signal] ** 2 + column.weights[NORTH, signal] ** 2
    return own / both if both > 0 else 0.0


@inlined
def wave_load(column: Column, signals: sea.Signals, east: float, north: float) -> float:
    """For the heading z = east + i north."""
    total, weights = 0.0, column.weights
    for signal in range(SIGNALS):
        total += (weights[0, signal] + east * weights[1, signal] + north * weights[2, signal]) * signals[signal]
    return total
