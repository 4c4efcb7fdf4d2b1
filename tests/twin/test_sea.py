"""The sea model: on measured waves, and in simulated seas that are no single wind sea."""

import numpy as np
import pytest

from support.paths import EXAMPLES, needs_shared
from support.trials import error_share, follow, health, inside
from validation import ntnu, spectra
from validation.seas import regular, trial_in
from wavetwin import load_device, simulate

LEAST_INSIDE = 0.8
FELT = ("longest swell", "long swell", "wind sea", "two peaks", "regular, long", "regular, at resonance")


@needs_shared
@pytest.mark.parametrize("sensor", ntnu.TARGETS)
@pytest.mark.slow
def test_ntnus_measured_section_is_followed_from_any_one_sensor(sensor):
    results = ntnu.runs(sensor)
    for quantity, target in ntnu.TARGETS[sensor].items():
        scores = [result.scores[quantity] for result in results if quantity in result.scores]
        assert np.median([each.error for each in scores]) <= target, quantity
        assert np.median([each.inside for each in scores]) >= LEAST_INSIDE, quantity
    assert [each for result in results for each in result.health()] == []


@pytest.mark.slow
@pytest.mark.parametrize("sea", spectra.SEAS)
@pytest.mark.parametrize(
    "name", ["owc", *(pytest.param(n, marks=pytest.mark.slow) for n in ("flap", "buoy", "counterweight"))]
)
def test_a_wave_that_is_felt_is_found_and_one_that_is_not_lies_in_the_band(name, sea):
    result = spectra.in_sea(name, sea)
    wave = result.scores["wave_elevation"]
    assert wave.inside >= LEAST_INSIDE
    assert wave.error <= 0.35 or sea not in FELT
    assert result.health() == []


@pytest.mark.parametrize("periods", [0.6, 1, 3, 8])
def test_the_period_and_height_of_a_regular_wave_are_tracked(periods):
    device = load_device(EXAMPLES / "flap.toml")
    period = periods * device.natural_period()
    update = follow(device, trial_in(device, regular(0.2, period, 60 * period), 60 * period, 10, seed=1))
    assert update.columns["tracked_wave_period"][-1] == pytest.approx(period, rel=0.15)  # the spacing of the shapes
    assert update.columns["tracked_wave_height"][-1] == pytest.approx(4 * 0.2 / 2**0.5, rel=0.4)


@pytest.mark.parametrize("name", ["counterweight", "owc", "buoy", "hinge"])
def test_a_flat_calm_is_not_taken_for_waves(name):
    device = load_device(EXAMPLES / f"{name}.toml")
    update = follow(device, simulate(device, hs=0, tp=8, duration=400, rate=20))
    height, sd = (update.columns[f"tracked_wave_height{suffix}"][-2000:] for suffix in ("", "_sd"))
    assert (height < 2 * sd).all()
    assert update.columns["wave_elevation"][-2000:].std() < 0.05


def test_a_body_needs_only_an_accelerometer_whose_bias_is_learned():
    table = load_device(EXAMPLES / "buoy.toml").model_dump(exclude_none=True, exclude={"pto", "end_stop", "tether"})
    table["sensors"] = {"acceleration": {"column": "acceleration", "noise": 0.02}}
    device = type(load_device(EXAMPLES / "buoy.toml")).model_validate(table)
    trial = simulate(device, hs=1, tp=5, duration=400, rate=20)
    update = follow(device, trial, acceleration=trial.columns["acceleration"] + 0.1)
    assert error_share(update, trial, "position", slice(2000, None)) < 0.3
    assert inside(update, trial, "position", slice(2000, None)) >= LEAST_INSIDE
    assert health(update) == []


def test_a_body_takes_the_force_of_its_take_off_as_measured():
    device = load_device(EXAMPLES / "buoy.toml")
    trial = simulate(device.with_constants({"pto.damping": 6e3}), hs=1.2, tp=7, duration=300, rate=20)
    update = follow(device, trial)
    assert error_share(update, trial, "excitation_force") < 0.1
    assert health(update) == []
