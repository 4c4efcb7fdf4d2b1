"""The filter's model of a float and counterweight.

Tension is a free variable that drives both the pulley and the float, so the pulley's motion shows it
even in slack. The wire comes in as a constraint: while taut, its length must add up. This keeps the
stiff, one-sided spring out of the time step, and lets the float go its own way while the wire is slack.
"""

import math
from typing import Annotated
from collections.abc import Mapping

from wavetwin.compiled import Floats, build, clip, compiled, flatten, follow, inlined, layout
from wavetwin.filtering.model import Frame, Model, Parameter, Variable, any_of, frame_layout, gain, offset
from wavetwin.kinds.counterweight.physics import Rig, amps_per_spin, lost_buoyancy, turn
from wavetwin.parts import sea
from wavetwin.parts.oscillator import swing
from wavetwin.parts.waves import Transfer
from wavetwin.parts.wire import detour, side_stiffness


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
    friction_gain: float
    dry_friction: float  # N m
    torque_gain: float
    current_gain: float
    compliance_gain: float
    spring_gain: float
    wire_tension_offset: float
    float_heave_offset: float
    generator_current_offset: float
    wave_elevation_offset: float


class Output:
    wire_tension: float
    float_heave: float
    float_velocity: float
    pulley_angle: float
    generator_current: float
    generator_power: float
    wave_elevation: float
    float_immersion: float
    tracked_wave_height: float
    tracked_wave_period: float
    loose_wire: float  # m beyond what the tension stretches; zero while taut
    slack_tension: float  # N; zero while slack


class Memory:
    sea: sea.SeaMemory
    rate_variance: float  # (N/s)², of the tension lately
    alert: float  # 1 in slack, fading afterwards: how ready the model is for a snap


class Constants:
    rig: Rig
    sea: sea.SeaConstants
    jolt_time: float  # s over which the tension's rate persists
    longest_piece: float  # s
    tune: Annotated[Floats, 16]


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def _advance(state: State, constants: Constants, frequency: float, dt: float) -> None:
    rig, buoy, drive = constants.rig, constants.rig.buoy, constants.rig.drive
    pull = state.tension + state.tension_rate * dt / 2 - rig.rest_tension
    state.tension += state.tension_rate * dt

    damping, load = state.friction_gain * drive.damping, state.torque_gain * state.current_gain
    spin = turn(state.spin, -pull * drive.radius, damping, max(state.dry_friction, 0.0), load, drive, dt)
    state.angle, state.spin = state.angle + (state.spin + spin) * dt / 2, spin

    force = state.sea.force
    immersion = buoy.draft + state.tide + sea.elevation(state.sea, constants.sea, frequency) - state.heave
    flow = sea.elevation_rate(state.sea, constants.sea, frequency)
    sea.advance_sea(state.sea, constants.sea, frequency, dt)
    drag = buoy.drag * abs(flow - state.velocity)
    water = buoy.stiffness * (state.tide + (force + state.sea.force) / 2) + constants.tune[0] * lost_buoyancy(immersion, buoy)
    water += drag * flow * constants.tune[1] + buoy.damping * state.sea.force_rate + state.disturbance
    state.heave, state.velocity = swing(
        state.heave, state.velocity, (water + pull) / buoy.mass, buoy.frequency**2, (buoy.damping + drag) / buoy.mass, dt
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
def _observe(state: State, constants: Constants, memory: Memory, output: Output) -> None:
    rig, drive = constants.rig, constants.rig.drive
    output.wire_tension = output.slack_tension = state.tension
    output.float_heave, output.float_velocity, output.pulley_angle = state.heave, state.velocity, state.angle
    output.generator_current = state.current_gain * amps_per_spin(state.spin, drive) * abs(state.spin)
    output.generator_power = drive.resistance * output.generator_current**2
    output.wave_elevation = sea.elevation(state.sea, constants.sea, memory.sea.frequency)
    output.float_immersion = rig.buoy.draft + state.tide + output.wave_elevation - state.heave
    output.tracked_wave_height, output.tracked_wave_period = sea.tracked_sea(memory.sea)
    elastic = state.tension - rig.wire.damping * (drive.radius * state.spin - state.velocity) * (rig.pulley.free_offset == 0)
    stretch = state.compliance_gain * (elastic - rig.rest_tension) / rig.wire.stiffness
    output.loose_wire = state.heave + stretch - drive.radius * state.angle
    if rig.pulley.free_offset > 0:
        output.loose_wire += rig.rest_detour - detour(state.deflection, rig.pulley)[0]


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constant_values: Floats) -> None:
    constants, memory = constant_values.view(CONSTANTS)[0], frame.view(FRAME)[0].memory
    points, observed = states.view(STATE), outputs.view(OUTPUT)
    pieces = math.ceil(dt / constants.longest_piece)
    for point in range(len(points)):
        points[point].tension_rate /= 1 + dt / constants.jolt_time
    for _ in range(pieces):
        for point in range(len(points)):
            _advance(points[point], constants, memory.sea.frequency, dt / pieces)
    for point in range(len(points)):
        _observe(points[point], constants, memory, observed[point])


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    state, noise, memory, rig, buoy = frame.state, frame.noise, frame.memory, constants.rig, constants.rig.buoy
    tune = constants.tune
    sea.track_sea(state.sea, frame.state_sd.sea, noise.sea, memory.sea, constants.sea, dt)
    wave_sd = math.sqrt(memory.sea.variance)
    height, period = sea.tracked_sea(memory.sea)
    frame.unmodelled.tracked_wave_height, frame.unmodelled.tracked_wave_period = 0.2 * height, 0.1 * period
    frame.unmodelled.wave_elevation = frame.unmodelled.float_immersion = tune[2] * wave_sd

    sees_tension = not (math.isnan(frame.reading.pulley_angle) and math.isnan(frame.reading.wire_tension))
    coming = state.tension + min(state.tension_rate, 0.0) * dt
    if sees_tension:
        slack = coming < tune[3] * rig.rest_tension + tune[4] * frame.state_sd.tension * (memory.alert >= 1)
    else:
        slack = frame.estimate.loose_wire > 0 if memory.alert >= 1 else coming < 0
    slack = slack and dt > 0
    memory.alert = 1.0 if slack else memory.alert / (1 + dt * tune[5] * buoy.frequency) * (1 - 1e-9)
    frame.tolerance.slack_tension = 0.01 * rig.rest_tension if slack and not sees_tension else math.inf
    stretch_error = tune[6] * rig.rest_tension / rig.wire.stiffness + tune[7] * detour(state.deflection, rig.pulley)[0]
    frame.tolerance.loose_wire = math.inf if slack else stretch_error + 1e-6 * buoy.draft

    memory.rate_variance = follow(memory.rate_variance, state.tension_rate**2, dt, period)
    usual = tune[8] * (memory.rate_variance + (0.02 * rig.rest_tension * buoy.frequency) ** 2)
    snap = (tune[9] * rig.rest_tension / constants.jolt_time * memory.alert) ** 2
    surprise = frame.surprise
    jolt = max(surprise.pulley_angle**2, surprise.generator_current**2, surprise.wire_tension**2)
    noise.tension_rate = 2 * (usual + snap) * (1 + min(tune[14] * max(jolt - 6, 0.0), 400.0)) / constants.jolt_time
    leeway = frame.leeway
    leeway.wire_tension = leeway.pulley_angle = leeway.generator_current = leeway.generator_power = 10 * memory.alert
    noise.spin = (tune[10] * rig.rest_tension * rig.drive.radius / rig.drive.inertia) ** 2 * constants.jolt_time
    noise.disturbance = 2 * buoy.frequency * (buoy.stiffness * wave_sd * (tune[11] + tune[12] * wave_sd / buoy.draft + tune[15] * slack)) ** 2
    noise.tide = (tune[13] * buoy.draft) ** 2 * buoy.frequency


def model(rig: Rig, excitation: Transfer, sensor_noise: Mapping[str, float]) -> Model:
    buoy, drive, rest = rig.buoy, rig.drive, rig.rest_tension
    sea_constants, sea_memory, sea_variables = sea.sea_model(excitation, buoy.frequency, buoy.draft)
    speed = buoy.draft * buoy.frequency
    spin, amps = speed / drive.radius, max(drive.amps_falling, drive.amps_rising)
    weighed = any_of("wire_tension pulley_angle")
    metered = any_of("generator_current pulley_angle", "generator_power pulley_angle")
    placed = any_of("float_heave pulley_angle")
    dry = T[21] * rest * drive.radius + 0.2 * drive.friction
    variables = {
        "tension": Variable(rest, 2 * rest),
        "tension_rate": Variable(0, rest * buoy.frequency),
        "spin": Variable(0, 0.3 * spin),
        "angle": Variable(0, buoy.draft / drive.radius),
        "heave": Variable(0, buoy.draft),
        "velocity": Variable(0, 0.3 * speed),
        "deflection": Variable(rig.rest_offset, 0.3 * rig.rest_offset, 0.0, 1.5 * rig.pulley.free_offset),
        "tide": Variable(0, buoy.draft),
        "disturbance": Variable(0, 0.01 * buoy.stiffness * buoy.draft),
        **sea_variables,
        "friction_gain": gain(0.1, weighed, span=10),
        "dry_friction": Parameter(drive.friction, dry, 0.0, drive.friction + 30 * dry, "N*m", weighed),
        "torque_gain": gain(T[16], weighed, span=2),
        "current_gain": gain(0.1, metered, span=2),
        "compliance_gain": gain(T[17], placed),
        "spring_gain": gain(T[18] if rig.pulley.free_offset else 0.0, placed, span=2),
        "wire_tension_offset": offset(0.02 * rest + sensor_noise.get("wire_tension", 0), "N", weighed),
        "float_heave_offset": offset(0.1 * buoy.draft * ("pulley_angle" in sensor_noise), "m", placed),
        "generator_current_offset": offset(0.002 * amps * spin + sensor_noise.get("generator_current", 0), "A", metered),
        "wave_elevation_offset": offset(buoy.draft, "m", any_of("wave_elevation"), drift_time=1e5 / buoy.frequency),
    }
    weight = buoy.stiffness * buoy.draft + rest
    reach = 20 * buoy.height + 10 * buoy.draft
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(build(Constants, rig=rig, sea=sea_constants, jolt_time=T[19] / buoy.frequency, longest_piece=T[20] / buoy.frequency, tune=T[:16])),
        memory=flatten(build(Memory, sea=sea_memory, rate_variance=(rest * buoy.frequency) ** 2)),
        variables=variables,
        ranges={
            "wire_tension": (-0.5 * rest, 30 * weight),
            "float_heave": (-reach, reach),
            "float_velocity": (-10 * speed, 10 * speed),
            "pulley_angle": (-1e9, 1e9),
            "generator_current": (-0.1 * amps * spin, 10 * amps * spin),
            "generator_power": (-0.1 * drive.resistance * (amps * spin) ** 2, 100 * drive.resistance * (amps * spin) ** 2),
            "wave_elevation": (-reach, reach),
        },
        longest_step=0.1 / buoy.frequency,
        longest_coast=10 / buoy.frequency,
        tracked=sea.TRACKED,
    )

from typing import Annotated
T = [1,1,0.1,0.05,2.5,3,0.01,0.01,1,0.5,0.01,0.01,0.1,1e-3,0.3,0.05,0.02,0.1,0.1,0.15,0.02,0.01]
