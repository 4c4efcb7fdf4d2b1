"""A measured load or flow is an input. A law only stands in for a lost sensor, and the band then says so."""

import functools

import numpy as np
import pytest

from support.paths import EXAMPLES
from support.refitting import as_built, refitted
from support.trials import breakwater, error_share, follow, health
from validation import controllers
from validation.controllers import CONTROLLERS, GATES, changing
from validation.scoring import INSIDE, TARGETS, rms
from wavetwin import load_device

pytestmark = pytest.mark.heavy

SEED = 31
SECONDS = 600
LATER = slice(3000, None)  # the second half, where a sensor is lost
UNRULY = [name for name in CONTROLLERS if name != "law"]
SURE_AND_WRONG = 0.1  # the share of the time for which an error may exceed three sd
SELDOM = 0.03  # the same, where no learned law can mislead
STREAM, RESERVOIR = (load_device(EXAMPLES / f"{name}.toml") for name in ("tidal", "overtopping"))


@functools.cache
def column(load):
    noise = {"generator_torque": 0.6, "generator_power": 100}[load]
    return refitted(breakwater().with_constants({"valve": None}), ["generator_torque"], **{load: noise})


@functools.cache
def column_trial(load, controller, since=0):
    return controllers.water_column(
        as_built(column(load), SEED), changing("law", controller, since), 2, 8, SECONDS, SEED
    )


@functools.cache
def stream_trial(controller):
    return controllers.tidal_turbine(as_built(STREAM, SEED), CONTROLLERS[controller], SECONDS, SEED)


def faults(update):
    """A controller that cuts the load, or shuts the gate, cannot be told from a failure that does so."""
    return [event for event in health(update) if event.kind not in ("generator_trip", "duct_blocked")]


def losing(device, trial, sensor):
    readings = device.to_si(trial.columns)[sensor]
    readings[LATER] = np.nan
    update = follow(device, trial, **{sensor: readings})
    assert [(event.sensor, event.detail) for event in faults(update)] == [(sensor, "missing")]
    return update


def sure_and_wrong(update, trial, name):
    return np.mean((abs(update.columns[name] - trial.truth[name]) > 3 * update.columns[f"{name}_sd"])[LATER])


def assert_is_an_input(device, update, trial, name):
    assert faults(update) == []
    used = update.columns[f"{name}_flag"] == 1  # the first reading after a trip passes for a spike
    assert used.mean() > 0.998
    assert rms((update.columns[name] - trial.truth[name])[used][100:]) < 1.5 * device.channels()[name].noise


@pytest.mark.slow
@pytest.mark.parametrize("load", ["generator_torque", "generator_power"])
@pytest.mark.parametrize("controller", UNRULY)
def test_a_water_column_takes_its_load_as_measured(controller, load):
    update = follow(column(load), trial := column_trial(load, controller))
    assert_is_an_input(column(load), update, trial, load)
    assert error_share(update, trial, "water_level") < TARGETS["water_level"]
    assert (trial.truth[load].min() < 0) == (controller == "motoring")


@pytest.mark.slow
@pytest.mark.parametrize("sensor", ["generator_torque", "turbine_speed"])
@pytest.mark.parametrize("since", [0, 320], ids=["all along", "only after the loss"])
@pytest.mark.parametrize("controller", UNRULY)
def test_a_water_column_without_a_shaft_sensor_is_not_sure_of_a_law_that_is_broken(controller, since, sensor):
    trial = column_trial("generator_torque", controller, since)
    assert sure_and_wrong(losing(column("generator_torque"), trial, sensor), trial, sensor) < SURE_AND_WRONG


@pytest.mark.parametrize("sensor", ["generator_torque", "turbine_speed"])
def test_a_law_that_is_kept_stands_in_for_either_shaft_sensor(sensor):
    trial = column_trial("generator_torque", "law")
    assert error_share(losing(column("generator_torque"), trial, sensor), trial, sensor, LATER) < 0.1


@pytest.mark.parametrize("controller", UNRULY)
def test_a_tidal_turbine_takes_its_load_as_measured(controller):
    update = follow(STREAM, trial := stream_trial(controller))
    assert_is_an_input(STREAM, update, trial, "generator_power")
    assert rms((update.columns["current_speed"] - trial.truth["current_speed"])[100:]) < 0.1 * STREAM.tide.peak_current
    assert sure_and_wrong(update, trial, "current_speed") < SELDOM
    assert (trial.truth["generator_power"].min() < 0) == (controller == "motoring")


@pytest.mark.parametrize("sensor", ["generator_power", "turbine_speed"])
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_tidal_turbine_without_a_shaft_sensor_has_wider_bands_that_hold(controller, sensor):
    update = losing(STREAM, trial := stream_trial(controller), sensor)
    sd = update.columns["current_speed_sd"]
    assert np.nanmedian(sd[LATER]) > 2 * np.median(sd[: LATER.start])
    for name in "current_speed", "rotor_thrust", sensor:
        assert sure_and_wrong(update, trial, name) < SELDOM, name


def test_a_braked_rotor_is_not_taken_for_slack_water_and_the_current_is_found_again():
    trial = controllers.tidal_turbine(STREAM, CONTROLLERS["law"], SECONDS, SEED, braked=(300, 400))
    update = follow(STREAM, trial)
    (jam,) = update.events  # nothing tells a brake from one
    assert (jam.kind, 300 < jam.start / 1e9 < 360, 400 < jam.end / 1e9 < 460) == ("drivetrain_jam", True, True)
    error, sd = update.columns["current_speed"] - trial.truth["current_speed"], update.columns["current_speed_sd"]
    assert np.mean((abs(error) > 2 * sd)[3000:4000]) < 1 - INSIDE[0]
    np.testing.assert_allclose(update.columns["current_speed"][5000:], trial.truth["current_speed"][5000:], rtol=0.05)


@pytest.mark.parametrize(("sensor", "noise"), [("generator_power", 500), ("turbine_flow", 0.05)])
@pytest.mark.parametrize("gate", GATES)
def test_a_reservoir_takes_its_flow_as_measured_and_has_a_wider_band_without_it(gate, sensor, noise):
    device = refitted(RESERVOIR, ["generator_power"], **{sensor: noise})
    trial = controllers.reservoir(as_built(device, SEED), GATES[gate], 2.5, 7, SECONDS, SEED)
    update, lost = follow(device, trial), losing(device, trial, sensor)
    assert_is_an_input(device, update, trial, sensor)
    assert (trial.truth[sensor].min() < 0) == (gate == "pumping")
    assert update.columns["inflow"][100:].mean() == pytest.approx(trial.truth["inflow"][100:].mean(), rel=0.2)
    without, generating = (np.quantile(each.columns["turbine_flow_sd"][LATER], 0.25) for each in (lost, update))
    assert without > 2 * generating
    for name in "turbine_flow", "inflow", "generator_power":
        assert max(sure_and_wrong(each, trial, name) for each in (update, lost)) < SELDOM, name


def test_a_reservoir_learns_its_turbines_gains():
    device = refitted(RESERVOIR, turbine_flow=0.05)
    true = device.with_constants({"turbine.flow_area": 1.2, "turbine.efficiency": 0.6})
    columns = follow(device, controllers.reservoir(true, GATES["law"], 2.5, 7, SECONDS, SEED)).columns
    assert (columns["flow_gain"][-1], columns["power_gain"][-1]) == pytest.approx((1.2, 1.2 * 0.6 / 0.8), rel=0.03)
