"""How the filter of a float and counterweight adapts its noise and constraints to the sensors and the wire."""

import math

from wavetwin.filtering.model import Frame
from wavetwin.kinds.counterweight.estimator import (
    CONSTANTS,
    FRAME,
    Constants,
    Memory,
    Output,
    State,
    has_corner,
    holding_load,
)
from wavetwin.kinds.counterweight.physics import Rig
from wavetwin.kinds.counterweight.tuning import Tuning
from wavetwin.numerics.compiled import Floats, compiled, follow, inlined
from wavetwin.parts import sea
from wavetwin.parts.drivetrain import generator, restoring
from wavetwin.parts.drivetrain.drive import JAMMED, LEAST_DAMPING, Drive, amps_per_spin
from wavetwin.parts.drivetrain.unseen_jam import possible_damping
from wavetwin.parts.line.parting import follow_parting
from wavetwin.parts.line.wire import detour

_MOST_JAMMED = JAMMED[-1] * LEAST_DAMPING  # of the critical damping


@inlined
def _has_encoder(reading: Output) -> bool:
    return not (math.isnan(reading.pulley_angle) and math.isnan(reading.stroke))


@inlined
def _float_is_sensed(reading: Output) -> bool:
    return not (
        math.isnan(reading.float_heave)
        and math.isnan(reading.float_velocity)
        and math.isnan(reading.float_acceleration)
    )


@inlined
def _tension_is_observable(reading: Output) -> bool:
    return _has_encoder(reading) or not math.isnan(reading.wire_tension)


@inlined
def _rise_is_observable(reading: Output) -> bool:
    """False with the generator's sensors alone, which tell nothing while the ratchet freewheels."""
    return _tension_is_observable(reading) or _float_is_sensed(reading) or not math.isnan(reading.wave_elevation)


@inlined
def _is_dead_reckoning(reading: Output) -> bool:
    """Whether an accelerometer works, and no sensor of position."""
    return not (math.isnan(reading.float_acceleration) or _has_encoder(reading)) and math.isnan(reading.float_heave)


@inlined
def _is_slack(frame: Frame[State, Output, Memory], rest_tension: float, tuning: Tuning, dt: float) -> bool:
    state, was_slack = frame.state, frame.memory.slack > 0
    coming = state.tension + min(state.tension_rate, 0.0) * dt
    if _tension_is_observable(frame.reading):
        margin = was_slack * tuning.slack_hysteresis * frame.state_sd.tension
        return coming < tuning.slack_tension * rest_tension + margin
    if frame.outlier.float_acceleration > frame.estimate.float_acceleration:  # the wire has jerked the float
        return False
    return frame.estimate.loose_wire > 0 if was_slack else coming < 0


@inlined
def _adapt_constraint(frame: Frame[State, Output, Memory], rig: Rig, tuning: Tuning, dt: float) -> None:
    """Decide whether the wire is slack, and so whether its length must add up."""
    memory, buoy, rest, pseudo = frame.memory, rig.buoy, rig.rest_tension, frame.pseudo_measurement_sd
    slack = dt > 0 and _rise_is_observable(frame.reading) and _is_slack(frame, rest, tuning, dt)
    memory.slack = slack
    memory.alert = 1.0 if slack else memory.alert / (1 + tuning.snap_fading * buoy.frequency * dt)
    pseudo.slack_tension = tuning.slack_sd * rest if slack and not _tension_is_observable(frame.reading) else math.inf
    give = tuning.give * (rest / rig.wire.stiffness + detour(frame.state.deflection, rig.pulley)[0])
    pseudo.loose_wire = math.inf if slack else give + (tuning.least_give + tuning.snap_give * memory.alert) * buoy.draft
    # When the wire comes tight again, what does not add up is the float's error and must not pass for tension.
    misfit = 0.0 if slack or dt == 0 else (memory.alert * frame.estimate.loose_wire) ** 2 / dt
    # An accelerometer without a sensor of position makes the float the end that is known.
    reckoned = _is_dead_reckoning(frame.reading)
    frame.process_noise.heave, frame.process_noise.angle = (
        misfit * (not reckoned),
        misfit * reckoned / rig.drive.radius**2,
    )


@inlined
def _adapt_tension(frame: Frame[State, Output, Memory], rig: Rig, tuning: Tuning, period: float, dt: float) -> None:
    memory, process_noise, buoy, drive, rest = frame.memory, frame.process_noise, rig.buoy, rig.drive, rig.rest_tension
    jolt_time = tuning.jolt / buoy.frequency
    memory.rate_variance = follow(memory.rate_variance, frame.state.tension_rate**2, dt, period)
    usual = memory.rate_variance + (tuning.least_rate * rest * buoy.frequency) ** 2
    if not (_has_encoder(frame.reading) or math.isnan(frame.reading.wave_elevation)):
        usual *= tuning.gauged_rate
    # Around a snap the tension itself may jump. Left to its rate alone, the estimate would lag and then overshoot.
    process_noise.tension = (rest * memory.alert) ** 2 / jolt_time
    if not (math.isnan(frame.outlier.generator_current) and math.isnan(frame.outlier.generator_torque)):
        # A current that jumps may be the controller's doing, or the load's.
        process_noise.tension += memory.generator.process_noise * (drive.torque_per_amp / drive.radius) ** 2
    snap = tuning.snap * rest / jolt_time * memory.alert
    process_noise.tension_rate = 2 * (usual + snap**2) / jolt_time / (1 + tuning.snap_smoothing * memory.alert)
    if drive.sense == 0:
        current_sd = (
            tuning.snap_current * memory.alert * drive.amps_falling * buoy.draft * buoy.frequency / drive.radius
        )
        frame.unmodelled.generator_current += current_sd
        frame.unmodelled.generator_torque += drive.torque_constant * current_sd
        frame.unmodelled.generator_power += (
            drive.resistance * current_sd * (current_sd + 2 * abs(frame.estimate.generator_current))
        )
    # Beside a light load, a fixed error of torque would let the tension lag behind the motion that shows it.
    swing_share = math.sqrt(usual) / (rest * buoy.frequency)
    load = rest * min(1.0, (tuning.light_load * swing_share) ** 2)
    process_noise.spin = (tuning.torque_error * load * drive.radius / drive.inertia) ** 2 * jolt_time
    inflation = frame.gate_inflation
    allowed = tuning.blind_inflation if memory.blind else tuning.snap_inflation * memory.alert
    inflation.wire_tension = inflation.pulley_angle = inflation.stroke = allowed
    # While the tension is held at zero, a snap must show as an outlier, or the float's heave would have to explain it.
    inflation.float_acceleration = allowed * math.isinf(frame.pseudo_measurement_sd.slack_tension)
    inflation.generator_current += allowed
    inflation.generator_torque += allowed
    inflation.generator_power = allowed


@inlined
def _measured_current(reading: Output, drive: Drive) -> float:
    """A, from whichever of the generator's sensors works. NaN if none does."""
    if not math.isnan(reading.generator_current):
        return reading.generator_current
    if not math.isnan(reading.generator_torque) or math.isnan(reading.generator_power) or drive.resistance == 0:
        return reading.generator_torque / drive.torque_constant
    return math.sqrt(max(reading.generator_power, 0.0) / drive.resistance)


@inlined
def _leave_speed_to_band(frame: Frame[State, Output, Memory], drive: Drive, wave_sd: float) -> None:
    """A controller's current says nothing of the speed. The pulley is taken to rest, and to follow the sea unseen."""
    frequency, unmodelled = 2 * math.pi / frame.memory.sea.period, frame.unmodelled
    frame.pseudo_measurement_sd.spin, spin_sd = drive.creep, frequency * wave_sd / drive.radius
    impedance = math.hypot(drive.damping, drive.inertia * frequency - drive.stiffness * drive.radius**2 / frequency)
    unmodelled.wire_tension += (impedance * spin_sd + drive.friction) / drive.radius
    unmodelled.generator_power += drive.volts * abs(frame.estimate.generator_current) * spin_sd
    unmodelled.float_velocity = frequency * wave_sd


@inlined
def _adapt_blind(frame: Frame[State, Output, Memory], constants: Constants) -> None:
    memory, reading, unmodelled, tuning = frame.memory, frame.reading, frame.unmodelled, constants.tuning
    rig, drive = constants.rig, constants.rig.drive
    current = _measured_current(reading, drive)
    memory.blind = not (_rise_is_observable(reading) or math.isnan(current))
    memory.last_current = current if current > constants.least_current else 0.0
    unmeasured = not (memory.blind or _rise_is_observable(reading))
    wave_sd = math.sqrt(memory.sea.variance)
    frame.pseudo_measurement_sd.spin, unmodelled.float_velocity = math.inf, 0.0
    unmodelled.wire_tension += tuning.unmeasured_tension * rig.rest_tension * unmeasured
    if memory.blind and memory.generator.controlled:
        _leave_speed_to_band(frame, drive, wave_sd)
    elif memory.blind and memory.last_current == 0 and has_corner(drive):
        unmodelled.wire_tension += tuning.freewheel_tension * rig.rest_tension
        if amps_per_spin(frame.state.spin, drive) > 0:
            frame.pseudo_measurement_sd.spin = tuning.freewheel_sd * drive.creep
    placed = _has_encoder(reading) or not math.isnan(reading.float_heave)
    heave_sd = wave_sd * (0.0 if placed else 1.0 if memory.blind or unmeasured else tuning.unplaced_heave)
    unmodelled.wave_elevation += wave_sd * memory.blind
    # With one end of the wire sensed, the other is known only as well as the stretch between them.
    stretch_sd = placed * tuning.compliance_sd * abs(frame.state.tension - rig.rest_tension) / rig.wire.stiffness
    unmodelled.float_heave = heave_sd + stretch_sd * math.isnan(reading.float_heave)
    unmodelled.stroke = heave_sd + stretch_sd * (not _has_encoder(reading))
    unmodelled.pulley_angle = unmodelled.stroke / drive.radius


@inlined
def _adapt_drive(frame: Frame[State, Output, Memory], constants: Constants, dt: float) -> None:
    drive, reading, held = constants.rig.drive, frame.reading, frame.held
    paced = _has_encoder(reading) or _float_is_sensed(reading)
    # Around a snap the speed is too poorly known to tell a controller from the resistor.
    snapping = frame.memory.alert > constants.tuning.snap_alert and not frame.memory.generator.controlled
    amps = generator.adapt_generator(frame, drive, constants.generator, paced and not snapping, dt)
    frame.memory.current, frame.memory.spin = generator.current_of(frame.state, drive), frame.state.spin
    newtons = restoring.adapt_holder(frame, constants.holder, dt)
    unseen = math.hypot(amps * drive.torque_per_amp / drive.radius, newtons)
    frame.unmodelled.wire_tension = unseen * math.isnan(reading.wire_tension)
    # A pulley that barely turns teaches nothing of friction or of the generator, and noise would drag them off.
    idle = abs(frame.state.spin) < constants.tuning.moving * frame.state_sd.spin
    held.friction_gain = held.dry_friction = held.torque_gain = held.current_gain = idle
    held.generator_current_offset = frame.memory.generator.controlled


@inlined
def _look_for_parting(frame: Frame[State, Output, Memory], constants: Constants, period: float, dt: float) -> None:
    rig, reading, drive, tuning = constants.rig, frame.as_read, constants.rig.drive, constants.tuning.parting
    taken_in = -reading.stroke if math.isnan(reading.pulley_angle) else drive.radius * reading.pulley_angle
    # Well beyond the noise, since one such reading in hours would undo the sign.
    generating = abs(_measured_current(reading, drive)) > 2 * constants.least_current
    generating = generating and drive.amps_rising == 0 < drive.amps_falling
    pulled = generating or reading.wire_tension > 2 * tuning.unloaded * rig.rest_tension
    # Without the encoder a load cell may show it. Beside the float's sensors, that cell is the likelier to have died.
    if math.isnan(taken_in) and not pulled and (math.isnan(reading.wire_tension) or _float_is_sensed(reading)):
        frame.memory.parting.placed = frame.memory.parting.seconds = 0.0
        frame.memory.parting.sign *= frame.memory.parting.sign >= 1
        return
    load = frame.state.tension / max(holding_load(frame.state, drive), tuning.unloaded * rig.rest_tension)
    follow_parting(frame.memory.parting, tuning, load, pulled, taken_in, rig.buoy.draft, rig.buoy.frequency, period, dt)


@inlined
def _widen_while_run_in(frame: Frame[State, Output, Memory], rig: Rig, tuning: Tuning) -> None:
    """Until a line that has run in is pulled out again, it may have parted, and says nothing of the float."""
    memory, unmodelled = frame.memory, frame.unmodelled
    fall = (memory.parting.farthest - memory.parting.start) * (memory.parting.seconds > 0) * memory.parting.placed
    if fall <= tuning.parting.least_fall * rig.buoy.draft:
        memory.taut_wave_sd = math.sqrt(memory.sea.variance)
        return
    # No wave has lifted the float so far, so a jolt now is likelier the holder's end stop than a snap.
    overrun = fall > max(tuning.highest_wave * memory.taut_wave_sd, rig.buoy.height)
    lifted = frame.estimate.float_immersion < rig.buoy.draft / 2  # half out, which a loose line cannot do
    unmodelled.float_immersion += fall * (2.0 if overrun else 1.0 if lifted else 0.0)
    unmodelled.float_heave += fall * overrun * math.isnan(frame.reading.float_heave)
    unmodelled.wire_tension += rig.buoy.stiffness * rig.buoy.draft * overrun * math.isnan(frame.reading.wire_tension)


@inlined
def _widen_for_jam(frame: Frame[State, Output, Memory], rig: Rig, tuning: Tuning, period: float, dt: float) -> None:
    """Only a load cell or a sensor of the sea tells a bearing that binds from waves that have fallen."""
    buoy, speed = rig.buoy, frame.state.spin * rig.drive.radius
    share = possible_damping(frame.memory.unseen_jam, tuning.unseen_jam, speed, dt / period)
    critical = 2 * buoy.mass * buoy.frequency
    damping = min(share * buoy.stiffness * period / (2 * math.pi), _MOST_JAMMED * critical)
    is_unseen = math.isnan(frame.reading.wire_tension) and math.isnan(frame.reading.wave_elevation)
    force = damping * math.sqrt(frame.memory.unseen_jam.recent)  # whatever the speed now, since it may be dry friction
    frame.guess_sd.wire_tension = is_unseen * min(force, tuning.most_jam * rig.rest_tension)


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    buoy, unmodelled, tuning = constants.rig.buoy, frame.unmodelled, constants.tuning
    observable, inertial = _rise_is_observable(frame.reading), _is_dead_reckoning(frame.reading)
    period = sea.adapt_sea(frame, constants.sea, observable, dt, inertial)
    # The higher the waves are beside the float, the less its buoyancy is linear in them.
    wave_sd = math.sqrt(frame.memory.sea.variance)
    unmodelled.wave_elevation += wave_sd * min(tuning.nonlinear_wave * wave_sd / buoy.draft, tuning.most_nonlinear_wave)
    _adapt_drive(frame, constants, dt)
    _adapt_blind(frame, constants)
    unmodelled.float_immersion = unmodelled.wave_elevation
    frame.process_noise.disturbance = sea.disturbance_noise(
        frame.memory.sea, constants.sea, buoy.stiffness, buoy.frequency
    )
    frame.process_noise.tide = (tuning.tide * buoy.draft) ** 2 * buoy.frequency
    _adapt_constraint(frame, constants.rig, tuning, dt)
    _adapt_tension(frame, constants.rig, tuning, period, dt)
    _look_for_parting(frame, constants, period, dt)
    _widen_while_run_in(frame, constants.rig, tuning)
    _widen_for_jam(frame, constants.rig, tuning, period, dt)
