"""The gyroscope, the polymer, the vertical axis, the barrage and the ocean thermal plant. All is simulated."""

import math

import numpy as np
import pytest

from validation import systems
from validation.systems import WEIGHT, example
from wavetwin import DeviceError, Twin, simulate
from wavetwin.analysis.response import response
from wavetwin.devices.loading import parse_device

MOON = 44714  # s


def run(device, duration, rate, fail=(), hs=1.5):
    trial = simulate(device, hs=hs, tp=7, duration=duration, rate=rate, fail=fail)
    return trial, Twin(device).update(trial.time, device.to_si(trial.columns))


def starts(update, kind):
    return [event.start / 1e9 for event in update.events if event.kind == kind]


@pytest.mark.parametrize(
    ("name", "quantity"),
    [
        ("gyroscope", "pitch"),
        ("polymer", "wave_elevation"),
        ("vertical axis", "rotor_thrust"),
        ("ocean thermal", "evaporator_conductance"),
    ],
)
def test_with_wrong_constants_it_beats_the_naive_guess_holds_its_bands_and_blames_nothing(name, quantity):
    result = systems.scored(name, seed=1)
    assert result.scores[quantity].error < result.scores[quantity].baseline
    assert min(score.inside for score in result.scores.values()) > 0.88
    assert result.health() == []


def test_a_barrages_flow_is_no_more_wrong_than_its_constants():
    result = systems.scored("barrage", seed=1)
    flow, estimate = result.truth["turbine_flow"], result.update.columns["turbine_flow"]
    assert estimate.sum() == pytest.approx(flow.sum(), rel=0.15)
    assert (min(score.inside for score in result.scores.values()) > 0.88, result.health()) == (True, [])


@pytest.mark.parametrize(
    ("name", "failure", "duration", "rate", "within"),
    [
        ("gyroscope", "generator_trip", 300, 10, 30),
        ("gyroscope", "drivetrain_jam", 300, 10, 30),
        ("polymer", "generator_trip", 300, 20, 30),
        ("vertical axis", "generator_trip", 300, 20, 60),
        ("barrage", "generator_trip", 4000, 0.2, 60),
        ("ocean thermal", "generator_trip", 4000, 0.2, 60),
    ],
)
def test_a_failure_is_named_and_no_other(name, failure, duration, rate, within):
    _, update = run(example(name), duration, rate, [f"{failure}@{duration / 2}"])
    assert 0 < starts(update, failure)[0] - duration / 2 < within
    assert {event.kind for event in update.events} & {"generator_trip", "drivetrain_jam"} == {failure}


def test_a_small_gyroscope_swings_as_the_linear_equations_say():
    device, period = example("gyroscope"), 6
    gimbal, frequency = device.elements["gimbal"], 2 * math.pi / period
    found = response(device, period, 0.02)
    impedance = (
        gimbal.stiffness - gimbal.gimbal_inertia * frequency**2 + 1j * frequency * (gimbal.damping + gimbal.friction)
    )
    rate = gimbal.flywheel_inertia * gimbal.flywheel_speed * frequency**2 * 0.01 * found["pitch"] / abs(impedance)
    assert found["mean_power"] == pytest.approx(gimbal.damping * rate**2 / 2, rel=0.05)


def test_a_polymer_gives_half_the_voltage_squared_times_the_capacitance_that_it_loses():
    device = example("polymer")
    tube, truth = device.elements["tube"], simulate(device, hs=2, tp=8, duration=200, rate=50).truth
    capacitance = 8.854e-12 * tube.permittivity * tube.volume / tube.thickness**2 * truth["tube_stretch"] ** 2
    converted = -(truth["tube_voltage"][1:] ** 2) @ np.diff(capacitance) / 2
    assert truth["generator_power"].sum() / 50 == pytest.approx(tube.efficiency * converted, rel=0.02)
    assert converted > 0


@pytest.mark.parametrize("seed", [3, 4])
def test_a_polymer_that_has_lost_its_stroke_does_not_trust_what_its_voltage_suggests(seed):
    device = example("polymer")
    trial = simulate(device, hs=2, tp=7, duration=200, rate=20, seed=seed, fail=["tube_stroke:silent@100"])
    update = Twin(device).update(trial.time, device.to_si(trial.columns))
    for name in "tube_stroke", "tube_stretch", "heave", "wave_elevation":
        wrong = np.abs(update.columns[name] - trial.truth[name]) > 3 * update.columns[f"{name}_sd"]
        assert wrong[trial.time > 103e9].mean() < 0.02


def test_a_vertical_axis_ripples_once_for_each_blade():
    truth = simulate(example("vertical axis"), hs=0, tp=7, duration=200, rate=20).truth
    spectrum = np.abs(np.fft.rfft(truth["rotor_thrust"] - truth["rotor_thrust"].mean()))
    assert 2 * math.pi * spectrum.argmax() / 200 == pytest.approx(3 * truth["turbine_speed"].mean(), rel=0.01)


def test_a_basin_that_is_emptied_at_low_water_nears_the_textbooks_power():
    changes = {
        "basin.areas": [2e7] * 3,
        "turbine.flow_area": 1e4,
        "barrage.sluice_area": 1e4,
        "turbine.start_head": 6.8,
    }
    device = example("barrage").with_constants(changes | {"turbine.lowest_head": 0.05})
    truth = simulate(device, hs=0, tp=20, duration=1.5 * MOON, rate=0.1).truth
    tide = slice(MOON // 20, None)
    most = 0.116 * 2e7 * np.ptp(truth["sea_level"][tide]) ** 2
    assert 0.9 * most < WEIGHT * np.mean((truth["head"] * truth["turbine_flow"])[tide]) < most


def test_turbines_that_stay_open_below_their_lowest_head_are_warned_of():
    device = example("barrage")
    trial = simulate(device.with_constants({"turbine.lowest_head": 0.2}), hs=0.5, tp=20, duration=20_000, rate=0.2)
    update = Twin(device).update(trial.time, device.to_si(trial.columns))
    (start,) = starts(update, "low_head")
    assert 0.6 < trial.truth["head"][int(start * 0.2)] < 0.9


def test_a_barrages_flow_is_not_lost_with_its_power():
    trial, update = run(example("barrage"), 4000, 0.2, ["generator_trip@2000"])
    assert update.columns["turbine_flow"][200:] == pytest.approx(trial.truth["turbine_flow"][200:], rel=0.2)
    assert {each.kind for each in update.events} == {"generator_trip"}


@pytest.mark.parametrize("name", ["barrage", "ocean thermal"])
def test_a_slow_plant_may_be_logged_every_ten_seconds(name):
    trial = simulate(device := example(name), hs=1, tp=20, duration=50_000, rate=0.1)
    update = (twin := Twin(device)).update(trial.time, device.to_si(trial.columns))
    assert (update.events, twin.timeout) == ([], pytest.approx(50))


def test_a_trip_is_over_when_the_power_is_back_and_one_lost_reading_is_none():
    device = example("ocean thermal")
    trial = simulate(device, hs=1, tp=20, duration=4000, rate=0.2)
    readings = device.to_si(trial.columns)
    readings["generator_power"][[100, *range(300, 400)]] = 0.0
    (trip,) = (each for each in Twin(device).update(trial.time, readings).events if each.kind == "generator_trip")
    assert (trip.start / 1e9, trip.end / 1e9) == pytest.approx((1500, 2000), abs=60)


def test_fouling_is_warned_of_as_it_passes_the_limit_and_the_net_power_stays_below_carnots():
    device = example("ocean thermal").with_constants({"evaporator.fouling_time": 86400})
    trial, update = run(device, 60_000, 0.1)
    truth, (start,) = trial.truth, starts(update, "evaporator_fouled")
    assert truth["evaporator_conductance"][int(start / 10)] == pytest.approx(
        0.7 * device.evaporator.conductance, rel=0.03
    )
    heat = systems.CAPACITY * truth["warm_flow"] * (truth["warm_inlet"] - truth["warm_outlet"])
    assert (truth["net_power"] < heat * (1 - truth["cold_inlet"] / truth["warm_inlet"])).all()
    assert trial.columns["warm_in"][0] == pytest.approx(28, abs=0.1)  # logged in degrees Celsius


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("vertical-axis", 'height = "6 m"\n', "", "a vertical axis needs height and blades"),
        ("vertical-axis", 'axis = "vertical"\n', "", 'need axis = "vertical"'),
        ("barrage", "[-3.5, 0, 3.5]", "[0, -3.5, 3.5]", "levels must rise"),
        ("ocean-thermal", '"6 degC"', '"29 degC"', "must be warmer"),
        ("ocean-thermal", '"200 kW"', '"2 MW"', "the pumps would take more"),
        ("ocean-thermal", '"6 degC"', "6", "6 K is no sea water's"),
        ("barrage", '"5.5 m"', '"3 m"', "must be above high water"),
        ("gyroscope", '"70 deg"', "70", "travel"),
        ("polymer", '"5 kV"', '"50 kV"', "less than breakdown_field"),
    ],
)
def test_an_impossible_device_is_refused_with_the_cause(name, old, new, message):
    with pytest.raises(DeviceError, match=message):
        parse_device((systems.EXAMPLES / f"{name}.toml").read_text().replace(old, new), name)
