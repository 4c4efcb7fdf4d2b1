"""The full physics of a hull with many chambers: every mode's radiation on every other, and compressible air."""

import math

import numpy as np

from wavetwin.hydrodynamics.radiation import convolution, recall
from wavetwin.kinds.kaimei.linear import Vessel
from wavetwin.numerics.compiled import Floats, build, compiled, flatten, inlined, layout
from wavetwin.parts.air.turbine import DISCHARGE, Turbine, air_height, breathe, compression, operate
from wavetwin.parts.damage import DAMAGE, LARGEST_LEAK, SOUND, Damage, remaining, severity
from wavetwin.parts.waves import Waves, signal_at


class Air:
    """What the chambers have in common."""

    orifice: Turbine  # of 1 m²
    height: float  # m
    density: float  # kg/m³
    drag: float  # Pa s²/m²


AIR = layout(Air)


def build_air(vessel: Vessel) -> Air:
    orifice = build(Turbine, diameter=1.0, slowest=1.0, points=1, opening=math.sqrt(2))
    return build(Air, orifice=orifice, height=vessel.air_height, density=vessel.air_density, drag=vessel.drag)


def fastest_frequency(vessel: Vessel) -> float:
    """rad/s, with the chambers sealed."""
    springs = vessel.stiffness + np.diag(np.pad(vessel.air_spring, (0, len(vessel.mass) - len(vessel.area))))
    mass = vessel.mass + convolution(vessel.water).added_mass
    return math.sqrt(np.abs(np.linalg.eigvals(np.linalg.solve(mass, springs))).max())


@inlined
def next_pressure(pressure: float, level: float, velocity: float, opening: float, air: Air, dt: float) -> float:
    """Pa in a chamber whose orifice is this share of its area."""
    height = air_height(level + velocity * dt / 2, air.height)
    return breathe(pressure, velocity, height, 0.0, opening, air.density, air.orifice, dt)


@inlined
def air_power(pressure: float, orifice: float, air: Air) -> float:
    """W through an orifice of this area."""
    return pressure * orifice * operate(pressure, 0.0, air.density * max(compression(pressure), 1.0), air.orifice)[1]


def respond(vessel: Vessel, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
    """The damage is to the first chamber."""
    memory, count, elevation = convolution(vessel.water), len(vessel.area), sea.signal()
    forces = np.array(
        [sea.signal(lambda each, mode=mode: vessel.water.force(each)[:, mode]) for mode in range(len(vessel.mass))]  # type: ignore[misc]
    )
    matrices = np.array([np.linalg.inv(vessel.mass + memory.added_mass), vessel.stiffness])
    pieces = math.ceil(memory.step * max(fastest_frequency(vessel) / 0.2, vessel.water.frequency[-1] / 0.03))
    chambers, air = np.array([vessel.area, vessel.orifice]), flatten(build_air(vessel))
    record = _integrate(
        air, flatten(damage), chambers, matrices, memory.weights, memory.step, pieces, forces, sea.step, times
    ).T
    record, lift = record[:-1], record[-1]
    levels, pressures = record[:count], record[-1 - count : -1]
    return {
        **{f"water_level_{number}": values for number, values in enumerate(levels, 1)},
        **{f"chamber_pressure_{number}": values for number, values in enumerate(pressures, 1)},
        **dict(zip(("hull_heave", "hull_pitch"), record[count : -1 - count], strict=False)),
        "hull_acceleration": lift,
        "highest_level": levels.max(axis=0),
        "lowest_level": levels.min(axis=0),
        "peak_pressure": np.abs(pressures).max(axis=0),
        "air_power": record[-1],
        "wave_elevation": np.interp(times, np.arange(len(elevation)) * sea.step, elevation),
    }


@compiled
def _integrate(
    air_values: Floats,
    onsets: Floats,
    chambers: Floats,
    matrices: Floats,
    weights: Floats,
    step: float,
    pieces: int,
    waves: Floats,
    wave_step: float,
    times: Floats,
) -> Floats:
    """Rows of each mode's position, each chamber's pressure, the power, and the hull's acceleration in heave."""
    air, area, orifice, inverse_mass, stiffness = (
        air_values.view(AIR)[0],
        chambers[0],
        chambers[1].copy(),
        matrices[0],
        matrices[1],
    )
    modes, count, dt, row = len(waves), len(area), step / pieces, 0
    position, velocity, force, pressure = np.zeros(modes), np.zeros(modes), np.zeros(modes), np.zeros(count)
    before, coming, damage, leak = np.zeros(modes), np.zeros(modes), onsets.view(DAMAGE)[0], np.zeros(count)
    velocities, record = np.zeros((int(times[-1] / step) + 2, modes)), np.zeros((len(times), modes + count + 2))
    for index in range(len(velocities)):
        for mode in range(modes):
            velocities[index, mode], before[mode] = velocity[mode], coming[mode]
        recall(weights, velocities, index, coming)
        for piece in range(pieces):
            now = index * step + piece * dt
            orifice[0] = chambers[1, 0] * remaining(damage.duct_blocked, now)
            leak[0] = DISCHARGE * LARGEST_LEAK * severity(damage.air_leak, now)
            for mode in range(modes):
                total = (
                    signal_at(waves[mode], wave_step, now)
                    - before[mode]
                    - (coming[mode] - before[mode]) * piece / pieces
                )
                for other in range(modes):
                    total -= stiffness[mode, other] * position[other] + weights[0, mode, other] * velocity[other]
                if mode < count:
                    total -= area[mode] * (pressure[mode] + air.drag * abs(velocity[mode]) * velocity[mode])
                force[mode] = total
            for mode in range(modes):
                for other in range(modes):
                    velocity[mode] += inverse_mass[mode, other] * force[other] * dt
            while row < len(times) and times[row] < now + dt:
                since = times[row] - now
                for mode in range(modes):
                    record[row, mode] = position[mode] + velocity[mode] * since
                for chamber in range(count):
                    opening = orifice[chamber] / area[chamber] + leak[chamber]
                    then = next_pressure(pressure[chamber], position[chamber], velocity[chamber], opening, air, since)
                    record[row, modes + chamber] = then
                    record[row, -2] += air_power(then, orifice[chamber], air)
                for other in range(modes if modes > count else 0):
                    record[row, -1] += inverse_mass[count, other] * force[other]
                row += 1
            for chamber in range(count):
                opening = orifice[chamber] / area[chamber] + leak[chamber]
                pressure[chamber] = next_pressure(
                    pressure[chamber], position[chamber], velocity[chamber], opening, air, dt
                )
            for mode in range(modes):
                position[mode] += velocity[mode] * dt
    return record
