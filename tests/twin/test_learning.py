import numpy as np
import pytest

from support.trials import breakwater, error_share, fitted, follow, health, pier, storm
from validation.fleet import multiplied
from wavetwin import Twin, simulate

SECOND = 10**9
WEIGHED = "pulley_angle generator_current wire_tension"
GAUGED = "chamber_pressure water_level turbine_speed generator_torque valve_open"


def last(update, name):
    return update.columns[name][-1]


def test_friction_and_offsets_are_learned_and_then_stand_in_for_the_load_cell():
    device = fitted(pier(), WEIGHED)
    trial = storm(multiplied(device, {"pulley.damping": 1.4, "pulley.friction": 3}), 400, hs=0.7)
    cell = np.where(trial.time < 300 * SECOND, trial.columns["wire_tension"] + 150, np.nan)
    update = follow(device, trial, wire_tension=cell, generator_current=trial.columns["generator_current"] - 0.8)
    learned = [
        last(update, name)
        for name in ("friction_gain", "dry_friction", "wire_tension_offset", "generator_current_offset")
    ]
    assert learned == pytest.approx([1.4, 30, 150, -0.8], rel=0.15)
    assert np.ptp(update.columns["friction_gain"][trial.time > 303 * SECOND]) < 1e-9
    untaught, late = follow(fitted(pier(), "pulley_angle generator_current"), trial), trial.time > 305 * SECOND
    assert error_share(update, trial, "wire_tension", late) < 0.5 * error_share(untaught, trial, "wire_tension", late)
    assert "friction_gain" not in untaught.columns


@pytest.mark.slow
def test_a_failing_bearing_shows_as_a_drift_within_bounds():
    device = fitted(pier(), WEIGHED)
    twin, gains = Twin(device), []
    for hour, wear in enumerate([1.0, 1.15, 1.3, 50]):
        trial = storm(multiplied(device, {"pulley.damping": wear}), 300, seed=hour, hs=0.7)
        gains.append(last(twin.update(trial.time + hour * 330 * SECOND, trial.columns), "friction_gain"))
    assert gains[:3] == pytest.approx([1.0, 1.15, 1.3], abs=0.05)
    assert gains[3] <= 10


def test_a_fouled_turbine_and_the_control_law_are_learned():
    device = fitted(breakwater(), GAUGED)
    true = multiplied(device, {"turbine.flow_gain": 0.85, "turbine.power_gain": 0.8, "generator.law_coefficient": 1.3})
    update = follow(device, storm(true, 900))
    assert health(update) == []
    assert last(update, "flow_gain") == pytest.approx(0.85, abs=0.02)
    assert last(update, "turbine_gain") / last(update, "inertia_gain") == pytest.approx(0.8, abs=0.04)
    assert last(update, "law_coefficient") == pytest.approx(1.3 * 7e-4, rel=0.03)


@pytest.mark.parametrize(
    ("make", "hs", "tp"), [(pier, 0.5, 4.5), (pier, 1.2, 11), (breakwater, 0.8, 6), (breakwater, 2.5, 13)]
)
def test_the_seas_period_and_height_are_tracked(make, hs, tp):
    update = follow(make(), simulate(make(), hs=hs, tp=tp, duration=900, rate=25))
    assert update.columns["tracked_wave_period"][5000:].mean() == pytest.approx(tp, rel=0.15)
    assert update.columns["tracked_wave_height"][5000:].mean() == pytest.approx(hs, rel=0.2)


def test_the_tide_lifts_the_float_but_is_no_wave():
    device = fitted(pier(), "pulley_angle generator_current")
    trial = storm(device, 1500, hs=0.5)
    rate = 2.0 * 2 * np.pi / 44712  # m/s, the fastest of a tide with a range of 4 m
    tide = 1.0 + rate * trial.time / SECOND
    update = follow(device, trial, pulley_angle=trial.columns["pulley_angle"] + tide / 0.22)
    assert update.events == []
    assert error_share(update, trial, "wave_elevation", slice(3000, None)) < 0.3
    assert np.abs(update.columns["float_heave"] - trial.truth["float_heave"] - tide)[3000:].max() < 0.002


@pytest.mark.slow
@pytest.mark.parametrize("sensors", [GAUGED, GAUGED.replace("water_level ", "")])
def test_the_level_does_not_drift_with_the_tide_or_a_pressure_offset(sensors):
    device = fitted(breakwater(), sensors)
    trial = storm(device, 7200, hs=1.5)
    changed = {"chamber_pressure": trial.columns["chamber_pressure"] + 400}
    if "water_level" in sensors:
        changed["water_level"] = trial.columns["water_level"] + 3 + 2 * np.sin(2 * np.pi * trial.time / SECOND / 44712)
    update = follow(device, trial, **changed)
    assert health(update) == []
    assert error_share(update, trial, "water_level", slice(-10_000, None)) < 0.06
    assert last(update, "chamber_pressure_offset") == pytest.approx(400, abs=30)
