"""The vectorised loops, against NumPy and plain Python."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavetwin.filtering.unscented import draw_points
from wavetwin.numerics.compiled import inlined, layout
from wavetwin.numerics.simd import for_each, gram, in_whole_tiles

POINT = layout(position=float, rate=float)
compiled_gram = numba.njit(lambda rows, product: gram(rows, product))
compiled_draw = numba.njit(lambda *arguments: draw_points(*arguments))
sizes, seeds = st.integers(1, 45), st.integers(0, 99)


@given(sizes, sizes, seeds)
def test_the_gram_matrix_is_numpys_and_exactly_symmetric(count, size, seed):
    rows, product = np.random.default_rng(seed).normal(size=(count, size)), np.full((size, size), np.nan)
    compiled_gram(rows, product)
    assert product == pytest.approx(rows.T @ rows, abs=1e-12)
    assert (product == product.T).all()


@given(sizes, seeds)
def test_sigma_points_are_filterpys_whatever_the_room_held_before(size, seed):
    random = np.random.default_rng(seed)
    mean, rows = random.normal(size=size), random.normal(size=(2 * size, size))
    root, (ours, theirs) = np.full((in_whole_tiles(size),) * 2, np.nan), np.zeros((2, 2 * size + 1, size))
    assert compiled_draw(mean, rows.T @ rows, root, ours)
    assert draw_points(mean, rows.T @ rows, root, theirs)
    assert ours == pytest.approx(theirs, abs=1e-9)


@inlined
def bounce(point, floor, dt):
    point.position += point.rate * dt
    if point.position < floor:
        point.rate = -point.rate / (1 + dt)


@numba.njit(error_model="numpy")
def bounce_all(points, floor):
    for_each(bounce, points, floor, 0.1)


@given(st.integers(0, 13), seeds)
def test_points_taken_several_at_once_end_exactly_as_when_taken_one_by_one(count, seed):
    together = np.random.default_rng(seed).normal(size=2 * count).view(POINT)
    apart = together.copy()
    bounce_all(together, 0.2)
    bounce_all.py_func(apart, 0.2)
    assert together.tobytes() == apart.tobytes()
