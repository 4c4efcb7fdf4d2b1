"""A drive train on a test bench."""

import numpy as np
import pytest

from support.paths import EXAMPLES, needs_shared
from support.trials import NOISE, error_share, follow, health, pier
from validation import mbari
from validation.fleet import multiplied
from wavetwin import Trial, load_device, simulate
from wavetwin.calibration.records import calibrate
from wavetwin.kinds.bench import BenchDevice

SECOND = 10**9
MBARI = EXAMPLES / "mbari.toml"


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("record", mbari.LEADS)
def test_mbaris_measured_load_is_estimated_without_its_load_cell(record):
    for study in mbari.mbari(record):
        score = study.result.scores["wire_tension"]
        assert score.error <= 0.11
        assert score.inside >= 0.85
        assert abs(study.peak_error) <= 0.1
        assert study.result.health() == []


def pulley_bench(sensors, **tables):
    """The pier's drive train, ashore."""
    table = {name: pier().model_dump(exclude_none=True)[name] for name in ("counterweight", "pulley", "generator")}
    table |= {"id": "shed", "kind": "bench", "bench": {"travel": 2, "rated_speed": 1, "rated_force": 30e3}, **tables}
    table["sensors"] = {name: {"column": name, "noise": NOISE[name]} for name in sensors.split()}
    return BenchDevice.model_validate({name: value for name, value in table.items() if value is not None})


def ram_trial(seconds=120):
    """MBARI's file in a sine, with a controller that limits its current. The load is in closed form."""
    time = np.arange(50 * seconds) / 50
    stroke, speed, acceleration = 1 + 0.6 * np.sin(time), 0.6 * np.cos(time), -0.6 * np.sin(time)
    current, spring = np.clip(80 * speed, -10, 25), 3000 + 5000 * stroke
    load = spring + 1134 * 0.438 * current + 500 * np.sign(speed) + 1000 * speed + 500 * acceleration
    truth = {"stroke": stroke, "generator_current": current, "holding_force": spring, "wire_tension": load}
    channels, random = load_device(MBARI).channels(), np.random.default_rng(0)
    columns = {each.column: truth[name] + random.normal(0, each.noise, len(time)) for name, each in channels.items()}
    return Trial(np.round(time * 1e9).astype(np.int64), columns, truth)


def test_a_rams_load_follows_the_closed_form_and_may_push():
    trial = ram_trial()
    trial.columns["load_N"][:] = np.nan
    trial.columns["spring_N"] -= 8000
    trial.truth["wire_tension"] -= 8000
    update = follow(load_device(MBARI), trial)
    assert error_share(update, trial, "wire_tension") < 0.02
    assert update.columns["wire_tension"][1000:].min() == pytest.approx(trial.truth["wire_tension"].min(), rel=0.05)
    assert [event.sensor for event in update.events] == ["wire_tension"]


@pytest.mark.parametrize("column", ["stroke_m", "current_A", "spring_N"])
@pytest.mark.parametrize("fault", ["silent", "dead"])
def test_the_band_covers_the_load_when_another_sensor_fails_too(column, fault):
    trial = ram_trial()
    late = trial.time > 60 * SECOND
    trial.columns["load_N"][trial.time > 40 * SECOND] = np.nan
    trial.columns[column][late] = np.nan if fault == "silent" else 0.0
    update = follow(load_device(MBARI), trial)
    rows = trial.time > 65 * SECOND
    error = np.abs(update.columns["wire_tension"] - trial.truth["wire_tension"])[rows]
    assert np.mean(error > 2 * update.columns["wire_tension_sd"][rows]) < 0.05  # an empty estimate is not wrong


def test_a_dead_load_cell_is_failed_and_the_load_goes_on():
    trial = ram_trial()
    trial.columns["load_N"][trial.time > 63 * SECOND] = 0.0
    update = follow(load_device(MBARI), trial)
    assert {event.sensor for event in health(update)} == {"wire_tension"}
    assert error_share(update, trial, "wire_tension", trial.time > 70 * SECOND) < 0.03


def test_a_long_rest_is_no_stuck_sensor():
    trial = ram_trial()
    for name in ("stroke_m", "spring_N"):
        trial.columns[name][3063:] = trial.columns[name][3063]  # from the end of a stroke
    trial.columns["current_A"][3063:], trial.columns["load_N"][3063:] = 0.0, trial.columns["spring_N"][3063]
    trial.columns["load_N"] += np.random.default_rng(1).normal(0, 10, len(trial.time))
    assert follow(load_device(MBARI), trial).events == []


@pytest.mark.heavy
@pytest.mark.parametrize(
    "holder",
    [{}, pytest.param({"counterweight": None, "spring": {"preload": 5000, "stiffness": 2000}}, marks=pytest.mark.slow)],
)
def test_a_pulleys_constants_are_found_on_the_bench(holder):
    device = pulley_bench("pulley_angle generator_current wire_tension", **holder)
    wrong = {"pulley.damping": 1.3, "generator.torque_constant": 1.1}
    true = multiplied(device, wrong)
    trial = simulate(true, hs=1, tp=6, duration=100)
    found = {each.key: each.value for each in calibrate(device, lambda: [(trial.time, trial.columns)])}
    assert [found[key] for key in wrong] == pytest.approx([true.constant(key) for key in wrong], rel=0.05)


def test_the_machines_work_is_all_delivered_or_lost():
    device = pulley_bench("pulley_angle")
    truth = simulate(device, hs=[1, 1, 0, 0], tp=6, duration=300, rate=200).truth
    spin = truth["line_speed"] / 0.22
    taken = 0.35 * truth["generator_current"] ** 2 + 190 * spin**2 + 10 * np.abs(spin)
    assert np.sum(truth["wire_tension"] * truth["line_speed"]) == pytest.approx(taken.sum(), rel=1e-3)
    np.testing.assert_allclose(truth["generator_power"], 0.35 * truth["generator_current"] ** 2, atol=1e-6)


def test_limits_watch_load_speed_and_travel():
    device = load_device(MBARI).with_constants(
        {"bench.travel": 1.5, "bench.rated_speed": 0.5, "bench.rated_force": 2e4}
    )
    kinds = {event.kind for event in follow(device, ram_trial(20)).events}
    assert kinds == {"wire_overload", "line_overspeed", "end_stop"}


@pytest.mark.parametrize(
    ("sensors", "tables", "message"),
    [
        ("", {"pulley": None}, r"over a \[pulley\] or on a \[ram\]"),
        ("", {"ram": {"mass": 1, "damping": 1}}, "give one of these"),
        ("", {"spring": {"preload": 1}}, "only one of these"),
        ("", {"counterweight": None}, "nothing holds the line"),
        (
            "pulley_angle",
            {"generator": {"gear_ratio": 1, "torque_constant": 1}},
            r"\[generator\] resistance is missing",
        ),
        ("", {"generator": {"gear_ratio": 1, "torque_constant": 1, "signed": True}}, "signed needs ratchet"),
        ("", {"counterweight": {"mass": 4000}}, r"\[bench\] rated_force"),
        ("", {"tuning": {"generator": {"agilty": 1}}}, r"\[tuning.generator\] unknown key 'agilty'"),
    ],
)
def test_an_impossible_drive_train_is_refused_by_name(sensors, tables, message):
    with pytest.raises(ValueError, match=message):
        pulley_bench(sensors, **tables)
