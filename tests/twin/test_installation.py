"""Mistakes of installation: absorbed, or named with the line that mends them."""

import functools
import importlib.util
import sys
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from support.paths import EXAMPLES, SHARED, needs_shared
from support.trials import (
    assert_batches_change_nothing,
    breakwater,
    error_share,
    events_of,
    fitted,
    follow,
    inside,
    pier,
)
from validation import first_day, sound
from wavetwin import Twin, load_device, simulate
from wavetwin.devices.loading import parse_device
from wavetwin.devices.mistakes import Mistake
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.installation.fixing import fixed
from wavetwin.installation.inspection import inspect
from wavetwin.installation.mending import Mending
from wavetwin.limits import coverage
from wavetwin.mechanics.probes import turned

SECOND = 10**9
IMU = [f"{kind}_{axis}" for kind in ("accel", "gyro") for axis in "xyz"]


@functools.cache
def buoy():
    return load_device(EXAMPLES / "moored-buoy.toml")


def weighed():
    return fitted(pier(), "pulley_angle generator_current wire_tension")


def gauged():
    return fitted(breakwater(), "chamber_pressure water_level turbine_speed generator_torque valve_open")


def trial_of(device, truly, duration=200, **more):
    sea = {"counterweight": {"hs": 1.0, "tp": 6, "rate": 25}}.get(device.kind, {"hs": 2.0, "tp": 8, "rate": 10})
    return simulate(device, duration=duration, seed=4, truly=truly, **(sea | more))


def later(trial, seconds=130):
    return trial.time > seconds * SECOND


def standing(update, *kinds):
    return [each for each in update.events if not each.withdrawn and (not kinds or each.kind in kinds)]


def mounted(**degrees):
    rotation = Rotation.from_rotvec([degrees.get(axis, 0) for axis in "xyz"], degrees=True)
    return {f"sensors.{name}.axis": rotation.apply(buoy().sensors[name].axis).tolist() for name in IMU}


NAMED = {
    "sign": (pier, "wire_tension", "generator_current", {"scale": -1}, "has the wrong sign: [sensors.%s] scale = -1.0"),
    "unit": (weighed, "wire_tension", "wire_tension", {"scale": 1000}, "is in kN: [sensors.%s] scale = 1000.0"),
    "absolute": (breakwater, "water_level", "chamber_pressure", {"offset": -101.325}, "is absolute"),
    "bit": (breakwater, "water_level", "valve_open", {"scale": -1, "offset": 1}, "is inverted"),
    "zero": (weighed, "wire_tension", "wire_tension", {"offset": 5000}, "is off zero by -"),
}


@pytest.mark.parametrize("name", NAMED)
def test_a_mistake_is_named_with_its_mending_and_the_twin_then_works(name):
    make, hidden, sensor, truly, words = NAMED[name]
    trial = trial_of(device := make(), {f"sensors.{sensor}.{key}": value for key, value in truly.items()})
    update = follow(device, trial)
    (error,) = events_of(update, "setup_error")
    assert (error.sensor, error.end, words.replace("%s", sensor) in error.detail) == (sensor, None, True), error
    assert error.start < 100 * SECOND
    assert events_of(update, *FAILURES) == [each for each in events_of(update, "sensor_fault") if not each.end] == []
    assert error_share(update, trial, hidden, later(trial)) < 0.15
    assert inside(update, trial, hidden, later(trial)) > 0.85


def test_a_limit_that_only_a_mistake_has_passed_is_withdrawn():
    trial = trial_of(breakwater(), {"sensors.chamber_pressure.offset": -20}, hs=1)
    found = events_of(follow(breakwater(), trial), "chamber_overpressure")
    assert {each.withdrawn for each in found} == {True}


def test_until_a_gross_mistake_is_named_only_what_is_measured_is_given():
    trial = trial_of(gauged(), {"sensors.valve_open.scale": -1, "sensors.valve_open.offset": 1})
    update = follow(gauged(), trial)
    (error,) = events_of(update, "setup_error")
    rows = (trial.time > 35 * SECOND) & (trial.time < error.start)
    assert np.isnan(update.columns["air_flow"][rows]).all()
    assert np.isfinite(update.columns["turbine_speed"][rows]).mean() > 0.9


def test_where_two_mistakes_fit_both_are_given_and_what_depends_on_the_choice_is_empty():
    trial = trial_of(gauged(), {"sensors.water_level.scale": -1})
    update = follow(gauged(), trial)
    (error,) = events_of(update, "setup_error")
    assert all(f"{name} has the wrong sign" in error.detail for name in ("water_level", "chamber_pressure"))
    latest = {name: values[later(trial)] for name, values in update.columns.items()}
    assert np.isnan(latest["water_level"]).all()
    assert "lip_exposed" in coverage.unwatched(gauged(), update.events, latest)
    assert np.isfinite(latest["turbine_speed"]).all()


def test_a_constant_that_is_grossly_wrong_is_named():
    trial = trial_of(gauged(), {"turbine.flow_gain": 0.15})
    (error,) = events_of(follow(gauged(), trial), "setup_error")
    assert "turbine.flow_gain is about" in error.detail
    assert "too high" in error.detail


def test_readings_of_another_machine_are_an_error_that_may_be_a_failure():
    device = fitted(pier(), "pulley_angle wire_tension")
    trial, other = trial_of(device, {}), trial_of(device, {}, tp=4, hs=1.5)
    update = follow(device, trial, wire_tension=other.columns["wire_tension"])
    (error,) = events_of(update, "setup_error")
    assert "may also be broken" in error.detail
    assert events_of(update, *FAILURES) == []
    assert np.isnan(update.columns["float_heave"][later(trial)]).all()


def test_a_real_failure_is_still_found_behind_a_mistake():
    trial = trial_of(pier(), {"sensors.pulley_angle.scale": -1}, fail=["wire_parted@150"])
    assert [each.kind for each in standing(follow(pier(), trial), "setup_error", *FAILURES)] == [
        "setup_error",
        "wire_parted",
    ]


def test_a_mistake_that_a_calm_hides_is_named_once_there_are_waves():
    trial = trial_of(pier(), {"sensors.pulley_angle.scale": -1}, 600, hs=[0, 0, 0, 1, 1])
    update = follow(pier(), trial)
    (error,) = events_of(update, "setup_error")
    assert 300 * SECOND < error.start < 480 * SECOND
    assert events_of(update, *FAILURES) == []


def test_an_error_ends_when_the_crew_mends_the_wiring():
    trial, twin = trial_of(pier(), {}, 300), Twin(pier())
    readings, (first, last) = pier().to_si(trial.columns), np.searchsorted(trial.time, [100 * SECOND, 120 * SECOND])
    wrong = {name: each[:first] * (-1 if name == "generator_current" else 1) for name, each in readings.items()}
    assert [each.end for each in events_of(twin.update(trial.time[:first], wrong), "setup_error")] == [None]
    twin.enter("maintenance", int(trial.time[first - 1]))
    twin.enter("operating", int(trial.time[last - 1]))
    update = twin.update(trial.time[last:], {name: each[last:] for name, each in readings.items()})
    assert [each.end is not None for each in events_of(update, "setup_error")] == [True]
    assert events_of(update, *FAILURES) == []


def test_an_error_ends_even_if_the_wiring_is_mended_outside_maintenance():
    trial = trial_of(pier(), {}, 330)
    current = trial.columns["current"] * np.where(later(trial, 150), 1, -1)
    update = follow(pier(), trial, generator_current=current)
    assert [each.end > 150 * SECOND for each in events_of(update, "setup_error")] == [True]
    assert standing(update, "sensor_fault", *FAILURES) == []


def test_a_sensor_that_comes_late_is_surveyed_too():
    trial = trial_of(pier(), {"sensors.generator_current.scale": -1})
    update = follow(pier(), trial, generator_current=np.where(later(trial, 100), trial.columns["current"], np.nan))
    assert [each.sensor for each in standing(update, "setup_error", *FAILURES)] == ["generator_current"]


@pytest.mark.parametrize(
    ("make", "fail", "kind"),
    [
        (weighed, "generator_trip@20", "generator_trip"),
        (weighed, "drivetrain_jam@25", "drivetrain_jam"),
        (pier, "wire_parted@8", "wire_parted"),
        (weighed, "wire_tension:dead@1", "sensor_fault"),
        (weighed, "generator_current:dead@1", "sensor_fault"),
    ],
)
def test_what_breaks_in_the_first_waves_is_no_mistake(make, fail, kind):
    update = follow(make(), trial_of(make(), {}, 120, fail=[fail]))
    assert [each.kind for each in standing(update, "setup_error", "sensor_fault", *FAILURES)] == [kind]


@pytest.mark.parametrize(("make", "fail"), [(gauged, "duct_blocked"), (weighed, "wire_tension:gain")])
def test_a_fault_that_outlasts_maintenance_is_not_put_down_to_the_file(make, fail):
    trial, twin = trial_of(make(), {}, 400, fail=[f"{fail}@150"]), Twin(make())
    readings, cut = make().to_si(trial.columns), np.searchsorted(trial.time, 220 * SECOND)
    before = twin.update(trial.time[:cut], {name: each[:cut] for name, each in readings.items()})
    twin.enter("maintenance", twin.time), twin.enter("operating", twin.time)
    after = twin.update(trial.time[cut:], {name: each[cut:] for name, each in readings.items()})
    (found,) = standing(before, "sensor_fault", *FAILURES)
    assert [(each.key, each.end) for each in events_of(after, "setup_error", found.kind)] == [(found.key, None)]


def test_a_parted_wire_is_named_although_the_current_reads_late():
    trial = trial_of(pier(), {"sensors.generator_current.delay": 0.5}, 100, fail=["wire_parted@70"])
    assert [each.kind for each in standing(follow(pier(), trial), *FAILURES)] == ["wire_parted"]


@pytest.mark.parametrize("standby", [(0, 500), (15, 15, 40)])
@pytest.mark.parametrize("scale", [1, -1])
def test_standby_neither_makes_a_mistake_nor_hides_one(standby, scale):
    table = weighed().model_dump(exclude_none=True) | {
        "controller": {"column": "state", "standby": [0], "starting": [1]}
    }
    device = type(weighed()).model_validate(table)
    trial = trial_of(device, {"sensors.wire_tension.scale": scale}, 120, standby=standby)
    expected = ["wire_tension"] * (scale < 0)
    assert [each.sensor for each in standing(follow(device, trial), "setup_error", *FAILURES)] == expected
    found, _, _ = inspect(device, trial.time, device.to_si(trial.columns))
    assert ([each.sensors[0] for each in found.mistakes], found.fits) == (expected, True)


@pytest.mark.parametrize(
    "text",
    [
        '[sensors.old] # old cell\ncolumn = "old"\nnoise = 1\n',
        '[sensors]\r\nold.column = "old" # old cell\r\nold.noise = 1\r\n',
        'sensors = { "old" = { column = "old", noise = 1 } } # old cell\n',
    ],
)
def test_a_sensor_is_renamed_however_its_table_is_written(text):
    written = fixed(text, [Mistake(("old",), "is elsewhere", read_as="new")])
    assert tomllib.loads(written) == {"sensors": {"new": {"column": "old", "noise": 1}}}
    assert "# old cell" in written
    assert written.count("\r\n") in (0, written.count("\n"))


@pytest.mark.parametrize(("sensor", "lag"), [("generator_current", 0.3), ("pulley_angle", 0.9)])
def test_a_lag_is_absorbed_and_reported(sensor, lag):
    trial = trial_of(weighed(), {f"sensors.{sensor}.delay": lag})
    update = follow(weighed(), trial)
    (learned,) = standing(update, "setup_learned", "setup_error", "sensor_fault", *FAILURES)
    assert (learned.kind, learned.sensor) == ("setup_learned", sensor)
    assert float(learned.detail.rpartition(" = ")[2]) == pytest.approx(lag, abs=0.03)
    assert inside(update, trial, "float_heave", later(trial)) > 0.85


@pytest.mark.slow
def test_all_the_sensors_of_a_late_logger_are_found():
    logger = ["line_2_tension", "tether_stroke"]
    update = follow(buoy(), trial_of(buoy(), {f"sensors.{name}.delay": 0.55 for name in logger}))
    lags = {each.sensor: each.detail for each in standing(update, "setup_learned") if "late" in each.detail}
    assert sorted(lags) == logger
    assert [float(each.rpartition(" = ")[2]) for each in lags.values()] == pytest.approx([0.55] * 2, abs=0.1)


def test_a_lag_that_drifts_is_followed():
    trial = trial_of(pier(), {}, 900, fail=["generator_current:lag@0:0.08"])
    update = follow(pier(), trial)
    (learned,) = standing(update, "setup_learned", "setup_error", "sensor_fault", *FAILURES)
    assert float(learned.detail.rpartition(" = ")[2]) == pytest.approx(0.72, abs=0.06)
    assert inside(update, trial, "wire_tension", later(trial, 400)) > 0.85


def test_batches_and_a_saved_state_change_nothing():
    trial = trial_of(pier(), {"sensors.generator_current.scale": -1, "sensors.generator_current.delay": 0.4}, 100)
    whole, cuts = follow(pier(), trial), range(7, len(trial.time), 109)
    assert [each.kind for each in whole.events if each.sensor] == ["setup_error", "setup_learned"]
    assert_batches_change_nothing(pier(), trial.time, pier().to_si(trial.columns), cuts, whole)


@given(
    st.sampled_from(["pulley_angle", "generator_current"]),
    st.floats(0.01, 100) | st.floats(-100, -0.01),
    st.floats(-100, 100),
    st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=2),
)
def test_a_running_twin_reads_as_the_mended_file_would(name, scale, offset, raw):
    text = (EXAMPLES / "counterweight.toml").read_text()
    stated = parse_device(text, "stated")
    mistake = Mistake((name,), "is wrong", {f"sensors.{name}.scale": scale, f"sensors.{name}.offset": offset})
    columns = {each.column: np.array([value]) for each, value in zip(stated.channels().values(), raw, strict=True)}
    live = Mending(stated, [mistake]).readings(np.column_stack([*stated.to_si(columns).values()]))
    written = fixed(text, [mistake])
    np.testing.assert_allclose(live[0], np.ravel([*parse_device(written, "fixed").to_si(columns).values()]), atol=1e-9)
    assert all(line.partition("#")[2] in written for line in text.splitlines())


@settings(max_examples=20)
@given(*[st.tuples(*[st.floats(-1, 1)] * 3)] * 2)
def test_an_axis_is_turned_as_scipy_turns_it(vector, rotation):
    np.testing.assert_allclose(turned(vector, rotation), Rotation.from_rotvec(rotation).apply(vector), atol=1e-9)


def test_an_askew_imu_and_a_misplaced_antenna_are_learned():
    antenna = {f"sensors.gnss_{way}.at": [3.0, -2.0, 4.0] for way in ("north", "east")}
    trial = trial_of(buoy(), mounted(x=-8, y=12, z=10) | antenna, 150)
    update = follow(buoy(), trial)
    assert [(each.kind, each.sensor) for each in update.events if each.sensor] == [
        ("setup_learned", "accel_x"),
        ("setup_learned", "gnss_north"),
    ]
    turn = np.degrees([update.columns[f"mounting_1_{axis}_offset"][-1] for axis in ("roll", "pitch", "yaw")])
    np.testing.assert_allclose(turn, [-8, 12, 10], atol=2.5)
    np.testing.assert_allclose([update.columns[f"mounting_2_{axis}_offset"][-1] for axis in "xz"], [2, 2], atol=0.6)
    assert inside(update, trial, "line_1_tension", later(trial, 60)) > 0.85


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truly", "words"),
    [
        (mounted(z=90), "the IMU is turned, with x along y, y along -x, z along z"),
        ({"sensors.accel_z.offset": 9.81}, "accel_z lacks gravity"),
        ({"sensors.gyro_x.column": "gyro_y", "sensors.gyro_y.column": "gyro_x"}, "are crossed"),
    ],
)
def test_an_imu_that_is_wired_another_way_is_named(truly, words):
    trial = trial_of(buoy(), truly | {"site.wave_direction": 0.6}, 100)
    found, _, _ = inspect(buoy(), trial.time, buoy().to_si(trial.columns))
    assert [words in each.words for each in found.mistakes] == [True], found


@pytest.mark.slow
def test_of_two_mistakes_that_fit_alike_the_plainer_comes_first():
    trial = trial_of(buoy(), {"sensors.gyro_y.scale": -1}, 100)
    found, _, _ = inspect(buoy(), trial.time, buoy().to_si(trial.columns))
    assert [each.words for each in found.mistakes] == ["gyro_y has the wrong sign"]


@pytest.mark.slow
def test_a_load_cell_on_another_line_is_named_and_left_out():
    table = buoy().model_dump(exclude_none=True)
    table["sensors"]["line_1_tension"] = table["sensors"].pop("line_2_tension")
    trial = trial_of(type(buoy()).model_validate(table), {}, 240)
    update = follow(buoy(), trial)
    (error,) = events_of(update, "setup_error")
    assert "rename [sensors.line_2_tension] to [sensors.line_1_tension]" in error.detail
    assert events_of(update, *FAILURES) == []
    assert inside(update, trial, "line_2_tension", later(trial, 190)) > 0.85


@pytest.mark.slow
def test_a_gnss_that_wanders_more_than_stated_is_absorbed():
    trial = trial_of(buoy(), {f"sensors.gnss_{way}.wander": 2.0 for way in ("north", "east")}, 400)
    update = follow(buoy(), trial)
    assert standing(update, "setup_error", "sensor_fault", *FAILURES) == []
    assert any("wanders" in each.detail for each in events_of(update, "setup_learned"))
    assert inside(update, trial, "line_1_tension", later(trial, 250)) > 0.85


@pytest.mark.slow
def test_a_still_record_from_the_quay_shows_an_imu_that_is_upside_down():
    trial = trial_of(buoy(), mounted(x=180), 70, hs=0)
    found, _, in_waves = inspect(buoy(), trial.time, buoy().to_si(trial.columns))
    (mistake,) = found.mistakes
    assert not in_waves
    assert "the IMU is turned, with x along x, y along -y, z along -z" in " ".join([mistake.words, *mistake.rivals])
    assert "accel_z has the wrong sign" in " ".join([mistake.words, *mistake.rivals]), "at rest, it fits as well"


@pytest.mark.slow
@pytest.mark.parametrize("design", ["float with load cell", "buoy", "polymer"])
def test_no_mistake_gives_a_failure_and_few_are_missed(design):
    runs = first_day._runs((design, 1))
    assert [each for each in runs if each.failures or each.outcome == "misnamed"] == []
    wrong = {each.mistakes for each in runs if first_day.is_sure_and_wrong(each) and len(each.mistakes) == 1}
    # The manual lists these among its limits.
    assert {each for (each,) in wrong if each[1] != "zero"} <= {("position", "lag")}


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("group", ["Mutriku", "MBARI", "MaRINET2"])
def test_no_measured_record_has_a_setup_error(group):
    assert [each for each in map(sound.followed, sound.measured(group)) if each.blamed] == []


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    ["imu-tilted", "clocks-apart", "payout-not-zeroed", "imu-z-down", "current-late", "speed-in-rad", "valve-inverted"],
)
def test_the_reference_mistakes_pass_their_scorer(case, monkeypatch):
    spec = importlib.util.spec_from_file_location("first_day_scorer", SHARED / "first-day/score.py")
    monkeypatch.setitem(sys.modules, spec.name, scorer := importlib.util.module_from_spec(spec))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    spec.loader.exec_module(scorer)
    monkeypatch.chdir(EXAMPLES.parent)
    assert scorer.score(scorer.CASES[case], f"{sys.prefix}/bin/wavetwin") == []
