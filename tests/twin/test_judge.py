"""The judge of faults: its likelihoods against closed forms, its table of costs, its budget and its strict score."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from support.paths import EXAMPLES, needs_shared
from support.trials import breakwater, events_of, fitted, follow, pier
from validation import breakages, failures, sound
from wavetwin import Twin, load_device, simulate
from wavetwin.diagnosis import decision, likelihood
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import SOUND, Subject
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.diagnosis.hypothesis_test import BUDGET

SECOND = 10**9
TRIP, METER = Subject("generator_trip"), Subject(sensor="generator_current")


@settings(max_examples=30, derandomize=True)
@given(st.floats(1e-3, 1e3), st.lists(st.floats(1, 1e4), min_size=2, max_size=2))
def test_the_likelihood_ratio_is_that_of_students_t_for_two_values(scale, shares):
    powers = scale * np.array([1.0, *shares])
    ours = likelihood.log_likelihoods(powers.reshape(3, 1, 1, 1), np.full((1, 1), scale))[0]
    theirs = stats.multivariate_t(shape=scale * np.eye(2), df=2).logpdf(np.sqrt(np.column_stack([powers, powers])))
    np.testing.assert_allclose(ours - ours[0], theirs - theirs[0], atol=1e-9)


@pytest.mark.parametrize(
    ("chances", "soon", "late"),
    [
        ({TRIP: 0.9999, SOUND: 0.0001}, TRIP, TRIP),
        ({METER: 0.75, TRIP: 0.25}, None, TRIP),
        ({METER: 0.999, TRIP: 0.001}, METER, METER),
        ({TRIP: 0.6, SOUND: 0.4}, None, None),
    ],
)
def test_a_doubt_waits_and_then_goes_to_the_danger_but_not_while_all_may_be_sound(chances, soon, late):
    assert (decision.decide(chances, 8), decision.decide(chances, 60)) == (soon, late)


@settings(max_examples=6, deadline=None, derandomize=True, phases=["generate"])
@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([0.0, 0.5, -1.0, 30.0]), st.floats(-9, 9)), min_size=1))
def test_no_sample_costs_more_than_the_budget_whatever_its_values(spoilers):
    device, rate, steps = breakwater(), 10, []
    trial, twin = simulate(device, hs=2, tp=8, duration=150, rate=rate), Twin(device)
    readings, bank = device.to_si(trial.columns), twin._model._bank
    for place, gain, bias in spoilers:
        values = readings[[*readings][place]]
        values[1200:] = gain * values[1200:] + bias * values.std()
    twin.update(trial.time[:1200], {name: each[:1200] for name, each in readings.items()})

    def counted(running, faults, samples, *more):
        steps[-1] += len(samples.steps)
        return Bank.advance(bank, running, faults, samples, *more)

    bank.advance = counted
    for row in range(1200, 1500):
        steps.append(-1)  # the live filter's own
        twin.update(trial.time[row : row + 1], {name: each[row : row + 1] for name, each in readings.items()})
    assert max(steps) <= BUDGET + 3 * np.ceil(bank.plan.tick * rate)


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_a_parted_wire_is_all_that_stands(seed):
    update = follow(pier(), simulate(pier(), hs=0.8, tp=6, duration=90, seed=seed, fail=["wire_parted@60"]))
    assert [each.kind for each in update.events if not each.withdrawn] == ["wire_parted"]
    assert not [each for each in update.warnings if not each.withdrawn and each.start > 60 * SECOND]


@pytest.mark.parametrize(
    ("sensors", "seed", "failure"),
    [
        ("", 6, "wire_parted@115.52"),
        ("", 7, "drivetrain_jam@77.2"),
        ("", 7, "generator_current:frozen@77.2"),
        ("wire_tension", 7, "wire_tension:frozen@77.2"),
        ("wave_elevation", 6, "wave_elevation:frozen@115.52"),
    ],
)
def test_a_true_overload_at_the_onset_of_a_fault_stands(sensors, seed, failure):
    device, at = fitted(pier(), f"pulley_angle generator_current {sensors}"), float(failure.partition("@")[2])
    trial = simulate(device, hs=2, tp=6, duration=160, rate=25, seed=seed, fail=[failure])
    just_before = [
        each for each in events_of(follow(device, trial), "wire_overload") if 0 < at - each.start / SECOND < 1
    ]
    assert [each.withdrawn for each in just_before] == [False]


def test_a_sensor_that_is_outvoted_again_and_again_is_reported():
    device = fitted(pier(), "pulley_angle generator_current wire_tension")
    trial = simulate(device, hs=1.2, tp=6, duration=240, rate=25, seed=2, fail=["pulley_angle:saturate@70"])
    assert {each.sensor for each in events_of(follow(device, trial), "sensor_fault", *FAILURES)} == {"pulley_angle"}


@pytest.mark.parametrize("amps", [0.0, 48.0])
def test_a_current_sensor_that_is_flat_from_the_start_is_not_believed(amps):
    trial = simulate(pier(), hs=1, tp=6, duration=60, rate=25)
    update = follow(pier(), trial, generator_current=np.full(len(trial.time), amps))
    (event,) = events_of(update, "sensor_fault", *FAILURES)
    assert "generator_current" in f"{event.sensor} {event.detail}"


@pytest.mark.parametrize("start", [31.0, 32.5, 34.0, 35.5])
def test_a_start_in_waves_raises_no_event(start):
    device = fitted(pier(), "pulley_angle generator_current wire_tension")
    trial = simulate(device, hs=0.8, tp=6, duration=60)
    rows, readings = trial.time > start * SECOND, device.to_si(trial.columns)
    assert Twin(device).update(trial.time[rows], {name: each[rows] for name, each in readings.items()}).events == []


def test_a_bearing_that_binds_unseen_widens_the_band_of_the_tension():
    broken = breakages.breakage(breakages.Case("tension pulley", "drivetrain_jam", 1, 2))
    trial = broken.trial()
    update = follow(breakages.device_of("tension pulley"), trial)
    error = np.abs(update.columns["wire_tension"] - trial.truth["wire_tension"])
    assert np.mean((error > 3 * update.columns["wire_tension_sd"])[trial.time > broken.due * SECOND]) < 0.1


def test_a_heave_sensor_alone_is_not_asked_about_a_chain():
    device = load_device(EXAMPLES / "moored-buoy.toml").with_constants(
        {"sensors.heave": {"column": "z", "noise": 0.01}}
    )
    trial = simulate(device, hs=2, tp=7, duration=300, rate=10)
    alone = sound._only(device, "heave")
    assert not any(mode.shows_on({"heave"}) for mode in alone.model().failures if mode.part.startswith("line"))
    update = Twin(alone).update(trial.time, {"heave": device.to_si(trial.columns)["heave"]})
    assert events_of(update, "sensor_fault", *FAILURES) == []


@needs_shared
def test_each_turn_of_a_measured_chain_is_one_slack_and_none_is_a_parting():
    record = sound.chain(1.25, 0.2)
    events = Twin(record.device).update(record.time, record.readings).events
    assert not [each for each in events if each.kind in FAILURES]
    assert sound.CHAIN_TURNS / 2 < sum(each.kind == "chain_slack" for each in events) <= sound.CHAIN_TURNS


@pytest.mark.slow
@pytest.mark.parametrize("design", ["float with load cell", "wells with gauge"])
def test_with_redundant_sensors_failures_are_named_strictly_rightly(design):
    shown = [each for each in map(failures.run, breakages.cases(designs=[design])) if each.shown]
    assert [each.line() for each in shown if each.unpaged] == []
    assert np.mean([each.right for each in shown]) >= 0.8, [each.line() for each in shown if not each.right]


@pytest.mark.slow
@pytest.mark.parametrize("weather", sound.WEATHER)
@pytest.mark.parametrize("design", ["float with load cell", "wells with gauge", "buoy", "reservoir"])
def test_no_subset_of_a_sound_devices_sensors_names_anything(design, weather):
    runs = map(sound.followed, sound.simulated(design, weather, breakages.SEED))
    assert [each for each in runs if each.failures or each.blamed] == []


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("group", ["Lindahl", "NTNU", "MBARI"])
def test_no_measured_record_names_anything(group):
    assert [each for each in map(sound.followed, sound.measured(group)) if each.failures or each.blamed] == []
