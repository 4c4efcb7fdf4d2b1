"""The filter's model of a float and counterweight.

Tension is a free variable that drives both the pulley and the float, so the pulley's motion shows it
even in slack. The wire comes in as a constraint: while taut, its length must add up. This keeps the
stiff, one-sided spring out of the time step, and lets the float go its own way while the wire is slack.
"""

import math

from wavetwin.filtering.model import frame_layout
from wavetwin.kinds.counterweight.physics import Rig, water_force, wetness
from wavetwin.kinds.counterweight.tuning import Tuning
from wavetwin.numerics.compiled import Floats, compiled, inlined, layout
from wavetwin.numerics.simd import for_each
from wavetwin.parts import sea
from wavetwin.parts.drivetrain import generator, restoring
from wavetwin.parts.drivetrain.drive import Drive, generator_power, generator_torque, holding_force, turn
from wavetwin.parts.drivetrain.unseen_jam import UnseenJam
from wavetwin.parts.line.parting import Parting
from wavetwin.parts.line.wire import detour, side_stiffness
from wavetwin.parts.oscillator import swing


class State:
    tension: float  # N
    tension_rate: float  # N/s
    spin: float  # rad/s
    angle: float  # rad
    heave: float  # m
    velocity: float  # m/s
    deflection: float  # m, the tension pulley's offset
    tide: float  # m
    disturbance: float  # N, on the float
    sea: sea.SeaState
    current_deviation: float  # A
    holding_deviation: float  # N
    friction_gain: float
    dry_friction: float  # N m
    torque_gain: float
    current_gain: float
    compliance_gain: float
    spring_gain: float
    holding_gain: float
    wire_tension_offset: float
    float_heave_offset: float
    float_acceleration_offset: float
    generator_current_offset: float
    wave_elevation_offset: float


class Output:
    wire_tension: float
    float_heave: float
    float_velocity: float
    float_acceleration: float
    pulley_angle: float
    stroke: float
    holding_force: float
    generator_current: float
    generator_torque: float
    generator_power: float
    wave_elevation: float
    float_immersion: float
    tracked_wave_height: float
    tracked_wave_period: float
    loose_wire: float  # m beyond what the tension stretches; zero while taut
    slack_tension: float  # N; zero while slack
    spin: float  # rad/s


class Memory:
    sea: sea.SeaMemory
    generator: generator.GeneratorMemory
    holder: restoring.HolderMemory
    parting: Parting
    unseen_jam: UnseenJam
    taut_wave_sd: float  # m, of the elevation before the line ran in
    rate_variance: float  # (N/s)², of the tension lately
    blind: float  # 1 while only the generator is sensed
    last_current: float  # A, while blind; zero if the ratchet was freewheeling
    current: float  # A, and
    spin: float  # rad/s, as last estimated
    slack: float  # 1 while the wire is
    alert: float  # 1 in slack, fading afterwards: how ready the model is for a snap


class Constants:
    rig: Rig
    tuning: Tuning
    sea: sea.SeaConstants
    generator: generator.GeneratorConstants
    holder: restoring.HolderConstants
    least_current: float  # A that stand out from the noise
    has_accelerometer: float


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def holding_load(state: State, drive: Drive) -> float:
    return holding_force(state.angle, state.holding_gain, drive) + state.holding_deviation


@inlined
def _water(state: State, constants: Constants, spectrum: sea.SeaMemory) -> tuple[float, float, float, float]:
    """The wave and the float's immersion in m, the water's speed in m/s, and its drag in N s/m."""
    buoy = constants.rig.buoy
    wave, flow = (
        sea.elevation(state.sea, constants.sea, spectrum),
        sea.elevation_rate(state.sea, constants.sea, spectrum),
    )
    immersion = buoy.draft + state.tide + wave - state.heave
    return wave, immersion, flow, wetness(immersion, buoy) * buoy.drag * abs(flow - state.velocity)


@inlined
def _fade(state: State, constants: Constants, memory: Memory, dt: float) -> None:
    state.tension_rate /= 1 + dt * constants.rig.buoy.frequency / constants.tuning.jolt
    generator.fade_deviation(state, memory.generator, constants.generator, dt)
    restoring.fade_holder(state, constants.holder, dt)


@inlined
def _advance(state: State, constants: Constants, spectrum: sea.SeaMemory, dt: float) -> None:
    rig, buoy, drive = constants.rig, constants.rig.buoy, constants.rig.drive
    tension = state.tension + state.tension_rate * dt / 2
    state.tension += state.tension_rate * dt

    torque = (holding_load(state, drive) - tension) * drive.radius
    torque += state.torque_gain * generator_torque(state.current_deviation, state.spin, drive)
    damping, load = state.friction_gain * drive.damping, state.torque_gain * state.current_gain
    spin = turn(state.spin, torque, damping, max(state.dry_friction, 0.0), load, drive, dt)
    state.angle, state.spin = state.angle + (state.spin + spin) * dt / 2, spin

    force = state.sea.force
    wave, immersion, flow, drag = _water(state, constants, spectrum)
    sea.advance_sea(state.sea, constants.sea, spectrum, dt)
    radiation = wetness(immersion, buoy) * buoy.damping
    # The step itself restores the float's heave and damps its velocity, so those parts are taken out here.
    lift = water_force(immersion, wave - (force + state.sea.force) / 2, buoy) + buoy.stiffness * state.heave
    lift += drag * flow + radiation * state.sea.force_rate + state.disturbance + tension - rig.rest_tension
    state.heave, state.velocity = swing(
        state.heave, state.velocity, lift / buoy.mass, buoy.frequency**2, (radiation + drag) / buoy.mass, dt
    )
    state.disturbance /= 1 + dt * buoy.frequency

    pulley = rig.pulley
    if pulley.free_offset > 0 and dt > 0:
        # Its mass is left out: it rings faster than the waves by far.
        tension = max(state.tension, 0.0)
        push = state.spring_gain * pulley.stiffness * (pulley.free_offset - state.deflection)
        push -= tension * detour(state.deflection, pulley)[1]
        state.deflection += push / (side_stiffness(tension, pulley) + pulley.damping / dt)


@inlined
def _acceleration(state: State, constants: Constants, spectrum: sea.SeaMemory) -> float:
    """m/s², of the float."""
    buoy = constants.rig.buoy
    wave, immersion, flow, drag = _water(state, constants, spectrum)
    lift = water_force(immersion, wave - state.sea.force, buoy) + drag * (flow - state.velocity)
    lift += wetness(immersion, buoy) * buoy.damping * (state.sea.force_rate - state.velocity)
    return (lift + state.disturbance + state.tension - constants.rig.rest_tension) / buoy.mass


@inlined
def has_corner(drive: Drive) -> bool:
    """Whether a ratchet or a rectifier bends the resistor's current at rest."""
    return drive.resistance > 0 and not (drive.sense != 0 and drive.amps_falling == drive.amps_rising)


@inlined
def _observe_generator(state: State, drive: Drive, memory: Memory, output: Output) -> None:
    current = generator.current_of(state, drive)
    power = generator_power(current, state.spin, drive)
    if memory.generator.controlled:
        # Linearised: the current's free step also moves the speed, and their product would bias the mean.
        power = generator_power(current - memory.current, memory.spin, drive)
        power += generator_power(memory.current, state.spin, drive)
    output.generator_power = state.torque_gain * power
    if memory.blind and has_corner(drive) and not memory.generator.controlled:
        # Nothing else says which side of the ratchet's corner the pulley is on, so the last reading does.
        slope = (-drive.amps_falling or drive.amps_rising) * (memory.last_current > 0)
        current = state.current_gain * slope * state.spin + state.current_deviation
        output.generator_power = drive.resistance * memory.last_current * (2 * current - memory.last_current)
    output.generator_current, output.generator_torque = current, state.torque_gain * drive.torque_constant * current


@inlined
def _observe(state: State, constants: Constants, memory: Memory, output: Output) -> None:
    rig, drive = constants.rig, constants.rig.drive
    output.wire_tension = output.slack_tension = state.tension
    output.float_heave, output.float_velocity, output.spin = state.heave, state.velocity, state.spin
    output.pulley_angle, output.stroke = state.angle, -drive.radius * state.angle
    output.holding_force = holding_load(state, drive)
    if constants.has_accelerometer:
        output.float_acceleration = _acceleration(state, constants, memory.sea)
    _observe_generator(state, drive, memory, output)
    output.wave_elevation = sea.elevation(state.sea, constants.sea, memory.sea)
    output.float_immersion = rig.buoy.draft + state.tide + output.wave_elevation - state.heave
    output.tracked_wave_height, output.tracked_wave_period = sea.tracked_sea(memory.sea)
    elastic = state.tension
    if rig.pulley.free_offset == 0:  # else the wire's own damping is nothing beside the spring's give
        elastic -= rig.wire.damping * (drive.radius * state.spin - state.velocity)
    stretch = state.compliance_gain * (elastic - rig.rest_tension) / rig.wire.stiffness
    output.loose_wire = state.heave + stretch - drive.radius * state.angle
    if rig.pulley.free_offset > 0:
        output.loose_wire += rig.rest_detour - detour(state.deflection, rig.pulley)[0]


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constant_values: Floats) -> None:
    constants, memory = constant_values.view(CONSTANTS)[0], frame.view(FRAME)[0].memory
    points, observed = states.view(STATE), outputs.view(OUTPUT)
    pieces = math.ceil(dt * constants.rig.buoy.frequency / constants.tuning.piece)
    for_each(_fade, points, constants, memory, dt)
    for _ in range(pieces):
        for_each(_advance, points, constants, memory.sea, dt / pieces)
    for point in range(len(points)):
        _observe(points[point], constants, memory, observed[point])
