"""The filter's model of a tidal turbine: the rotor is its own current meter.

The generator's measured load is an input, so a trip is followed. The usual law only stands in for a lost sensor.
"""

import math

from wavetwin.filtering.model import Frame, Model, Variable, any_of, frame_layout, gain
from wavetwin.kinds.tidal.physics import THRUST_RIPPLE, Rotor, loads, spin_up_time, usual_load
from wavetwin.kinds.tidal.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build, compiled, flatten, follow, inlined, layout
from wavetwin.parts.drivetrain import shaft
from wavetwin.parts.noise_scale import adapt_noise_scale
from wavetwin.parts.stand_in import StandIn, adapt_stand_in, faded, stand_in

STREAM_SENSORS = "current_speed", "rotor_thrust"


class State:
    speed: float  # rad/s
    current: float  # m/s
    deviation: float  # N m, of the generator's load from its law
    applied: float  # N m: the same at the last sample, since a controller holds its command until the next
    ripple: float  # of the torque on a vertical axis, as a share of its mean
    ripple_before: float  # the same, a quarter of its period ago
    turbine_gain: float
    thrust_gain: float


class Output:
    current_speed: float
    rotor_thrust: float
    turbine_speed: float
    generator_torque: float
    generator_power: float


class Memory:
    noise_scale: float  # a factor on the process noise of the current
    load: float  # N m, at the step before
    blind: float  # 1 while the rotor tells nothing of the current, fading afterwards
    law: StandIn


class Constants:
    tuning: Tuning
    rotor: Rotor
    shaft: shaft.Shaft


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def _turn_ripple(state: State, radians: float) -> float:
    """Returns its mean meanwhile."""
    ripple, cosine, sine = state.ripple, math.cos(radians), math.sin(radians)
    state.ripple = ripple * cosine - state.ripple_before * sine
    state.ripple_before = ripple * sine + state.ripple_before * cosine
    return (ripple + state.ripple) / 2


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constants: Floats) -> None:
    rotor, points, observed = constants.view(CONSTANTS)[0].rotor, states.view(STATE), outputs.view(OUTPUT)
    law, bearing = frame.view(FRAME)[0].memory.law, constants.view(CONSTANTS)[0].shaft
    connected = 1 - bearing.tripped
    for point in range(len(points)):
        state, output = points[point], observed[point]
        ripple = _turn_ripple(state, rotor.blades * state.speed * dt) if rotor.blades else 0.0
        torque = state.turbine_gain * (1 + ripple) * loads(state.current, state.speed, rotor)[0]
        state.speed += (
            (torque - connected * (law.gain * usual_load(state.speed, rotor) + state.applied)) / rotor.inertia * dt
        )
        state.speed = shaft.dragged(state.speed, bearing, dt)
        state.applied = state.deviation = faded(state.deviation, law, dt)
        load = connected * (law.gain * usual_load(state.speed, rotor) + state.deviation)
        output.current_speed, output.turbine_speed = state.current, state.speed
        output.rotor_thrust = (
            state.thrust_gain * (1 + THRUST_RIPPLE * state.ripple) * loads(state.current, state.speed, rotor)[1]
        )
        output.generator_torque, output.generator_power = load, load * state.speed


@inlined
def _adapt_current(frame: Frame[State, Output, Memory], rotor: Rotor, tuning: Tuning, dt: float) -> None:
    state, memory, passage = frame.state, frame.memory, rotor.radius / rotor.rated_current
    nis, window = frame.normalised_innovation.turbine_speed**2, tuning.nis_window * passage
    memory.noise_scale = adapt_noise_scale(memory.noise_scale, nis, dt, window, tuning.noise_scale)
    frame.process_noise.current = (tuning.gust * rotor.rated_current) ** 2 / passage * memory.noise_scale
    slack = tuning.slack_current * rotor.rated_current
    if frame.state_sd.current > 2 * slack:  # the rotor tells little
        frame.process_noise.current = 0.0
    # No current at all would also give no torque, and the filter could not leave that answer again.
    runaway = state.speed * rotor.radius / rotor.last_ratio
    state.current = max(state.current, runaway, slack)


@inlined
def _note_blindness(frame: Frame[State, Output, Memory], rotor: Rotor, tuning: Tuning, timed: bool, dt: float) -> None:
    """A rotor at rest may be braked in any current. Without its speed, one that runs free looks the same."""
    state, memory = frame.state, frame.memory
    blind = state.speed < tuning.parked_speed * rotor.rated_speed
    if not timed:
        fastest, idle = (
            tuning.untimed_limit * rotor.rated_speed,
            tuning.idle_power * rotor.rated_torque * rotor.rated_speed,
        )
        blind = blind or state.speed > fastest or frame.estimate.generator_power < idle
        state.speed = min(state.speed, fastest)
        state.current = min(state.current, tuning.untimed_limit * rotor.rated_current)
    recovery = tuning.recovery * rotor.radius / rotor.rated_current
    memory.blind = 1.0 if blind else follow(memory.blind, 0.0, dt, recovery)


@inlined
def _widen(frame: Frame[State, Output, Memory], rotor: Rotor, tuning: Tuning, timed: bool) -> None:
    """Allow for a blind rotor and for a law that stands in for a sensor, in whatever is not itself measured."""
    reading, unmodelled = frame.reading, frame.unmodelled
    stray, blind = frame.memory.law.stray, frame.memory.blind * tuning.blind_current
    share, thrust = max(tuning.stray_speed * stray, blind), loads(rotor.rated_current, rotor.rated_speed, rotor)[1]
    torque = stray * rotor.rated_torque
    unmodelled.current_speed = share * rotor.rated_current * math.isnan(reading.current_speed)
    unmodelled.rotor_thrust = max(stray, blind) * thrust * math.isnan(reading.rotor_thrust)
    unmodelled.turbine_speed = 0.0 if timed else 2 * share * rotor.rated_speed  # running free about doubles it
    unmodelled.generator_torque = torque * math.isnan(reading.generator_torque)
    unmodelled.generator_power = torque * frame.state.speed * math.isnan(reading.generator_power)


@compiled
def adapt(frame_values: Floats, dt: float, constants: Floats) -> None:
    rotor, tuning = constants.view(CONSTANTS)[0].rotor, constants.view(CONSTANTS)[0].tuning
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    reading, memory, load = frame.reading, frame.memory, frame.estimate.generator_torque
    has_torque, has_power = not math.isnan(reading.generator_torque), not math.isnan(reading.generator_power)
    timed = not math.isnan(reading.turbine_speed) or (has_torque and has_power)
    turning = frame.state.speed > tuning.parked_speed * rotor.rated_speed  # else a power says nothing of the torque
    measured = timed and (has_torque or (has_power and turning)) and not constants.view(CONSTANTS)[0].shaft.tripped
    stated = usual_load(frame.state.speed, rotor)
    frame.process_noise.deviation = adapt_stand_in(memory.law, stated, load, measured, dt)
    # When, within the step, the load changed is not known.
    frame.process_noise.speed, memory.load = ((load - memory.load) / rotor.inertia) ** 2 * dt, load
    wander = (tuning.ripple_change * rotor.ripple) ** 2 * rotor.blades * frame.state.speed
    frame.process_noise.ripple = frame.process_noise.ripple_before = wander * timed
    frame.gate_inflation.generator_torque = frame.gate_inflation.generator_power = tuning.load_gate
    frame.gate_inflation.turbine_speed = 0.0 if measured else tuning.speed_gate
    _adapt_current(frame, rotor, tuning, dt)
    _note_blindness(frame, rotor, tuning, timed, dt)
    _widen(frame, rotor, tuning, timed)


def model(rotor: Rotor, tuning: Tuning) -> Model:
    current, speed, torque = rotor.rated_current, rotor.rated_speed, rotor.rated_torque
    thrust = loads(current, speed, rotor)[1]
    return Model(
        propagate=propagate,
        adapt=adapt,
        frame=FRAME,
        constants=flatten(build(Constants, tuning=tuning, rotor=rotor)),
        memory=flatten(build(Memory, law=stand_in(torque, rotor.radius / current, tuning.law))),
        variables={
            "speed": Variable(tuning.first_share * speed, tuning.first_speed_sd * speed, 0.0),
            "current": Variable(tuning.first_share * current, tuning.first_current_sd * current, 0.0),
            "deviation": Variable(0, tuning.first_load_sd * torque),
            "applied": Variable(0, tuning.first_load_sd * torque),
            "ripple": Variable(0, rotor.ripple),
            "ripple_before": Variable(0, rotor.ripple),
            "turbine_gain": gain(
                tuning.curve_error,
                any_of(*(f"current_speed turbine_speed generator_{load}" for load in ("torque", "power"))),
            ),
            "thrust_gain": gain(tuning.curve_error, any_of("rotor_thrust turbine_speed")),
        },
        ranges={
            "current_speed": (-current, tuning.most_current * current),
            "rotor_thrust": (-thrust, tuning.most_thrust * thrust),
            "turbine_speed": (-speed, tuning.most_speed * speed),
            "generator_torque": (-tuning.most_torque * torque, tuning.most_torque * torque),
            "generator_power": (-tuning.most_power * torque * speed, tuning.most_power * torque * speed),
        },
        longest_step=tuning.longest_step * spin_up_time(rotor),
        longest_coast=tuning.longest_coast * rotor.radius / current,
        failures=[
            *shaft.failure_modes("shaft", spin_up_time(rotor), *STREAM_SENSORS),
            *shaft.blade_failures("rotor.torque_curve", rotor.torque_curve, shaft.driven(*STREAM_SENSORS)),
        ],
        constants_layout=CONSTANTS,
    )
