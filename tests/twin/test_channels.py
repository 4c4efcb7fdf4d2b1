"""Channels and the watch circle, which need no model; and modes, which set the model aside."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.night import CHANNELS, STATION, with_channels
from support.paths import BREAKWATER, PIER
from support.trials import assert_batches_change_nothing, events_of, logged, pier, storm
from wavetwin import DeviceError, Twin, simulate
from wavetwin.devices.loading import parse_device
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits import coverage
from wavetwin.limits.events import latest_reports

SECOND = 10**9


def monitor(text):
    return parse_device(f'id = "raft"\n{text}', "raft.toml")


@functools.cache
def equipped():
    return parse_device(PIER.read_text() + CHANNELS, "pier.toml")


def run(device, seconds, **columns):
    readings = device.to_si({name: np.array(each, float) for name, each in columns.items()})
    return Twin(device).update((np.array(seconds) * SECOND).astype(np.int64), readings)


def spans(update, kind):
    return [(each.start / SECOND, each.end and each.end / SECOND) for each in events_of(update, kind)]


@pytest.mark.parametrize(
    ("keys", "raw", "unit", "value"),
    [
        ('unit = "mV"', 24_500, "V", 24.5),
        ('unit = "degC"', 20, "K", 293.15),
        ('unit = "°F"', 212, "K", 373.15),
        ('unit = "%RH"', 85, "fraction", 0.85),
        ('unit = "Ah"', 2, "A*s", 7200),
        ('unit = "kWh"', 1, "J", 3.6e6),
        ('unit = "l/min"', 60, "m^3/s", 1e-3),
        ('unit = "rpm"', 30, "rad/s", np.pi),
        ('unit = "deg"', 180, "rad", np.pi),
        ('unit = "dBm"', -70, "dBm", -70),
        ('unit = "bar"\nscale = 0.5\noffset = 1', 4, "Pa", 3e5),
        ("bit = 2", 0b1100, "1", 1),
        ("bit = 1", 0b1100, "1", 0),
        ("bit = 15", -1, "1", 1),
    ],
)
def test_a_channel_is_given_in_si_units(keys, raw, unit, value):
    device = monitor(f'[channels.it]\ncolumn = "c"\n{keys}')
    assert Twin(device).units == {"it": unit}
    assert run(device, [0], c=[raw]).columns["it"] == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('unit = "blorbs"', r"\[channels.it\] unit: 'blorbs' is not a known unit"),
        ('unit = "C"\n[limits.hot]\nquantity = "it"\ncritical = 60', "give a temperature with its unit"),
        ('unit = "%"\n[limits.damp]\nquantity = "it"\ncritical = 90', 'write "90 %"'),
        ('bit = 0\n[limits.on]\nquantity = "it"\ncritical = 1', "between them"),
        ('[channels.it_max]\ncolumn = "d"', "a name of its own"),
        ('[channels."a b"]\ncolumn = "d"', "small letters"),
        ('[sensors.wire_tension]\ncolumn = "d"\nnoise = 1', "kind is missing"),
    ],
)
def test_a_channel_that_could_mislead_is_refused(text, said):
    with pytest.raises(DeviceError, match=said):
        monitor(f'[channels.it]\ncolumn = "c"\n{text}')


def test_a_slow_channel_holds_its_value_and_is_missing_after_five_of_its_intervals():
    device, seconds = monitor(CHANNELS.partition("[limits.flooding]")[0]), np.arange(1000)
    volts = np.where((seconds % 60 == 0) & (seconds <= 300), 25_000 - 10 * seconds - 500, np.nan)
    update = run(device, seconds, batt=volts, bilge=0 * seconds, temp=0 * seconds)
    assert update.columns["battery"][[0, 59, 60, 600]] == pytest.approx([24.5, 24.5, 23.9, 21.5])
    assert update.columns["battery_flag"][[0, 59]].tolist() == [1, 9]
    assert (spans(update, "low_battery"), spans(update, "sensor_fault")) == ([(300, 601)], [(601, None)])
    assert coverage.unwatched(device, update.events) == {"low_battery": "the battery channel has failed"}


def test_a_gap_in_the_record_is_no_fault_of_a_slow_channel():
    seconds = np.r_[0:200, 5010:5200]
    update = run(monitor('[channels.it]\ncolumn = "c"'), seconds, c=np.where(seconds % 50, np.nan, 1))
    assert [(each.kind, each.peak) for each in update.events] == [("data_gap", 4811)]


@pytest.mark.parametrize("wild", [(59.5, -3.0), (0, 0), (999, 999)])
@pytest.mark.parametrize(("rows_a_fix", "interval"), [(1, 1), (50, 1), (30, 30), (60, 300)])
def test_one_wild_fix_is_no_drift_even_if_the_logger_repeats_it(wild, rows_a_fix, interval):
    fixes = np.random.default_rng(0).normal(STATION, 1e-5, (60, 2))
    fixes[30] = wild
    latitude, longitude = np.repeat(fixes, rows_a_fix, axis=0).T
    update = run(
        monitor(CHANNELS), np.arange(len(latitude)) * interval / rows_a_fix, latitude=latitude, longitude=longitude
    )
    assert (spans(update, "watch_circle"), np.nanmax(update.columns["station_distance"]) < 5) == ([], True)


def test_the_distance_is_the_ellipsoids_even_across_the_date_line():
    device = monitor('[watch_circle]\nlatitude = 60\nlongitude = 179.9995\nradius = "100 m"')
    update = run(device, np.arange(40), latitude=[60.001] * 40, longitude=[-179.9995] * 40)
    # A degree at 60° is 111,412 m of latitude and 55,800 m of longitude.
    assert update.columns["station_distance"][-1] == pytest.approx(np.hypot(111.412, 55.8), rel=1e-4)
    assert spans(update, "watch_circle") == [(15, None)]


def test_channels_at_their_own_times_change_none_of_the_models_estimates():
    sea, device = logged(storm(pier(), 40, hs=2.6), 0), equipped()
    time = np.union1d(sea.time, np.arange(40) * SECOND + 7_000_000)
    sensed = np.isin(time, sea.time)
    columns = {"batt": np.where(sensed, np.nan, 25_000.0)}
    for name, values in sea.columns.items():
        columns[name] = np.full(len(time), np.nan)
        columns[name][sensed] = values
    mixed, plain = (
        Twin(device).update(time, device.to_si(columns)),
        Twin(pier()).update(sea.time, device.to_si(sea.columns)),
    )
    for name, values in plain.columns.items():
        np.testing.assert_array_equal(mixed.columns[name][sensed], values)
    assert np.isfinite(mixed.columns["wire_tension"]).all()
    assert repr(mixed.events) == repr(plain.events)


def test_channels_that_outlive_the_sensors_leave_no_estimate_and_no_limit_watched():
    sea, device = with_channels(logged(storm(pier(), 60, hs=0.8), 0)), equipped()
    sea = sea[(sea.time < 30 * SECOND) | (sea.time % SECOND == 0)]
    for name in "encoder", "current":
        sea.columns[name][sea.time >= 30 * SECOND] = np.nan
    update = Twin(device).update(sea.time, device.to_si(sea.columns))
    assert np.isnan(update.columns["wire_tension"][-25:]).all()
    assert coverage.unwatched(device, update.events).keys() == {rule.kind for rule in pier().rules()}


@settings(max_examples=15)
@given(st.lists(st.integers(1, 2999), min_size=1, max_size=12, unique=True), st.integers(0, 9))
def test_batches_and_a_saved_state_change_nothing(cuts, seed):
    sea, device = with_channels(logged(storm(pier(), 60, hs=0.8), 0), bilge=(0, 40), north=(0, 90)), equipped()
    for values in sea.columns.values():
        start = np.random.default_rng([seed, int(abs(np.nansum(values)))]).integers(3000)
        values[start : start + 900] = np.nan
    readings = device.to_si(sea.columns)
    assert_batches_change_nothing(device, sea.time, readings, cuts, Twin(device).update(sea.time, readings))


def feed(twin, samples):
    return twin.update(samples.time, twin.device.to_si(samples.columns))


def test_a_twin_keeps_what_it_has_learned_under_other_limits_and_channels_but_not_under_other_physics():
    sea, first = logged(storm(pier(), 120, hs=1.2), 0), Twin(pier())
    feed(first, sea[:5000])
    state, expected = first.save(), feed(first, sea[5000:]).columns["wire_tension"]
    for change, same in ({"limits.wire_overload": 9000}, True), ({"float.mass": 8700}, False):
        twin = Twin(equipped().with_constants(change))
        twin.take_over(state)
        assert np.array_equal(feed(twin, sea[5000:]).columns["wire_tension"], expected) == same


def test_hours_of_maintenance_teach_nothing_and_lose_nothing():
    twin, before = Twin(equipped()), with_channels(logged(storm(pier(), 200, hs=1.2), 0))
    learned = feed(twin, before).columns["current_gain"][-1]
    twin.enter("maintenance", twin.time)
    on_deck = with_channels(
        logged(simulate(pier(), hs=3, tp=6, duration=60, fail=["wire_parted@5"]), 201 * SECOND), bilge=50
    )
    during = feed(twin, on_deck)
    assert {each.kind for each in during.events} == {"maintenance", "flooding"}
    assert np.isnan(during.columns["wire_tension"]).all()
    np.testing.assert_allclose(during.columns["pulley_angle"], np.radians(on_deck.columns["encoder"]))
    assert [each.kind for each in twin.enter("operating", 9000 * SECOND)] == ["maintenance"]
    after = feed(twin, logged(storm(pier(), 20, hs=1.2), 9001 * SECOND))
    assert after.columns["current_gain"][0] == learned != 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "stop", "rate"),
    [(PIER, "generator_trip", 50), (PIER, "drivetrain_jam", 50), (BREAKWATER, "drivetrain_jam", 10)],
)
def test_a_machine_that_is_stopped_while_parked_has_not_failed_then_or_afterwards(path, stop, rate):
    device = parse_device(path.read_text(), "")
    sea = {"hs": 1.0 if path == PIER else 2.2, "tp": 7, "rate": rate}
    stopped, twin = logged(simulate(device, duration=200, fail=[f"{stop}@101:1"], **sea), 0), Twin(device)
    events = feed(twin, stopped[: 100 * rate]).events + twin.enter("parked", twin.time)
    events += feed(twin, stopped[100 * rate :]).events + twin.enter("operating", twin.time)
    after = feed(twin, logged(simulate(device, duration=60, seed=1, **sea), 200 * SECOND))
    events = latest_reports(events + after.events)
    assert [each for each in events if each.kind in FAILURES] == []
    assert coverage.unwatched(device, events) == {}


def test_a_wire_that_parts_while_parked_is_named():
    sea, twin = logged(simulate(pier(), hs=1, tp=6, duration=140, fail=["wire_parted@100"]), 0), Twin(pier())
    twin.enter("parked", -1)
    assert spans(feed(twin, sea), "wire_parted") != []
    assert [each.kind for each in twin.enter("operating", twin.time) if each.kind in FAILURES] == []
