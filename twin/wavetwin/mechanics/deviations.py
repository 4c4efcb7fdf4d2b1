"""How far each element's force may be from its law, and so the process noise of its variables."""

import math

from wavetwin.filtering.records import INNOVATION
from wavetwin.mechanics.mechanism import CHAIN, DEVIATION, GAIN, OWN, RATTLE, Work
from wavetwin.mechanics.records import NONE, Constants, Frame, is_working
from wavetwin.numerics.compiled import follow, inlined
from wavetwin.parts.noise_scale import adapt_noise_scale
from wavetwin.parts.stand_in import carry, learn_deviation


@inlined
def _control_scale(frame: Frame, constants: Constants, index: int, dt: float) -> float:
    """While its force is measured."""
    memory, tuning = frame.memory.loads[index], constants.tuning
    nis = frame.rows[INNOVATION, int(constants.loads[index].force)] ** 2
    window = tuning.control_window / constants.frequency
    memory.control_scale = adapt_noise_scale(memory.control_scale, nis, dt, window, tuning.control)
    return memory.control_scale


@inlined
def _adapt_take_off(
    frame: Frame, constants: Constants, work: Work, index: int, measured: bool, window: float, dt: float
) -> None:
    """A measured force is an input, whatever sets it. Without one the law stands in, as well as it has held."""
    tuning, memory, load = constants.tuning, frame.memory.loads[index], constants.loads[index]
    first, port = int(constants.mechanism.fittings[index].variables), work.elements[index].port
    memory.variance = follow(memory.variance, port.force**2, dt, window)
    size = memory.variance + constants.calmest * load.mass / constants.inertia[int(constants.principal)]
    variance = tuning.law_error**2 * size + memory.deviation.variance
    if measured:
        deviation = frame.state.motion.variables[first + DEVIATION]
        learn_deviation(memory.deviation, deviation, dt, window)
        variance = _control_scale(frame, constants, index, dt) * tuning.measured_law_error**2 * size
    frame.process_noise.motion.variables[first + DEVIATION] = carry(variance, constants.frequency)[0]
    memory.mean_power = follow(memory.mean_power, abs(port.power), dt, window)
    # Power below its noise says nothing of the load, and errors of the sea would be learned in its place.
    by_power = not (is_working(frame, load.force) or is_working(frame, load.gauge))
    frame.held.motion.variables[first + GAIN] = by_power and memory.mean_power < load.faintest_power


@inlined
def _adapt_chain(frame: Frame, constants: Constants, index: int, measured: bool, window: float, dt: float) -> None:
    """Its error grows with its dynamic tension. Without a load cell, that only widens its band."""
    tuning, memory, fitting = constants.tuning, frame.memory.loads[index], constants.mechanism.fittings[index]
    pull = frame.chains[int(fitting.law)].pull
    noise = frame.process_noise.motion.variables
    first = int(fitting.variables)
    memory.variance = follow(memory.variance, pull.dynamic**2, dt, window)
    memory.speed_variance = follow(memory.speed_variance, pull.speed**2, dt, window)
    pull.impedance = math.sqrt(memory.variance / memory.speed_variance) if memory.speed_variance > 0 else 0.0
    size, least = (memory.variance + pull.dynamic**2) / 2, (tuning.least_chain_error * pull.hanging.tension) ** 2
    memory.usual_variance = follow(memory.usual_variance, size, dt, tuning.parting.habit / tuning.averaging * window)
    usual = max(memory.usual_variance, least)
    # The gains are wanted for the large loads. Weighted by its small error, a lull would count for more.
    size = max(size, usual * tuning.fit_error) if measured else size
    smooth, quick = tuning.chain_error**2 * size + least, tuning.rattle_error**2 * size + least
    quick *= _control_scale(frame, constants, index, dt) if measured else 1.0
    noise[first + DEVIATION] = 2 * constants.frequency * smooth
    noise[first + RATTLE] = 2 * constants.frequency / tuning.rattle_time * quick
    misplaced = math.hypot(pull.hanging.gradient[0], pull.hanging.gradient[1]) * frame.memory.level_error
    memory.unmodelled = 0.0 if constants.loads[index].force != NONE else math.sqrt(smooth + quick + misplaced**2)
    if frame.memory.imbalance.proofs[int(fitting.law)] > 0 and constants.loads[index].force == NONE:
        memory.unmodelled += pull.hanging.tension / 2
    if fitting.parted:  # it may have parted anywhere, and what hangs from the hull is not known
        memory.unmodelled = constants.loads[index].hanging / 2
    # A wave group raises the cost of its readings, and is no fault.
    memory.inflation = math.sqrt(max(size / usual / tuning.fit_error, 1.0) * memory.control_scale) + tuning.snap_jump


@inlined
def adapt_elements(frame: Frame, constants: Constants, work: Work, moving: bool, period: float, dt: float) -> None:
    """`moving` says that a sensor shows the motion."""
    variables, window = frame.state.motion.variables, constants.tuning.averaging * period
    for index in range(int(constants.mechanism.elements)):
        load, fitting = constants.loads[index], constants.mechanism.fittings[index]
        measured = moving and is_working(frame, load.force)
        if fitting.form == CHAIN:
            _adapt_chain(frame, constants, index, is_working(frame, load.force), window, dt)
        elif load.is_take_off:
            _adapt_take_off(frame, constants, work, index, measured, window, dt)
        for place in range(int(fitting.variables) + OWN, int(fitting.variables + load.variables) + OWN):
            size = constants.wander[place, 0] * max(abs(variables[place]), constants.wander[place, 1])
            frame.process_noise.motion.variables[place] = constants.frequency * size**2
