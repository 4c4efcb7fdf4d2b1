"""The update step: the readings that pass their checks correct the prediction."""

import math
from typing import Any

from wavetwin.filtering import change, gate, taps
from wavetwin.filtering.records import (
    AS_READ,
    GATE_INFLATION,
    HELD,
    INNOVATION,
    OUTLIER,
    READING,
    UNMODELLED,
    JointGaussian,
    Running,
    Setup,
)
from wavetwin.filtering.sensors import SensorState, satisfied
from wavetwin.filtering.smoother import note_reading
from wavetwin.filtering.unscented import condition
from wavetwin.numerics.compiled import Floats, inlined
from wavetwin.quality import checks
from wavetwin.quality.flags import WORKING


@inlined
def observe(gaussian: JointGaussian, index: int, offset: int, value: float, variance: float) -> None:
    if len(gaussian.noted):
        note_reading(gaussian.noted[gaussian.taken[0]], gaussian.mean, gaussian.joint, index, offset, value, variance)
        gaussian.taken[0] += 1
    condition(gaussian.mean, gaussian.joint, gaussian.scratch, index, offset, value, variance)


@inlined
def _variance(sensor: SensorState, rows: Floats, blur: float) -> float:
    """Of a reading about what the model gives for it."""
    unmodelled = rows[UNMODELLED, int(sensor.output)]
    return float(checks.reading_variance(sensor.quality) + sensor.added_variance + unmodelled**2 + blur)


@inlined
def correct(setup: Setup, running: Running, rows: Floats, gaussian: JointGaussian) -> bool:
    """Take in the readings that pass their checks. False if any of them is suspect."""
    mean, joint, pace = gaussian.mean, gaussian.joint, running.pace[0]
    size, sensors, places, blur = len(running.mean), running.sensors, gaussian.places, gaussian.blur
    for line in setup.lines:
        index = int(line.sensor)
        blur[index] = taps.interpolation_variance(
            line, mean, joint, places[index], sensors[index].quality.timing.elapsed
        )
    surprise = 0.0
    for index in range(len(sensors)):
        sensor = sensors[index]
        if not (math.isnan(sensor.value) or sensor.quality.switch):
            place, offset = places[index], gaussian.offsets[index]
            predicted, variance = mean[place], joint[place, place] + _variance(sensor, rows, blur[index])
            if offset >= 0:
                predicted += mean[offset]
                variance += 2 * joint[place, offset] + joint[offset, offset]
            gate.compare(sensor, predicted, variance, rows[GATE_INFLATION, int(sensor.output)], pace.frozen == 0)
            surprise = max(surprise, change.note_innovation(sensor, variance, pace.tick))
    change.follow_onset(pace, surprise, pace.interval)
    gate.vote(sensors, setup.redundancy, pace.trusting > 0)
    consistent = True
    for index in range(len(sensors)):
        sensor = sensors[index]
        output = int(sensor.output)
        consistent = consistent and not (
            sensor.fault == WORKING and (sensor.residual.outliers > 0 or sensor.residual.disputed > 0)
        )
        rows[OUTLIER, output] = sensor.value if sensor.fault == WORKING and sensor.residual.outliers > 0 else math.nan
        if sensor.use:
            rows[READING, output] = rows[AS_READ, output] = sensor.value
            rows[INNOVATION, output] = sensor.residual.normalised
            if not sensor.quality.switch:
                variance = _variance(sensor, rows, blur[index])
                observe(gaussian, places[index], gaussian.offsets[index], sensor.value, variance)
        elif sensor.fault != WORKING:
            rows[READING, output], rows[AS_READ, output], rows[INNOVATION, output] = math.nan, math.nan, 0.0
    for line in setup.lines:  # the model and the report take a reading to be of the present, so it is brought forward
        index, output = int(line.sensor), int(line.output)
        if sensors[index].use:
            rows[READING, output] += mean[size + output] - mean[places[index]]
    return consistent


@inlined
def schmidt_update(setup: Setup, working: int, running: Running, mean: Floats, joint: Floats, held: Any) -> None:
    """Schmidt-Kalman: undo the update of parameters that the working sensors cannot identify.

    As consider parameters they still widen the estimates, but an error of the model cannot drag them away.
    """
    for row in range(len(held)):
        slot = setup.slots[row]
        unidentifiable = running.frame[HELD * setup.state_width + int(slot.field)] > 0
        held[row] = slot.may_be_held > 0 and (unidentifiable or not satisfied(setup.identifiability[row], working))
    for row in range(len(held)):
        if held[row]:
            mean[row] = running.mean[row]
            for column in range(row + 1):
                if held[column]:
                    joint[row, column] = joint[column, row] = running.covariance[row, column]
