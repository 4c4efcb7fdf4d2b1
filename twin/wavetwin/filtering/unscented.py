"""The algebra of the unscented Kalman filter, twice.

Each public function is written on FilterPy, and has an overload that takes its place in compiled
code. So the one loop in `loop.py` runs on FilterPy when interpreted, and on Numba when compiled.

The filter carries the state and the model's outputs as one Gaussian. A reading is then linear in it,
and every output gets its standard deviation without a second pass through the model.
"""

import math
from typing import Any

import numpy as np
from numba.extending import overload

from wavetwin.numerics.compiled import Floats
from wavetwin.numerics.simd import TILE_ROWS, gram, gram_strip

# Sigma points lie √3 standard deviations out, which matches a Gaussian's fourth moment.
SPREAD_SQUARED = 3.0
_OPTIONS = {"error_model": "numpy"}


def _scheme(size: int) -> Any:
    from filterpy.kalman import MerweScaledSigmaPoints  # slow to load

    # With beta = alpha², the covariance is taken about the central point and cannot turn indefinite.
    return MerweScaledSigmaPoints(size, alpha=1.0, beta=1.0, kappa=SPREAD_SQUARED - size)


def draw_points(mean: Floats, covariance: Floats, root: Floats, points: Floats) -> bool:
    """Fill the first columns of `points` with sigma points. False if the covariance is lost.

    `root` is room for its Cholesky factor, in whole tiles.
    """
    try:
        points[:, : len(mean)] = _scheme(len(mean)).sigma_points(mean, covariance)
    except ValueError:
        return False
    return True


def gather_points(points: Floats, mean: Floats, covariance: Floats) -> None:
    """The mean and covariance that sigma points stand for. The points are used up."""
    from filterpy.kalman import unscented_transform

    scheme = _scheme(len(points) // 2)
    mean[:], covariance[:] = unscented_transform(points, scheme.Wm, scheme.Wc)


def condition(
    mean: Floats, covariance: Floats, scratch: Floats, index: int, offset: int, value: float, variance: float
) -> None:
    """Take in a reading of `mean[index]`, plus `mean[offset]` unless `offset` is negative."""
    from filterpy.kalman import update

    measurement_matrix = np.zeros((1, len(mean)))
    measurement_matrix[0, [index, offset] if offset >= 0 else index] = 1.0
    mean[:], covariance[:] = update(mean, covariance, np.array([value]), variance, measurement_matrix)


@overload(draw_points, jit_options=_OPTIONS)  # type: ignore[untyped-decorator]
def _compile_draw_points(mean: Floats, covariance: Floats, root: Floats, points: Floats) -> Any:
    def cholesky_points(mean: Floats, covariance: Floats, root: Floats, points: Floats) -> bool:
        size = len(mean)
        for row in range(size):
            top = row - row % TILE_ROWS
            if row == top:
                gram_strip(root[:top], root, top)
            for column in range(size):
                root[row, column] = SPREAD_SQUARED * covariance[row, column] - root[row, column] if column >= row else 0
            for earlier in range(np.uintp(top), np.uintp(row)):
                weight = root[earlier, row]
                for column in range(np.uintp(row), np.uintp(size)):  # unsigned, or the loop is not vectorised
                    root[row, column] -= weight * root[earlier, column]
            if not 0.0 < root[row, row] < math.inf:
                return False
            scale = 1.0 / math.sqrt(root[row, row])
            points[0, row] = mean[row]
            spread, above, below = root[row], points[1 + row], points[1 + size + row]
            for column in range(size):
                spread[column] *= scale
            for column in range(size):
                above[column], below[column] = mean[column] + spread[column], mean[column] - spread[column]
        return True

    return cholesky_points


@overload(gather_points, jit_options=_OPTIONS)  # type: ignore[untyped-decorator]
def _compile_gather_points(points: Floats, mean: Floats, covariance: Floats) -> Any:
    def moments_about_centre(points: Floats, mean: Floats, covariance: Floats) -> None:
        count, size = points.shape
        root_weight = math.sqrt(0.5 / SPREAD_SQUARED)
        centre = covariance[0]  # apart from the points, so that the loops are vectorised
        for column in range(size):
            mean[column] = centre[column] = points[0, column]
        for point in range(1, count):
            row = points[point]
            for column in range(size):
                row[column] = deviation = (row[column] - centre[column]) * root_weight
                mean[column] += deviation * root_weight
        gram(points[1:], covariance)

    return moments_about_centre


@overload(condition, jit_options=_OPTIONS)  # type: ignore[untyped-decorator]
def _compile_condition(
    mean: Floats, covariance: Floats, scratch: Floats, index: int, offset: int, value: float, variance: float
) -> Any:
    def scalar_update(
        mean: Floats, covariance: Floats, scratch: Floats, index: int, offset: int, value: float, variance: float
    ) -> None:
        size = len(mean)
        for column in range(size):
            scratch[column] = covariance[index, column] + (covariance[offset, column] if offset >= 0 else 0.0)
        innovation = value - mean[index] - (mean[offset] if offset >= 0 else 0.0)
        scale = 1.0 / math.sqrt(variance + scratch[index] + (scratch[offset] if offset >= 0 else 0.0))
        for column in range(size):
            scratch[column] *= scale
            mean[column] += scratch[column] * scale * innovation
        # The outer product of one vector with itself keeps the covariance exactly symmetric.
        for row in range(size):
            weight = scratch[row]
            for column in range(size):
                covariance[row, column] -= weight * scratch[column]

    return scalar_update
