"""Plants under controllers that the filter knows nothing of: steps, limits, motoring, and switching on and off.

A controller is asked once a sample, as a digital one is, and its answer holds until the next.
"""

import math
from collections.abc import Callable

import numba
import numpy as np

from validation.seas import logged
from wavetwin import Device, Trial
from wavetwin.kinds.owc import physics
from wavetwin.kinds.owc.simulator import PLANT
from wavetwin.numerics.compiled import flatten
from wavetwin.parts.air.turbine import breathe, loss_torque
from wavetwin.parts.waves import GRAVITY, Sea

RATE = 10.0  # Hz
SPELL = 37.0  # s between a controller's changes of mind, in step with no wave

# From the time in s, the speed over its usual one, and the last torque: the torque, over the usual one.
Controller = Callable[[float, float, float], float]


def _in_turn(time: float, *values: float) -> float:
    return values[int(time / SPELL) % len(values)]


CONTROLLERS: dict[str, Controller] = {
    "law": lambda time, speed, last: speed**2,
    "steps": lambda time, speed, last: _in_turn(time, 1, 2, 0.5, 1.4, 0.7) * speed**2,
    "limits": lambda time, speed, last: min(1.5 * speed**3, _in_turn(time, 1.2, 0.6, 0.9) / max(speed, 0.1)),
    "motoring": lambda time, speed, last: float(np.clip(15 * (speed - _in_turn(time, 0.9, 1.3, 1.1)), -2, 3)),
    "on and off": lambda time, speed, last: _in_turn(time, 1.3, 1.3, 0) * speed**2,
}


def changing(before: str, after: str, at: float) -> Controller:
    return lambda time, speed, last: CONTROLLERS[before if time < at else after](time, speed, last)


@numba.njit
def _column_step(constants: np.ndarray, state: np.ndarray, forces: np.ndarray, load: float, dt: float) -> None:
    plant = constants.view(PLANT)[0]
    column, turbine = plant.column, plant.turbine
    level, velocity, pressure, speed = state
    for force in forces:
        pushed = column.stiffness * (force - level) - column.damping * velocity
        velocity += (pushed - physics.coupling_force(velocity, pressure, column)) / column.mass * dt
        volume = physics.air_volume(level, column)
        pressure = breathe(pressure, column.area * velocity, volume, speed, 1.0, plant.air_density, turbine, dt)
        level += velocity * dt
        loss = loss_torque(speed, turbine.friction, turbine.windage, turbine)
        speed = max(speed + (physics.duty(pressure, speed, 1.0, plant)[2] - loss - load) / turbine.inertia * dt, 0.0)
    state[0], state[1], state[2], state[3] = level, velocity, pressure, speed


def water_column(device: Device, controller: Controller, hs: float, tp: float, duration: float, seed: int) -> Trial:
    """A fixed chamber whose valve stays open. The usual speed is half the overspeed limit."""
    random, seconds, pieces = np.random.default_rng(seed), np.arange(round(duration * RATE)) / RATE, 20
    plant, sea = device._plant(), Sea([hs], tp, duration, random)
    force = sea.signal(device._hydrodynamics().excitation)
    forces = np.interp(np.arange(len(seconds) * pieces) / RATE / pieces, np.arange(len(force)) * sea.step, force)
    usual = plant.top_speed / 2
    usual_torque, constants = plant.control.coefficient * usual**2, flatten(plant)
    state, share, rows = np.array([0, 0, 0, usual]), 0.0, []
    for time, pushes in zip(seconds, forces.reshape(-1, pieces), strict=True):
        share = controller(time, state[3] / usual, share)
        rows.append([*state, share * usual_torque])
        _column_step(constants, state, pushes, share * usual_torque, 1 / RATE / pieces)
    level, _, pressure, speed, load = np.transpose(rows)
    truth = {"water_level": level, "chamber_pressure": pressure, "turbine_speed": speed, "generator_torque": load}
    return logged(device, seconds, truth | {"generator_power": load * speed, "valve_open": np.ones_like(load)}, random)


def tidal_turbine(
    device: Device, controller: Controller, duration: float, seed: int, braked: tuple[float, float] = (0, 0)
) -> Trial:
    """In the tide's peak current, with waves. Between the `braked` times an unmeasured brake holds the rotor."""
    random, seconds, pieces = np.random.default_rng(seed), np.arange(round(duration * RATE)) / RATE, 10
    rotor, sea, mean = device.rotor, Sea([0.6], 10, duration, random), device.tide.peak_current
    current = mean + np.interp(seconds, np.arange(len(sea.signal())) * sea.step, sea.signal())
    radius, ratios = rotor.diameter / 2, np.array(rotor.tip_speed_ratio)
    force, torques = device.site.water_density * math.pi * radius**2 / 2, rotor.power_coefficient / ratios
    far = ratios[-1] + 20 * (ratios[-1] - ratios[-2])  # a rotor beyond its runaway speed is a brake
    curve = np.append(ratios, far), np.append(torques, torques[-1] + 20 * (torques[-1] - torques[-2]))
    best = np.argmax(rotor.power_coefficient)
    usual, usual_torque = ratios[best] * mean / radius, force * radius * mean**2 * torques[best]
    speed, share, rows = usual, 0.0, []
    for time, stream in zip(seconds, current, strict=True):
        brake = 3 * usual_torque * (braked[0] <= time < braked[1])
        share = 0.0 if brake else controller(time, speed / usual, share)
        thrust = force * stream**2 * np.interp(speed * radius / stream, ratios, rotor.thrust_coefficient)
        rows.append([speed, share * usual_torque, thrust])
        for _ in range(pieces):
            torque = force * radius * stream**2 * np.interp(speed * radius / stream, *curve)
            speed = max(speed + (torque - share * usual_torque - brake) / rotor.inertia / RATE / pieces, 0.0)
    speeds, load, thrusts = np.transpose(rows)
    truth = {"current_speed": current, "rotor_thrust": thrusts, "turbine_speed": speeds, "generator_torque": load}
    return logged(device, seconds, truth | {"generator_power": load * speeds}, random)


# From the time in s, how full the reservoir is, and the last opening: the opening, over the stated one.
GATES: dict[str, Controller] = {
    "law": lambda time, full, last: float(np.clip(10 * full, 0, 1)),
    "steps": lambda time, full, last: _in_turn(time, 1, 0.33, 1.33, 0.67) * (full > 0),
    "on and off": lambda time, full, last: 1.0 if full > 0.7 else 0.0 if full < 0.2 else last,
    "pumping": lambda time, full, last: _in_turn(time, 1.0 * (full > 0), 0, -0.5),
}


def reservoir(device: Device, controller: Controller, hs: float, tp: float, duration: float, seed: int) -> Trial:
    random, seconds = np.random.default_rng(seed), np.arange(round(duration * RATE)) / RATE
    ramp, basin, turbine, sea = device.ramp, device.reservoir, device.turbine, Sea([hs], tp, duration, random)
    run_up = ramp.run_up * np.interp(seconds, np.arange(len(sea.signal())) * sea.step, sea.signal())

    def weir(level: np.ndarray) -> np.ndarray:
        return ramp.width * math.sqrt(GRAVITY) * (2 / 3 * np.maximum(level - ramp.crest_height, 0)) ** 1.5

    inflow, level, opening, rows = weir(run_up), basin.lowest_level, 0.0, []
    for time, coming in zip(seconds, (inflow + np.roll(inflow, -1)) / 2, strict=True):
        opening = controller(time, (level - basin.lowest_level) / (ramp.crest_height - basin.lowest_level), opening)
        rows.append([level, flow := opening * turbine.flow_area * math.sqrt(2 * GRAVITY * level)])
        level += (coming - flow - weir(level)) / basin.area / RATE
    levels, flows = np.transpose(rows)
    power = device.site.water_density * GRAVITY * levels * flows * turbine.efficiency ** np.sign(flows)
    truth = {"water_level": levels, "inflow": inflow, "turbine_flow": flows, "generator_power": power}
    return logged(device, seconds, truth, random)
