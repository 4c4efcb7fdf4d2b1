"""The filter's model of a mechanism. Its radiation is a few states, and the wave forces are blends of the sea's.

Each chain is run once, on the best estimate of its fairlead's motion. A sigma point feels that chain's pull, with a
linear allowance for how its own motion differs.
"""

import cmath
import math
from typing import Any

import numpy as np

from wavetwin.filtering.records import READING
from wavetwin.mechanics import probes
from wavetwin.mechanics.excitation import wave_load
from wavetwin.mechanics.kinematics import move
from wavetwin.mechanics.mechanism import CHAIN, DEVIATION, RATTLE, WORK, Work, accelerate, arrange, begin_step, end_step
from wavetwin.mechanics.records import (
    CONSTANTS,
    CONSTANTS_SIZE,
    FIRST_PROBE,
    NONE,
    STATE,
    Constants,
    Frame,
    Memory,
    Radiation,
    State,
    view_frame,
)
from wavetwin.numerics.compiled import Floats, compiled, inlined
from wavetwin.parts import sea
from wavetwin.parts.oscillator import swing


@inlined
def second_harmonic(memory: Memory) -> float:
    """rad/s."""
    return 2 * (2 * math.pi / memory.sea.period)


@inlined
def _slow_force(state: State, constants: Constants, row: int) -> float:
    downwave = constants.downwave[row, 0] * state.east + constants.downwave[row, 1] * state.north
    return float(state.drift[row] + state.wave_drift * downwave)


@inlined
def apply_forces(state: State, constants: Constants, frame: Frame, work: Work) -> None:
    """Those of the waves, of radiation's memory, and of all that the model lacks."""
    radiation = constants.radiation
    motion = state.motion
    signals = sea.signals(state.sea, constants.sea, frame.memory.sea)
    for row in range(int(constants.mechanism.tree.count)):
        remembered = radiation.damping[row] * motion.velocity[row]
        for pole in range(int(radiation.poles)):
            remembered += radiation.outputs[pole, 0, row] * state.radiation[2 * pole]
            remembered -= radiation.outputs[pole, 1, row] * state.radiation[2 * pole + 1]
        force = wave_load(frame.columns[row], signals, state.east, state.north) + state.disturbance[row]
        work.applied[row] = force + _slow_force(state, constants, row) - motion.radiation_gain * remembered
    work.applied[int(constants.principal)] += state.harmonic


@inlined
def _radiate(state: State, radiation: Radiation, count: int, steps: Any) -> None:
    """`steps` has each pole's factor on its state, and on a steady input."""
    for pole in range(int(radiation.poles)):
        real = imaginary = 0.0
        for row in range(count):
            real += radiation.inputs[pole, 0, row] * state.motion.velocity[row]
            imaginary += radiation.inputs[pole, 1, row] * state.motion.velocity[row]
        value = steps[pole, 0] * complex(state.radiation[2 * pole], state.radiation[2 * pole + 1])
        value += steps[pole, 1] * complex(real, imaginary)
        state.radiation[2 * pole], state.radiation[2 * pole + 1] = value.real, value.imag


@inlined
def _fade(state: State, constants: Constants, memory: Memory, dt: float) -> None:
    """The disturbances, and the sensors' slow errors."""
    tuning, mechanism, twice = constants.tuning, constants.mechanism, second_harmonic(memory)
    fading, slowly = 1 / (1 + dt * constants.frequency), 1 / (1 + dt * constants.frequency / tuning.drift_time)
    state.harmonic_impulse, state.harmonic = swing(
        state.harmonic_impulse, state.harmonic, 0.0, twice**2, tuning.harmonic_width * twice, dt
    )
    for row in range(int(mechanism.tree.count)):
        if constants.steady_force[row] > 0:
            state.impulse[row], state.disturbance[row] = swing(
                state.impulse[row], state.disturbance[row], 0.0, (twice / 2) ** 2, twice, dt
            )
            state.drift[row] *= slowly
        else:
            state.disturbance[row] *= fading
    state.wave_drift *= slowly
    for index in range(int(mechanism.elements)):
        first = int(mechanism.fittings[index].variables)
        state.motion.variables[first + DEVIATION] *= fading
        if mechanism.fittings[index].form == CHAIN:
            state.motion.variables[first + RATTLE] /= 1 + dt * constants.frequency / tuning.rattle_time
    for index in range(int(constants.probes.count)):
        if constants.sensing[index].wander != NONE:
            state.motion.variables[int(constants.sensing[index].wander)] /= (
                1 + dt / constants.sensing[index].wander_time
            )


@inlined
def _observe(state: State, constants: Constants, frame: Frame, work: Work, outputs: Floats, first: int) -> None:
    mechanism, motion, memory = constants.mechanism, state.motion, frame.memory
    accelerate(mechanism, motion, work)
    if constants.probes.feel_motion:
        move(mechanism.tree, motion.velocity, work.acceleration, work.poses)
    signals = sea.signals(state.sea, constants.sea, memory.sea)
    outputs[first] = signals[-1]
    if constants.grid.terms > 1:  # about the mean, so that no sigma point wraps round
        mean = complex(frame.state.east, frame.state.north)
        outputs[first + 1] = cmath.phase(mean) + cmath.phase(complex(state.east, state.north) * (mean.conjugate() or 1))
    outputs[first + 2], outputs[first + 3] = sea.tracked_sea(memory.sea)
    for index in range(int(constants.probes.count)):
        probe, sensing = constants.probes.each[index], constants.sensing[index]
        value = probes.read(probe, mechanism, motion, work)
        if probe.column != probes.NO_COLUMN:
            value += wave_load(frame.columns[int(probe.column)], signals, state.east, state.north)
        if sensing.coordinate != NONE:
            value += memory.missed_share[int(sensing.coordinate)] * state.disturbance[int(sensing.coordinate)]
        if sensing.wander != NONE:
            value += motion.variables[int(sensing.wander)]
        if sensing.chain != NONE and not mechanism.fittings[int(probe.index)].parted:  # the mean of two explanations
            value *= 1 - memory.imbalance.proofs[int(sensing.chain)]
        if sensing.element != NONE and mechanism.fittings[int(sensing.element)].parted:  # its drum has stopped
            reading = frame.rows[READING, FIRST_PROBE + index]
            value = 0.0 if math.isnan(reading) else reading
        outputs[first + FIRST_PROBE + index] = value


@inlined
def _has_moved(state: State, start: Work, count: int) -> bool:
    """Since the last call."""
    moved = False
    for row in range(count):
        moved = moved or state.motion.position[row] != start.scratch[row]
        start.scratch[row] = state.motion.position[row]
    return moved


@inlined
def _pieces(constants: Constants, dt: float) -> int:
    mechanism, fastest = constants.mechanism, constants.mechanism.fastest
    for index in range(int(mechanism.elements)):
        fastest += mechanism.fittings[index].jam / constants.loads[index].mass
    return math.ceil(dt * fastest / constants.tuning.piece)


@compiled
def _propagate(
    states: Floats, outputs: Floats, dt: float, frame_values: Floats, constant_values: Floats, space: Any
) -> None:
    constants, work = constant_values[:CONSTANTS_SIZE].view(CONSTANTS)[0], space[0]
    start = space[1]  # most points start from the central one's position, and so from its geometry
    frame = view_frame(frame_values, constants)
    points = states.view(STATE)
    mechanism = constants.mechanism
    radiation = constants.radiation
    pieces, width = _pieces(constants, dt), len(outputs) // len(points)
    step, steps = dt / max(pieces, 1), np.zeros((int(radiation.poles), 2), np.complex128)
    for pole in range(len(steps)):
        rate = complex(radiation.rates[pole, 0], radiation.rates[pole, 1])
        steps[pole, 0], steps[pole, 1] = cmath.exp(rate * step), (cmath.exp(rate * step) - 1) / rate
    for chain in range(len(frame.chains)):
        work.pulls[chain] = start.pulls[chain] = frame.chains[chain].pull
    for point in range(len(points)):
        state = points[point]
        if _has_moved(state, start, int(mechanism.tree.count)) or point == 0:
            arrange(mechanism, state.motion, start)
        apply_forces(state, constants, frame, start)
        accelerate(mechanism, state.motion, start)
        latest = start
        for _ in range(pieces):
            begin_step(mechanism, state.motion, latest, step)
            _radiate(state, radiation, int(mechanism.tree.count), steps)
            sea.advance_sea(state.sea, constants.sea, frame.memory.sea, step)
            _fade(state, constants, frame.memory, step)
            apply_forces(state, constants, frame, work)
            end_step(mechanism, state.motion, latest.acceleration, work, step)
            latest = work
        _observe(state, constants, frame, latest, outputs, point * width)


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constants: Floats) -> None:
    # A record does not keep its array alive, so the work space is held here.
    _propagate(states, outputs, dt, frame, constants, np.zeros(2, WORK))
