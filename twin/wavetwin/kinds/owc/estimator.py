"""The filter's model of a water column, its air and its rotor."""

import math

from wavetwin.filtering.model import frame_layout
from wavetwin.kinds.owc.physics import Plant, accelerations, air_volume, coupling_force, duty, hull_force
from wavetwin.kinds.owc.tuning import Tuning
from wavetwin.numerics.compiled import Floats, clip, compiled, inlined, layout
from wavetwin.parts import sea
from wavetwin.parts.air import control_law
from wavetwin.parts.air.turbine import ATMOSPHERE, HEAT_RATIO, breathe, loss_torque
from wavetwin.parts.drivetrain.shaft import Shaft, dragged
from wavetwin.parts.line.wire import mooring_tension
from wavetwin.parts.sea.model import Blend
from wavetwin.parts.stand_in import Deviation, fade


class State:
    pressure: float  # Pa
    speed: float  # rad/s
    deviation: float  # N m, of the generator from its law
    shut: float  # 1 where the valve is shut and no sensor says so
    velocity: float  # m/s
    level: float  # m
    disturbance: float  # N, on the column
    flow_bias: float  # m³/s, by leaks and by a turbine that breathes in and out unequally
    heave: float  # m, of the hull
    heave_rate: float
    hull_disturbance: float  # N
    sea: sea.SeaState
    flow_gain: float
    air_volume_gain: float
    turbine_gain: float
    inertia_gain: float
    friction: float  # N m
    windage: float  # N m s²
    chamber_pressure_offset: float
    water_level_offset: float
    air_flow_offset: float
    wave_elevation_offset: float
    mooring_gain: float
    hull_heave_offset: float
    hull_acceleration_offset: float
    wire_tension_offset: float


class Output:
    water_level: float
    chamber_pressure: float
    air_flow: float
    turbine_speed: float
    generator_torque: float
    generator_power: float
    wave_elevation: float
    turbine_head: float
    valve_open: float
    sea_level: float
    hull_heave: float
    hull_acceleration: float
    wire_tension: float
    tracked_wave_height: float
    tracked_wave_period: float
    law_coefficient: float  # N m s²: the law's torque at the usual speed, over that speed squared
    speed_excess: float  # rad/s above what the load implies


class Memory:
    sea: sea.SeaMemory
    law: control_law.Law
    valve: float  # 1 while open, by its sensor
    passage: float  # the valve's mean opening over this step
    tide: float  # m, by its gauge
    tide_readings: float  # s of them so far
    tide_age: float  # s since the gauge was lost
    usual_speed: float  # rad/s
    flow_variance: float  # (m³/s)², swept by the water lately
    torque_variance: float  # (N m)², of the turbine lately
    air_noise_scale: float  # factors on the process noise of air and shaft, learned from the innovations
    shaft_noise_scale: float
    load_noise_scale: float
    persistence: float  # how often the pressure's innovation keeps its sign, from -1 to 1
    last_sign: float
    reopening: float  # 1/s at which `shut` returns to zero
    law_speed: float  # rad/s
    speed_excess: float  # rad/s above that, lately
    deviation: Deviation  # of the load from its law
    excess_variance: float  # (rad/s)², of the law's error as that excess shows it


class Constants:
    tuning: Tuning
    plant: Plant
    shaft: Shaft
    sea: sea.SeaConstants
    hull_wave: Blend  # the wave force on the hull, over its stiffness
    pressure_scale: float  # Pa
    reads_power: float  # whether the load sensor gives power, not torque


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def _accelerations(state: State, constants: Constants, memory: Memory) -> tuple[float, float]:
    """m/s² of the level in the chamber, and of the hull."""
    plant, column, hull = constants.plant, constants.plant.column, constants.plant.hull
    coupling = coupling_force(state.velocity, state.pressure, column)
    radiated = column.damping * (state.velocity + (1 + hull.radiance) * state.heave_rate)
    wave = column.stiffness * sea.excitation(state.sea, constants.sea, memory.sea) + state.disturbance
    on_water, on_hull = wave - column.stiffness * (state.level + state.heave - memory.tide) - radiated - coupling, 0.0
    if hull.mass > 0:
        wave = hull.stiffness * sea.blended(state.sea, constants.sea, memory.sea, constants.hull_wave)
        on_hull = wave + state.hull_disturbance - hull.radiance * radiated + coupling
        on_hull += hull_force(state.heave, state.heave_rate, plant)
    return accelerations(on_water, on_hull, plant)


@inlined
def _accelerate(state: State, constants: Constants, memory: Memory, dt: float) -> None:
    rise, lift = _accelerations(state, constants, memory)
    state.velocity += rise * dt
    state.heave_rate += lift * dt


@inlined
def valve_opening(state: State, sensed: float) -> float:
    return sensed * clip(1 - state.shut, 0.0, 1.0)


@inlined
def _load(state: State, torque: float, constants: Constants, memory: Memory) -> float:
    """N m of the generator, under this torque of the turbine."""
    return (1 - constants.shaft.tripped) * (control_law.law_torque(state.speed, torque, memory.law) + state.deviation)


@inlined
def _spin_up(state: State, constants: Constants, memory: Memory, dt: float) -> None:
    plant = constants.plant
    if plant.top_speed > 0:
        torque = duty(state.pressure, state.speed, valve_opening(state, memory.passage), plant)[2]
        load = _load(state, torque, constants, memory)
        loss = loss_torque(state.speed, state.friction, state.windage, plant.turbine)
        state.speed += (state.turbine_gain * torque - load - loss) / (state.inertia_gain * plant.turbine.inertia) * dt
        state.speed = dragged(state.speed, constants.shaft, dt)


@inlined
def _advance(state: State, constants: Constants, memory: Memory, dt: float) -> None:
    """A leapfrog step: half a push on column and rotor, the air and the sea, and the other half."""
    plant, column = constants.plant, constants.plant.column
    _accelerate(state, constants, memory, dt / 2)
    _spin_up(state, constants, memory, dt / 2)
    volume = state.air_volume_gain * air_volume(state.level + state.velocity * dt / 2, column)
    swept, passage = (
        column.area * state.velocity - state.flow_bias,
        state.flow_gain * valve_opening(state, memory.passage),
    )
    state.pressure = breathe(state.pressure, swept, volume, state.speed, passage, plant.air_density, plant.turbine, dt)
    state.level += state.velocity * dt
    if plant.turbine.opening == 0:  # sealed: tying the air to the level is what tells a tide from a drift
        squeeze = air_volume(0.0, column) / air_volume(state.level, column)
        state.pressure = ATMOSPHERE * (squeeze ** (HEAT_RATIO / (state.air_volume_gain * column.air_volume_gain)) - 1)
    state.heave += state.heave_rate * dt
    sea.advance_sea(state.sea, constants.sea, memory.sea, dt)
    state.disturbance /= 1 + dt * column.frequency
    state.hull_disturbance /= 1 + dt * column.frequency
    state.flow_bias /= 1 + dt * column.frequency / constants.tuning.bias_time
    state.shut /= 1 + dt * memory.reopening
    state.deviation = fade(state.deviation, 1 / (constants.tuning.stray * memory.law.pace), dt)
    _spin_up(state, constants, memory, dt / 2)
    _accelerate(state, constants, memory, dt / 2)


@inlined
def _observe(state: State, constants: Constants, memory: Memory, output: Output) -> None:
    output.turbine_head, flow, torque = duty(
        state.pressure, state.speed, valve_opening(state, memory.valve), constants.plant
    )
    output.water_level, output.chamber_pressure, output.turbine_speed = (state.level, state.pressure, state.speed)
    output.air_flow = state.flow_gain * flow
    output.generator_torque = _load(state, torque, constants, memory)
    output.generator_power = output.generator_torque * state.speed
    output.wave_elevation = sea.elevation(state.sea, constants.sea, memory.sea)
    output.hull_heave, output.sea_level = state.heave, memory.tide
    output.hull_acceleration = _accelerations(state, constants, memory)[1] if constants.plant.hull.mass > 0 else 0.0
    output.wire_tension = mooring_tension(
        state.mooring_gain * state.heave, state.mooring_gain * state.heave_rate, constants.plant.mooring
    )
    output.valve_open = valve_opening(state, memory.valve)
    output.tracked_wave_height, output.tracked_wave_period = sea.tracked_sea(memory.sea)


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constant_values: Floats) -> None:
    constants, memory = constant_values.view(CONSTANTS)[0], frame.view(FRAME)[0].memory
    points, observed = states.view(STATE), outputs.view(OUTPUT)
    pieces = math.ceil(dt * constants.plant.column.sealed_frequency / constants.tuning.piece)
    for point in range(len(points)):  # before the step, since the law's speed is from the last sample's readings
        observed[point].speed_excess = points[point].speed - memory.law_speed
    for _ in range(pieces):
        for point in range(len(points)):
            _advance(points[point], constants, memory, dt / pieces)
    coefficient = control_law.law_torque(memory.usual_speed, 0.0, memory.law) / memory.usual_speed**2
    for point in range(len(points)):
        _observe(points[point], constants, memory, observed[point])
        observed[point].law_coefficient = coefficient
