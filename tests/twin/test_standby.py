"""The controller's state as an input, and what else `simulate` adds to the waves."""

import numpy as np
import pytest

from support.paths import EXAMPLES
from support.trials import breakwater, error_share, events_of, fitted, follow, health, inside, pier
from validation.breakages import as_built
from validation.studies import _only
from wavetwin import Twin, load_device, simulate

SECOND = 10**9
CONTROLLER = {"controller": {"column": "state", "standby": [0], "starting": [1], "operating": [2]}}
SEAS = {"counterweight": {"hs": 1, "tp": 6, "rate": 25}}


def trial_of(device, duration=330, **more):
    return simulate(device, duration=duration, seed=2, **(SEAS.get(device.kind, {"hs": 2, "tp": 8, "rate": 10}) | more))


def example(name):
    return lambda: load_device(EXAMPLES / f"{name}.toml")


def spans(update, *kinds):
    return [(each.kind, round(each.start / SECOND), round(each.end / SECOND)) for each in events_of(update, *kinds)]


@pytest.mark.parametrize(
    ("make", "hidden"),
    [
        (pier, "wire_tension"),
        (lambda: fitted(pier(), "pulley_angle"), "wire_tension"),
        (breakwater, "water_level"),
        (example("buoy"), "excitation_force"),
        (example("tidal"), "rotor_thrust"),
    ],
)
def test_standby_is_no_trip_and_no_fault_and_the_estimates_hold(make, hidden):
    trial = trial_of(device := make().with_constants(CONTROLLER), standby=(120, 100))
    update = follow(device, trial)
    assert spans(update, "standby", "starting") == [("standby", 120, 215), ("starting", 215, 220)]
    assert events_of(update, "generator_trip", "drivetrain_jam", "sensor_fault", "setup_error") == []
    assert inside(update, trial, hidden, (trial.time > 125 * SECOND) & (trial.time < 220 * SECOND)) > 0.85


def test_without_the_state_standby_looks_like_a_trip():
    assert len(events_of(follow(pier(), trial_of(pier(), standby=(120, 100))), "generator_trip")) == 1


@pytest.mark.parametrize(("at", "due"), [(260, 290), (150, 260)], ids=["later", "a load that never comes back"])
def test_a_trip_while_operating_is_still_a_trip(at, due):
    device = pier().with_constants(CONTROLLER)
    (trip,) = events_of(
        follow(device, trial_of(device, standby=(120, 100), fail=[f"generator_trip@{at}"])), "generator_trip"
    )
    assert max(at, 220) < trip.start / SECOND < due


def test_limits_and_the_wire_stay_watched_in_standby():
    device = pier().with_constants(CONTROLLER | {"limits.wire_overload": 1.1 * pier().counterweight.mass * 9.81})
    update = follow(device, trial_of(device, standby=(120, 200), fail=["wire_parted@250"]))
    assert any(150 < each.start / SECOND < 240 for each in events_of(update, "wire_overload"))
    assert len(events_of(update, "wire_parted")) == 1


def test_a_state_that_falls_silent_in_standby_hides_no_trip():
    device = pier().with_constants(CONTROLLER)
    trial = trial_of(device, standby=(120, 300))
    trial.columns["state"][trial.time > 150 * SECOND] = np.nan
    assert {
        each.sensor or each.kind for each in events_of(follow(device, trial), "generator_trip", "sensor_fault")
    } == {
        "controller_state",
        "generator_trip",
    }


@pytest.mark.parametrize(
    ("table", "message"),
    [({"standby": [0], "operating": [0]}, "0 is listed under both"), ({"operating": [2]}, "needs the values")],
)
def test_a_table_that_says_nothing_or_two_things_is_refused(table, message):
    with pytest.raises(ValueError, match=message):
        pier().with_constants({"controller": {"column": "state", **table}})


def test_a_tide_gauge_gives_the_level_in_the_chamber_its_datum():
    device = breakwater().with_constants({"sensors.sea_level": {"column": "tide", "noise": 0.02}})
    trial = trial_of(device, 3600, tide=5.0, rate=5)
    trial.columns["tide"][np.arange(len(trial.time)) % 300 > 0] = np.nan  # once a minute
    update, rows = follow(device, trial), trial.time > 2400 * SECOND
    assert trial.truth["water_level"][rows].mean() == pytest.approx(2.5 * np.sin(2 * np.pi * 3000 / 44_714), rel=0.05)
    assert health(update) == []
    assert error_share(update, trial, "water_level", rows) < 0.2
    assert error_share(follow(breakwater(), trial), trial, "water_level", rows) > 1


def test_a_tide_gauge_that_falls_silent_is_missed_and_widens_the_band():
    device = breakwater().with_constants({"sensors.sea_level": {"column": "tide", "noise": 0.02}})
    trial = trial_of(device, 2400, tide=4.0, rate=5)
    trial.columns["tide"][trial.time > 300 * SECOND] = np.nan
    update = follow(device, trial)
    assert [(each.sensor, each.cause) for each in health(update)] == [("sea_level", "missing")]
    assert inside(update, trial, "water_level", trial.time > 1800 * SECOND) > 0.85


def test_a_current_pushes_a_moored_body_as_far_as_its_lines_allow():
    device = load_device(EXAMPLES / "moored-buoy.toml")
    surges = [trial_of(device, 200, hs=0, current=speed, rate=2).truth["surge"][200:].mean() for speed in (0.3, 0.6)]
    assert surges[0] > 0
    assert surges[1] / surges[0] == pytest.approx(4, rel=0.2)  # drag grows with the square


def test_the_truth_keeps_the_peak_between_samples():
    slow, fast = (simulate(pier(), hs=2.6, tp=6, duration=120, rate=rate) for rate in (2, 500))
    between = fast.truth["wire_tension"][1:-249].reshape(-1, 250).max(axis=1)
    assert (between > 1.5 * slow.truth["wire_tension"][1:]).any()
    assert np.median(np.abs(slow.peaks["wire_tension"][1:] - between)) < 0.001 * between.max()
    assert slow.peaks["wire_tension"].max() == pytest.approx(between.max(), rel=0.05)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"truly": {"float.weight": 1}}, "truly float: unknown key 'weight'"),
        ({"truly": {"id.x": 1}}, "expected the key of a table"),
        ({"current": 1}, "needs a moored body"),
        ({"tide": -1}, "must lie between 0"),
        ({"standby": (10, 20, 15)}, "a period that is longer"),
        ({"standby": (10,)}, "needs a time and a length"),
    ],
)
def test_what_cannot_be_simulated_is_refused(more, message):
    with pytest.raises(ValueError, match=message):
        trial_of(pier(), 1, **more)


@pytest.mark.parametrize("make", [pier, example("kaimei"), example("moored-buoy")])
def test_the_end_of_maintenance_gives_no_spike_of_power(make):
    trial, twin = trial_of(device := make(), 60), Twin(device)
    readings, third, name = device.to_si(trial.columns), len(trial.time) // 3, device.power_quantity
    twin.update(trial.time[:third], {each: values[:third] for each, values in readings.items()})
    twin.enter("maintenance", int(trial.time[third - 1]))
    twin.enter("operating", int(trial.time[2 * third - 1]))
    update = twin.update(trial.time[2 * third :], {each: values[2 * third :] for each, values in readings.items()})
    assert np.nanmax(update.columns[name]) < 1.5 * trial.truth[name].max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "base", "added", "hidden"),
    [
        ("moored-buoy", "wave_elevation", "surge", "heave"),
        ("moored-buoy", "wave_elevation", "line_2_tension", "heave"),
        ("moored-buoy", "wave_elevation", "gnss_east", "heave"),
        ("moored-buoy", "wave_elevation", "gyro_y", "heave"),
        ("moored-buoy", "wave_elevation", "accel_x", "heave"),
        ("moored-buoy", "heave", "surge", "wave_elevation"),
        ("moored-buoy", "tether_stroke", "surge", "heave"),
        ("moored-column", "wave_elevation", "surge", "heave"),
        ("moored-column", "wave_elevation", "chamber_pressure", "heave"),
        ("buoy", "wave_elevation", "pto_force", "position"),
        ("buoy", "position", "wave_elevation", "pto_force"),
        ("counterweight", "wave_elevation", "generator_current", "wire_tension"),
        ("counterweight", "pulley_angle", "wave_elevation", "wire_tension"),
        ("owc", "chamber_pressure", "wave_elevation", "water_level"),
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_a_sensor_that_is_added_makes_no_estimate_worse(name, base, added, hidden, seed):
    device = example(name)()
    device = device.with_constants(
        {f"sensors.{each}": {"column": each, "noise": 0.01} for each in {base, added} - device.sensors.keys()}
    )
    trial = simulate(as_built(device, np.random.default_rng(seed)), hs=1.2, tp=7, duration=200, rate=10, seed=seed)
    switches, rows = [each for each in device.sensors if device.quantities[each].switch], trial.time > 60 * SECOND
    fewer, more = (
        follow(_only(device, *each, *switches).with_constants({}), trial) for each in ([base], [base, added])
    )
    assert error_share(more, trial, hidden, rows) < 1.2 * error_share(fewer, trial, hidden, rows) + 0.05
    assert np.mean((abs(more.columns[hidden] - trial.truth[hidden]) > 3 * more.columns[f"{hidden}_sd"])[rows]) < 0.1
