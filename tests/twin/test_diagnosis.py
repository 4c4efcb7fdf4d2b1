"""When the machine or a sensor breaks, the twin names it; and it names nothing in a calm."""

import functools
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.paths import EXAMPLES, ROOT, SHARED, needs_shared
from support.processes import run
from support.trials import assert_batches_change_nothing, breakwater, events_of, fitted, follow, pier
from validation import failures, fleet, showing, studies
from wavetwin import Twin, load_device, simulate
from wavetwin.diagnosis.failures import FAILURES

SECOND, AT = 10**9, 100
RIGS = {
    "pier": (pier, {"hs": 1.0, "tp": 6, "rate": 50}),
    "load cell": (
        lambda: fitted(pier(), "pulley_angle generator_current wire_tension"),
        {"hs": 1.0, "tp": 6, "rate": 50},
    ),
    "column": (
        lambda: fitted(breakwater(), "chamber_pressure turbine_speed generator_torque valve_open water_level"),
        {"hs": 2.2, "tp": 8, "rate": 10},
    ),
    "winch": (lambda: load_device(ROOT / "tests/support/winch.toml"), {"hs": 1.0, "tp": 6, "rate": 50}),
    "buoy": (lambda: load_device(EXAMPLES / "buoy.toml"), {"hs": 1.5, "tp": 7, "rate": 10}),
}
# The pulley of this one drags for 21 s before the wire first goes slack, and no sensor shows it until then.
LATE = {"pier-jams": "no drivetrain_jam within 20 s"}


@functools.cache
def broken(rig, failure, duration=AT + 50):
    device, sea = RIGS[rig][0](), RIGS[rig][1]
    trial = simulate(device, duration=duration, seed=5, fail=[failure.replace("@", f"@{AT}")], **sea)
    return device, trial, follow(device, trial)


def standing(update):
    named = events_of(update, "sensor_fault", *FAILURES)
    return [event.sensor or event.kind for event in named if event.end is None]


@pytest.mark.parametrize(
    ("rig", "failure"),
    [
        *(
            (rig, name)
            for rig in ("pier", "load cell", "buoy")
            for name in ("wire_parted", "generator_trip", "drivetrain_jam")
        ),
        ("winch", "wire_parted"),
        *(("column", name) for name in FAILURES if name != "wire_parted"),
    ],
)
def test_a_broken_machine_is_named_and_no_sensor_stays_blamed(rig, failure):
    update = broken(rig, f"{failure}@")[2]
    (event,) = events_of(update, *FAILURES)
    assert standing(update) == [failure]
    assert AT < event.start / SECOND < AT + 30


@pytest.mark.parametrize(
    ("rig", "sensor", "how", "cause"),
    [
        ("load cell", "wire_tension", "drift", "drifting"),
        ("load cell", "wire_tension", "gain", "wrong gain"),
        ("load cell", "wire_tension", "dead", "dead at zero"),
        ("pier", "pulley_angle", "frozen", "stuck"),
        ("column", "generator_torque", "dead", "dead at zero"),
        ("column", "turbine_speed", "dead", "dead at zero"),
    ],
)
def test_a_broken_sensor_is_named_once_with_its_cause_and_the_machine_is_not(rig, sensor, how, cause):
    update = broken(rig, f"{sensor}:{how}@")[2]
    assert [(event.sensor, event.detail, event.end) for event in events_of(update, "sensor_fault", *FAILURES)] == [
        (sensor, cause, None)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(("float with load cell", "runaway", 0), id="a runaway encoder gets no new zero"),
        pytest.param(("wells", "drivetrain_jam", 1), id="speed and load stop together"),
        pytest.param(("wells", "duct_blocked", 2), id="a blockage throws the filter far off"),
        pytest.param(("impulse", "dead", 1), id="a gauge dies as it crosses zero"),
    ],
)
def test_a_hard_case_ends_with_only_the_truth_named(case):
    assert failures.run(failures.Case(*case, 1)).listed


@pytest.mark.parametrize("failure", ["generator_trip@", "generator_current:dead@"])
def test_a_current_that_falls_to_zero_invents_no_overload(failure):
    _, trial, update = broken("pier", failure)
    assert update.columns["wire_tension"][500:].max() < 1.5 * trial.truth["wire_tension"].max()


def test_after_the_wire_parts_only_what_is_measured_is_reported():
    _, trial, update = broken("pier", "wire_parted@")
    after = trial.time >= events_of(update, "wire_parted")[0].start + SECOND
    assert np.isnan([update.columns[name][after] for name in ("wire_tension", "float_heave", "wave_elevation")]).all()
    np.testing.assert_allclose(update.columns["pulley_angle"][after], trial.truth["pulley_angle"][after], atol=0.01)


def test_a_parted_wire_stays_parted_through_gaps_and_ends_when_the_line_is_pulled_out_again():
    device, trial, _ = broken("pier", "wire_parted@")
    sound, twin = simulate(device, duration=30, seed=6, **RIGS["pier"][1]), Twin(device)
    kept = (trial.time < (AT + 20) * SECOND) | (trial.time // (6 * SECOND) % 2 == 0)
    update = twin.update(trial.time[kept], {name: each[kept] for name, each in device.to_si(trial.columns).items()})
    assert standing(update) == ["wire_parted"]
    mended = twin.update(sound.time + trial.time[-1] + 60 * SECOND, device.to_si(sound.columns))
    assert standing(mended) == []
    assert np.isfinite(mended.columns["wire_tension"][-500:]).all()


@pytest.mark.parametrize(("sensor", "glitch"), [("pulley_angle", 20), ("pulley_angle", -20), ("wire_tension", 5000)])
def test_a_glitch_does_not_end_a_parted_wire(sensor, glitch):
    device, trial, _ = broken("load cell", "wire_parted@")
    values = trial.columns[sensor].copy()
    values[(AT + 30) * 50 :][:2] += glitch
    assert [event.end for event in events_of(follow(device, trial, **{sensor: values}), *FAILURES)] == [None]


def test_a_load_cell_that_had_failed_stays_failed_when_the_wire_parts():
    device, fail = RIGS["load cell"][0](), ["wire_tension:drift@60", "wire_parted@150"]
    update = follow(device, simulate(device, duration=190, seed=5, fail=fail, **RIGS["load cell"][1]))
    assert standing(update) == ["wire_tension", "wire_parted"]
    assert np.isnan(update.columns["wire_tension"][-1000:]).all()


def test_a_sensor_that_comes_and_goes_hides_no_other_fault():
    device, trial, _ = broken("column", "duct_blocked@")
    torque = np.where(trial.time // SECOND % 30 < 3, np.nan, trial.columns["generator_torque"])
    assert standing(follow(device, trial, generator_torque=torque)) == ["duct_blocked"]


def test_a_drift_of_the_only_pressure_gauge_is_no_blocked_duct():
    device = breakwater()
    trial = simulate(device, duration=AT + 100, seed=5, fail=[f"chamber_pressure:drift@{AT}:0.2"], **RIGS["column"][1])
    events = events_of(follow(device, trial), "sensor_fault", *FAILURES)
    assert [(event.sensor, event.detail) for event in events] == [("chamber_pressure", "drifting")]


def test_to_a_pressure_gauge_alone_a_building_storm_is_no_blocked_duct():
    assert studies.fleet_member(fleet.member("orifice", 0.04, "storm", 12)).health() == []


def test_a_rotor_that_comes_to_rest_keeps_its_gains():
    device = breakwater()
    trial = simulate(device, hs=[1.5, 1.5, 0, 0, 0, 0, 0, 0], tp=9, duration=1400, rate=10)
    resting, update = trial.truth["turbine_speed"] < 5, follow(device, trial)
    assert resting.sum() > 1000
    assert np.ptp(update.columns["inertia_gain"][resting]) == 0
    assert events_of(update, "parameter_drift") == []


def test_after_a_trip_the_tension_is_that_of_the_broken_machine():
    _, trial, update = broken("pier", "generator_trip@")
    after = trial.time > (AT + 30) * SECOND
    error = (update.columns["wire_tension"] - trial.truth["wire_tension"])[after]
    assert np.sqrt(np.mean(error**2)) < 0.15 * trial.truth["wire_tension"][after].std()


@pytest.mark.parametrize("seed", [21, 22, 23])
def test_a_counterweight_that_lands_after_its_wire_has_parted_is_no_snap_and_lifts_no_float(seed):
    trial = simulate(pier(), hs=0.8, tp=6, duration=80, seed=seed, fail=["wire_parted@60"])
    update = follow(pier(), trial)
    assert standing(update) == ["wire_parted"]
    assert events_of(update, "wire_snap", "wire_overload", "float_suspended") == []


def test_a_body_that_has_only_its_power_meter_left_is_not_sure_of_the_wave_force():
    device = load_device(EXAMPLES / "hinge.toml")
    trial = simulate(device, hs=1.3, tp=6, duration=300, rate=10, fail=[f"position:silent@{AT}"])
    columns, after = follow(device, trial).columns, trial.time > (AT + 10) * SECOND
    error = np.abs(columns["excitation_force"] - trial.truth["excitation_force"])
    assert (error > 3 * columns["excitation_force_sd"])[after].mean() < 0.01


def test_without_a_current_meter_a_tidal_trip_names_the_sensor_too():
    device = load_device(EXAMPLES / "tidal.toml")
    trial = simulate(device, hs=1, tp=9, duration=300, rate=5, fail=["generator_trip@200"])
    (event,) = events_of(follow(device, trial), "sensor_fault", *FAILURES)
    assert (event.kind, event.detail) == ("generator_trip", "or the generator_power sensor has failed")


@pytest.mark.parametrize("rig", ["pier", "column", "buoy", "winch"])
def test_a_sea_that_dies_is_a_calm_even_on_a_sensor_that_counts_in_steps(rig):
    device, sea = RIGS[rig][0](), RIGS[rig][1]
    trial = simulate(device, duration=400, **sea | {"hs": np.multiply([1, 1, 0, 0, 0], sea["hs"] / 2)})
    counted = {name: np.round(trial.truth[name] / 0.0015) * 0.0015 for name in device.sensors if name == "pulley_angle"}
    assert events_of(follow(device, trial, **counted), "sensor_fault", "model_mismatch", *FAILURES) == []


def test_a_load_that_creeps_away_raises_a_warning_of_wear():
    device = load_device(EXAMPLES / "overtopping.toml").with_constants(
        {"sensors.turbine_flow": {"column": "flow", "noise": 0.02}}
    )
    device = device.with_constants({"tuning.efficiency_error": 0.1})
    trial = simulate(device, hs=3, tp=8, duration=30_000, rate=1)
    power = device.to_si(trial.columns)["generator_power"] * np.linspace(1, 0.55, len(trial.time))
    assert events_of(follow(device, trial), "parameter_drift") == []
    assert [event.sensor for event in events_of(follow(device, trial, generator_power=power), "parameter_drift")] == [
        "efficiency_gain"
    ]


@settings(max_examples=4, deadline=None, derandomize=True, phases=["generate"])
@given(
    st.sampled_from(["air_leak@", "generator_torque:dead@"]),
    st.lists(st.integers(950, 1400), min_size=8, max_size=30, unique=True),
)
def test_a_trial_does_not_depend_on_the_batches_or_on_saving_the_state(failure, cuts):
    device, trial, whole = broken("column", failure)
    assert_batches_change_nothing(device, trial.time, device.to_si(trial.columns), cuts, whole)


def test_smoothing_names_the_same_failure_at_the_same_time():
    device, trial, plain = broken("column", "duct_blocked@")
    smoothed = Twin(device).update(trial.time, device.to_si(trial.columns), smooth=True)
    assert repr(events_of(smoothed, *FAILURES)) == repr(events_of(plain, *FAILURES))


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("case", sorted(path.name for path in (SHARED / "failures").glob("*-*")))
def test_the_reference_failures(case):
    scorer, path = SHARED / "failures/score.py", {"PATH": str(Path(sys.executable).parent)}  # it calls `wavetwin`
    said = run(sys.executable, scorer, SHARED / "failures" / case, status=int(case in LATE), env=path).stdout
    assert said.split(maxsplit=2)[2:] == ([f"{LATE[case]}\n"] if case in LATE else [])
    assert case in said


@needs_shared
def test_no_sensor_shows_the_reference_jam_by_its_deadline():
    readings = pl.read_csv(SHARED / "failures/pier-jams/sensors.csv.gz").drop("time").to_numpy()
    seconds, at = np.arange(len(readings)) / 50, 170.8
    by_deadline, soon_after = (showing.recorded_evidence(seconds, readings, at, at + each, 6.0) for each in (20, 25))
    assert by_deadline < showing.SHOWN < soon_after
