"""The update step: the readings that pass their checks correct the prediction."""

import math
from typing import Any

from wavetwin.compiled import Floats, inlined
from wavetwin.diagnosis import gate, qc, triggers
from wavetwin.diagnosis.drift import follow_drift
from wavetwin.diagnosis.watch import WORKING, satisfied
from wavetwin.filtering import taps
from wavetwin.filtering.records import (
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
from wavetwin.filtering.smoother import note_reading
from wavetwin.filtering.unscented import condition


@inlined
def observe(gaussian: JointGaussian, index: int, offset: int, value: float, variance: float) -> None:
    if len(gaussian.noted):
        note_reading(gaussian.noted[gaussian.taken[0]], gaussian.mean, gaussian.joint, index, offset, value, variance)
        gaussian.taken[0] += 1
    condition(gaussian.mean, gaussian.joint, gaussian.scratch, index, offset, value, variance)


@inlined
def correct(setup: Setup, running: Running, rows: Floats, gaussian: JointGaussian) -> bool:
    """Take in the readings that pass their checks. False if any of them is suspect."""
    mean, joint = gaussian.mean, gaussian.joint
    size, watches, places, blur = len(running.mean), running.watches, gaussian.places, gaussian.blur
    for line in setup.lines:
        sensor = int(line.sensor)
        blur[sensor] = taps.interpolation_variance(line, mean, joint, places[sensor], watches[sensor].timing.elapsed)
    for sensor in range(len(watches)):
        watch = watches[sensor]
        if not (math.isnan(watch.value) or watch.switch):
            index, offset = places[sensor], int(watch.offset)
            predicted = mean[index]
            variance = joint[index, index] + qc.reading_variance(watch) + rows[UNMODELLED, int(watch.output)] ** 2
            if offset >= 0:
                predicted += mean[offset]
                variance += 2 * joint[index, offset] + joint[offset, offset]
            inflation = rows[GATE_INFLATION, int(watch.output)]
            gate.compare(watch, predicted, variance + blur[sensor], inflation, running.pace[0].frozen == 0)
            triggers.note_evidence(watch, variance + blur[sensor], inflation)
    gate.vote(watches, setup.redundancy, running.pace[0].trusting > 0)
    consistent = True
    for sensor in range(len(watches)):
        watch = watches[sensor]
        output = int(watch.output)
        consistent = consistent and not (
            watch.fault == WORKING and (watch.residual.outliers > 0 or watch.residual.disputed > 0)
        )
        rows[OUTLIER, output] = watch.value if watch.fault == WORKING and watch.residual.outliers > 0 else math.nan
        if watch.use:
            rows[READING, output], rows[INNOVATION, output] = watch.value, watch.residual.normalised
            if not watch.switch:
                variance = qc.reading_variance(watch) + rows[UNMODELLED, output] ** 2 + blur[sensor]
                observe(gaussian, places[sensor], int(watch.offset), watch.value, variance)
        elif watch.fault != WORKING or watch.residual.excluded > 0:
            rows[READING, output], rows[INNOVATION, output] = math.nan, 0.0
    for line in setup.lines:  # the model and the report take a reading to be of the present, so it is brought forward
        sensor, output = int(line.sensor), int(line.output)
        if watches[sensor].use:
            rows[READING, output] += mean[size + output] - mean[places[sensor]]
    return consistent


@inlined
def schmidt_update(
    setup: Setup, working: int, running: Running, mean: Floats, joint: Floats, held: Any, dt: float
) -> None:
    """Schmidt-Kalman: undo the update of parameters that the working sensors cannot identify.

    As consider parameters they still widen the estimates, but an error of the model cannot drag them away.
    """
    for row in range(len(held)):
        slot = setup.slots[row]
        unidentifiable = running.frame[HELD * setup.state_width + int(slot.field)] > 0
        held[row] = slot.may_be_held > 0 and (unidentifiable or not satisfied(setup.identifiability[row], working))
    for watch in running.watches:
        if watch.drift.process_noise:  # kept apart from the offset, whose bounds it may pass
            row = int(watch.offset)
            follow_drift(watch, mean[row] - running.mean[row], running.pace[0].tick, dt)
            mean[row], held[row] = running.mean[row], False
    for row in range(len(held)):
        if held[row]:
            mean[row] = running.mean[row]
            for column in range(row + 1):
                if held[column]:
                    joint[row, column] = joint[column, row] = running.covariance[row, column]
