"""The process noise of the forces that the filter's model lacks: quick ones in the waves, and slow ones."""

import math

from wavetwin.filtering.records import INNOVATION
from wavetwin.mechanics import probes
from wavetwin.mechanics.estimator import second_harmonic
from wavetwin.mechanics.excitation import EAST, NORTH, heading_share, wave_load
from wavetwin.mechanics.mechanism import Work
from wavetwin.mechanics.records import FIRST_PROBE, Constants, Frame, is_working
from wavetwin.mechanics.sensing import FAINT
from wavetwin.numerics.compiled import follow, inlined
from wavetwin.parts import sea
from wavetwin.parts.noise_scale import adapt_noise_scale


@inlined
def _follow_wave_forces(frame: Frame, constants: Constants, window: float, dt: float) -> float:
    """Returns their variance over the inertia, summed over the coordinates."""
    state, memory = frame.state, frame.memory
    signals = sea.signals(state.sea, constants.sea, memory.sea)
    overall = constants.calmest / constants.inertia[int(constants.principal)]
    for row in range(int(constants.mechanism.tree.count)):
        force = wave_load(frame.columns[row], signals, state.east, state.north)
        force += memory.missed_share[row] * state.disturbance[row]
        memory.wave_variance[row] = follow(memory.wave_variance[row], force**2, dt, window)
        overall += memory.wave_variance[row] / constants.inertia[row]
    return float(overall)


@inlined
def _adapt_drift(frame: Frame, constants: Constants, overall: float, dt: float) -> None:
    memory, noise, tuning, frequency = frame.memory, frame.process_noise, constants.tuning, constants.frequency
    nis = 1 - tuning.calming  # or it would fall again before the filter had caught up
    memory.level_error = 0.0
    for index in range(int(constants.probes.count)):
        sensing = constants.sensing[index]
        if sensing.is_level and is_working(frame, FIRST_PROBE + index):
            wander = frame.state.motion.variables[int(sensing.wander)] / sensing.wander_sd if sensing.wander_sd else 0.0
            shift = probes.misplacement(constants.probes.each[index], frame.state.motion.variables)
            # Only the mooring shows an antenna's level place, so what is learned of it may be the chains' errors.
            disputed = math.hypot(
                tuning.disputed_wander * wander * sensing.wander_sd, min(abs(shift), tuning.antenna_error)
            )
            memory.level_error = math.hypot(memory.level_error, disputed)
            nis = max(nis, max(frame.rows[INNOVATION, FIRST_PROBE + index] ** 2, wander**2) / tuning.squall_nis)
    memory.drift_scale = adapt_noise_scale(memory.drift_scale, nis, dt, tuning.drift_window / frequency, tuning.squall)
    if memory.imbalance.suspected:  # the hull may be on its way
        memory.drift_scale = tuning.squall.most
    mass = 0.0
    for row in range(int(constants.mechanism.tree.count)):
        noise.drift[row] = 2 * frequency / tuning.drift_time * memory.drift_scale * constants.steady_force[row] ** 2
        noise.drift[row] += 2 * frequency / tuning.group_time * (tuning.gust * frame.state.drift[row]) ** 2
        mass = max(mass, constants.inertia[row] * (constants.downwave[row, 0] + constants.downwave[row, 1]))
    noise.wave_drift = 2 * frequency / tuning.group_time * tuning.drift_share**2 * overall * mass


@inlined
def _steering(frame: Frame, constants: Constants, row: int, part: int) -> float:
    """How much this part of the heading moves this coordinate."""
    return float(heading_share(frame.columns[row], part) * frame.columns[row].crossing / constants.inertia[row])


@inlined
def _unknown_heading(frame: Frame, constants: Constants, felt: int, row: int) -> float:
    """The variance of the heading as this coordinate feels it, where no sensor shows that part of it.

    The filter's own will not do: the restraint of an unseen drift teaches it that the waves come from nowhere.
    """
    if frame.state_sd.east == 0 or constants.steady_force[row] > 0:
        return 0.0
    share = 0.0
    for part in EAST, NORTH:
        shown = 0.0
        for other in range(int(constants.mechanism.tree.count)):
            shown += (felt >> other & 1) * _steering(frame, constants, other, part)
        if shown < FAINT**2 * _steering(frame, constants, row, part):
            share += heading_share(frame.columns[row], part)
    return share * constants.tuning.heading_sd**2


@inlined
def adapt_disturbances(
    frame: Frame, constants: Constants, work: Work, felt: int, is_foretold: bool, period: float, dt: float
) -> None:
    """`felt` is a bit mask of the coordinates whose movement a working sensor shows.

    `is_foretold` says that the motion is known only from a wave gauge, and so no better than the coefficients.
    """
    memory, noise, tuning, mechanism = frame.memory, frame.process_noise, constants.tuning, constants.mechanism
    principal, window, twice = int(constants.principal), tuning.averaging * period, second_harmonic(memory)
    overall = _follow_wave_forces(frame, constants, window, dt)
    for row in range(int(mechanism.tree.count)):
        column, waves = frame.columns[row], memory.wave_variance[row]
        spreading = tuning.spreading**2 + _unknown_heading(frame, constants, felt, row)
        missed = column.missed * waves + spreading * column.crossing * memory.sea.variance
        variance = missed + tuning.force_error**2 * overall * constants.inertia[row]
        if row != principal:  # one wave cannot fit every force. On the principal one, a misfit is the sea's to explain
            found = follow(memory.disturbance_variance[row], frame.state.disturbance[row] ** 2, dt, window)
            memory.disturbance_variance[row] = found
            variance += found + tuning.panel_error**2 * waves
        elif is_foretold:
            variance += tuning.panel_error**2 * waves
        fading = twice if constants.steady_force[row] > 0 else constants.frequency
        noise.disturbance[row], memory.missed_share[row] = 2 * fading * variance, missed / variance
        blow = 0.0
        for index in range(int(mechanism.elements)):
            blow += work.elements[index].leverage[row] * work.elements[index].port.error
        noise.motion.velocity[row] = (blow / constants.inertia[row]) ** 2 / mechanism.fastest
    _adapt_drift(frame, constants, overall, dt)
    memory.acceleration_variance = follow(memory.acceleration_variance, work.acceleration[principal] ** 2, dt, period)
    harmonic = (tuning.harmonic_error * constants.inertia[principal]) ** 2 * memory.acceleration_variance
    noise.harmonic = 2 * tuning.harmonic_width * twice * harmonic
