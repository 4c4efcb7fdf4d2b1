import functools

import numpy as np
import polars as pl

from support.paths import BREAKWATER, PIER
from support.processes import run
from wavetwin import Twin, load_device, simulate
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits.events import latest_reports
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.report.tables import write_samples
from wavetwin_services.store.database import FILE_NAME, snapshot
from wavetwin_services.store.series import SAMPLES

START = 1_767_225_600 * SECOND  # 2026-01-01
NOISE = {
    "wire_tension": 40, "float_heave": 0.003, "float_velocity": 0.005, "pulley_angle": 7e-4, "generator_current": 0.6,
    "generator_power": 15, "wave_elevation": 0.01, "water_level": 0.01, "chamber_pressure": 25, "air_flow": 0.05,
    "turbine_speed": 0.3, "generator_torque": 0.6, "valve_open": 0,
}  # fmt: skip

pier = functools.cache(lambda: load_device(PIER))
breakwater = functools.cache(lambda: load_device(BREAKWATER))


def fitted(device, sensors):
    """The device with just these sensors, each in SI units in a column of its own name."""
    table = device.model_dump(exclude_none=True)
    table["sensors"] = {name: {"column": name, "noise": NOISE[name]} for name in sensors.split()}
    return type(device).model_validate(table)


def storm(device, duration=200, seed=1, hs=None):
    if device.kind != "counterweight":
        return simulate(device, hs=3.0 if hs is None else hs, tp=9, duration=duration, seed=seed, rate=10)
    return simulate(device, hs=2.0 if hs is None else hs, tp=6, duration=duration, seed=seed)


def follow(device, trial, **changed):
    return Twin(device).update(trial.time, device.to_si(trial.columns) | changed)


def assert_batches_change_nothing(device, time, readings, cuts, whole):
    """Each batch goes to a new twin, restored from the state of the one before."""
    state, parts, edges = None, [], [0, *sorted(cuts), len(time)]
    for rows in map(slice, edges, edges[1:]):
        twin = Twin(device)
        if state:
            twin.restore(state)
        parts.append(twin.update(time[rows], {name: values[rows] for name, values in readings.items()}))
        state = twin.save()
    for name, values in whole.columns.items():
        np.testing.assert_array_equal(np.concatenate([part.columns[name] for part in parts]), values, name)
    assert repr(latest_reports(event for part in parts for event in part.events)) == repr(whole.events)


def events_of(update, *kinds):
    return [event for event in update.events if event.kind in kinds]


def health(update):
    return events_of(update, "sensor_fault", "model_mismatch", "filter_restart", "data_gap", *FAILURES)


def error_share(update, trial, name, rows=slice(1000, None)):
    return np.sqrt(np.mean((update.columns[name] - trial.truth[name])[rows] ** 2)) / trial.truth[name][rows].std()


def inside(update, trial, name, rows=slice(1000, None)):
    return np.mean((np.abs(update.columns[name] - trial.truth[name]) <= 2 * update.columns[f"{name}_sd"])[rows])


def logged(trial, start=START):
    """As a logger has it: dated, and with three decimals but for a position in degrees."""
    decimals = {"latitude": 7, "longitude": 7}
    columns = {name: np.round(values, decimals.get(name, 3)) + 0.0 for name, values in trial.columns.items()}
    return Samples(trial.time + start, columns)


def write_csv(path, samples):
    with path.open("wb") as file:
        write_samples(file, [samples], list(samples.columns))
    return path


def stored(data, device="pier"):
    if not (data / FILE_NAME).exists():
        return []
    with snapshot(data) as db:
        return SAMPLES.read(db, device, 0)


def assert_same_samples(first, second):
    np.testing.assert_array_equal(first.time, second.time)
    assert first.columns.keys() == second.columns.keys()
    for name, values in first.columns.items():
        np.testing.assert_array_equal(values, second.columns[name])


def assert_equals_replay(exported, device_file, *files):
    replayed = exported.parent / "replay"
    run("wavetwin", "replay", device_file, *files, "--out", replayed)
    same = (exported / "estimates.csv").read_bytes() == (replayed / "estimates.csv").read_bytes()
    assert same, "the estimates differ"  # pytest would take minutes to show how
    events = [pl.read_csv(folder / "events.csv").drop("late").rows() for folder in (exported, replayed)]
    assert events[0] == events[1]
