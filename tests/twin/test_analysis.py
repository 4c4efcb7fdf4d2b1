import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from support.paths import needs_shared
from validation import studies, warning
from wavetwin.analysis import fatigue, risk
from wavetwin.analysis.sea_state import sea_state
from wavetwin.parts.waves import Sea


def test_a_jonswap_sea_has_its_known_height_and_periods():
    sea = Sea([2.0], 9.0, 20_000, np.random.default_rng(0))
    state = sea_state(sea.signal()[::4], 4 * sea.step, 4000, 1025)
    assert (state.hm0, state.te, state.tp) == pytest.approx((2.0, 0.903 * 9, 9), rel=0.03)
    assert state.flux == pytest.approx(1025 * 9.81**2 / (64 * np.pi) * state.hm0**2 * state.te, rel=1e-6)


def test_the_example_of_astm_e1049_is_counted():
    ranges = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    counted = fatigue.count_cycles(np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2.0]), 1, 3)
    assert counted.total(3) == sum(count * size**3 for size, count in ranges.items())


def test_a_steady_cycle_uses_life_by_miners_rule():
    counted = fatigue.count_cycles(500 * np.cos(np.arange(2001) * np.pi / 10), 100, 4)
    assert counted.equivalent_load(4) == pytest.approx(1000)
    assert counted.damage(fatigue.Curve("x", 4, 2000, 1e4)) == pytest.approx(100 / 16e4)


@given(st.lists(st.lists(st.integers(-20, 20), max_size=15), min_size=1, max_size=6))
def test_counting_in_pieces_equals_counting_in_one_go(pieces):
    whole = [0, 21, 0, *(value for piece in pieces for value in piece)]
    parts = [fatigue.count_cycles(np.array(piece, float), 1, 3) for piece in [[0, 21, 0], *pieces]]
    assert fatigue.join(parts, 3).total(3) == sum(count * size**3 for size, count in rainflow.count_cycles(whole))


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", studies.CASES)
def test_wave_height_and_fatigue_load_on_the_reference_cases(name):
    ratios = studies.derived(studies.reference_case(name))
    assert ratios["hm0"] == pytest.approx(1, abs=0.1)
    assert ratios.get("equivalent load", 1) == pytest.approx(1, abs=0.05)


def test_the_chance_follows_rices_formula_for_a_gaussian_sea():
    # With 200 waves in 20 minutes, a limit at 3.37 sd is passed at even odds.
    seconds, chances = np.arange(-1200, 0, 6.0), {2.5: [], 3.37: [], 6: []}
    for seed in range(40):
        crests = np.random.default_rng(seed).rayleigh(size=len(seconds))
        for limit, found in chances.items():
            found.append(risk.chance(seconds, crests / limit, 6.0))
    assert [np.mean(found) for found in chances.values()] == pytest.approx([1, 0.5, 0], abs=0.17)
    assert risk.chance(seconds[-10:], crests[-10:], 6.0) is None


def test_a_building_storm_is_warned_of_before_its_first_event():
    leads = warning.lead_times(warning.courses(1, building=True), 0.5)
    assert len(leads) == 2
    assert leads.min() > 2
