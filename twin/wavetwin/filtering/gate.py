"""Innovation gating: which of a sample's readings the filter takes in.

It must act within one sample, so it goes by a vote. That keeps a reading out of the filter, but blames no sensor.
"""

import math
from typing import Any

from wavetwin.filtering.sensors import SensorState, satisfied, working_mask
from wavetwin.numerics.compiled import Integers, follow, inlined
from wavetwin.quality.checks import HABIT, PERSISTENCE, is_flat, screen
from wavetwin.quality.flags import FAIL, GOOD, MISSING, OUT_OF_RANGE, OUTVOTED, SUSPECT, WORKING

GATE = 7.0  # standard deviations; generous, because innovations at sea have heavy tails
UNEXPECTED = 3.0  # standard deviations, beyond which a reading was not foreseen
PROBATION = 2.5  # s of good readings before a sensor is taken back, and again before its fault ends
DOUBTED_PACE = 0.05  # of that, for one that is back in its range but far from the estimate, as in a lull on a drift
STEADY_JUMP = 0.05  # of a jump, within which it must hold to be a new zero: a real movement would have grown
FORGIVING = 0.25  # s of dispute that each second of agreement takes back


@inlined
def admit(sensor: SensorState, value: float, dt: float) -> None:
    """Set the sensor's value and flag, and fail it if quality control does."""
    foreseen = abs(sensor.residual.normalised) <= UNEXPECTED and sensor.fault == WORKING
    fault = screen(sensor.quality, value, dt, abs(sensor.residual.innovation) if foreseen else math.inf)
    sensor.flag, sensor.use, sensor.overruled = sensor.quality.flag, False, False
    sensor.value = value - sensor.residual.shift if sensor.flag == GOOD else math.nan
    if fault != WORKING and sensor.fault in (WORKING, OUTVOTED):
        sensor.fault = sensor.last_fault if sensor.recovering > 0 else fault
    if fault != WORKING or sensor.flag in (SUSPECT, FAIL):
        sensor.good_for = 0.0
    if sensor.fault != WORKING and sensor.flag != MISSING:
        sensor.flag = SUSPECT if sensor.fault == OUTVOTED else FAIL


@inlined
def _unwrap(sensor: SensorState, innovation: float, gate: float) -> float:
    """The jump by which a counter has wrapped or been re-zeroed."""
    residual, zigzag, turns = sensor.residual, sensor.quality.zigzag, 2 * math.pi * round(innovation / (2 * math.pi))
    # In this reading or the one before. Else it is the filter that has gone astray.
    jumped = max(abs(zigzag.slope), abs(zigzag.bend)) > abs(innovation) / 2
    if jumped and abs(innovation - turns) < gate:
        return turns
    steady = abs(innovation - residual.first_innovation) < min(gate, STEADY_JUMP * abs(innovation))
    if jumped and steady and residual.outliers == 1:
        return innovation
    if sensor.fault != WORKING and not is_flat(sensor.quality):
        sensor.good_for = 0.0
        return innovation  # once it moves again it may have any zero, if it then keeps to it
    return 0.0


@inlined
def compare(sensor: SensorState, predicted: float, variance: float, inflation: float, modelled: bool) -> None:
    """Set a reading against its prediction. Unless the machine is `modelled`, that cannot show a counter's jumps."""
    if sensor.quality.still.seconds > 3 * sensor.quality.timing.interval:
        inflation = 0.0  # it is for readings that jump, not for ones that fail to
    residual, innovation, sd = sensor.residual, sensor.value - predicted, math.sqrt(variance) * (1 + inflation)
    gate = GATE * math.sqrt(max(residual.usual_nis, 1.0)) * sd
    if sensor.counter and modelled and abs(innovation) > gate:
        jump = _unwrap(sensor, innovation, gate)
        residual.shift, sensor.value, innovation = residual.shift + jump, sensor.value - jump, innovation - jump
    residual.innovation, residual.normalised = innovation, innovation / sd
    residual.outliers = residual.outliers + 1 if abs(innovation) > gate else 0
    if residual.outliers == 1:
        residual.first_innovation = innovation
        residual.abrupt = abs(innovation) > 2 * gate or (residual.abrupt and residual.disputed > 0)


@inlined
def _probation(sensor: SensorState, pace: float) -> None:
    if sensor.residual.outliers > 0:
        sensor.good_for = 0.0
    elif not (sensor.fault == OUTVOTED and is_flat(sensor.quality)):
        # A dead sensor agrees whenever the truth passes its value, so only movement counts.
        sensor.good_for += pace * sensor.quality.timing.elapsed
    if sensor.good_for >= PROBATION and not sensor.isolated:
        sensor.last_fault, sensor.recovering = sensor.fault, PROBATION * (sensor.fault != OUTVOTED)
        sensor.fault, sensor.residual.disputed, sensor.flag = WORKING, 0.0, GOOD


@inlined
def vote(sensors: Any, redundancy: Integers, trusting: bool) -> None:
    """If `trusting`, no sensor is outvoted, and only lone spikes are left out."""
    startled, moving, agreeing = 0, working_mask(sensors), 0
    for index in range(len(sensors)):
        sensor = sensors[index]
        startled += (moving >> index & 1) * (sensor.residual.outliers > 0 and not math.isnan(sensor.value))
        if sensor.commanded and sensor.quality.still.seconds > 0:  # an idle load shows nothing of the motion
            moving &= ~(1 << index)
        agreeing |= (moving >> index & 1) * (sensor.residual.outliers == 0) << index
    for index in range(len(sensors)):
        sensor, residual, elapsed = sensors[index], sensors[index].residual, sensors[index].quality.timing.elapsed
        if math.isnan(sensor.value):
            continue
        # A load that falls to zero startles the others too, who must still be heard against it.
        voters = moving if sensor.commanded and sensor.quality.still.seconds > 0 else agreeing
        redundant = 0 if trusting or sensor.silenced else satisfied(redundancy[index], voters)
        if sensor.fault != WORKING:
            pace = DOUBTED_PACE if sensor.fault == OUT_OF_RANGE and residual.outliers > 0 else 1.0
            if not redundant:
                residual.outliers = 0  # nothing can speak against it
            _probation(sensor, pace)
        elif residual.outliers == 0:
            sensor.use, residual.disputed = True, max(residual.disputed - FORGIVING * elapsed, 0.0)
        elif startled == 1 and residual.outliers == 1:
            sensor.flag = SUSPECT  # a spike, unless the next reading bears it out
        elif redundant > 1 or (redundant and (residual.abrupt or is_flat(sensor.quality))):
            # It is outvoted, or it jumped or went flat while the others did not.
            sensor.flag, residual.disputed = SUSPECT, residual.disputed + min(elapsed, PERSISTENCE / 2)
            if residual.disputed > PERSISTENCE:
                sensor.fault, sensor.good_for = sensor.last_fault if sensor.recovering > 0 else OUTVOTED, 0.0
        else:
            sensor.use = sensor.overruled = True  # others saw it too, or none can prove it wrong
        if sensor.use:
            sensor.recovering = max(sensor.recovering - elapsed, 0.0)
            residual.usual_nis = follow(residual.usual_nis, min(residual.normalised**2, GATE**2), elapsed, HABIT)
