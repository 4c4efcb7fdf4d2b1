"""The full physics of a water column: compressible air, rotor, safety valve, radiation memory."""

import math

import numpy as np

from wavetwin.hydrodynamics.waves import tide_at
from wavetwin.kinds.owc.physics import Plant, accelerations, air_volume, coupling_force, duty, hull_force
from wavetwin.numerics.compiled import Floats, compiled, flatten, inlined, layout
from wavetwin.parts.air.turbine import ATMOSPHERE, DISCHARGE, HEAT_RATIO, breathe, compression, loss_torque
from wavetwin.parts.damage import (
    DAMAGE,
    LARGEST_LEAK,
    LEAST_FRICTION,
    SOUND,
    Damage,
    added_friction,
    remaining,
    severity,
)
from wavetwin.parts.line.wire import mooring_tension
from wavetwin.parts.oscillator import radiate
from wavetwin.parts.waves import Transfer, Waves, signal_at

PLANT = layout(Plant)
_RECORDED = (
    "water_level",
    "chamber_pressure",
    "air_flow",
    "turbine_speed",
    "generator_torque",
    "valve_open",
    "turbine_head",
    "wave_elevation",
    "hull_heave",
    "wire_tension",
    "hull_acceleration",
)


def respond(
    plant: Plant, excitation: Transfer, hull_excitation: Transfer, sea: Waves, times: Floats, damage: Damage = SOUND
) -> dict[str, Floats]:
    waves = np.array([sea.signal(), sea.signal(excitation), sea.signal(hull_excitation)])
    longest_step = 0.02 / plant.column.sealed_frequency
    record = _integrate(flatten(plant), flatten(damage), waves, sea.step, times, longest_step)
    truth = dict(zip(_RECORDED, record.T, strict=True))
    truth["generator_power"] = truth["generator_torque"] * truth["turbine_speed"]
    truth["sea_level"] = tide_at(sea, times)
    return truth


@inlined
def _admitted(pressure: float, speed: float, passage: float, plant: Plant) -> float:
    """The share of the chamber's pressure at which the turbine passes the share `passage` of its flow."""
    if passage == 0 or passage == 1:
        return passage
    turbine, (head, flow, _) = plant.turbine, duty(pressure, speed, 1.0, plant)
    if flow == 0:
        return 0.0
    target = passage * abs(flow) / (max(speed, turbine.slowest) * turbine.diameter**3)
    needed = (target / turbine.opening) ** 2
    for high in range(1, int(turbine.points)):
        if turbine.flow[high - 1] <= target < turbine.flow[high]:
            share = (turbine.flow[high] - target) / (turbine.flow[high] - turbine.flow[high - 1])
            needed = turbine.head[high] - share * (turbine.head[high] - turbine.head[high - 1])
    return float(turbine.threshold + (abs(pressure) - turbine.threshold) * needed / head) / abs(pressure)


@inlined
def _leaked(pressure: float, area: float, volume: float, air_density: float, dt: float) -> float:
    """m³/s out through a hole of `area` m², but no more than would level the pressure within `dt`."""
    squeeze = compression(pressure)
    flow = DISCHARGE * area * math.sqrt(2 * abs(pressure) / (air_density * max(squeeze, 1.0))) / min(squeeze, 1.0)
    return math.copysign(min(flow, abs(pressure) * volume / (HEAT_RATIO * ATMOSPHERE * dt)), pressure)


@compiled
def _integrate(
    constants: Floats, onsets: Floats, waves: Floats, wave_step: float, times: Floats, longest_step: float
) -> Floats:
    plant, damage = constants.view(PLANT)[0], onsets.view(DAMAGE)[0]
    column, hull, turbine, control = plant.column, plant.hull, plant.turbine, plant.control
    elevation, excitation, hull_excitation = waves[0], waves[1], waves[2]
    now = level = velocity = heave = heave_rate = pressure = memory = radiation = lift = 0.0
    speed, valve = plant.top_speed / 2, 1.0
    usual_load = min(control.coefficient * speed**control.exponent, control.most_torque)
    usual_friction = max(turbine.friction, LEAST_FRICTION * usual_load)
    record = np.zeros((len(times), len(_RECORDED)))
    for row in range(len(times)):
        steps = math.ceil((times[row] - now) / longest_step)
        dt = (times[row] - now) / max(steps, 1)
        for _ in range(steps):
            # Column and hull make one wave together, and each feels it.
            wave_making = velocity + (1 + hull.radiance) * heave_rate
            memory, radiation = radiate(memory, radiation, wave_making, column.frequency, dt)
            coupling, radiated = coupling_force(velocity, pressure, column), column.damping * radiation
            on_water = column.stiffness * (signal_at(excitation, wave_step, now) - level - heave) - radiated - coupling
            on_hull = hull.stiffness * signal_at(hull_excitation, wave_step, now) - hull.radiance * radiated + coupling
            if severity(damage.wire_parted, now) > 0:
                on_hull += mooring_tension(heave, heave_rate, plant.mooring)
            rise, lift = accelerations(on_water, on_hull + hull_force(heave, heave_rate, plant), plant)
            velocity, heave_rate = velocity + rise * dt, heave_rate + lift * dt
            volume = air_volume(level + velocity * dt / 2, column)
            swept, passage = column.area * velocity, valve * remaining(damage.duct_blocked, now)
            hole = severity(damage.air_leak, now) * LARGEST_LEAK * column.area
            if hole > 0:
                swept -= _leaked(pressure, hole, volume, plant.air_density, dt)
            pressure = breathe(pressure, swept, volume, speed, passage, plant.air_density, turbine, dt)
            torque = duty(pressure, speed, _admitted(pressure, speed, passage, plant), plant)[2]
            torque *= remaining(damage.turbine_degraded, now)
            torque -= loss_torque(speed, turbine.friction, turbine.windage, turbine)
            load = min(control.coefficient * speed**control.exponent, control.most_torque)
            braking = load * remaining(damage.generator_trip, now) + added_friction(damage, now) * usual_friction
            speed = max(speed + (torque - braking) / turbine.inertia * dt, 0.0)
            now, level, heave = now + dt, level + velocity * dt, heave + heave_rate * dt
            valve = 0.0 if speed > control.close_speed else 1.0 if speed < control.open_speed else valve
        now = times[row]
        passage = valve * remaining(damage.duct_blocked, now)
        head, flow, _ = duty(pressure, speed, _admitted(pressure, speed, passage, plant), plant)
        load = min(control.coefficient * speed**control.exponent, control.most_torque)
        load *= remaining(damage.generator_trip, now)
        wave, tension = signal_at(elevation, wave_step, now), mooring_tension(heave, heave_rate, plant.mooring)
        if severity(damage.wire_parted, now) > 0:
            tension = 0.0
        for place, value in enumerate((level, pressure, flow, speed, load, valve, head, wave, heave, tension, lift)):
            record[row, place] = value
    return record
