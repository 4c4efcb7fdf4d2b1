"""When the machine stops matching its model in mid-record, the bands widen within seconds, and come back."""

import numpy as np
import pytest

from support.paths import EXAMPLES
from wavetwin import Twin, load_device, simulate
from wavetwin.estimation import estimator as estimation
from wavetwin.filtering.consistency import band_widening

RATE = 10
START, STOP = 1500, 2100  # the samples that come from the changed machine
# What changes, and a quantity that no sensor gives.
CHANGES = {
    "owc": ({"turbine.power_gain": 0.3, "turbine.inertia": 1.0}, "water_level"),
    "bbdb": ({"hull.mass": 2e4, "hull.waterplane_area": 200}, "wave_elevation"),
    "kaimei": ({"hull.discharge_coefficient": 0.2, "hull.gyration_radius": 40}, "water_level_1"),
}


def spliced(device, changes):
    """The same waves meet the machine as its file has it, and the changed one. Each passes into the other in 2 s."""
    sound, changed = (
        simulate(each, hs=2, tp=7, duration=330, rate=RATE, seed=31)
        for each in (device, device.with_constants(changes))
    )
    share = np.interp(np.arange(len(sound.time)), [START, START + 2 * RATE, STOP - 2 * RATE, STOP], [0, 1, 1, 0])
    for name, values in sound.columns.items():
        values += share * (changed.columns[name] - values)
    return sound


def unchecked(device, trial):
    """Without the diagnosis, which would take so great a change for a failure."""
    return Twin(device, cross_checks=False).update(trial.time, device.to_si(trial.columns))


def test_the_factor_is_one_for_a_consistent_filter_and_the_ratio_of_the_sds_for_a_poor_one():
    np.testing.assert_allclose(band_widening(np.array([0, 1, 2, 4, 9, 49.0])), [1, 1, 1, 2, 3, 7])
    assert (np.diff(band_widening(np.linspace(0, 50, 501))) >= 0).all()


@pytest.mark.parametrize("name", ["owc", "bbdb", pytest.param("kaimei", marks=pytest.mark.heavy)])
def test_the_bands_widen_within_seconds_and_come_back(name, monkeypatch):
    device, (changes, quantity) = load_device(EXAMPLES / f"{name}.toml"), CHANGES[name]
    trial = spliced(device, changes)
    reported = unchecked(device, trial).columns[f"{quantity}_sd"]
    monkeypatch.setattr(estimation, "band_widening", np.ones_like)
    factor = reported / unchecked(device, trial).columns[f"{quantity}_sd"]
    assert factor[600:START].mean() < 1.1
    assert factor[START : START + 5 * RATE].max() > 1.5
    assert factor[STOP + 30 * RATE :].mean() < 1.1
