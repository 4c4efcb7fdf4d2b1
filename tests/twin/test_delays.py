"""Sensors whose readings describe another time than their stamps."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.paths import PIER, ROOT
from support.trials import breakwater, error_share, events_of, fitted, follow, health, inside, pier, storm
from wavetwin import Twin, load_device, simulate
from wavetwin.devices.loading import DeviceError, parse_device
from wavetwin.filtering.delays import Schedule, without_delay

SENSORS = "pulley_angle generator_current wire_tension"


def delayed(device, **delays):
    return device.with_constants({f"sensors.{name}.delay": delay for name, delay in delays.items()})


def shifted(values, rows):
    """As a sensor that is so many rows late gives them."""
    places = np.arange(len(values)) - rows
    return np.where((places >= 0) & (places < len(values)), values[places % len(values)], np.nan)


@functools.cache
def mixed():
    device = delayed(fitted(pier(), SENSORS), wire_tension=-0.13, generator_current=0.17)
    trial = storm(device, 12)
    readings = device.to_si(trial.columns)
    readings["wire_tension"][np.random.default_rng(0).random(len(trial.time)) < 0.2] = np.nan
    return device, trial.time, readings


def part(readings, rows):
    return {name: values[rows] for name, values in readings.items()}


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(("name", "rows"), [("wire_tension", 18), ("wire_tension", -18), ("generator_current", 4)])
def test_a_stated_delay_costs_little_accuracy_and_no_honesty(name, rows, smooth):
    device = fitted(pier(), SENSORS)
    trial = storm(device, 60, hs=0.8)
    readings = device.to_si(trial.columns)
    late = readings | {name: shifted(readings[name], rows)}
    update = Twin(delayed(device, **{name: rows / 50})).update(trial.time, late, smooth=smooth)
    lost = Twin(device).update(trial.time, readings | {name: np.nan}, smooth=smooth)
    np.testing.assert_array_equal(update.time, trial.time)
    assert health(update) == []
    for quantity in "wire_tension", "float_heave", "generator_current":
        assert error_share(update, trial, quantity) < 1.1 * error_share(lost, trial, quantity), quantity
        assert inside(update, trial, quantity) > 0.88, quantity


def test_a_lead_of_whole_samples_gives_the_estimates_of_a_sensor_without_one():
    device = fitted(pier(), SENSORS)
    trial = storm(device, 40, hs=0.8)
    tension = trial.columns["wire_tension"].copy()
    tension[:18] = np.nan
    prompt = follow(device, trial, wire_tension=tension)
    leading = follow(delayed(device, wire_tension=-0.36), trial, wire_tension=shifted(tension, -18))
    for name in "wire_tension", "float_heave":
        assert (np.abs(leading.columns[name] - prompt.columns[name]) < 0.05 * prompt.columns[f"{name}_sd"]).all()


def test_a_late_counter_that_wraps_on_a_jittery_clock_with_a_slow_leading_load_cell():
    device = delayed(fitted(pier(), SENSORS), pulley_angle=0.11, wire_tension=-0.25)
    trial = simulate(device, hs=0.8, tp=6, duration=60, seed=2, rate=200)
    rows = np.arange(0, len(trial.time) - 4, 4)
    rows += np.random.default_rng(1).integers(0, 3, len(rows))
    readings = part(trial.columns, rows)
    readings["pulley_angle"] = (readings["pulley_angle"] + np.pi) % (2 * np.pi) - np.pi
    readings["wire_tension"][np.arange(len(rows)) % 10 > 0] = np.nan
    update = Twin(device).update(trial.time[rows], readings)
    assert health(update) == []
    for name in "wire_tension", "float_heave":
        error = (update.columns[name] - trial.truth[name][rows])[1000:]
        assert np.mean(np.abs(error) <= 2 * update.columns[f"{name}_sd"][1000:]) > 0.88, name


@pytest.mark.heavy
@pytest.mark.parametrize("example", ["owc", "buoy", "kaimei", "tidal", "overtopping"])
@pytest.mark.parametrize("delay", [0.33, -0.33])
def test_every_kind_takes_a_delay(example, delay):
    device = load_device(ROOT / "examples" / f"{example}.toml")
    name = next(iter(device.channels()))
    device = delayed(device, **{name: delay})
    trial = simulate(device, hs=2, tp=8, duration=200, seed=3, rate=10)
    update = follow(device, trial)
    assert health(update) == []
    assert inside(update, trial, name) > 0.85


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 600), max_size=6))
def test_batching_and_saving_change_no_bit(cuts):
    device, time, readings = mixed()
    whole, state, parts = Twin(device).update(time, readings), Twin(device).save(), []
    for rows in np.split(np.arange(len(time)), sorted(cuts)):
        (twin := Twin(device)).restore(state)
        parts.append(twin.update(time[rows], part(readings, rows)))
        state = twin.save()
    for name, values in whole.columns.items():
        np.testing.assert_array_equal(np.concatenate([each.columns[name] for each in parts]), values)


def test_samples_that_the_smoother_looks_ahead_to_are_not_queued_twice():
    device, time, readings = mixed()
    plain, smoothing = Twin(device), Twin(device)
    plain.update(time[:400], part(readings, slice(400)))
    smoothing.update(time, readings, smooth=True, ahead=len(time) - 400)
    assert plain.save() == smoothing.save()


@pytest.mark.heavy
def test_both_engines_agree():
    device, time, readings = mixed()
    fast, reference = (
        Twin(device, engine=engine).update(time[:150], part(readings, slice(150))).columns
        for engine in ("numba", "filterpy")
    )
    for name in "wire_tension", "float_heave", "generator_current":
        assert (np.abs(fast[name] - reference[name]) <= 1e-4 * reference[f"{name}_sd"]).all()


def test_the_longest_lead_is_not_taken_for_silence_after_a_gap():
    device = delayed(fitted(pier(), SENSORS), wire_tension=-2.0)
    trial = storm(device, 40, hs=0.8)
    rows = np.r_[0:700, 1200:2000]
    assert events_of(Twin(device).update(trial.time[rows], part(trial.columns, rows)), "sensor_fault") == []


def test_a_peak_that_only_a_late_sensor_shows_passes_its_limit():
    device = delayed(fitted(pier(), "wire_tension"), wire_tension=0.5)
    trial = storm(device, 100, hs=2.5)
    events = events_of(follow(device, trial), "wire_overload")
    assert max(event.peak for event in events) > 0.97 * trial.truth["wire_tension"][:-25].max()


def test_simulated_sensors_are_delayed_and_the_truth_is_not():
    device = fitted(pier(), SENSORS).with_constants({"sensors.wire_tension.noise": 0})
    prompt, late = storm(device, 10), storm(delayed(device, wire_tension="80 ms"), 10)
    np.testing.assert_array_equal(late.truth["wire_tension"], prompt.truth["wire_tension"])
    np.testing.assert_allclose(late.columns["wire_tension"][4:], prompt.truth["wire_tension"][:-4])


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 300), min_size=1, max_size=60), st.integers(1, 2000))
def test_no_reading_is_released_early_twice_or_out_of_order(steps, lead):
    time = np.cumsum(steps) * 10**6
    described = time / 1e9 + lead / 1e3
    readings, ages = (each[:, 0] for each in Schedule([-lead / 1e3]).due(time, described[:, None]))
    given_out = np.isfinite(readings)
    assert (ages[given_out] >= 0).all()
    assert (np.diff(readings[given_out]) > 0).all()
    np.testing.assert_allclose((time / 1e9 - ages)[given_out], readings[given_out])


@pytest.mark.parametrize("delay", [0.131, -0.131])
def test_a_delay_is_taken_out_of_a_record_without_bridging_its_gaps(delay):
    seconds = np.r_[0:5:0.02, 8:12:0.02]
    moved = without_delay((seconds * 1e9).astype(np.int64), np.sin(seconds - delay), delay)
    assert 12 <= np.isnan(moved).sum() <= 14
    assert np.nanmax(np.abs(moved - np.sin(seconds))) < 2e-4


def test_a_delay_that_cannot_be_compensated_is_refused():
    with pytest.raises(DeviceError, match=r"\[sensors.pulley_angle\] delay = '3 s': should be at most 2 s either way"):
        parse_device(PIER.read_text().replace("[sensors.pulley_angle]", '[sensors.pulley_angle]\ndelay = "3 s"'), "x")
    with pytest.raises(ValueError, match=r"\[sensors.valve_open\] delay: a switch"):
        delayed(breakwater(), valve_open=0.1)
