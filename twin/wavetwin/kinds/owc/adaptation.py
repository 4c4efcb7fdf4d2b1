"""How a water column's filter adapts its noise, its generator's law and what it learns to the sensors that work."""

import math

import numpy as np

from wavetwin.filtering.model import Frame
from wavetwin.kinds.owc.estimator import CONSTANTS, FRAME, Constants, Memory, Output, State, valve_opening
from wavetwin.kinds.owc.physics import Plant, air_volume, duty
from wavetwin.kinds.owc.tuning import Tuning
from wavetwin.numerics.compiled import Floats, clip, compiled, follow, inlined
from wavetwin.parts import sea
from wavetwin.parts.air import control_law
from wavetwin.parts.air.turbine import ATMOSPHERE, HEAT_RATIO
from wavetwin.parts.noise_scale import adapt_noise_scale
from wavetwin.parts.stand_in import carry, learn_deviation

TIDE_RATE, QUARTER_TIDE = 2e-4, 11_000.0  # m/s, the sd for a range of 4 m; and s, after which it has turned


@inlined
def _noise_scale(scale: float, innovation: float, dt: float, period: float, tuning: Tuning) -> float:
    return adapt_noise_scale(scale, innovation**2, dt, tuning.noise_window * period, tuning.noise_scale)


@inlined
def _learn_law(
    frame: Frame[State, Output, Memory], constants: Constants, torque: float, seen: bool, period: float, dt: float
) -> None:
    """While speed and load are both `seen`."""
    state, memory, reading, law = frame.state, frame.memory, frame.reading, frame.memory.law
    sensed = reading.generator_power / law.speed_scale if constants.reads_power else reading.generator_torque
    head = state.pressure * valve_opening(state, memory.valve) / constants.pressure_scale
    control_law.follow_load(sensed / law.torque_scale, head, law, dt)
    if seen:
        before = control_law.law_torque(state.speed, torque, law)
        control_law.learn_law(state.speed, torque, frame.estimate.generator_torque, law, dt)
        state.deviation += before - control_law.law_torque(state.speed, torque, law)
    turning = max(state.speed, constants.plant.turbine.slowest)
    memory.usual_speed = follow(memory.usual_speed, turning, dt, constants.tuning.usual_speed_window * period)
    usual_variance = control_law.torque_variance(memory.usual_speed, 0.0, law)
    frame.unmodelled.law_coefficient = math.sqrt(usual_variance) / memory.usual_speed**2


@inlined
def _infer_speed(frame: Frame[State, Output, Memory], tuning: Tuning, timed: bool, loaded: bool, dt: float) -> bool:
    """Let the learned law stand in for a lost tachometer, as far as the shaft equation bears it out."""
    memory, law = frame.memory, frame.memory.law
    memory.law_speed, speed_sd = control_law.law_speed(law)
    if timed or speed_sd == math.inf or dt == 0:
        memory.speed_excess = memory.excess_variance = 0.0
        frame.pseudo_measurement_sd.speed_excess = math.inf
        frame.unmodelled.turbine_speed = 0.0 if timed or loaded else tuning.free_speed_error * frame.state.speed
        return False
    # A rotor that keeps pulling away from the law shows that the controller has changed its mind,
    # provided that the shaft equation was good while it could be checked.
    excess = frame.estimate.speed_excess if frame.pseudo_measurement_sd.speed_excess < math.inf else 0.0
    memory.speed_excess = follow(memory.speed_excess, excess, dt, law.pace)
    memory.excess_variance = follow(memory.excess_variance, 0.0, dt, tuning.excess_memory * law.pace)
    if abs(memory.speed_excess) > tuning.excess_gate * speed_sd * math.sqrt(memory.shaft_noise_scale):
        memory.excess_variance = max(memory.excess_variance, (tuning.excess_share * memory.speed_excess) ** 2)
    white = dt / (2 * law.speed.smoothing + dt)  # the share of white noise that passes the same lag
    share = clip((law.speed.lasting - white) / (tuning.lasting_share * (1 - white)), 0.0, 1.0)
    lasting = max(share * speed_sd**2, memory.excess_variance)
    # Noise averages out from sample to sample. An error that lasts counts once a pace, and some never averages out.
    frame.pseudo_measurement_sd.speed_excess = math.sqrt((1 - share) * speed_sd**2 + lasting * law.pace / dt)
    disagreement = max(excess**2 - speed_sd**2, 0.0)  # either of the two may be the wrong one
    frame.unmodelled.turbine_speed = math.sqrt(tuning.lasting_speed_error**2 * lasting + disagreement)
    return True


@inlined
def _free_load(frame: Frame[State, Output, Memory], tuning: Tuning, timed: bool, period: float, dt: float) -> float:
    """(N m)²/s that let a measured load be what its sensor says, since a controller may change its mind at any time."""
    memory, law, innovations = frame.memory, frame.memory.law, frame.normalised_innovation
    size = (frame.estimate.generator_torque**2 + tuning.idle_load_share * law.torque_scale**2) / law.pace
    if timed:
        memory.load_noise_scale = 1.0
        return tuning.load_change**2 * size
    # The law still helps to tell the speed, and so to turn a power into a torque.
    innovation = max(abs(innovations.generator_torque), abs(innovations.generator_power))
    memory.load_noise_scale = _noise_scale(memory.load_noise_scale, innovation, dt, period, tuning)
    return memory.load_noise_scale * tuning.untimed_load_change**2 * size


@inlined
def _widen_speed(frame: Frame[State, Output, Memory], tuning: Tuning, dt: float) -> None:
    """Where the speed rests on a law that was never learned, the load's deviation from it is the only check."""
    memory, law, window = frame.memory, frame.memory.law, tuning.excess_memory * frame.memory.law.pace
    learn_deviation(memory.deviation, frame.state.deviation, dt, window)
    size = frame.estimate.generator_torque**2 + tuning.idle_load_share * law.torque_scale**2
    share = tuning.deviation_error * math.sqrt(memory.deviation.variance / size)
    frame.unmodelled.turbine_speed = min(share, tuning.free_speed_error) * memory.usual_speed


@inlined
def _loosen_law(
    frame: Frame[State, Output, Memory], tuning: Tuning, straying: float, period: float, dt: float
) -> float:
    """(N m)² by which the load strays from a law that stands in for a sensor. The innovations raise it."""
    memory, innovations = frame.memory, frame.normalised_innovation
    innovation = max(
        abs(innovations.turbine_speed), abs(innovations.generator_torque), abs(innovations.generator_power)
    )
    memory.load_noise_scale = _noise_scale(memory.load_noise_scale, innovation, dt, period, tuning)
    return memory.load_noise_scale * straying + (tuning.stray_growth * frame.state.deviation) ** 2


@inlined
def _adapt_rotor(
    frame: Frame[State, Output, Memory], constants: Constants, driven: bool, period: float, dt: float
) -> None:
    """`driven` says that the sensors reveal the air that drives the rotor."""
    memory, law, plant, tuning = frame.memory, frame.memory.law, constants.plant, constants.tuning
    torque = duty(frame.state.pressure, frame.state.speed, valve_opening(frame.state, memory.valve), plant)[2]
    timed = not math.isnan(frame.reading.turbine_speed)
    loaded = not (math.isnan(frame.reading.generator_torque) and math.isnan(frame.reading.generator_power))
    _learn_law(frame, constants, torque, timed and loaded and not constants.shaft.tripped, period, dt)
    inferred = _infer_speed(frame, tuning, timed, loaded, dt)
    held, idle = frame.held, frame.state.speed < tuning.idle_speed * plant.top_speed
    held.turbine_gain = held.inertia_gain = held.friction = held.windage = idle

    straying, change = control_law.torque_variance(frame.state.speed, torque, law), 0.0
    straying += (tuning.least_stray * frame.estimate.generator_torque) ** 2
    if loaded and (timed or inferred):
        change = _free_load(frame, tuning, timed, period, dt)
    elif loaded or driven:
        straying = _loosen_law(frame, tuning, straying, period, dt)
        if loaded:
            _widen_speed(frame, tuning, dt)
    frame.process_noise.deviation = carry(straying, 1 / (tuning.stray * law.pace))[0] + change
    frame.gate_inflation.generator_torque = frame.gate_inflation.generator_power = tuning.load_gate * (
        timed and loaded and not constants.shaft.tripped
    )

    memory.torque_variance = follow(memory.torque_variance, torque**2, dt, tuning.variance_window * period)
    usual = tuning.usual_torque_share * memory.torque_variance + (tuning.least_torque * law.torque_scale) ** 2
    error = tuning.torque_error**2 * (torque**2 + usual)
    if timed and (loaded or not driven):  # else the load takes the blame, since it is the less known
        innovation = frame.normalised_innovation.turbine_speed
        memory.shaft_noise_scale = _noise_scale(memory.shaft_noise_scale, innovation, dt, period, tuning)
    scale = memory.shaft_noise_scale
    if not timed:
        scale = tuning.untimed_error * (scale - 1) + (tuning.inferred_error if inferred else tuning.untimed_error)
    frame.process_noise.speed = scale * error / plant.turbine.inertia**2 * law.pace


@inlined
def _adapt_valve(frame: Frame[State, Output, Memory], plant: Plant, tuning: Tuning) -> None:
    """Without its sensor, the valve is estimated at the speeds at which it can be shut."""
    state, memory, sensed, control = frame.state, frame.memory, frame.reading.valve_open, plant.control
    valve = 1.0 if math.isnan(sensed) else clip(sensed, 0.0, 1.0)
    memory.valve, memory.passage = valve, (memory.valve + valve) / 2
    fastest = (1 + tuning.valve_margin) * state.speed + 2 * frame.state_sd.speed
    threshold = control.open_speed if state.shut > tuning.valve_shut else control.close_speed
    free = math.isnan(sensed) and fastest > threshold
    frame.process_noise.shut = plant.column.frequency * (tuning.valve_change if free else tuning.valve_rest)
    memory.reopening = 0.0 if free else tuning.valve_reopening * plant.column.frequency


@inlined
def _follow_tide(frame: Frame[State, Output, Memory], tuning: Tuning, period: float, dt: float) -> float:
    """The column swings about what the gauge reads, less its waves. Returns the sd in m of what that leaves out."""
    memory, reading, window = frame.memory, frame.reading.sea_level, tuning.tide_window * period
    if math.isnan(reading):
        memory.tide_age += dt * (memory.tide_readings > 0)
    else:
        tide = follow(memory.tide, reading, dt, min(window, memory.tide_readings)) if memory.tide_readings else reading
        frame.state.level += tide - memory.tide
        memory.tide, memory.tide_readings, memory.tide_age = tide, memory.tide_readings + dt, 0.0
    return TIDE_RATE * min(memory.tide_age + min(window, memory.tide_readings), QUARTER_TIDE)


@compiled
def adapt(frame_values: Floats, dt: float, constant_values: Floats) -> None:
    constants = constant_values.view(CONSTANTS)[0]
    frame: Frame[State, Output, Memory] = frame_values.view(FRAME)[0]
    state, process_noise, memory, plant, column = (
        frame.state,
        frame.process_noise,
        frame.memory,
        constants.plant,
        constants.plant.column,
    )
    reading, tuning = frame.reading, constants.tuning
    unobservable = math.isnan(reading.chamber_pressure) and math.isnan(reading.water_level)
    unobservable = unobservable and math.isnan(reading.air_flow) and math.isnan(reading.wave_elevation)
    unobservable = unobservable and math.isnan(reading.hull_heave) and math.isnan(reading.hull_acceleration)
    period = sea.adapt_sea(frame, constants.sea, not unobservable, dt, force_sd=frame.state_sd.sea.force)
    process_noise.disturbance = sea.disturbance_noise(memory.sea, constants.sea, column.stiffness, column.frequency)
    process_noise.hull_disturbance = sea.disturbance_noise(
        memory.sea, constants.sea, tuning.hull_error * plant.hull.stiffness, column.frequency
    )

    # The rotor feels how hard the air pushes, but not which way.
    guess, unmodelled = unobservable * math.sqrt(memory.sea.variance), frame.unmodelled
    unmodelled.water_level, unmodelled.chamber_pressure = guess, guess * column.stiffness / column.area
    if plant.top_speed > 0 and math.isnan(reading.chamber_pressure) and math.isnan(reading.turbine_speed):
        # With the rotor's speed unknown, so is how hard it throttles the air.
        head = tuning.throttle_error * math.sqrt(memory.sea.variance)
        unmodelled.chamber_pressure += head * column.stiffness / column.area
        unmodelled.wave_elevation += head * math.isnan(reading.wave_elevation)
    if math.isnan(reading.water_level):  # until the sea is learned, a long swell can pass for a shift of the level
        learning = tuning.learning * max(period, tuning.first_swell * 2 * math.pi / column.frequency)
        unmodelled.water_level += abs(state.level) * max(1 - memory.sea.age / learning, 0.0)
    frame.held.flow_gain = frame.held.air_volume_gain = (
        memory.flow_variance < (tuning.excitation * column.area * frame.state_sd.velocity) ** 2
    )
    unmodelled.sea_level = _follow_tide(frame, tuning, period, dt)
    frame.guess_sd.water_level = unmodelled.sea_level * math.isnan(reading.water_level)
    unmodelled.air_flow = unobservable * math.sqrt(memory.flow_variance)
    unmodelled.wave_elevation += guess

    before = memory.valve
    _adapt_valve(frame, plant, tuning)
    if plant.top_speed > 0:
        _adapt_rotor(frame, constants, not unobservable, period, dt)

    swept = column.area**2 * (state.velocity**2 + frame.state_sd.velocity**2)
    memory.flow_variance = follow(
        memory.flow_variance, swept, 0.0 if unobservable else dt, tuning.variance_window * period
    )
    innovation = max(
        abs(frame.normalised_innovation.chamber_pressure),
        abs(frame.normalised_innovation.water_level),
        abs(frame.normalised_innovation.air_flow),
    )
    memory.air_noise_scale = _noise_scale(memory.air_noise_scale, innovation, dt, period, tuning)
    # Innovations that keep their sign show forces that the sea does not explain, such as sloshing.
    # They must be let into the velocity, or the filter would explain them by jumps of the level.
    sign = np.sign(frame.normalised_innovation.chamber_pressure)
    memory.persistence = follow(memory.persistence, sign * memory.last_sign, dt, tuning.noise_window * period)
    memory.last_sign = sign
    slosh = tuning.slosh * clip((memory.persistence - tuning.slosh_onset) / tuning.slosh_ramp, 0.0, 1.0)
    process_noise.velocity = slosh**2 * memory.flow_variance / column.area**2 * column.frequency
    flow_error = memory.air_noise_scale * tuning.flow_error**2 * memory.flow_variance
    process_noise.flow_bias = 2 * column.frequency / tuning.bias_time * flow_error * tuning.bias_share
    # When, within the step, the valve moved is not known.
    volume_error = flow_error / column.frequency + (memory.valve - before) ** 2 * (swept + memory.flow_variance) * dt
    process_noise.pressure = (HEAT_RATIO * ATMOSPHERE / air_volume(state.level, column)) ** 2 * volume_error
