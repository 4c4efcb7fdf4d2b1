import numpy as np
import pytest

from support.paths import EXAMPLES
from support.trials import follow
from validation import advice
from wavetwin import load_device, simulate
from wavetwin.analysis.advice import advise
from wavetwin.hydrodynamics.files import read_coefficients


@pytest.mark.slow
@pytest.mark.parametrize("name", advice.CASES)
def test_following_the_advice_helps_a_device_with_other_constants_in_other_waves(name):
    for each in advice.followed(name):
        assert each.gained > 0.5 * each.promised > 0
        assert each.worst_use < 1


def test_the_best_damper_is_near_the_size_of_the_bodys_own_impedance():
    device = load_device(EXAMPLES / "buoy.toml").with_constants({"body.drag_area": 0})
    water, w = read_coefficients(EXAMPLES / "buoy.nc", "heave", turns=False).scaled(1025), 2 * np.pi / (0.9 * 6)
    own = abs(water.radiation(np.array([w]))[0, 0, 0] + 1j * w * 51e3 + 334e3 / (1j * w))
    assert advise(device, 0.3, 6).suggestions[0].option.values[0] == pytest.approx(own, rel=0.25)


def test_more_power_is_not_advised_where_it_would_overload_the_device():
    device = load_device(EXAMPLES / "buoy.toml")
    assert advise(device, 2, 7).suggestions[0].option is not None
    assert advise(device.with_constants({"pto.rated_force": 6e4}), 2, 7).suggestions[0].option is None


def test_the_tide_is_read_from_a_sealed_chambers_mean_pressure():
    device, tide = load_device(EXAMPLES / "cylinder.toml"), 0.8
    kappa = 1.4 * 101325 / (14 * 1025 * 9.81)
    trial = simulate(device, hs=1, tp=7, duration=600, rate=5)
    pressure = device.to_si(trial.columns)["chamber_pressure"] + 1025 * 9.81 * tide * kappa / (1 + kappa)
    estimates = {name: values[-1] for name, values in follow(device, trial, chamber_pressure=pressure).columns.items()}
    assert device.as_found(estimates).site.water_depth - 10 == pytest.approx(tide, abs=0.08)
