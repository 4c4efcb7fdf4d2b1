import itertools

import numba
import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st

from support.trials import NOISE, breakwater, error_share, events_of, fitted, follow, health, inside, pier, storm
from validation.fleet import DESIGNS, design
from wavetwin import Twin
from wavetwin.filtering.unscented import condition, draw_points, gather_points
from wavetwin.limits import coverage

SECOND = 10**9
KINDS = {"counterweight": (pier, "wire_tension"), "owc": (breakwater, "water_level")}
each_kind = pytest.mark.parametrize(("make", "hidden"), KINDS.values(), ids=KINDS)


def test_after_half_an_hour_without_samples_the_twin_is_as_new():
    trial = storm(pier(), 20)
    readings, twin = pier().to_si(trial.columns), Twin(pier())
    first = twin.update(trial.time, readings | {"generator_current": np.full(1000, 1e9)})
    second = twin.update(trial.time + 1821 * 10**9, readings)
    np.testing.assert_array_equal(second.columns["wire_tension"], follow(pier(), trial).columns["wire_tension"])
    assert [event.end for event in first.events if event.kind == "sensor_fault"] == [None]
    assert [event.end for event in second.events if event.kind == "sensor_fault"] == [trial.time[-1]]


def test_the_compiled_algebra_is_filterpys_linear_kalman_filter_on_a_linear_model():
    @numba.njit
    def step(mean, covariance, transition, reading):
        points = np.zeros((7, 3))
        draw_points(mean, covariance, np.zeros((3, 3)), points)
        gather_points(points @ transition.T, mean, covariance)
        condition(mean, covariance, np.zeros(3), 0, 2, reading, 0.25)

    reference = KalmanFilter(3, 1)
    reference.F, reference.H, reference.Q, reference.R = (
        np.array([[1, 0.1, 0], [-0.2, 0.95, 0], [0, 0, 1]]),
        np.array([[1.0, 0, 1]]),
        0 * np.eye(3),
        0.25,
    )
    mean, covariance = np.zeros(3), np.eye(3)
    for reading in np.random.default_rng(0).normal(size=30):
        step(mean, covariance, reference.F, reading)
        reference.predict()
        reference.update(reading)
    np.testing.assert_allclose(mean, reference.x.ravel(), atol=1e-12)
    np.testing.assert_allclose(covariance, reference.P, atol=1e-12)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("name", "hs"),
    [("bare wire", 2.0), ("wells", 3.5), *(pytest.param(name, 1.0, marks=pytest.mark.slow) for name in DESIGNS)],
)
def test_numba_and_filterpy_agree_on_uneven_steps_missing_values_and_a_gap(name, hs):
    device, random = design(name), np.random.default_rng(1)
    trial = storm(device, 24 if device.kind == "counterweight" else 100, hs=hs)
    kept = random.random(len(trial.time)) > 0.2
    kept[300:350] = False
    readings = {
        name: np.where(random.random(len(kept)) < 0.1, np.nan, values)[kept]
        for name, values in device.to_si(trial.columns).items()
    }
    fast, reference = (
        Twin(device, engine=engine).update(trial.time[kept], readings) for engine in ("numba", "filterpy")
    )
    for quantity in device.observable(device.sensors.keys()):
        allowed = 1e-4 * fast.columns[f"{quantity}_sd"] + 1e-9
        for column in quantity, f"{quantity}_sd":
            assert (np.abs(fast.columns[column] - reference.columns[column]) <= allowed).all(), column
    assert [event.kind for event in fast.events] == [event.kind for event in reference.events]


@each_kind
@settings(max_examples=12)
@given(cuts=st.lists(st.integers(0, 1900), max_size=12))
def test_how_samples_are_cut_and_the_state_saved_changes_nothing(make, hidden, cuts):
    device = make()
    trial = storm(device, 45 if device.kind == "counterweight" else 225, hs=3.2)
    kept = np.r_[0:900, 1250:2250]
    time, readings = trial.time[kept], {name: values[kept] for name, values in device.to_si(trial.columns).items()}
    list(readings.values())[1][1400:1700] = np.nan
    whole, twin, parts = Twin(device).update(time, readings), Twin(device), []
    for start, stop in itertools.pairwise([0, *sorted(cuts), 1900]):
        parts.append(twin.update(time[start:stop], {name: values[start:stop] for name, values in readings.items()}))
        state, twin = twin.save(), Twin(device)
        twin.restore(state)
    for name, values in whole.columns.items():
        np.testing.assert_array_equal(np.concatenate([part.columns[name] for part in parts]), values)
    latest = {(event.start, event.kind, event.sensor): event for part in parts for event in part.events}
    assert len({event.kind for event in whole.events}) >= 5
    assert repr([latest[key] for key in sorted(latest)]) == repr(whole.events)


def test_a_state_from_another_device_file_is_refused():
    with pytest.raises(ValueError, match="another device file"):
        Twin(pier().with_constants({"float.mass": 8000})).restore(Twin(pier()).save())


@pytest.mark.parametrize(
    ("time", "readings", "message"),
    [([2, 1], {}, "must rise"), ([0.5], {}, "nanoseconds"), ([1], {"pulley_angel": [0]}, "did you mean")],
)
def test_misuse_is_named(time, readings, message):
    with pytest.raises(ValueError, match=message):
        Twin(pier()).update(time, readings)


@each_kind
def test_sensors_at_different_rates_are_no_fault(make, hidden):
    device = make()
    trial = storm(device, 300)
    slow = list(device.sensors)[1]
    update = follow(
        device, trial, **{slow: np.where(np.arange(len(trial.time)) % 7, np.nan, device.to_si(trial.columns)[slow])}
    )
    assert health(update) == []
    assert error_share(update, trial, hidden) < 0.15


@pytest.mark.parametrize(
    ("make", "sensor"), [(make, name) for make in (pier, breakwater) for name in NOISE if make().has(name)]
)
def test_any_one_sensor_gives_an_estimate_or_nothing_but_never_an_invention(make, sensor):
    device = fitted(make(), sensor)
    trial = storm(device, 300, hs=1.2)
    update, observable = follow(device, trial), device.observable({sensor})
    assert events_of(update, "sensor_fault") == []
    for name in trial.truth:
        if name in observable:
            assert inside(update, trial, name) > 0.7, name
        else:
            assert np.isnan(update.columns[name]).all(), name


@each_kind
@pytest.mark.parametrize(("seconds", "restarts"), [(2, False), (40, True)])
def test_a_gap_is_an_event_and_only_a_long_one_restarts_the_filter(make, hidden, seconds, restarts):
    device = make()
    trial = storm(device, 300, hs=1.2)
    kept = (trial.time <= 100 * SECOND) | (trial.time >= (100 + seconds) * SECOND)
    update = Twin(device).update(
        trial.time[kept], {name: values[kept] for name, values in device.to_si(trial.columns).items()}
    )
    gap, *others = health(update)
    assert (gap.kind, gap.start, gap.end, gap.peak) == ("data_gap", 100 * SECOND, (100 + seconds) * SECOND, seconds)
    assert [(event.kind, event.detail) for event in others] == [("filter_restart", "long gap")] * restarts
    assert events_of(update, "wire_overload", "lip_exposed", "water_ingress", "float_suspended") == []
    late = update.time > 170 * SECOND
    assert np.std((update.columns[hidden] - trial.truth[hidden][kept])[late]) < 0.15 * trial.truth[hidden].std()


@each_kind
@pytest.mark.parametrize("damage", ["NaN", "huge", "lost covariance"])
def test_a_broken_filter_restarts_and_says_so(make, hidden, damage):
    device = make()
    trial, twin = storm(device, 300, hs=1.2), Twin(device)
    readings = device.to_si(trial.columns)
    twin.update(trial.time[:1000], {name: values[:1000] for name, values in readings.items()})
    if damage == "lost covariance":
        twin._model._bank.filter.running.covariance[...] *= -1
    else:
        twin._model._bank.filter.running.frame[:] = np.nan if damage == "NaN" else 1e150
    update = twin.update(trial.time[1000:], {name: values[1000:] for name, values in readings.items()})
    assert [(event.kind, event.detail) for event in health(update)] == [("filter_restart", "numerical failure")]
    assert np.isfinite(update.columns[hidden]).all()
    assert np.std(update.columns[hidden][-1000:] - trial.truth[hidden][-1000:]) < 0.15 * trial.truth[hidden].std()


@pytest.mark.slow
@each_kind
@settings(max_examples=25, phases=["generate"])  # shrinking would take minutes
@given(data=st.data())
def test_no_input_kills_the_filter(make, hidden, data):
    device, count = make(), data.draw(st.integers(1, 60))
    steps = data.draw(st.lists(st.sampled_from([1, 10**6, 2 * 10**7, 10**9, 10**15]), min_size=count, max_size=count))
    values = st.lists(st.floats() | st.floats(-500, 500), min_size=count, max_size=count)
    twin = Twin(device)
    update = twin.update(np.cumsum(steps), {name: data.draw(values) for name in device.sensors})
    assert not np.isinf(update.columns[hidden]).any()  # one that is impossible is empty
    trial = storm(device, 100 if device.kind == "counterweight" else 300, hs=1.2)
    update = twin.update(trial.time + twin.time + 100 * SECOND, device.to_si(trial.columns))
    # A first reading far from the encoder's later zero is taken for a tide, and the twin must then say that it is lost.
    unwatched = coverage.unwatched(device, update.events, {name: each[-1000:] for name, each in update.columns.items()})
    is_lost = "pulley_angle" in device.sensors and "wire_overload" in unwatched
    assert is_lost or error_share(update, trial, hidden, slice(-1000, None)) < 0.12


def test_a_limit_on_a_measured_quantity_works_from_the_first_sample_after_a_restart():
    twin = Twin(breakwater())
    twin.update([0, SECOND // 10], {"chamber_pressure": [0, 0]})
    twin._model._bank.filter.running.covariance[...] = np.nan
    (event,) = events_of(twin.update([SECOND // 5], {"chamber_pressure": [-15000]}), "chamber_overpressure")
    assert event.peak == pytest.approx(-15000, rel=0.01)


def test_a_model_that_no_longer_fits_raises_a_mismatch():
    device = fitted(breakwater(), "chamber_pressure turbine_speed valve_open water_level")
    trial, other_sea = storm(device, 400), storm(device, 400, seed=2)
    fade = np.clip((trial.time / SECOND - 200) / 30, 0, 1)
    level = (1 - fade) * trial.columns["water_level"] + fade * other_sea.columns["water_level"]
    assert health(follow(device, trial)) == []
    found = {event.sensor or event.kind for event in health(follow(device, trial, water_level=level))}
    assert found
    assert found <= {"water_level", "model_mismatch"}
    update = Twin(device, cross_checks=False).update(trial.time, device.to_si(trial.columns) | {"water_level": level})
    found = events_of(update, "model_mismatch")
    assert found
    assert 200 < found[0].start / SECOND < 290
