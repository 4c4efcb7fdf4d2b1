"""A chain against the closed form of the elastic catenary, and against MoorDyn."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from validation import mechanisms
from wavetwin.devices.sections import Site
from wavetwin.mechanics import catenary
from wavetwin.mechanics.elements.lines import Catenary
from wavetwin.numerics.compiled import build, flatten

SITE, SETTINGS = Site(water_depth=40), settings(max_examples=15, deadline=None, derandomize=True)


def line(span, length=200.0, height=39.0):
    keys = {"linear_density": 32, "diameter": 0.072, "axial_stiffness": 137e6}
    return Catenary(type="catenary", at=(span, 0, height - 40), anchor=(0, 0), length=length, **keys)


@SETTINGS
@given(st.floats(5e3, 60e3), st.floats(20e3, 52e3))
def test_it_hangs_as_the_closed_form_does(horizontal, vertical):
    weight, stiffness = 9.81 * (32 - 1025 * math.pi / 4 * 0.072**2), 137e6
    height = (math.hypot(horizontal, vertical) - horizontal) / weight + vertical**2 / (2 * stiffness * weight)
    span = (
        200 - vertical / weight + horizontal / weight * math.asinh(vertical / horizontal) + horizontal * 200 / stiffness
    )
    hanging = line(span, height=height).hanging(SITE)
    assert (hanging.horizontal, hanging.vertical) == pytest.approx((horizontal, vertical), rel=0.025)


@SETTINGS
@given(st.floats(0, 199), st.floats(0, 199), st.floats(12, 45))
def test_it_is_found_from_any_earlier_place_loose_or_taut(before, span, height):
    chain, warm, cold = line(186).chain(SITE), build(catenary.Hanging), build(catenary.Hanging)
    catenary.hang(chain, (before, 0.0, -1.0), warm)
    for hanging in warm, cold:
        catenary.hang(chain, (span, 0.0, height - 40), hanging)
    assert warm.tension == pytest.approx(cold.tension, rel=0.01)
    assert warm.tension >= 0.8 * height * chain.weight / chain.segment


def test_a_long_chain_in_shallow_water_hangs_as_the_closed_form_does():
    weight, lifted, height = 9.81 * (32 - 1025 * math.pi / 4 * 0.072**2), 40.0, 12.0
    horizontal = weight * (lifted**2 - height**2) / (2 * height)
    span = 600 - lifted + horizontal / weight * math.asinh(weight * lifted / horizontal) + horizontal * 600 / 137e6
    assert line(span, 600.0, height).rest_tension(SITE) == pytest.approx(horizontal + weight * height, rel=0.02)


def test_its_stiffness_is_the_slope_of_its_tension():
    chain = line(186)
    for axis in 0, 2:
        ahead, behind = (chain.hanging(SITE, tuple(chain.at + step * np.eye(3)[axis])) for step in (0.01, -0.01))
        assert chain.hanging(SITE).gradient[axis] == pytest.approx((ahead.tension - behind.tension) / 0.02, rel=0.01)


@pytest.mark.parametrize("span", [170, 186, 195])
def test_a_chain_that_is_laid_stays_at_rest(span):
    chain, nodes, hanging = line(span).chain(SITE), build(catenary.Nodes), line(span).hanging(SITE)
    catenary.lay(chain, line(span).at, hanging, nodes)
    tensions = mechanisms.towed(flatten(chain), flatten(nodes), np.zeros((200, 3)), 0.1)
    np.testing.assert_allclose(tensions, hanging.tension, rtol=0.002)


@pytest.mark.heavy
def test_in_motion_it_matches_moordyn():
    found = mechanisms.line_against_moordyn(1.5, 8.0, waves=3)
    assert found["swing"] > 1.3
    assert abs(found["rest"]) < 0.003
    assert abs(found["peak"]) < 0.02
    assert found["error"] < 0.12
