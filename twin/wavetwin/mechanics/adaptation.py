"""How a mechanism's filter adapts its noise to the sea, the loads and the sensors that work."""

import math
from typing import Any, NamedTuple

import numpy as np

from wavetwin.filtering.records import ESTIMATE, ESTIMATE_SD, GATE_INFLATION, GUESS_SD, PSEUDO_MEASUREMENT, UNMODELLED
from wavetwin.mechanics import probes
from wavetwin.mechanics.deviations import adapt_elements
from wavetwin.mechanics.disturbances import adapt_disturbances
from wavetwin.mechanics.estimator import apply_forces
from wavetwin.mechanics.excitation import fit_columns
from wavetwin.mechanics.mechanism import WORK, Work, accelerate, arrange
from wavetwin.mechanics.mooring import arrange_at_rest, lay_chains, tow_chains
from wavetwin.mechanics.parting import look_for_parting
from wavetwin.mechanics.records import (
    CONSTANTS,
    CONSTANTS_SIZE,
    FIRST_PROBE,
    NONE,
    Constants,
    Frame,
    is_working,
    view_frame,
)
from wavetwin.numerics.compiled import Floats, compiled, follow, inlined
from wavetwin.parts import sea

TIDE_TIME = 7200.0  # s in which the tide moves by its sd


class Senses(NamedTuple):
    """What the working sensors show of the principal coordinate."""

    moving: bool  # its motion
    inertial: bool  # its acceleration alone
    felt: bool  # its motion, or a force
    gauged: bool  # the wave itself
    shown: int  # a bit mask of the coordinates whose slow movement they show
    moving_ones: int  # and of those whose movement they show at all


@inlined
def _senses(frame: Frame, constants: Constants) -> Senses:
    orders, loaded, shown, felt = 0, False, 0, 0
    for index in range(int(constants.probes.count)):
        sensing = constants.sensing[index]
        if is_working(frame, FIRST_PROBE + index):
            orders |= 1 << int(sensing.order) if sensing.order != NONE else 0
            loaded, shown = loaded or sensing.is_load > 0, shown | int(sensing.shows)
            felt |= int(sensing.feels)
    gauged = not math.isnan(frame.reading.wave_elevation)
    return Senses(orders > 0, orders == 1 << 2, orders > 0 or loaded, gauged, shown, felt)


@inlined
def _restrain(frame: Frame, constants: Constants, senses: Senses, period: float, dt: float) -> None:
    """Keep a drift that no sensor feels near rest, and leave it to the band.

    Left free its variance grows until the lines' geometry is far from linear, and spoils the motions that are sensed.
    """
    for index in range(int(constants.probes.count)):
        sensing, output, tuning = constants.sensing[index], FIRST_PROBE + index, constants.tuning
        if sensing.drifts != NONE:
            is_unseen = not senses.moving_ones >> int(sensing.drifts) & 1 and dt > 0 and sensing.is_free > 0
            sd = tuning.restraint * sensing.travel * math.sqrt(period / dt) if is_unseen else math.inf
            frame.rows[PSEUDO_MEASUREMENT, output] = sd
            frame.rows[GUESS_SD, output] += tuning.first_motion * sensing.travel * is_unseen


@inlined
def _adapt_sea(frame: Frame, constants: Constants, table: Floats, senses: Senses, dt: float) -> float:
    """Returns the peak period in s."""
    state, memory, tuning, principal = frame.state, frame.memory, constants.tuning, int(constants.principal)
    unexplained, force_sd = state.disturbance[principal], 0.0
    for index in range(int(constants.probes.count)):
        sensing = constants.sensing[index]
        if sensing.order == 2 and sensing.wander != NONE:
            unexplained += constants.mass * state.motion.variables[int(sensing.wander)] / sensing.per_acceleration
        if sensing.coordinate == principal:
            variance = (
                frame.rows[ESTIMATE_SD, FIRST_PROBE + index] ** 2 - frame.rows[UNMODELLED, FIRST_PROBE + index] ** 2
            )
            force_sd = math.sqrt(variance) if 0 < variance < math.inf else 0.0
    scale, observable = constants.force_scale, senses.felt or senses.gauged
    period = sea.adapt_sea(frame, constants.sea, observable, dt, senses.inertial, unexplained / scale, force_sd / scale)
    memory.unfitted += dt
    if memory.age == 0 or memory.unfitted * constants.frequency >= tuning.refitting:
        memory.unfitted, heading = 0.0, complex(state.east, state.north)
        fit_columns(constants.grid, table, memory.sea, tuning, heading / max(abs(heading), 1.0), frame.columns)
    veering = tuning.heading_sd**2 * constants.frequency / tuning.veering_time
    frame.process_noise.east = veering * (frame.state_sd.east < tuning.heading_sd)
    frame.process_noise.north = veering * (frame.state_sd.north < tuning.heading_sd)
    frame.process_noise.motion.tide = (
        constants.tide_sd**2 / TIDE_TIME * (frame.state_sd.motion.tide < constants.tide_sd)
    )
    return period


@inlined
def _adapt_outputs(frame: Frame, constants: Constants, work: Work, senses: Senses, period: float, dt: float) -> None:
    memory, tuning, rows, wave_sd = frame.memory, constants.tuning, frame.rows, math.sqrt(frame.memory.sea.variance)
    blow = 0.0
    for index in range(int(constants.mechanism.elements)):
        blow += abs(work.elements[index].port.error) / constants.loads[index].mass
    # An accelerometer takes a swell for its own drift, and the body rides that swell.
    swell = tuning.unseen_swell * wave_sd * (senses.inertial and not senses.gauged)
    is_blind = not (senses.felt or senses.gauged)
    transfer_error = math.sqrt(frame.columns[int(constants.principal)].missed + tuning.panel_error**2 + is_blind)
    frame.unmodelled.wave_elevation = max(frame.unmodelled.wave_elevation, swell) + transfer_error * wave_sd * (
        not senses.gauged
    )
    for index in range(int(constants.probes.count)):
        probe, sensing, output = constants.probes.each[index], constants.sensing[index], FIRST_PROBE + index
        # A power or a voltage alone can lock the estimate on to a wrong motion. It is then no better than a guess.
        guessed = is_blind and sensing.is_free > 0
        swing, elapsed = (rows[ESTIMATE, output] - sensing.rest) ** 2, dt * (memory.age > dt and not guessed)
        memory.variation[index] = follow(memory.variation[index], swing, elapsed, period)
        size, share = math.sqrt(memory.variation[index] + (swing if guessed else 0.0)), sensing.unmodelled
        has_failed = not (sensing.is_free or is_working(frame, output))
        rows[GUESS_SD, output] = math.sqrt(size**2 + swing) if is_blind and has_failed else 0.0
        if probe.reads == probes.SEA:
            exact = senses.felt and sensing.coordinate == constants.principal
            share = (
                2 * tuning.force_error
                if exact
                else math.sqrt(frame.columns[int(probe.column)].missed + tuning.panel_error**2)
            )
            size = math.sqrt(size**2 + constants.calmest * exact)
        share = max(share, 1.0 * guessed)
        rows[UNMODELLED, output] = (
            sensing.least_unmodelled + share * size + swell * sensing.swell + blow * sensing.is_accelerometer
        )
        rows[GATE_INFLATION, output] = tuning.stop_jump * sensing.jumps * (blow > 0)
        rows[UNMODELLED, output] += memory.level_error * sensing.is_level * sensing.is_free
        if probe.reads == probes.FORCE:
            rows[UNMODELLED, output] += memory.loads[int(probe.index)].unmodelled
            rows[GATE_INFLATION, output] += memory.loads[int(probe.index)].inflation
        if sensing.wander != NONE:
            variance = sensing.wander_sd**2 + (sensing.wander_share * size) ** 2
            frame.process_noise.motion.variables[int(sensing.wander)] = 2 * variance / sensing.wander_time


@inlined
def _follow_chains(frame: Frame, constants: Constants, work: Work, dt: float) -> None:
    """After `accelerate`."""
    mechanism, memory, tuning, frequency = constants.mechanism, frame.memory, constants.tuning, constants.frequency
    for row in range(int(mechanism.tree.count)):  # half a step ahead
        work.scratch[row] = work.acceleration[row] + (work.acceleration[row] - memory.acceleration[row]) / 2
        memory.acceleration[row] = work.acceleration[row]
    if memory.age * frequency > tuning.laying:
        rates = tuning.towing * frequency, tuning.placing * frequency
        tow_chains(mechanism, frame.state.motion, work.scratch, work, frame.chains, rates, dt)


@compiled
def _adapt(frame_values: Floats, dt: float, constant_values: Floats, space: Any) -> None:
    constants, work = constant_values[:CONSTANTS_SIZE].view(CONSTANTS)[0], space[0]
    frame, mechanism = view_frame(frame_values, constants), constants.mechanism
    memory, motion, senses = frame.memory, frame.state.motion, _senses(frame, constants)
    memory.age *= dt > 0  # the filter starts with a step of no length
    period = _adapt_sea(frame, constants, constant_values[CONSTANTS_SIZE:], senses, dt)
    memory.age += dt
    if memory.age * constants.frequency <= constants.tuning.laying:  # its first guesses would jerk the chains
        arrange_at_rest(mechanism, motion, work)
        lay_chains(mechanism, work, frame.chains)
    for chain in range(len(frame.chains)):
        work.pulls[chain] = frame.chains[chain].pull
    arrange(mechanism, motion, work)
    apply_forces(frame.state, constants, frame, work)
    accelerate(mechanism, motion, work)
    if len(frame.chains):
        look_for_parting(frame, constants, work, senses.shown, period, dt)
        _follow_chains(frame, constants, work, dt)
    adapt_disturbances(frame, constants, work, senses.moving_ones, senses.gauged and not senses.moving, period, dt)
    adapt_elements(frame, constants, work, senses.moving, period, dt)
    _adapt_outputs(frame, constants, work, senses, period, dt)
    _restrain(frame, constants, senses, period, dt)


@compiled
def adapt(frame: Floats, dt: float, constants: Floats) -> None:
    _adapt(frame, dt, constants, np.zeros(1, WORK))
