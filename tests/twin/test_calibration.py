import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.trials import breakwater, fitted, pier, storm
from validation.controlled_float import controlled
from validation.fleet import UNCERTAIN, multiplied, wrong_by
from wavetwin.calibration.decay import calibrate_decay
from wavetwin.calibration.lags import measure_lag, stride_of
from wavetwin.calibration.laws import NOT_FOLLOWED
from wavetwin.calibration.plausibility import implausible
from wavetwin.calibration.prediction import Prediction
from wavetwin.calibration.records import POOR_FORM, assess, calibrate

WEIGHED = "pulley_angle generator_current wire_tension"
GAUGED = "chamber_pressure water_level turbine_speed generator_torque valve_open"


def by_key(findings):
    return {finding.key: finding for finding in findings}


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("make", "sensors", "factors"),
    [
        (
            pier,
            "pulley_angle generator_current wire_tension",
            {
                "pulley.damping": 1.5,
                "pulley.friction": 2,
                "generator.resistance": 0.85,
                "generator.torque_constant": 1.1,
            },
        ),
        (
            breakwater,
            "chamber_pressure water_level turbine_speed generator_torque valve_open",
            {"turbine.flow_gain": 0.5, "chamber.air_volume_gain": 1.3},
        ),
    ],
)
@pytest.mark.slow
def test_true_constants_and_noise_levels_are_recovered_within_their_uncertainty(make, sensors, factors):
    device = fitted(make(), sensors)
    true = multiplied(device, factors | {f"sensors.{name}.noise": 2 for name in device.sensors})
    trial = storm(true, 150, hs=0.8) if make is pier else storm(true, 400, hs=2.5)
    found = by_key(calibrate(device, lambda: [(trial.time, trial.columns)]))
    assert not delays(found.values())
    assert not any(each.caveat for each in found.values())
    for key in factors:
        assert abs(found[key].value - true.constant(key)) < 4 * found[key].sd < 0.3 * true.constant(key), key
    for name in device.sensors.keys() - {"valve_open"}:
        assert found[f"sensors.{name}.noise"].value == pytest.approx(true.sensors[name].noise, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.1, 1.3, 10])
def test_a_wrong_resistance_is_not_taken_for_a_controller(factor):
    trial = storm(pier(), 30)
    found = by_key(
        calibrate(multiplied(pier(), {"generator.resistance": factor}), lambda: [(trial.time, trial.columns)])
    )
    assert found["generator.resistance"].value == pytest.approx(pier().generator.resistance, rel=0.01)


@pytest.mark.slow
def test_a_controller_gets_no_resistance_and_no_warning_of_a_wrong_unit():
    device, trial = controlled("quadratic", "pulley_angle generator_current", True, 40)
    found = by_key(calibrate(device, lambda: [(trial.time, trial.columns)]))
    assert found["generator.resistance"].reason == NOT_FOLLOWED
    assert list(implausible(device, trial.columns)) == []


def test_what_the_data_cannot_determine_is_said_and_not_fitted():
    trial = storm(multiplied(pier(), {"pulley.damping": 1.5}), 40)
    assert (
        by_key(calibrate(pier(), lambda: [(trial.time, trial.columns)]))["pulley.damping"].reason
        == "these sensors cannot reveal it"
    )
    still = storm(pier(), 40, hs=0)
    assert by_key(calibrate(pier(), lambda: [(still.time, still.columns)]))["generator.resistance"].value is None


@pytest.mark.slow
def test_a_free_decay_gives_the_closed_forms_added_mass_and_damping():
    seconds = np.arange(0, 40, 0.02)
    mass, stiffness = 8600 + 4000 + 500 + 1.1 / 0.22**2, 1025 * 9.81 * np.pi * 1.2**2
    decay = (1500 + 190 / 0.22**2) / 2 / mass
    frequency, since = np.sqrt(stiffness / mass - decay**2), np.maximum(seconds - 3, 0)
    heave = 0.3 * np.exp(-decay * since) * (np.cos(frequency * since) + decay / frequency * np.sin(frequency * since))
    encoder = np.degrees(heave / 0.22) + 50 + np.random.default_rng(0).normal(0, 0.04, len(seconds))
    found = by_key(calibrate_decay(pier(), (seconds * 1e9).astype(np.int64), {"encoder": encoder}))
    assert found["float.added_mass"].value == pytest.approx(4000, rel=0.01)
    assert found["float.radiation_damping"].value == pytest.approx(1500, rel=0.03)
    assert (found["float.drag_coefficient"].value or 0) < 0.05


@pytest.mark.slow
def test_a_free_decay_gives_the_drag_of_the_curve_of_extinction():
    # With light quadratic damping c, 1 / amplitude grows by 4 c ω / 3π m each second.
    seconds, mass = np.arange(0, 60, 0.05), 1025 * 24 * 3.2 + 3e4
    frequency, drag = np.sqrt(1025 * 9.81 * 24 / mass), 0.8 * 1025 * 24 / 2
    level = np.cos(frequency * seconds) / (1 / 0.5 + 4 * drag * frequency / (3 * np.pi * mass) * seconds)
    found = by_key(
        calibrate_decay(fitted(breakwater(), "water_level"), (seconds * 1e9).astype(np.int64), {"water_level": level})
    )
    assert found["chamber.drag_coefficient"].value == pytest.approx(0.8, rel=0.03)
    assert found["chamber.added_mass"].value == pytest.approx(3e4, rel=0.02)


@pytest.mark.heavy
@pytest.mark.parametrize("duration", [40, 100])  # the shorter has its largest wave near the end
@pytest.mark.slow
def test_a_record_with_waves_is_no_free_decay(duration):
    trial = storm(pier(), duration)
    with pytest.raises(ValueError, match="does not decay"):
        calibrate_decay(pier(), trial.time, trial.columns)


def wrong(device, seed):
    """The air's height stays, as the gain that is fitted is a factor on it."""
    keys = tuple(key for key in UNCERTAIN if key != "chamber.air_height")
    return multiplied(device, wrong_by(np.random.default_rng(seed), keys))


def delays(findings):
    return {each.key.split(".")[1]: each for each in findings if each.key.endswith(".delay") and each.value is not None}


@pytest.mark.slow
def test_over_a_fleet_the_stated_uncertainties_are_honest_and_no_delay_or_misfit_is_invented():
    misses = []
    for seed, hs in enumerate([0.6, 0.9, 1.2, 2.0]):
        for device, duration, height in (fitted(pier(), WEIGHED), 100, hs), (fitted(breakwater(), GAUGED), 300, 2 * hs):
            trial = storm(true := wrong(device, seed), duration, seed, height)
            found = calibrate(device, lambda: [(trial.time, trial.columns)])  # noqa: B023
            assert not delays(found)
            assert not any(each.caveat == POOR_FORM for each in found)
            misses += [
                abs(each.value - true.constant(each.key)) / each.sd
                for each in found
                if each.value is not None and not each.key.startswith("sensors")
            ]
    assert np.mean(np.array(misses) < 2) >= 0.88
    assert max(misses) < 4
    assert np.median(misses) > 0.1  # and they are not honest merely by being wide


@pytest.mark.slow
@pytest.mark.parametrize(("name", "delay"), [("wire_tension", -0.36), ("generator_current", 0.07)])
def test_a_delay_is_put_on_the_right_sensor_and_does_not_spoil_the_constants(name, delay):
    device = fitted(pier(), WEIGHED)
    true = wrong(device, 1).with_constants({f"sensors.{name}.delay": delay})
    trial = storm(true, 40, hs=0.8)
    found = calibrate(device, lambda: [(trial.time, trial.columns)])
    assert delays(found).keys() == {name}
    for key in f"sensors.{name}.delay", "pulley.damping", "generator.resistance":
        each = by_key(found)[key]
        assert abs(each.value - true.constant(key)) < 3 * each.sd < 0.5 * abs(true.constant(key)), key


@pytest.mark.heavy
def test_a_delay_that_the_file_already_has_is_left_alone():
    device = fitted(pier(), WEIGHED).with_constants({"sensors.wire_tension.delay": 0.2})
    trial = storm(device, 30, hs=0.8)
    assert not delays(calibrate(device, lambda: [(trial.time, trial.columns)]))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(-1.5, 1.5), st.floats(0.3, 3), st.integers(0, 100))
def test_a_lag_is_measured_between_samples_whatever_the_gain(lag, gain, seed):
    random, seconds = np.random.default_rng(seed), np.arange(0, 200, 0.1)
    frequencies, phases = random.uniform(0.5, 2, (30, 1)), random.uniform(0, 2 * np.pi, (30, 1))
    estimates, late = (np.sin(frequencies * (seconds - each) + phases).sum(axis=0) for each in (0, lag))
    readings = gain * late + random.normal(5, 0.05, len(seconds))
    measured = measure_lag(Prediction(seconds, readings, estimates, seconds), 0.1, stride_of(seconds, readings))
    assert measured.seconds == pytest.approx(lag, abs=0.02)


@pytest.mark.slow
@pytest.mark.heavy
def test_the_fit_is_scored_beside_the_given_file_on_the_half_that_it_did_not_see():
    device = fitted(breakwater(), "chamber_pressure water_level turbine_speed valve_open")
    trial = storm(multiplied(device, {"turbine.flow_gain": 0.6}), 300, hs=2)
    honest = assess(device, lambda: [(trial.time, trial.columns)])
    assert honest.misfit is None
    assert honest.fitted["water_level"].seconds[0] >= 150
    assert honest.fitted["water_level"].error < honest.unfitted["water_level"].error / 2
    # What the withheld sensor says in the second half cannot reach its own prediction.
    level = trial.columns["water_level"] * np.where(trial.time < trial.time[1500], 1, 1.05)
    changed = assess(device, lambda: [(trial.time, trial.columns | {"water_level": level})])
    estimates = [each.fitted["water_level"].estimates for each in (honest, changed)]
    assert np.ptp(estimates[0] - estimates[1]) < 1e-9


def with_a_return_spring():
    """On the pulley's shaft."""
    trial = storm(device := fitted(pier(), WEIGHED), 60, hs=0.8)
    tension, angle = trial.columns["wire_tension"], trial.truth["pulley_angle"]
    return device, trial.time, trial.columns | {"wire_tension": tension - 0.7 * tension.std() * angle / angle.std()}


def with_a_relief_flap():
    """It lets air out, so the pressure is a fraction of the file's while the water rises."""
    trial = storm(device := fitted(breakwater(), "chamber_pressure water_level turbine_speed"), 150, hs=2)
    pressure = trial.columns["chamber_pressure"]
    return device, trial.time, trial.columns | {"chamber_pressure": np.minimum(pressure, 0.2 * pressure)}


@pytest.mark.slow
@pytest.mark.parametrize("machine", [with_a_relief_flap, with_a_return_spring])
def test_a_machine_of_another_form_is_said_to_be_one_and_gets_no_tight_constants(machine):
    device, time, columns = machine()
    calibration = assess(device, lambda: [(time, columns)])
    assert calibration.misfit
    constants = [each for each in calibration.findings if each.value and not each.key.endswith("noise")]
    assert constants
    for each in constants:
        assert each.caveat == POOR_FORM
        assert each.sd > 0.1 * abs(each.value)
        assert abs(each.value - device.constant(each.key)) <= 2 * each.sd


@pytest.mark.parametrize("count", [1, 3, 60])
def test_a_record_too_short_to_test_is_not_scored(count):
    trial = storm(device := fitted(pier(), WEIGHED), 2)
    calibration = assess(device, lambda: [(trial.time[:count], {n: v[:count] for n, v in trial.columns.items()})])
    assert calibration.fitted == {}
