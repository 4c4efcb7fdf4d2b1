"""A drive train's measured current or torque, as an input to the filter.

The current is the resistor's, if there is one, plus a deviation. While a true resistor leaves the deviation at zero,
the current also measures the speed. As soon as the innovations show a controller at work, the deviation's process
noise rises, and the current is whatever the sensor reads. A law is fitted meanwhile, to stand in for a lost sensor.

It works on a frame whose state has `spin`, `current_gain` and `current_deviation`, and whose memory has a `generator`.
Times are in radians of the device's own frequency.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wavetwin.filtering.model import Variable
from wavetwin.numerics.compiled import build, clip, follow, inlined
from wavetwin.parts.drivetrain.drive import Drive, resistor_current
from wavetwin.parts.noise_scale import noise_growth
from wavetwin.parts.regression import Regression, RegressionTuning, learn, predict, regression
from wavetwin.parts.stand_in import Deviation, carry, fade, learn_deviation

KNEES = 4  # speeds each way at which the learned law can bend


class GeneratorTuning:
    deviation_sd: float = 0.05  # of the full current, at the start: a controller may already be at work
    least_noise: float = 1e-4  # of the full current: no sensor is better, whatever its file says
    least_step: float = 0.01  # of the noise, per reading: too little to cost a resistor any accuracy
    chance_deviation: float = 3.0  # times the noise: a reading this near the resistor's current shows no controller
    usual_nis: float = 2.0  # the deviation's noise rises above this NIS, which a true resistor does not keep up
    largest_nis: float = 16.0  # one reading counts for no more, so that chance cannot free the deviation
    adaptation: float = 0.2  # share by which that noise changes for each unit of NIS: within a few readings
    agility: float = 2.0  # of its usual size, in one radian: a controller once seen is expected to act again
    fading: float = 10.0  # radians in which a deviation fades, so that a wrong resistance ends up in its gain
    habit: float = 30.0  # radians over which the deviation's size is averaged: several waves
    proof: float = 12.0  # radians of readings before a generator can count as a resistor: two waves
    resistor_error: float = 0.05  # of the current: a usual deviation below this is still a resistor
    zero_band: float = 5.0  # times the noise: a reading within this may come from a dead sensor
    patience: float = 3.0  # radians of zero where the law expects current, after which they no longer teach it
    zero_error: float = 0.5  # of the law's current: two sd then span both a dead sensor and an idle generator
    law_error: float = 0.05  # of the law's current: it may have changed since the sensor was lost
    return_inflation: float = 30.0  # of a lost sensor's gate: if it moves it is taken back, whatever the law says
    first_law_error: float = 0.2  # of the full current, until a law has been fitted
    law_ridge: float = 1e-3  # radians of data that the resistor is worth against a fitted law: next to none
    knee_ratio: float = 3.0  # between the law's knees, from full speed down: they span calm to storm
    regression: RegressionTuning


class GeneratorConstants:
    tuning: GeneratorTuning
    metered: float  # 1 with a sensor of current or torque
    noise: float  # A
    current: float  # A, about the most
    spin: float  # rad/s, likewise
    frequency: float  # rad/s, the device's own


class GeneratorMemory:
    law: Regression  # of the current beyond the file's resistor, against the speed
    law_deviation: float  # A, the deviation that it gives at present
    lost: float  # 1 while it stands in
    controlled: float  # 1 while the current does not follow a resistor
    process_noise: float  # A²/s, as the innovations call for
    innovation: float  # the last one that was counted
    deviation: Deviation
    current: Deviation  # from zero
    resistor_variance: float
    probation: float  # s for which a sensor of speed that is back must still agree with a resistor
    idle: float  # s for which the sensor has read zero where the law expects current


def generator_model(
    drive: Drive, noise: Mapping[str, float], current: float, spin: float, frequency: float, tuning: GeneratorTuning
) -> tuple[GeneratorConstants, GeneratorMemory, dict[str, Variable]]:
    """Constants, first memory and variables, for a `current` in A and a `spin` in rad/s that are seldom passed."""
    metered = "generator_current" in noise or "generator_torque" in noise
    amps = noise.get("generator_current", noise.get("generator_torque", 0.0) / drive.torque_constant)
    constants = build(
        GeneratorConstants,
        tuning=tuning,
        metered=metered,
        noise=max(amps, tuning.least_noise * current),
        current=current,
        spin=spin,
        frequency=frequency,
    )
    residual = 0.0 if drive.resistance else tuning.first_law_error**2
    law = regression(np.zeros(0), tuning.law_ridge / frequency, residual, 1 / frequency, tuning.regression)
    memory = build(GeneratorMemory, law=law, controlled=drive.resistance == 0)
    sd = current * (tuning.deviation_sd if drive.resistance else 1.0)
    return constants, memory, {"current_deviation": Variable(0, sd * metered)}


@inlined
def current_of(state: Any, drive: Drive) -> float:
    """A."""
    return float(state.current_gain * resistor_current(state.spin, drive) + state.current_deviation)


@inlined
def fade_deviation(state: Any, memory: GeneratorMemory, constants: GeneratorConstants, dt: float) -> None:
    centre, radians = (memory.law_deviation, 1.0) if memory.lost else (0.0, constants.tuning.fading)
    state.current_deviation = centre + fade(state.current_deviation - centre, constants.frequency / radians, dt)


@inlined
def _law(spin: float, law: Regression, constants: GeneratorConstants) -> tuple[float, float]:
    """The current beyond the file's resistor in A, and its variance."""
    out, back = max(-spin, 0.0) / constants.spin, max(spin, 0.0) / constants.spin
    law.terms[0], knee = 1.0, 1.0
    law.terms[1], law.terms[2] = out, back
    for index in range(KNEES):
        knee /= constants.tuning.knee_ratio
        law.terms[-1 - index], law.terms[-1 - KNEES - index] = min(out, knee), min(back, knee)
    value, variance = predict(law, 1 / constants.frequency)
    return value * constants.current, variance * constants.current**2


@inlined
def _in_amps(row: Any, by_current: bool, drive: Drive) -> float:
    return float(row.generator_current if by_current else row.generator_torque / drive.torque_constant)


@inlined
def _learn(state: Any, memory: GeneratorMemory, drive: Drive, constants: GeneratorConstants, dt: float) -> None:
    tuning, current = constants.tuning, current_of(state, drive)
    learn_deviation(memory.deviation, state.current_deviation, dt, tuning.habit / constants.frequency)
    learn_deviation(memory.current, current, dt, tuning.habit / constants.frequency)
    beyond = (current - resistor_current(state.spin, drive)) / constants.current
    learn(memory.law, beyond, dt, tuning.patience / constants.frequency)


@inlined
def _fit_resistor(frame: Any, drive: Drive, constants: GeneratorConstants, dt: float) -> None:
    """Move into the gain what a free deviation has of the resistor's current. The filter cannot tell the two apart."""
    state, memory, window = frame.state, frame.memory.generator, constants.tuning.habit / constants.frequency
    resistor = resistor_current(state.spin, drive)
    memory.resistor_variance = follow(memory.resistor_variance, resistor**2, dt, min(window, memory.deviation.age))
    if memory.controlled:
        share = state.current_deviation * resistor / (memory.resistor_variance + constants.noise**2)
        change = clip(share, -1.0, 1.0) * dt / window
        state.current_gain += change
        state.current_deviation -= change * resistor


@inlined
def _follow_innovations(
    memory: GeneratorMemory, innovation: float, jump: float, most: float, constants: GeneratorConstants, dt: float
) -> None:
    """In A: `jump` is by how much an outlier missed the prediction, and `most` is the largest step to allow."""
    tuning = constants.tuning
    if innovation != memory.innovation:  # else a slow sensor's reading would count many times
        memory.process_noise *= noise_growth(innovation**2, tuning.adaptation, tuning.usual_nis, tuning.largest_nis)
    memory.innovation = innovation
    least = max(tuning.least_step * constants.noise, jump)
    memory.process_noise = clip(memory.process_noise, least**2 / dt, max(least, most) ** 2 / dt)


@inlined
def _stand_in(frame: Any, drive: Drive, constants: GeneratorConstants, variance: float) -> float:
    """With a law whose error has this variance in A². Returns the sd in A that the filter does not carry itself."""
    is_checked = not (math.isnan(frame.reading.wire_tension) and math.isnan(frame.reading.generator_power))
    least, unmodelled = (constants.tuning.least_step * constants.noise) ** 2 / 2, frame.unmodelled
    frame.process_noise.current_deviation, sd = carry(variance, constants.frequency, is_checked, least)
    unmodelled.generator_current, unmodelled.generator_torque = sd, drive.torque_constant * sd
    unmodelled.generator_power = drive.volts * abs(frame.state.spin) * sd
    return sd


@inlined
def adapt_generator(frame: Any, drive: Drive, constants: GeneratorConstants, paced: bool, dt: float) -> float:
    """Set the deviation's process noise. `paced` says whether some other sensor gives the speed.

    Returns the sd in A of what the true current may be besides, while its sensor is lost or may be dead.
    """
    state, memory, tuning, unmodelled = frame.state, frame.memory.generator, constants.tuning, frame.unmodelled
    unmodelled.generator_current = unmodelled.generator_torque = unmodelled.generator_power = 0.0
    inflation = frame.gate_inflation
    inflation.generator_current = inflation.generator_torque = 0.0
    if not constants.metered or dt == 0:
        return 0.0
    by_current = not math.isnan(frame.reading.generator_current)
    reading, outlier = _in_amps(frame.reading, by_current, drive), _in_amps(frame.outlier, by_current, drive)
    latest, resistor = reading if math.isnan(outlier) else outlier, resistor_current(state.spin, drive)
    beyond, variance = _law(state.spin, memory.law, constants)
    expected, law_deviation = resistor + beyond, beyond + (1 - state.current_gain) * resistor
    memory.lost = math.isnan(reading)
    inflation.generator_current = inflation.generator_torque = tuning.return_inflation * memory.lost
    state.current_deviation += memory.lost * (law_deviation - memory.law_deviation)
    memory.law_deviation = law_deviation
    zero_sd = tuning.zero_error * abs(expected)
    if memory.lost:
        sd = _stand_in(frame, drive, constants, variance + (tuning.law_error * expected) ** 2)
        return max(sd, zero_sd * (memory.idle > 0))

    zero = tuning.zero_band * constants.noise
    at_zero = abs(latest) < zero
    missed = at_zero and paced and abs(expected) > 2 * zero
    memory.idle = memory.idle + dt * missed if at_zero else 0.0
    long_idle = memory.idle * constants.frequency > tuning.patience
    if paced and not long_idle:
        _learn(state, memory, drive, constants, dt)
        _fit_resistor(frame, drive, constants, dt)
    excess = memory.deviation.variance - constants.noise**2 - tuning.resistor_error**2 * memory.current.variance
    memory.controlled = drive.resistance == 0 or excess > 0
    proven = memory.deviation.age * constants.frequency > tuning.proof
    memory.probation = max(memory.probation - dt, 0.0) if paced else proven * tuning.proof / constants.frequency
    if not memory.controlled and (not paced or memory.probation > 0 or (at_zero and proven)):
        # The current is what shows or checks the speed, or a resistor's current has died: the checks must see that.
        memory.process_noise = 0.0
    else:
        innovations = frame.normalised_innovation
        innovation = innovations.generator_current if by_current else innovations.generator_torque
        jump = 0.0 if math.isnan(outlier) else abs(outlier - current_of(state, drive))
        # Without this bound the innovations of some other fault would free the deviation, and be hidden by it.
        most = abs(latest - state.current_gain * resistor) - tuning.chance_deviation * constants.noise
        _follow_innovations(memory, innovation, jump, most if drive.resistance else constants.current, constants, dt)
    agile = tuning.agility**2 * max(excess, 0.0) * constants.frequency
    frame.process_noise.current_deviation = memory.process_noise + agile
    return zero_sd + math.sqrt(variance) if long_idle else zero_sd * missed
