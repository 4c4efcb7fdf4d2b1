"""The textbook's other systems, each against its simulator with wrong constants, beside a guess without a filter."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from validation.fleet import EXAMPLES, multiplied, wrong_by
from validation.papers import miscalculated
from validation.scoring import score
from validation.studies import Result
from wavetwin import Device, Twin, load_device, simulate

SEEDS = range(11, 19)  # none of those on which the constants were chosen
WEIGHT, CAPACITY = 1025 * 9.81, 1025 * 3990  # N/m³ and J/(m³ K), of sea water


def _gyroscope(device, readings, seconds):
    """The generator's torque alone balances the flywheel's."""
    gimbal, angle = device.elements["gimbal"], readings["gimbal_angle"]
    momentum = gimbal.flywheel_inertia * gimbal.flywheel_speed
    return {
        "pitch": gimbal.damping / momentum * angle,
        "gimbal_force": momentum * np.gradient(angle, seconds) * np.cos(angle),
        "wave_elevation": 0.0,
    }


def _polymer(device, readings, _seconds):
    """A spring that rides the waves."""
    tube = device.elements["tube"]
    stretch = tube.prestretch + readings["tube_stroke"] / tube.length
    return {
        "tube_force": tube.shear_modulus * tube.volume / tube.length * (stretch - stretch**-3),
        "tube_field": stretch * readings["tube_voltage"] / tube.thickness,
        "wave_elevation": readings["tube_stroke"],
    }


def _vertical_axis(device, readings, _seconds):
    """It keeps its best tip-speed ratio."""
    rotor, best = device.rotor, np.argmax(device.rotor.power_coefficient)
    current = readings["turbine_speed"] * rotor.diameter / 2 / rotor.tip_speed_ratio[best]
    thrust = 1025 * rotor.diameter * rotor.height / 2 * current**2 * rotor.thrust_coefficient[best]
    return {"current_speed": current, "rotor_thrust": thrust}


def _barrage(device, readings, _seconds):
    """The power over the head, at the stated efficiency."""
    head = readings["basin_level"] - readings["sea_level"]
    per_flow = device.turbine.efficiency * WEIGHT * np.maximum(head, device.turbine.lowest_head)
    return {
        "turbine_flow": readings["generator_power"] / per_flow,
        "sluice_flow": device.barrage.sluice_area * np.sqrt(2 * 9.81 * np.maximum(-head, 0)),
    }


def _ocean_thermal(_device, readings, _seconds):
    """The logarithmic mean temperature difference of each sample's readings."""
    boiling, condensing = readings["evaporating_temperature"], readings["condensing_temperature"]
    return {
        f"{name}_conductance": CAPACITY
        * readings[f"{water}_flow"]
        * np.log(np.abs((readings[f"{water}_inlet"] - fluid) / (readings[f"{water}_outlet"] - fluid)))
        for name, water, fluid in (("evaporator", "warm", boiling), ("condenser", "cold", condensing))
    }


@dataclass(frozen=True)
class System:
    example: str
    sea: dict
    uncertain: tuple[str, ...]
    naive: Callable
    meters: tuple[str, ...] = ()  # that read 2 % too high or too low
    over_mean: bool = False  # whether its errors are shares of the mean, since it hardly varies


_GIMBAL = ("gimbal_inertia", "stiffness", "damping", "friction")
SYSTEMS = {
    "gyroscope": System(
        "gyroscope",
        {"hs": 1.5, "tp": 6, "duration": 600, "rate": 10},
        (*(f"elements.gimbal.{key}" for key in _GIMBAL), "elements.heave_drag.area", "elements.pitch_drag.area"),
        _gyroscope,
    ),
    "polymer": System(
        "polymer",
        {"hs": 2, "tp": 7, "duration": 600, "rate": 20},
        (*(f"elements.tube.{key}" for key in ("shear_modulus", "permittivity", "damping")), "elements.drag.area"),
        _polymer,
    ),
    "vertical axis": System(
        "vertical-axis",
        {"hs": 2, "tp": 8, "duration": 600, "rate": 20},
        ("rotor.inertia", "rotor.power_coefficient", "rotor.thrust_coefficient"),
        _vertical_axis,
        over_mean=True,
    ),
    "barrage": System(
        "barrage",
        {"hs": 1, "tp": 20, "duration": 90_000, "rate": 0.2},
        ("basin.areas", "barrage.sluice_area", "turbine.flow_area", "turbine.efficiency"),
        _barrage,
    ),
    "ocean thermal": System(
        "ocean-thermal",
        {"hs": 2, "tp": 20, "duration": 2 * 86400, "rate": 0.2},
        ("evaporator.conductance", "condenser.conductance", "evaporator.pump_power", "turbine.efficiency"),
        _ocean_thermal,
        meters=("warm_flow", "cold_flow"),
        over_mean=True,
    ),
}


def example(name: str) -> Device:
    return load_device(EXAMPLES / f"{SYSTEMS[name].example}.toml")


def scored(name: str, seed: int) -> Result:
    """Each uncertain constant is 5 to 15 % off. The first tenth of the record is not scored."""
    system, device, random = SYSTEMS[name], example(name), np.random.default_rng(seed)
    scales = {f"sensors.{each}.scale": random.choice([0.98, 1.02]) for each in system.meters}
    true = miscalculated(multiplied(device, wrong_by(random, system.uncertain) | scales), random)
    trial = simulate(true, seed=seed, **system.sea)
    readings, rows = device.to_si(trial.columns), trial.time > trial.time[-1] / 10
    update = Twin(device).update(trial.time, readings)
    scores = {
        each: score(update, each, trial.truth[each], guess, rows, system.over_mean and trial.truth[each].mean())
        for each, guess in system.naive(device, readings, trial.time / 1e9).items()
    }
    return Result(name, update, trial.truth, scores)
