"""The sign of a parted chain: the slow force that the model lacks has changed by just that chain's pull.

The filter follows its sensors by means of its disturbances, so no likelihood shows the loss. A current can push as a
lost chain lets go, but does not also lift that side of the hull.
"""

import math

from wavetwin.diagnosis.modes import MENDED
from wavetwin.filtering.records import AS_READ
from wavetwin.mechanics.kinematics import add_leverage
from wavetwin.mechanics.mechanism import CHAIN, DEVIATION, Work
from wavetwin.mechanics.mooring import Moored
from wavetwin.mechanics.records import Constants, Frame, is_working
from wavetwin.mechanics.vectors import load, plus, scaled
from wavetwin.numerics.compiled import Floats, clip, follow, inlined

SUSPECTED = 0.5  # a sign that holds back any other verdict


@inlined
def _start_afresh(frame: Frame, constants: Constants, parted: int) -> None:
    """The disturbances had been standing in for a change that the model now has."""
    imbalance, state, mechanism = frame.memory.imbalance, frame.state, constants.mechanism
    imbalance.age, imbalance.parted, state.wave_drift = 0.0, parted, 0.0
    imbalance.proofs[:] = 0.0
    for row in range(int(mechanism.tree.count)):
        state.disturbance[row], state.drift[row] = 0.0, imbalance.usual[row] * (constants.steady_force[row] > 0)
        state.impulse[row], imbalance.quick[row] = 0.0, imbalance.usual[row]
        imbalance.smooth[row] = imbalance.usual[row]
    for index in range(int(mechanism.elements)):
        state.motion.variables[int(mechanism.fittings[index].variables) + DEVIATION] = 0.0


@inlined
def _imbalance(frame: Frame, constants: Constants, work: Work, row: int) -> float:
    """Where the hull drifts, it is what the moorings hold: the filter may put a slow move down to the waves."""
    mechanism, drifts = constants.mechanism, constants.steady_force[row] > 0
    force = -mechanism.preload[row] if drifts else frame.state.disturbance[row]
    for index in range(int(mechanism.elements)):
        fitting, element = mechanism.fittings[index], work.elements[index]
        force += element.leverage[row] * element.port.force * drifts
        if fitting.form == CHAIN and not fitting.parted:  # a load cell takes its own chain's force away
            force -= element.leverage[row] * frame.state.motion.variables[int(fitting.variables) + DEVIATION]
    return float(force)


@inlined
def _follow_imbalance(frame: Frame, constants: Constants, work: Work, learns: bool, period: float, dt: float) -> None:
    imbalance, tuning = frame.memory.imbalance, constants.tuning.parting
    imbalance.age += dt
    pull = frame.chains[0].pull.hanging.tension ** 2 / constants.inertia[int(constants.principal)]
    for row in range(int(constants.mechanism.tree.count)):
        force = _imbalance(frame, constants, work, row)
        imbalance.quick[row] = follow(imbalance.quick[row], force, dt, tuning.smoothing * period)
        imbalance.smooth[row] = follow(imbalance.smooth[row], imbalance.quick[row], dt, tuning.smoothing * period)
        if learns:  # slowly, or the first seconds of a loss would pass for a rougher sea
            most = tuning.outlier * math.sqrt(
                imbalance.variance[row] + tuning.least_change**2 * pull * constants.inertia[row]
            )
            change, window = clip(imbalance.smooth[row] - imbalance.usual[row], -most, most), tuning.habit * period
            imbalance.usual[row] += follow(0.0, change, dt, window)
            imbalance.variance[row] = follow(imbalance.variance[row], change**2, dt, window)


@inlined
def _misfit(frame: Frame, constants: Constants, loss: Floats, shown: int) -> float:
    """The share of the change that this loss of force leaves unexplained. Infinite if the sea could hide it."""
    imbalance, tuning, count = frame.memory.imbalance, constants.tuning.parting, int(constants.mechanism.tree.count)
    size = left = whole = heel = 0.0
    for row in range(count):
        size += loss[row] ** 2 / constants.inertia[row] * (shown >> row & 1)
        heel += loss[row] ** 2 / constants.inertia[row] * (shown >> row & 1) * (constants.steady_force[row] == 0)
    for row in range(count):
        if shown >> row & 1:
            error = tuning.drift_error if constants.steady_force[row] > 0 and heel > size / count else tuning.error
            variance = imbalance.variance[row] + error**2 * (loss[row] ** 2 + size * constants.inertia[row] / count)
            change = imbalance.smooth[row] - imbalance.usual[row]
            left, whole = left + (change - loss[row]) ** 2 / variance, whole + change**2 / variance
    return left / whole if whole > tuning.significance**2 else math.inf


@inlined
def _follow_pull(moored: Moored, window: float, settled: bool, dt: float) -> None:
    """As the imbalance is smoothed: while a hull drifts off, the chain that the model still has pulls ever harder."""
    pull = moored.pull
    for axis in range(len(moored.quick)):
        force = pull.along[axis] * (pull.hanging.tension + pull.dynamic)
        moored.quick[axis] = follow(moored.quick[axis], force, dt, window) if settled else force
        moored.smooth[axis] = follow(moored.smooth[axis], moored.quick[axis], dt, window) if settled else force


@inlined
def _chain_misfit(frame: Frame, constants: Constants, work: Work, index: int, shown: int) -> float:
    """If it parts low down, the hull still bears what hangs from it."""
    mechanism, fitting = constants.mechanism, constants.mechanism.fittings[index]
    moored, loss, best = frame.chains[int(fitting.law)], work.scratch, math.inf
    for borne in 0.0, constants.loads[index].hanging * (1 - fitting.parted):
        for row in range(int(mechanism.tree.count)):
            loss[row] = 0.0
        force = scaled(plus(load(moored.smooth), (0.0, 0.0, -borne)), 1 - 2 * fitting.parted)
        add_leverage(mechanism.tree, work.poses, int(fitting.frame), load(moored.pull.fairlead), force, loss)
        best = min(best, _misfit(frame, constants, loss, shown))
    return best


@inlined
def look_for_parting(frame: Frame, constants: Constants, work: Work, shown: int, period: float, dt: float) -> None:
    """`shown` is a bit mask of the coordinates whose slow movement the working sensors show."""
    mechanism, memory, tuning = constants.mechanism, frame.memory, constants.tuning.parting
    parted, suspect, least = 0, -1, tuning.unexplained
    for index in range(int(mechanism.elements)):
        fitting = mechanism.fittings[index]
        if fitting.form == CHAIN:
            parted |= int(fitting.parted) << int(fitting.law)
            _follow_pull(frame.chains[int(fitting.law)], tuning.smoothing * period, memory.age > period, dt)
            misfit = _chain_misfit(frame, constants, work, index, shown)
            cell = constants.loads[index].force
            pulls = is_working(frame, cell) and frame.rows[AS_READ, int(cell)] > constants.loads[index].hanging
            if misfit < least and (fitting.parted or not pulls):
                suspect, least = int(fitting.law), misfit
    if parted != memory.imbalance.parted:
        _start_afresh(frame, constants, parted)
    settled = min(memory.imbalance.age, memory.age) > tuning.settling * period
    _follow_imbalance(frame, constants, work, settled and suspect < 0, period, dt)
    memory.imbalance.suspected = settled and suspect >= 0
    for chain in range(len(frame.chains)):
        step = dt / (tuning.proof * period) * (1 if settled and chain == suspect else -1)
        proof = memory.imbalance.proofs[chain] = clip(memory.imbalance.proofs[chain] + step, 0.0, 1.0)
        is_parted = parted >> chain & 1
        if proof == 1:  # once it has parted, the same test with the sign turned shows that it is back
            memory.signs[chain] = MENDED if is_parted else 1.0
        elif memory.signs[chain] != (MENDED if is_parted else 1.0):  # else it waits for diagnosis to adopt it
            memory.signs[chain] = SUSPECTED * (proof > 0)
