"""The filter's model of a drive train on a test bench.

The machine imposes the motion, so the acceleration is a free variable. The load follows from the drive train's
equation, plus an error that a load cell shows and that otherwise sets the band.
"""

import math
from collections.abc import Mapping

from wavetwin.diagnosis.modes import WEAR, FailureMode
from wavetwin.filtering.model import Frame, Model, Parameter, Variable, any_of, frame_layout, gain, offset
from wavetwin.kinds.bench.physics import Bench
from wavetwin.kinds.bench.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build, compiled, flatten, follow, inlined, layout
from wavetwin.parts import drivetrain
from wavetwin.parts.drivetrain import generator, restoring
from wavetwin.parts.drivetrain.drive import ENDLESS, direction, generator_power, generator_torque, holding_force
from wavetwin.parts.line.parting import Parting, follow_parting

# Friction as a share of the rated force. The machine keeps moving, so only a load cell shows it.
JAMS = (WEAR, 0.06), *(("drivetrain_jam", share) for share in drivetrain.BINDING)
DRAG = 3.0  # times that at full speed, if it is viscous: most strokes are slower


class State:
    angle: float  # rad
    spin: float  # rad/s
    spin_rate: float  # rad/s²
    current_deviation: float  # A
    holding_deviation: float  # N
    next_load_error: float  # N
    load_error: float  # N
    torque_gain: float
    current_gain: float
    holding_gain: float
    damping: float  # N m s
    dry_friction: float  # N m
    inertia: float  # kg m², without the counterweight
    wire_tension_offset: float
    holding_force_offset: float


class Output:
    wire_tension: float
    stroke: float
    pulley_angle: float
    line_speed: float
    excursion: float
    holding_force: float
    generator_current: float
    generator_torque: float
    generator_power: float


class Memory:
    generator: generator.GeneratorMemory
    holder: restoring.HolderMemory
    parting: Parting
    # The motion as predicted. As part of the state its errors would explain the load, and the inertia run away.
    spin: float  # rad/s
    spin_rate: float  # rad/s²
    lagged_force: float  # N, the generator's through a lag
    seen_variance: float  # N², of that error while a load cell worked
    expected_variance: float  # N², over the same time


class Constants:
    bench: Bench
    tuning: Tuning
    generator: generator.GeneratorConstants
    holder: restoring.HolderConstants
    carried_inertia: float  # kg m², the counterweight's
    preload: float  # N, of a line that could part; zero on a ram
    drag: float  # N m s that a jam adds


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def _is_paced(reading: Output) -> bool:
    return not (math.isnan(reading.stroke) and math.isnan(reading.pulley_angle) and math.isnan(reading.line_speed))


@inlined
def _observe(state: State, constants: Constants, memory: Memory, output: Output) -> None:
    drive = constants.bench.drive
    current = generator.current_of(state, drive)
    output.pulley_angle, output.stroke = state.angle, -drive.radius * state.angle
    output.line_speed, output.excursion = -drive.radius * state.spin, output.stroke - constants.bench.middle
    output.holding_force = holding_force(state.angle, state.holding_gain, drive) + state.holding_deviation
    output.generator_current, output.generator_torque = current, state.torque_gain * drive.torque_constant * current
    output.generator_power = state.torque_gain * generator_power(current, state.spin, drive)
    torque = state.torque_gain * generator_torque(current, state.spin, drive)
    torque -= (state.damping + constants.drag) * memory.spin
    torque -= (state.dry_friction + drive.jam) * direction(memory.spin, drive)
    torque -= (state.inertia + constants.carried_inertia) * memory.spin_rate
    output.wire_tension = output.holding_force + torque / drive.radius + state.load_error


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame_values: Floats, constant_values: Floats) -> None:
    constants, frame = constant_values.view(CONSTANTS)[0], frame_values.view(FRAME)[0]
    points, observed = states.view(STATE), outputs.view(OUTPUT)
    radians, paced = dt * constants.bench.frequency, _is_paced(frame.reading)
    for point in range(len(points)):
        state = points[point]
        state.angle += (state.spin + state.spin_rate * dt / 2) * dt
        state.spin += state.spin_rate * dt
        state.spin_rate /= 1 + radians / constants.tuning.jolt
        if not paced:  # the travel is short, so no speed lasts
            state.spin /= 1 + radians
        # A new error for each sample. One that persisted would fit the constants to the load's quick changes,
        # which the sensors' timing spoils.
        state.load_error, state.next_load_error = state.next_load_error, 0.0
        generator.fade_deviation(state, frame.memory.generator, constants.generator, dt)
        restoring.fade_holder(state, constants.holder, dt)
        _observe(state, constants, frame.memory, observed[point])


@inlined
def _load_variance(state: State, sd: State, memory: Memory, constants: Constants, dt: float) -> float:
    """N² that the drive train's equation is expected to miss."""
    bench, drive, tuning = constants.bench, constants.bench.drive, constants.tuning
    force = generator_torque(generator.current_of(state, drive), state.spin, drive) / drive.radius
    memory.lagged_force = follow(memory.lagged_force, force, dt, tuning.timing_error / bench.frequency)
    friction = (state.dry_friction + drive.jam + (state.damping + constants.drag) * abs(state.spin)) / drive.radius
    holding = holding_force(state.angle, state.holding_gain, drive) + state.holding_deviation
    # At rest, dry friction is anything up to its limit.
    unsure = drive.creep**2 + sd.spin**2
    sticking = (state.dry_friction / drive.radius) ** 2 * unsure / (unsure + state.spin**2) / 2
    # Current in a line at rest may mean a frozen sensor of position, and so friction that goes unseen.
    stalled = abs(state.spin) < drive.creep and abs(force) > tuning.least_stall * bench.force
    unseen = stalled * state.damping * tuning.stalled_speed * bench.speed / drive.radius**2
    inertia = state.inertia + constants.carried_inertia
    return (
        (tuning.least_load_error * bench.force) ** 2
        + (tuning.generator_error * force) ** 2
        + (tuning.holding_error * holding) ** 2
        + (tuning.friction_error * friction) ** 2
        + (force - memory.lagged_force) ** 2
        + (tuning.inertia_error * inertia * state.spin_rate / drive.radius) ** 2
        + ((inertia * sd.spin_rate) ** 2 + (state.damping * sd.spin) ** 2) / drive.radius**2
        + unseen**2
        + sticking
    )


@inlined
def _look_for_parting(frame: Frame[State, Output, Memory], constants: Constants, dt: float) -> None:
    """By the motion alone, since the machine may stand still and a dead load cell would then show the same."""
    bench, tuning, reading = constants.bench, constants.tuning.parting, frame.as_read
    if math.isnan(reading.pulley_angle):
        frame.memory.parting.placed = frame.memory.parting.seconds = 0.0
        return
    least = tuning.unloaded * constants.preload
    load = (frame.estimate.wire_tension - frame.state.load_error) / max(frame.estimate.holding_force, least)
    pulled, taken_in = reading.wire_tension > 2 * least, bench.drive.radius * reading.pulley_angle
    period = 2 * math.pi / bench.frequency
    follow_parting(frame.memory.parting, tuning, load, pulled, taken_in, bench.travel, bench.frequency, period, dt)


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    bench, drive, tuning = constants.bench, constants.bench.drive, constants.tuning
    state, memory, weighed = frame.state, frame.memory, not math.isnan(frame.reading.wire_tension)
    acceleration = tuning.acceleration * bench.speed * bench.frequency / drive.radius
    frame.process_noise.spin_rate = 2 * acceleration**2 * bench.frequency / tuning.jolt
    inflation = frame.gate_inflation
    inflation.stroke = inflation.pulley_angle = inflation.line_speed = tuning.motion_inflation
    inflation.wire_tension = tuning.load_inflation

    memory.spin, memory.spin_rate = state.spin + state.spin_rate * dt, state.spin_rate
    variance = _load_variance(state, frame.state_sd, memory, constants, dt)
    if weighed and math.isnan(frame.outlier.wire_tension):
        window = tuning.habit / bench.frequency
        memory.seen_variance = follow(memory.seen_variance, state.load_error**2, dt, window)
        memory.expected_variance = follow(memory.expected_variance, variance, dt, window)
    if weighed:
        # The constants are wanted for the large loads. Weighted by its small error, a rest would count for more.
        variance = max(variance, (tuning.fit_error * bench.force) ** 2)
    else:
        variance *= max(memory.seen_variance / memory.expected_variance, 1.0)
    frame.process_noise.next_load_error = variance / dt if dt > 0 else 0.0

    amps = generator.adapt_generator(frame, drive, constants.generator, _is_paced(frame.reading), dt)
    newtons = restoring.adapt_holder(frame, constants.holder, dt)
    frame.unmodelled.wire_tension = 0.0 if weighed else math.hypot(amps * drive.torque_per_amp / drive.radius, newtons)
    held, idle = frame.held, abs(state.spin) < tuning.moving * frame.state_sd.spin
    held.damping = held.dry_friction = held.inertia = held.current_gain = idle
    if constants.preload > 0:
        _look_for_parting(frame, constants, dt)


def model(
    bench: Bench, carried_inertia: float, preload: float, on_ram: bool, noise: Mapping[str, float], tuning: Tuning
) -> Model:
    drive, force, frequency = bench.drive, bench.force, bench.frequency
    swing, spin, torque = bench.travel / 2 / drive.radius, bench.speed / drive.radius, force * drive.radius
    current = torque / drive.torque_per_amp
    load, load_memory, load_variables = generator.generator_model(
        drive, noise, current, spin, frequency, tuning.generator
    )
    measured = "holding_force" in noise
    hold, hold_memory, hold_variables = restoring.holder_model(measured, force, swing, frequency, tuning.holder)
    position = "stroke" if on_ram else "pulley_angle"
    paces, loads = (position, "line_speed"), ("generator_current", "generator_torque")
    held_by = "holding_force" * measured
    weighed = any_of(*(f"wire_tension {pace} {held_by}" for pace in paces))
    metered = any_of(*(f"{pace} {each}" for pace in paces for each in (*loads, "generator_power")))
    if any(each in noise for each in loads):  # else a law's error would pass for the drive train's
        weighed = tuple(group | {each} for group in weighed for each in loads)

    def constant(value: float, scale: float, units: tuple[str, str]) -> Parameter:
        sd = tuning.constant_sd * value + tuning.least_constant_sd * torque / scale
        return Parameter(value, sd, 0.0, value + tuning.constant_span * sd, units[on_ram], weighed)

    variables = {
        "angle": Variable(-bench.middle / drive.radius, swing),
        "spin": Variable(0, spin),
        "spin_rate": Variable(0, spin * frequency),
        **load_variables,
        **hold_variables,
        **dict.fromkeys(("next_load_error", "load_error"), Variable(0, tuning.generator_error * force)),
        "torque_gain": gain(tuning.torque_sd, weighed, tuning.gain_span),
        "current_gain": gain(tuning.current_sd * (drive.resistance > 0), metered, tuning.gain_span),
        "holding_gain": gain(tuning.spring_sd * (drive.stiffness > 0 and not measured), weighed, tuning.gain_span),
        "damping": constant(drive.damping, spin, ("N*m*s", "N*s/m")),
        "dry_friction": constant(drive.friction, 1.0, ("N*m", "N")),
        "inertia": constant(drive.inertia - carried_inertia, spin * frequency, ("kg*m^2", "kg")),
        # Only the difference of the two zeros shows, and the load cell is the bench's reference.
        "holding_force_offset" if measured else "wire_tension_offset": offset(tuning.offset_sd * force, "N", weighed),
    }
    ratings = {
        "wire_tension": force,
        "stroke": bench.travel,
        "line_speed": bench.speed,
        "holding_force": force,
        "generator_current": current,
        "generator_torque": current * drive.torque_constant,
        "generator_power": force * bench.speed,
    }
    ranges = {name: (-tuning.reach * rating, tuning.reach * rating) for name, rating in ratings.items()}
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(
            build(
                Constants,
                bench=bench,
                tuning=tuning,
                generator=load,
                holder=hold,
                carried_inertia=carried_inertia,
                preload=preload,
            )
        ),
        memory=flatten(
            build(
                Memory,
                generator=load_memory,
                holder=hold_memory,
                expected_variance=(tuning.least_load_error * force) ** 2,
            )
        ),
        variables=variables,
        ranges={**ranges, "pulley_angle": (-ENDLESS, ENDLESS)},
        longest_step=tuning.longest_step / frequency,
        longest_coast=tuning.longest_coast / frequency,
        failures=[
            *[FailureMode("wire_parted", {}, tuple(noise), sign="parting.sign")] * (preload > 0),
            drivetrain.trip("bench.drive"),
            *(FailureMode(kind, {"bench.drive.jam": share * torque}) for kind, share in JAMS),
            *(FailureMode(kind, {"drag": DRAG * share * torque / spin}) for kind, share in JAMS),
        ],
        constants_layout=CONSTANTS,
    )
