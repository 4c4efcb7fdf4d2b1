import functools

import numpy as np
import pytest

from support.trials import NOISE, breakwater, error_share, events_of, fitted, follow, health, inside, pier, storm
from wavetwin import simulate

SECOND = 10**9
GOOD, SUSPECT, FAIL, MISSING = 1, 3, 4, 9
RIGS = {
    "three": (pier, "pulley_angle generator_current wire_tension"),
    "two": (pier, "pulley_angle generator_current"),
    "owc": (breakwater, "chamber_pressure turbine_speed generator_torque valve_open"),
}
FAULTS = {
    "missing": lambda values, noise: values * np.nan,
    "huge": lambda values, noise: values + 1e30,
    "frozen": lambda values, noise: values * 0 + values[0],
    "dead": lambda values, noise: noise,
    "halved": lambda values, noise: values / 2,
    "loose contact": lambda values, noise: values + noise / noise.std() * values.std() * 3,
}
CASES = [
    *(
        ("three", sensor, fault)
        for sensor in RIGS["three"][1].split()
        for fault in FAULTS
        if (sensor, fault) != ("generator_current", "halved")
    ),
    *(
        ("two", sensor, fault)
        for sensor in RIGS["two"][1].split()
        for fault in FAULTS
        if fault != "halved"
        if (sensor, fault) != ("generator_current", "dead")  # which looks like a trip
    ),
    *(("owc", "turbine_speed", fault) for fault in FAULTS),
    *(("owc", "chamber_pressure", fault) for fault in FAULTS if fault != "halved"),
    *(("owc", "generator_torque", fault) for fault in ("missing", "huge", "frozen")),
]


@functools.cache
def rig(name, hs=None):
    device = fitted(RIGS[name][0](), RIGS[name][1])
    return device, storm(device, 300, hs=hs or (1.6 if name != "owc" else None))


def broken(name, sensor, fault):
    device, trial = rig(name)
    during, values = (trial.time >= 150 * SECOND) & (trial.time < 200 * SECOND), trial.columns[sensor].copy()
    values[during] = FAULTS[fault](values[during], np.random.default_rng(0).normal(0, NOISE[sensor], during.sum()))
    return follow(device, trial, **{sensor: values}), trial


@pytest.mark.parametrize(("name", "sensor", "fault"), CASES)
def test_a_failed_sensor_is_named_once_within_two_waves_left_out_and_taken_back(name, sensor, fault):
    update, trial = broken(name, sensor, fault)
    event, *others = events_of(update, "sensor_fault")
    assert others == []
    assert event.sensor == sensor
    assert 150 <= event.start / SECOND <= (160 if fault in ("halved", "dead") else 155)  # those need a verdict
    assert 197 <= event.end / SECOND <= 220
    flags = update.columns[f"{sensor}_flag"]
    left_out = flags[(trial.time >= event.start) & (trial.time < 197 * SECOND)] == (
        MISSING if fault == "missing" else FAIL
    )
    assert left_out.mean() > 0.999
    assert (flags[trial.time > 220 * SECOND] == GOOD).mean() > 0.999
    assert (
        error_share(update, trial, "water_level" if name == "owc" else "wire_tension", trial.time > 240 * SECOND) < 0.1
    )


@pytest.mark.parametrize(
    ("name", "sensor"), [("three", "wire_tension"), ("two", "pulley_angle"), ("owc", "turbine_speed")]
)
def test_estimates_go_on_with_a_wider_band(name, sensor):
    update, trial = broken(name, sensor, "missing")
    out, sd = (trial.time > 155 * SECOND) & (trial.time < 200 * SECOND), update.columns[f"{sensor}_sd"]
    assert np.median(sd[out]) > 2 * np.median(sd[trial.time < 150 * SECOND])
    assert inside(update, trial, sensor, out) > 0.85


def test_a_halved_current_passes_for_a_controllers_but_the_load_cell_shows_that_something_is_wrong():
    update, trial = broken("three", "generator_current", "halved")
    assert 150 <= min(event.start for event in health(update)) / SECOND <= 200
    assert error_share(update, trial, "wire_tension", trial.time > 150 * SECOND) < 0.02


def test_dead_load_cell_is_a_sensor_fault_not_a_slack_wire():
    device, trial = rig("three", 0.5)
    update = follow(device, trial, wire_tension=trial.columns["wire_tension"] * (trial.time < 100 * SECOND))
    assert [(event.kind, event.sensor, event.end) for event in update.events] == [
        ("sensor_fault", "wire_tension", None)
    ]


def test_without_the_encoder_overloads_are_still_found_and_no_slack_is_invented():
    device, trial = rig("two", 2.4)
    update = follow(
        device, trial, pulley_angle=np.where(trial.time < 50 * SECOND, trial.columns["pulley_angle"], np.nan)
    )
    assert {event.kind for event in update.events if event.start > 53 * SECOND} == {"wire_overload"}


@pytest.mark.parametrize(
    ("name", "sensor"), [("two", "pulley_angle"), ("three", "generator_current"), ("owc", "chamber_pressure")]
)
def test_a_spike_is_flagged_and_changes_nothing(name, sensor):
    device, trial = rig(name, 0.8)
    values = trial.columns[sensor].copy()
    values[1234::311] += 6 * values.std()
    update = follow(device, trial, **{sensor: values})
    assert set(update.columns[f"{sensor}_flag"][1234::311]) == {SUSPECT}
    assert [event.kind for event in update.events] == [event.kind for event in follow(device, trial).events]


@pytest.mark.parametrize("sensors", ["wire_tension", "wire_tension pulley_angle generator_current"])
def test_a_real_snap_is_never_discarded_as_a_spike(sensors):
    device = fitted(pier(), sensors)
    trial = storm(device, 400, hs=2.6)
    update, tension = follow(device, trial), trial.truth["wire_tension"]
    snapping = np.flatnonzero((tension[:-3] == 0) & (tension[3:] > 10_000)) + 3
    assert len(snapping) > 10
    assert health(update) == []
    assert set(update.columns["wire_tension_flag"][np.add.outer(snapping, [-2, -1, 0, 1]).ravel()]) == {GOOD}
    np.testing.assert_allclose(update.columns["wire_tension"][snapping], tension[snapping], rtol=0.05)


def test_a_valve_that_stays_open_and_a_generator_that_freewheels_are_not_stuck():
    device, trial = rig("owc", 1.0)
    assert set(trial.columns["valve_open"]) == {1}
    assert health(follow(device, trial)) == []
    device = rig("two")[0]
    swell = simulate(device, hs=1.5, tp=18, duration=400)
    assert health(follow(device, swell, generator_current=swell.truth["generator_current"])) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda angle, late: angle % (2 * np.pi),
        lambda angle, late: angle - 37.3 * late,
        lambda angle, late: (angle + 2) % 4.096 - 2,
    ],
    ids=["wraps", "re-zeroed", "counter overflows"],
)
def test_an_encoder_that_wraps_or_is_rezeroed_is_not_a_jump_of_the_float(change):
    device, trial = rig("two", 1.0)
    update = follow(device, trial, pulley_angle=change(trial.columns["pulley_angle"], trial.time > 100 * SECOND))
    assert health(update) == []
    error = (update.columns["float_heave"] - trial.truth["float_heave"])[500:]
    assert np.abs(error - error[0]).max() < 0.005


def test_a_stated_range_is_enforced():
    device, trial = rig("owc")
    update = follow(device.with_constants({"sensors.generator_torque.range": [0, 1]}), trial)
    assert [(event.sensor, event.detail) for event in events_of(update, "sensor_fault")] == [
        ("generator_torque", "out of range")
    ]
