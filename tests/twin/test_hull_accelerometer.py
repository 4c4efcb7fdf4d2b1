import numpy as np
import pytest

from support.paths import EXAMPLES
from support.refitting import as_built, refitted
from support.trials import breakwater, error_share, follow, health, inside
from validation.scoring import INSIDE, TARGETS
from wavetwin import load_device, simulate

BIAS = 0.15  # m/s², as a tilt of ten degrees gives
SEAS = {"masuda": (1, 5), "bbdb": (2, 7), "mighty-whale": (3, 8), "kaimei": (2, 7)}


def with_accelerometer(name):
    """As its only motion sensor."""
    return refitted(load_device(EXAMPLES / f"{name}.toml"), ["hull_heave", "hull_pitch"], hull_acceleration=0.02)


def biased(device, true, name, duration):
    trial = simulate(true, hs=SEAS[name][0], tp=SEAS[name][1], duration=duration, rate=10, seed=31)
    return trial, follow(device, trial, hull_acceleration=trial.columns["hull_acceleration"] + BIAS)


@pytest.mark.parametrize("name", ["bbdb", "kaimei"])
def test_the_simulated_acceleration_is_the_second_derivative_of_heave(name):
    truth = simulate(with_accelerometer(name), hs=2, tp=7, duration=60, rate=10).truth
    acceleration = truth["hull_acceleration"][1:-1]
    assert np.std(100 * np.diff(truth["hull_heave"], 2) - acceleration) < 0.05 * acceleration.std()


@pytest.mark.parametrize("name", ["masuda", "bbdb", "mighty-whale", pytest.param("kaimei", marks=pytest.mark.heavy)])
@pytest.mark.slow
def test_it_serves_as_the_only_motion_sensor_and_its_bias_is_learned(name):
    device = with_accelerometer(name)
    trial, update = biased(device, as_built(device, 31), name, 300)
    assert health(update) == []
    assert update.columns["hull_acceleration_offset"][-1] == pytest.approx(BIAS, abs=0.01)
    assert error_share(update, trial, "wave_elevation") < TARGETS["wave_elevation"]
    assert inside(update, trial, "hull_heave") > INSIDE[0]
    if name != "kaimei":  # whose heave is small, and so slow that it barely accelerates
        assert error_share(update, trial, "hull_heave") < 0.15


@pytest.mark.parametrize("name", ["masuda", "bbdb"])
def test_with_no_other_sensor_at_all_it_gives_heave_and_the_moorings_tension(name):
    fitted = with_accelerometer(name)
    device = refitted(fitted, fitted.sensors, hull_acceleration=0.02)
    trial, update = biased(device, device, name, 300)
    assert health(update) == []
    assert max(error_share(update, trial, each) for each in ("hull_heave", "wire_tension")) < 0.2
    assert np.isnan(update.columns["water_level"]).all()


def test_what_is_fixed_has_no_accelerometer():
    for device in (
        breakwater(),
        refitted(with_accelerometer("kaimei"), ["hull_acceleration"]).with_constants({"hull.fixed": True}),
    ):
        assert "hull_acceleration" not in device.reported()
        with pytest.raises(ValueError, match=r"sensors\.hull_acceleration\] is no sensor of this device"):
            refitted(device, hull_acceleration=0.02)
