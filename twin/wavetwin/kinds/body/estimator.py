"""The filter's model of a moving body. Its radiation is a few band-passes, and the wave force a blend of the sea's."""

import math
from typing import Annotated

from wavetwin.compiled import Floats, compiled, follow, inlined, layout
from wavetwin.filtering.model import Frame, frame_layout
from wavetwin.hydrodynamics.radiation import MOST_BANDS, Bands
from wavetwin.kinds.body.physics import Body, generated, passive_force, pump, stop_force
from wavetwin.kinds.body.tuning import Tuning
from wavetwin.parts import sea
from wavetwin.parts.noise_scale import adapt_noise_scale
from wavetwin.parts.oscillator import swing
from wavetwin.parts.wire import mooring_tension


class State:
    position: float  # m
    velocity: float  # m/s
    disturbance: float  # N
    harmonic_impulse: float  # N s
    harmonic: float  # N, a disturbance at twice the frequency of the waves
    tilt: float  # m/s², the slow error of an accelerometer that moves
    deviation: float  # N, of the take-off from its law
    ram: float  # N
    pressure: float  # Pa
    band: Annotated[Floats, MOST_BANDS]  # m
    band_rate: Annotated[Floats, MOST_BANDS]  # m/s
    sea: sea.SeaState
    load_gain: float
    radiation_gain: float
    tether_gain: float
    position_offset: float
    acceleration_offset: float
    pto_force_offset: float
    wire_tension_offset: float
    wave_elevation_offset: float


class Output:
    position: float
    velocity: float
    acceleration: float
    pto_force: float
    excitation_force: float
    wire_tension: float
    accumulator_pressure: float
    generator_power: float
    wave_elevation: float
    tracked_wave_height: float
    tracked_wave_period: float


class Memory:
    sea: sea.SeaMemory
    wave_variance: float  # N², of the excitation lately
    acceleration_variance: float  # (m/s²)², likewise
    missed_share: float  # of the disturbance: the force of the waves that the sea's blend cannot follow
    load_variance: float  # N², of the take-off's force
    mean_power: float  # W
    deviation_variance: float  # N², by which that left its law while it was measured
    control_scale: float  # a factor on the process noise of the deviation, learned from the innovations


class Constants:
    body: Body
    bands: Bands
    sea: sea.SeaConstants
    tuning: Tuning
    force_scale: float  # N for each metre of the sea's excitation
    swell_force: float  # N for each metre of a long swell
    swell_motion: float  # m, likewise
    jam: float  # N s/m, of a failed take-off
    faintest_power: float  # W, the noise of its sensor
    calmest: float  # N², the least that `wave_variance` is taken to be


STATE, OUTPUT, CONSTANTS = layout(State), layout(Output), layout(Constants)
FRAME = frame_layout(State, Output, Memory)


@inlined
def _load(state: State, body: Body) -> float:
    """N, of the take-off's force that does work."""
    return state.ram + state.deviation - state.load_gain * body.take_off.damping * state.velocity


@inlined
def _excitation(state: State, constants: Constants, memory: Memory) -> float:
    return constants.force_scale * sea.excitation(state.sea, constants.sea, memory.sea)


@inlined
def _second_harmonic(memory: Memory) -> float:
    """rad/s."""
    return 2 * (2 * math.pi / memory.sea.period)


@inlined
def _acceleration(state: State, constants: Constants, excitation: float) -> float:
    body, bands = constants.body, constants.bands
    force = excitation + state.disturbance + state.harmonic
    force += passive_force(state.position, state.velocity, body) + _load(state, body) - constants.jam * state.velocity
    for band in range(int(bands.count)):
        force -= state.radiation_gain * bands.damping[band] * state.band_rate[band]
    return force / (body.mass + state.radiation_gain * bands.added_mass)


@inlined
def _advance(state: State, constants: Constants, memory: Memory, excitation: float, dt: float) -> float:
    """A leapfrog step. It takes the wave force in N at its start, and returns that at its end."""
    body, bands = constants.body, constants.bands
    state.velocity += _acceleration(state, constants, excitation) * dt / 2
    state.position += state.velocity * dt
    for band in range(int(bands.count)):
        width = bands.width[band]
        state.band[band], state.band_rate[band] = swing(
            state.band[band], state.band_rate[band], width * state.velocity, bands.centre[band] ** 2, width, dt
        )
    if body.take_off.area > 0:
        state.ram, state.pressure = pump(state.ram, state.pressure, state.velocity, state.load_gain, body.take_off, dt)
    sea.advance_sea(state.sea, constants.sea, memory.sea, dt)
    twice = _second_harmonic(memory)
    state.harmonic_impulse, state.harmonic = swing(
        state.harmonic_impulse, state.harmonic, 0.0, twice**2, constants.tuning.harmonic_width * twice, dt
    )
    state.disturbance /= 1 + dt * body.frequency
    state.tilt /= 1 + dt * body.frequency / constants.tuning.tilt_time
    state.deviation /= 1 + dt * body.frequency
    excitation = _excitation(state, constants, memory)
    state.velocity += _acceleration(state, constants, excitation) * dt / 2
    return excitation


@compiled
def propagate(states: Floats, outputs: Floats, dt: float, frame: Floats, constant_values: Floats) -> None:
    constants, memory = constant_values.view(CONSTANTS)[0], frame.view(FRAME)[0].memory
    points, observed, body = states.view(STATE), outputs.view(OUTPUT), constants.body
    fastest = body.fastest + constants.jam / (body.mass + constants.bands.added_mass)
    pieces = math.ceil(dt * fastest / constants.tuning.piece)
    for point in range(len(points)):
        state, output = points[point], observed[point]
        excitation = _excitation(state, constants, memory)
        for _ in range(pieces):
            excitation = _advance(state, constants, memory, excitation, dt / pieces)
        output.position, output.velocity, output.accumulator_pressure = state.position, state.velocity, state.pressure
        output.acceleration = _acceleration(state, constants, excitation) + state.tilt
        output.pto_force = _load(state, body) - constants.jam * state.velocity
        output.generator_power = generated(
            _load(state, body), state.velocity, state.pressure, state.load_gain, body.take_off
        )
        output.excitation_force = excitation + memory.missed_share * state.disturbance
        output.wire_tension = mooring_tension(
            state.tether_gain * state.position, state.tether_gain * state.velocity, body.tether
        )
        output.wave_elevation = sea.elevation(state.sea, constants.sea, memory.sea)
        output.tracked_wave_height, output.tracked_wave_period = sea.tracked_sea(memory.sea)


@inlined
def _adapt_take_off(
    frame: Frame[State, Output, Memory], constants: Constants, moving: bool, window: float, dt: float
) -> None:
    """A measured force is an input, whatever sets it. Without one the law stands in, as well as it has held."""
    tuning, frequency, state, memory = constants.tuning, constants.body.frequency, frame.state, frame.memory
    memory.load_variance = follow(memory.load_variance, frame.estimate.pto_force**2, dt, window)
    size = memory.load_variance + constants.calmest * (constants.body.take_off.rated_force > 0)
    variance = tuning.law_error**2 * size + memory.deviation_variance
    if moving and not math.isnan(frame.reading.pto_force):
        nis, quickly = frame.normalised_innovation.pto_force**2, tuning.control_window / frequency
        memory.control_scale = adapt_noise_scale(memory.control_scale, nis, dt, quickly, tuning.control)
        memory.deviation_variance = follow(memory.deviation_variance, state.deviation**2, dt, window)
        variance = memory.control_scale * tuning.measured_law_error**2 * size
    memory.mean_power = follow(memory.mean_power, abs(frame.estimate.generator_power), dt, window)
    # Power below its noise says nothing of the load, and errors of the sea would be learned in its place.
    by_power = math.isnan(frame.reading.pto_force) and math.isnan(frame.reading.accumulator_pressure)
    frame.held.load_gain = by_power and memory.mean_power < constants.faintest_power
    frame.process_noise.deviation = frame.process_noise.ram = 2 * frequency * variance
    frame.process_noise.pressure = (tuning.pressure_error * state.pressure) ** 2 * frequency


@inlined
def _adapt_disturbances(
    frame: Frame[State, Output, Memory], constants: Constants, period: float, blow: float, dt: float
) -> None:
    """`blow` is the error in N that an end stop may have at this moment."""
    body, tuning, memory, noise = constants.body, constants.tuning, frame.memory, frame.process_noise
    mass = body.mass + constants.bands.added_mass
    memory.acceleration_variance = follow(memory.acceleration_variance, frame.estimate.acceleration**2, dt, period)
    shaking = math.sqrt(memory.acceleration_variance)
    nonlinear = tuning.force_error**2 * (memory.wave_variance + constants.calmest)
    missed = sea.excitation_error(memory.sea) ** 2 * memory.wave_variance
    noise.disturbance, memory.missed_share = 2 * body.frequency * (nonlinear + missed), missed / (nonlinear + missed)
    noise.harmonic = (
        2 * tuning.harmonic_width * _second_harmonic(memory) * (tuning.harmonic_error * mass * shaking) ** 2
    )
    noise.tilt = 2 * body.frequency / tuning.tilt_time * (tuning.tilt_error * shaking) ** 2
    noise.velocity = (blow / mass) ** 2 / body.fastest
    frame.unmodelled.acceleration = abs(blow) / mass + tuning.vibration * shaking


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    body, tuning, state, memory, reading = constants.body, constants.tuning, frame.state, frame.memory, frame.reading
    placed = not (math.isnan(reading.position) and math.isnan(reading.wire_tension))
    moving = placed or not (math.isnan(reading.velocity) and math.isnan(reading.acceleration))
    inertial = not (placed or math.isnan(reading.acceleration)) and math.isnan(reading.velocity)
    felt, gauged = moving or not math.isnan(reading.pto_force), not math.isnan(reading.wave_elevation)
    unexplained = (state.disturbance + body.mass * state.tilt) / constants.force_scale
    force_variance = frame.estimate_sd.excitation_force**2 - frame.unmodelled.excitation_force**2
    force_sd = math.sqrt(force_variance) / constants.force_scale if 0 < force_variance < math.inf else 0.0
    period = sea.adapt_sea(frame, constants.sea, felt or gauged, dt, inertial, unexplained, force_sd)
    window = tuning.averaging * period
    memory.wave_variance = follow(memory.wave_variance, frame.estimate.excitation_force**2, dt, window)
    blow = tuning.stop_error * stop_force(state.position, state.velocity, body)
    _adapt_disturbances(frame, constants, period, blow, dt)
    _adapt_take_off(frame, constants, moving, window, dt)
    transfer_error = math.hypot(sea.excitation_error(memory.sea), tuning.panel_error)
    # Power alone gives the size of the motion, and not its sign.
    force_error = 2 * tuning.force_error if felt else transfer_error if gauged else 1.0
    frame.unmodelled.excitation_force = force_error * math.sqrt(memory.wave_variance + constants.calmest)
    # An accelerometer takes a swell for its own drift, and the body rides that swell.
    swell = tuning.unseen_swell * math.sqrt(memory.sea.variance) * (inertial and not gauged)
    frame.unmodelled.position = swell * constants.swell_motion
    frame.unmodelled.excitation_force += swell * constants.swell_force
    frame.unmodelled.wave_elevation = max(frame.unmodelled.wave_elevation, swell)
    if not gauged:
        frame.unmodelled.wave_elevation += transfer_error * math.sqrt(memory.sea.variance)
    inflation, at_stop = frame.gate_inflation, tuning.stop_jump * (blow != 0)
    inflation.velocity = inflation.acceleration = at_stop
    inflation.pto_force = inflation.generator_power = at_stop
