"""The bank of phasors, from long swell to waves that the hull cannot feel."""

import pytest

from support.paths import EXAMPLES
from support.refitting import as_built, refitted
from support.trials import error_share, follow, health, inside
from validation.scoring import INSIDE, TARGETS
from validation.seas import Mixed, irregular, regular, trial_in
from wavetwin import load_device

pytestmark = pytest.mark.heavy

KAIMEI = load_device(EXAMPLES / "kaimei.toml")
SECONDS, SEED, SETTLED = 200, 31, slice(300, None)
# Each sea, and whether the hull feels nearly all of it. It feels nothing under 3 s.
SEAS = {
    "swell of 27 s": (regular(0.6, 27, SECONDS), True),
    "regular, 10 s": (regular(0.8, 10, SECONDS), True),
    "regular, 5.5 s": (regular(0.6, 5.5, SECONDS), True),
    "regular, 3.5 s": (regular(0.3, 3.5, SECONDS), False),
    "regular, 2.6 s": (regular(0.2, 2.6, SECONDS), False),
    "long sea": (irregular(2, 17, SECONDS, SEED), True),
    "short sea": (irregular(0.9, 4, SECONDS, SEED), False),
    "two peaks": (Mixed(irregular(2, 15, SECONDS, SEED), irregular(1.2, 5.5, SECONDS, SEED)), True),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "two peaks")) for name in SEAS]
)
def test_the_wave_is_found_where_it_is_felt_and_lies_in_its_band_where_it_is_not(name):
    sea, is_felt = SEAS[name]
    trial = trial_in(as_built(KAIMEI, SEED), sea, SECONDS, 5, SEED)
    # Without its motion sensors the hull rides a swell unawares.
    full, pressures_only = (follow(each, trial) for each in (KAIMEI, refitted(KAIMEI, ["hull_heave", "hull_pitch"])))
    for update in full, pressures_only:
        assert health(update) == []
        for quantity in "wave_elevation", "hull_heave":
            assert inside(update, trial, quantity, SETTLED) >= INSIDE[0], quantity
    if is_felt:
        assert error_share(full, trial, "wave_elevation", SETTLED) <= TARGETS["wave_elevation"]


def test_a_wave_gauge_shows_the_waves_that_the_hull_cannot_feel():
    device = refitted(KAIMEI, wave_elevation=0.01)
    trial = trial_in(device, SEAS["regular, 2.6 s"][0], SECONDS, 5, SEED)
    update = follow(device, trial)
    assert health(update) == []
    assert error_share(update, trial, "wave_elevation", SETTLED) < 0.15
