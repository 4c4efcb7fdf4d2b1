"""The measured force that holds a drive train's line, as an input to the filter.

The force is the spring's, if the device file has one, plus a deviation that follows the sensor. Without the sensor the
deviation fades, and the band widens by what it has been.

It works on a frame whose state has `angle` and `holding_deviation`, and whose memory has a `holder`.
"""

import math
from typing import Any

from wavetwin.filtering.model import Variable
from wavetwin.numerics.compiled import build, inlined
from wavetwin.parts.stand_in import Deviation, carry, fade, learn_deviation


class HolderTuning:
    least_deviation: float = 0.02  # of the full force: a gas spring warms and cools even where it seems constant
    first_deviation: float = 0.3  # of the full force, until the sensor has shown how far the file's spring is off
    habit: float = 100.0  # radians over which that is averaged: many strokes
    lost_share: float = 0.01  # of the least deviation, with no sensor to follow: just enough to keep it uncertain
    gate_inflation: float = 10.0  # a valve can step the force, and no other sensor could tell


class HolderConstants:
    tuning: HolderTuning
    measured: float  # 1 with a sensor
    force: float  # N, about the most
    swing: float  # rad, about the most that the pulley turns either way
    frequency: float  # rad/s, the device's own


class HolderMemory:
    deviation: Deviation
    reading: float  # N, the last one
    angle: float  # rad, at which it last changed
    travel: float  # rad, the farthest from there since


def holder_model(
    measured: bool, force: float, swing: float, frequency: float, tuning: HolderTuning
) -> tuple[HolderConstants, HolderMemory, dict[str, Variable]]:
    constants = build(HolderConstants, tuning=tuning, measured=measured, force=force, swing=swing, frequency=frequency)
    sd = tuning.first_deviation * force * measured
    return (
        constants,
        build(HolderMemory, deviation=build(Deviation, variance=sd**2)),
        {"holding_deviation": Variable(0, sd)},
    )


@inlined
def fade_holder(state: Any, constants: HolderConstants, dt: float) -> None:
    state.holding_deviation = fade(state.holding_deviation, constants.frequency, dt)


@inlined
def adapt_holder(frame: Any, constants: HolderConstants, dt: float) -> float:
    """Set the deviation's process noise. Returns the sd in N of what a lost or frozen sensor may be missing."""
    state, memory, tuning, reading = frame.state, frame.memory.holder, constants.tuning, frame.reading.holding_force
    if not constants.measured:
        return 0.0
    lost = math.isnan(reading)
    if not (lost or reading == memory.reading):
        memory.reading, memory.angle, memory.travel = reading, state.angle, 0.0
        learn_deviation(memory.deviation, state.holding_deviation, dt, tuning.habit / constants.frequency)
    memory.travel = max(memory.travel, abs(state.angle - memory.angle))
    least, is_checked = (
        (tuning.least_deviation * constants.force) ** 2,
        not (lost and math.isnan(frame.reading.wire_tension)),
    )
    frame.process_noise.holding_deviation, frame.unmodelled.holding_force = carry(
        memory.deviation.variance + least, constants.frequency, is_checked, tuning.lost_share**2 * least
    )
    frame.gate_inflation.holding_force = tuning.gate_inflation
    if lost:
        return float(frame.unmodelled.holding_force)
    # A vented spring and a frozen sensor both repeat one value while the line moves.
    return math.sqrt(memory.deviation.variance) * min(float(memory.travel) / constants.swing, 1.0)
