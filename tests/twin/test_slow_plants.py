"""A barrage and an ocean thermal plant that are stopped and started, in plain simulators of this file's own."""

import numpy as np
import pytest

from validation.systems import CAPACITY, WEIGHT, example
from wavetwin import Twin, simulate
from wavetwin.devices import units

INTERVAL = 5  # s


def follow(device, rows, random):
    """The twin's estimates from noisy readings of the truth, which has a row for each second."""
    truth = {name: np.array([row[name] for row in rows[::INTERVAL]]) for name in rows[0]}
    readings = {name: random.normal(truth[name], each.noise) for name, each in device.channels().items()}
    return truth, Twin(device).update(np.arange(len(rows))[::INTERVAL] * 10**9, readings)


def far_off(update, truth, name):
    """The share of estimates more than five sd from the truth."""
    return np.mean(np.abs(update.columns[name] - truth[name]) > 5 * update.columns[f"{name}_sd"])


def lull(second, start, end, ramp, lowest=0.0):
    return np.interp(second, [start, start + ramp, end, end + ramp], [1, lowest, lowest, 1])


@pytest.mark.parametrize("ramp", [40, 600])
def test_turbines_that_are_shut_and_opened_again_have_not_tripped(ramp):
    device, level, rows = example("barrage"), 3.5, []
    for second in range(9000):
        head = level - (sea := -3.5 * np.sin(2 * np.pi * second / 44714))
        flow = lull(second, 3000, 6000, ramp) * 70 * np.sqrt(2 * 9.81 * head)
        rows.append(
            {
                "sea_level": sea,
                "basin_level": level,
                "turbine_flow": flow,
                "generator_power": 0.85 * WEIGHT * head * flow,
            }
        )
        level -= flow / np.interp(level, device.basin.levels, device.basin.areas)
    truth, update = follow(device, rows, np.random.default_rng(1))
    assert update.events == []
    assert far_off(update, truth, "turbine_flow") < 0.01


@pytest.mark.parametrize("fail", ["sea_level:silent@3000", "basin_level:silent@3000", "generator_power:gain@0:0.9"])
def test_a_barrages_flow_is_not_sure_of_itself_without_a_head_or_with_a_wrong_power(fail):
    device = example("barrage")
    trial = simulate(device, hs=1, tp=20, duration=55_000, rate=0.1, fail=[fail])
    update = Twin(device).update(trial.time, device.to_si(trial.columns))
    # The level must fall for some minutes, at each ebb, before it can gainsay the power.
    assert far_off(update, trial.truth, "turbine_flow") < 0.03
    assert (
        abs(update.columns["turbine_flow"][0] - trial.truth["turbine_flow"][0])
        < 3 * update.columns["turbine_flow_sd"][0]
    )


def test_a_basin_a_hundred_times_as_large_has_no_faults_for_its_seiche():
    device = example("barrage")
    keys = "basin.areas", "barrage.sluice_area", "turbine.flow_area", "sensors.generator_power.noise"
    device = device.with_constants({key: np.multiply(device.constant(key), 100).tolist() for key in keys})
    trial = simulate(device, hs=1, tp=20, duration=50_000, rate=0.1)
    update = Twin(device).update(trial.time, device.to_si(trial.columns))
    assert update.events == []
    assert far_off(update, trial.truth, "turbine_flow") < 0.01


@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("barrage", "sea_level"),
        ("barrage", "basin_level"),
        ("barrage", "generator_power"),
        ("ocean thermal", "cold_flow"),
        ("ocean thermal", "warm_outlet"),
    ],
)
def test_a_slow_gauge_that_freezes_is_stuck_for_good(name, sensor):
    trial = simulate(device := example(name), hs=1, tp=20, duration=45_000, rate=0.2, fail=[f"{sensor}:frozen@3000"])
    faults = (
        each
        for each in Twin(device).update(trial.time, device.to_si(trial.columns)).events
        if each.kind == "sensor_fault"
    )
    assert [(each.sensor, each.detail, each.end) for each in faults] == [(sensor, "stuck", None)]


def swallowed(boiling, condensing):
    return np.sqrt(max(np.exp(-5500 / boiling) - np.exp(-5500 / condensing), 0) / boiling)


@pytest.mark.parametrize(
    ("start", "lowest_flow", "lowest_throttle"), [(3000, 0, 0), (-600, 0, 0), (3000, 0.4, 1), (3000, 1, 0)]
)
def test_clean_exchangers_stay_clean_through_a_stop_a_cold_start_part_flow_and_idling(
    start, lowest_flow, lowest_throttle
):
    warm, cold, boiling, condensing, rows = 301.15, 279.15, 296.1, 285.1, []
    turbine = 3.27e7 / swallowed(boiling, condensing)
    for second in range(10_000):
        share = max(lull(second, start, 6000, 300, lowest_flow), 1e-6)
        film = 1 / (0.4 + 0.6 * share**-0.8) / (CAPACITY * share)
        drop, rise = (boiling - warm) * np.expm1(-9e6 * film / 3.2), (cold - condensing) * np.expm1(-8e6 * film / 2.4)
        heat = turbine * swallowed(boiling, condensing) * lull(second, start - 300, 6300, 300, lowest_throttle)
        power = 0.8 * heat * (1 - condensing / boiling)
        rows.append(
            {
                "warm_inlet": warm,
                "warm_outlet": warm - drop,
                "warm_flow": 3.2 * share,
                "evaporating_temperature": boiling,
            }
            | {
                "cold_inlet": cold,
                "cold_outlet": cold + rise,
                "cold_flow": 2.4 * share,
                "condensing_temperature": condensing,
            }
            | {"generator_power": power, "evaporator_conductance": 9e6, "condenser_conductance": 8e6}
        )
        boiling += (CAPACITY * 3.2 * share * drop - heat) / 30 / 9e6
        condensing += (heat - power - CAPACITY * 2.4 * share * rise) / 30 / 8e6
    truth, update = follow(example("ocean thermal"), rows, np.random.default_rng(1))
    assert {event.kind for event in update.events} <= {"net_loss", "model_mismatch"}
    assert max(far_off(update, truth, f"{each}_conductance") for each in ("evaporator", "condenser")) < 0.01


def test_a_thermometers_noise_is_a_difference_of_temperature():
    assert (units.factor("degC", "K"), units.factor("degF", "K")) == (1, pytest.approx(5 / 9))
