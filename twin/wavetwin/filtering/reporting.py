"""What the loop leaves behind: each sample's results, and the trace for the smoother."""

import math
from typing import Any

from wavetwin.filtering import consistency, gate
from wavetwin.filtering.records import (
    AFTER_FAILURE,
    ESTIMATE,
    ESTIMATE_SD,
    GUESS_SD,
    JITTER,
    NO_RESTART,
    READING,
    STATE,
    STATE_SD,
    JointGaussian,
    Results,
    Running,
    Setup,
    Status,
)
from wavetwin.filtering.smoother import Trace, note_points
from wavetwin.filtering.unscented import condition
from wavetwin.numerics.compiled import Floats, follow, inlined
from wavetwin.quality.flags import WORKING


@inlined
def _has_taps(setup: Setup, output: int) -> bool:
    found = False
    for line in setup.lines:
        found = found or line.output == output
    return found


@inlined
def report(setup: Setup, running: Running, states: Floats, rows: Floats, results: Results, sample: int) -> None:
    size, status = len(running.mean), results.status[sample]
    for column in range(len(setup.reported)):
        place = setup.reported[column]
        if place < size:
            field = int(setup.slots[place].field)
            value, sd = states[STATE, field], states[STATE_SD, field]
        else:
            value, sd = rows[ESTIMATE, place - size], rows[ESTIMATE_SD, place - size]
            if rows[GUESS_SD, place - size] > 0:
                sd = math.hypot(sd, rows[GUESS_SD, place - size])
            for sensor in running.sensors:
                # Where the model is mistrusted the reading itself is reported, so its limits still work.
                mistrusted = sensor.overruled or status.restart == AFTER_FAILURE
                if sensor.use and mistrusted and sensor.output == place - size:
                    late = _has_taps(setup, place - size)
                    value = rows[READING, place - size] if late else sensor.value
                    value -= running.mean[int(sensor.offset)] if sensor.offset >= 0 else 0.0
                    sd = max(sd, sensor.quality.noise) if late else sensor.quality.noise
        results.values[sample, column], results.sds[sample, column] = value, sd
    status.age, status.lifetime = running.pace[0].age, running.pace[0].lifetime
    status.started_by = running.pace[0].started_by = status.restart or running.pace[0].started_by
    for index in range(len(running.sensors)):
        sensor = running.sensors[index]
        results.readings[sample, index], results.flags[sample, index] = sensor.value, sensor.flag
        results.innovations[sample, index] = math.nan if math.isnan(sensor.value) else sensor.residual.innovation
        results.faults[sample, index] = sensor.fault or sensor.last_fault * (sensor.recovering > 0)
        if sensor.fault == WORKING:
            status.disputed = max(status.disputed, sensor.residual.disputed > 0)
            status.nis = max(status.nis, sensor.residual.usual_nis)
            if sensor.use:
                window, nis = (
                    consistency.WINDOW * running.pace[0].longest_coast,
                    min(sensor.residual.normalised**2, gate.GATE**2),
                )
                sensor.residual.recent_nis = follow(
                    sensor.residual.recent_nis, nis, sensor.quality.timing.elapsed, window
                )
            status.recent_nis = max(status.recent_nis, sensor.residual.recent_nis)


@inlined
def note_start(trace: Trace, step: int, status: Status, points: Floats, gaussian: JointGaussian) -> None:
    trace.is_cut[step], gaussian.taken[0] = status.restart != NO_RESTART, 0
    note_points(trace.spread[step], points)


@inlined
def note_step(setup: Setup, trace: Trace, step: int, sample: int, gaussian: JointGaussian, held: Any) -> None:
    """It uses up the Gaussian."""
    size = trace.cross.shape[2]
    # Only what held parameters do not explain may be corrected, or hindsight would fit them after all.
    for row in range(len(held)):
        if held[row]:
            condition(gaussian.mean, gaussian.joint, gaussian.scratch, row, -1, 0.0, JITTER * setup.slots[row].sd ** 2)
    trace.counts[step], trace.last_step[sample] = gaussian.taken[0], step
    for reading in range(gaussian.taken[0]):
        for column in range(gaussian.noted.shape[1]):
            trace.readings[step, reading, column] = gaussian.noted[reading, column]
    for column in range(len(setup.reported)):
        for row in range(size if setup.reported[column] >= size else 0):  # what is learned stays as it was
            trace.cross[sample, column, row] = gaussian.joint[setup.reported[column], row]
