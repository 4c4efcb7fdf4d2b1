"""The full physics of a moving body, with the whole convolution of its radiation."""

import math

import numpy as np

from wavetwin.compiled import Floats, clip, compiled, flatten, layout
from wavetwin.hydrodynamics.coefficients import Coefficients
from wavetwin.hydrodynamics.radiation import convolution, recall
from wavetwin.kinds.body.physics import Body, generated, passive_force, pump
from wavetwin.parts.damage import DAMAGE, LEAST_FRICTION, SOUND, Damage, added_friction, remaining, severity
from wavetwin.parts.waves import Waves, signal_at
from wavetwin.parts.wire import mooring_tension

BODY = layout(Body)
FREE_MOTOR = 30.0  # times its usual flow at the same pressure: only its own losses brake an unloaded hydraulic motor
_RECORDED = (
    "position",
    "velocity",
    "acceleration",
    "pto_force",
    "wire_tension",
    "accumulator_pressure",
    "generator_power",
)


def respond(body: Body, water: Coefficients, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
    memory, elevation = convolution(water), sea.signal()
    excitation = sea.signal(lambda frequency: water.force(frequency)[:, 0])
    pieces = math.ceil(memory.step * max(body.fastest / 0.02, body.frequency / 0.003))
    constants, onsets, added_mass = flatten(body), flatten(damage), float(memory.added_mass[0, 0])
    record = _integrate(constants, onsets, added_mass, memory.weights, memory.step, pieces, excitation, sea.step, times)
    clock = np.arange(len(elevation)) * sea.step
    waves = {
        "wave_elevation": np.interp(times, clock, elevation),
        "excitation_force": np.interp(times, clock, excitation),
    }
    return dict(zip(_RECORDED, record.T, strict=True)) | waves


@compiled
def _integrate(
    constants: Floats,
    onsets: Floats,
    added_mass: float,
    weights: Floats,
    step: float,
    pieces: int,
    excitation: Floats,
    wave_step: float,
    times: Floats,
) -> Floats:
    body, damage, dt = constants.view(BODY)[0], onsets.view(DAMAGE)[0], step / pieces
    take_off, mass = body.take_off, body.mass + added_mass
    position = velocity = ram = before = 0.0
    pressure, row, coming = take_off.precharge, 0, np.zeros(1)
    velocities, record = np.zeros((int(times[-1] / step) + 2, 1)), np.zeros((len(times), len(_RECORDED)))
    for index in range(len(velocities)):
        velocities[index, 0], before = velocity, coming[0]
        recall(weights, velocities, index, coming)
        for piece in range(pieces):
            now = index * step + piece * dt
            radiation = before + (coming[0] - before) * piece / pieces + weights[0, 0, 0] * velocity
            force = signal_at(excitation, wave_step, now) - radiation + passive_force(position, velocity, body) + ram
            parted, load = severity(damage.wire_parted, now) > 0, remaining(damage.generator_trip, now)
            if parted:
                force += mooring_tension(position, velocity, body.tether)
            damping, motor = load * take_off.damping, 1 / max(load, 1 / FREE_MOTOR)
            # Dry friction takes what would stop the body within this step, as far as it can.
            grip = added_friction(damage, now) * LEAST_FRICTION * take_off.rated_force
            friction = clip(force + mass * velocity / dt, -grip, grip) if grip > 0 else 0.0
            acceleration = (force - friction - damping * velocity) / (mass + damping * dt)
            velocity += acceleration * dt
            pushed = ram
            if take_off.area > 0:
                ram, pressure = pump(ram, pressure, velocity, motor, take_off, dt)
            while row < len(times) and times[row] < now + dt:
                place, pto = position + velocity * (times[row] - now), (pushed + ram) / 2 - damping * velocity
                tension = 0.0 if parted else mooring_tension(place, velocity, body.tether)
                power = generated(pto, velocity, pressure, load * motor, take_off)
                pto -= friction
                for column, value in enumerate((place, velocity, acceleration, pto, tension, pressure, power)):
                    record[row, column] = value
                row += 1
            position += velocity * dt
    return record
