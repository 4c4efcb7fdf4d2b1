"""The loop of the unscented Kalman filter (UKF) over samples: check, predict, update, and restart on divergence."""

import math
from typing import Any

import numpy as np

from wavetwin.filtering import gate, sensor_errors, taps, ticks
from wavetwin.filtering.model import OUTPUT_ROWS, STATE_ROWS
from wavetwin.filtering.records import (
    AFTER_FAILURE,
    AFTER_GAP,
    AFTER_STUCK,
    AS_READ,
    ESTIMATE,
    ESTIMATE_SD,
    JITTER,
    NO_RESTART,
    PROCESS_NOISE,
    PSEUDO_MEASUREMENT,
    READING,
    STATE,
    STATE_SD,
    UNMODELLED,
    JointGaussian,
    Pace,
    Results,
    Running,
    Setup,
    Status,
    Workspace,
    is_settled,
)
from wavetwin.filtering.reporting import note_start, note_step, report
from wavetwin.filtering.sensors import working_mask
from wavetwin.filtering.smoother import Trace, note_points
from wavetwin.filtering.unscented import draw_points, gather_points
from wavetwin.filtering.update import correct, observe, schmidt_update
from wavetwin.numerics.compiled import Floats, Integers, clip, compiled, inlined, uncounted
from wavetwin.numerics.simd import in_whole_tiles
from wavetwin.quality import checks
from wavetwin.quality.flags import GOOD, NOT_EVALUATED, STUCK

SHORTEST_GAP = 0.5  # s, and at least five usual intervals
DIVERGED = 1000.0  # times its first sd: a variable that strays or spreads this far has diverged


@inlined
def _memory_start(setup: Setup) -> int:
    return len(STATE_ROWS) * setup.state_width + len(OUTPUT_ROWS) * setup.output_width


@inlined
def _restart(setup: Setup, running: Running, failed: bool) -> None:
    """Forget the motion. What was learned stays, unless the failure has spoiled it."""
    frame, mean, covariance = running.frame, running.mean, running.covariance
    # Twice in a row. A model that no longer describes the machine is expected to fail, and its memory says why.
    spoiled = failed and running.pace[0].age < running.pace[0].longest_coast and not running.pace[0].frozen
    for index in range(_memory_start(setup), len(frame)):
        spoiled = spoiled or not math.isfinite(frame[index])
    for index in range(len(frame)):
        if spoiled or index < _memory_start(setup):
            frame[index] = setup.first_frame[index]
    taps.forget(setup.lines, running.knots, mean, covariance)
    for row in range(len(setup.slots)):
        slot = setup.slots[row]
        keep = slot.drift > 0 and slot.low <= mean[row] <= slot.high
        for column in range(len(mean)):
            if failed or not keep:
                covariance[row, column] = covariance[column, row] = 0.0
        if failed or not keep:
            covariance[row, row] = slot.sd**2
        mean[row] = frame[int(slot.field)] = mean[row] if keep else slot.start
    for sensor in running.sensors:
        sensor.residual.outliers = 0
    running.pace[0].age = 0.0


@inlined
def _add_process_noise(slots: Any, noise: Floats, covariance: Floats, dt: float) -> None:
    """It goes in before the step, so the model itself spreads it to the variables that it drives."""
    for row in range(len(slots)):
        slot = slots[row]
        rate = noise[int(slot.field)] + (slot.drift if covariance[row, row] < slot.sd**2 else 0.0)
        covariance[row, row] += rate * dt + JITTER * covariance[row, row]


@inlined
def _propagate_points(propagate: Any, setup: Setup, frame: Floats, room: Workspace, dt: float) -> None:
    """The sigma points of all but the slots are the central one to the model, which need not run on them."""
    points, fields, state_width, output_width = room.points, room.fields, setup.state_width, setup.output_width
    size, slots = len(points) // 2, len(fields)
    for run in range(2 * slots + 1):
        point, state = points[run if run <= slots else run + size - slots], room.states[run * state_width :]
        for row in range(slots):
            state[fields[row]] = point[row]
    propagate(room.states, room.outputs, dt, frame, setup.constants)
    for place in range(len(points)):
        run = place if place <= slots else place - size + slots if size < place <= size + slots else 0
        point, state = points[place], room.states[run * state_width :]
        for row in range(slots):
            point[row] = state[fields[row]]
        observed, outputs = point[size:], room.outputs[run * output_width :]
        for output in range(output_width):
            observed[output] = outputs[output]


@inlined
def _look_back(
    setup: Setup, running: Running, ages: Floats, points: Floats, nodes: Integers, dt: float, at_sample: bool
) -> None:
    """Move the taps on, and add to the sigma points what each delayed reading describes."""
    for index in range(len(setup.lines)):
        line, entry = setup.lines[index], len(running.mean) + setup.output_width + taps.ENTRIES * index
        sensor = running.sensors[int(line.sensor)]
        taps.clone(line, running.knots, points, dt, running.pace[0].interval, at_sample)
        age = max(ages[int(line.sensor)] + taps.drift_of(line, running.knots, points), 0.0)
        reached = taps.interpolate(line, running.knots, age, points, entry, nodes)
        if at_sample and not (reached or math.isnan(sensor.value)):  # it is from before the filter started
            sensor.value = math.nan
            if sensor.flag == GOOD:
                sensor.flag = NOT_EVALUATED


@inlined
def _keep(slots: Any, running: Running, states: Floats, rows: Floats, mean: Floats, joint: Floats) -> bool:
    """Carry the joint Gaussian over to the next step. False if it is no longer sound."""
    size = len(running.mean)
    for index in range(len(mean)):
        if not (math.isfinite(mean[index]) and math.isfinite(joint[index, index])):
            return False
    for row in range(len(slots)):
        if (mean[row] - slots[row].start) ** 2 + joint[row, row] > (DIVERGED * slots[row].sd) ** 2:
            return False
    for row in range(len(slots)):
        slot = slots[row]
        mean[row] = states[STATE, int(slot.field)] = clip(mean[row], slot.low, slot.high)
        states[STATE_SD, int(slot.field)] = math.sqrt(max(joint[row, row], 0.0))
    for row in range(size):
        running.mean[row] = mean[row]
        for column in range(size):
            running.covariance[row, column] = joint[row, column]
    for output in range(rows.shape[1]):
        variance = max(joint[size + output, size + output], 0.0) + rows[UNMODELLED, output] ** 2
        rows[ESTIMATE, output], rows[ESTIMATE_SD, output] = mean[size + output], math.sqrt(variance)
    return True


@inlined
def _track_interval(pace: Pace, status: Status, dt: float) -> None:
    longest = max(SHORTEST_GAP, 5 * pace.interval)
    status.gap = pace.samples > 1 and dt > longest
    if pace.samples == 1:
        pace.interval = min(dt, pace.longest_coast)
    pace.interval += 0.1 * (min(dt, longest) - pace.interval)
    if dt > pace.longest_coast:
        status.restart = AFTER_GAP
    pace.samples += 1
    pace.age += dt
    pace.lifetime += min(dt, longest)


@compiled
def run(
    propagate: Any,
    adapt: Any,
    setup: Setup,
    running: Running,
    steps: Floats,
    readings: Floats,
    ages: Floats,
    results: Results,
    trace: Trace,
    snapshot: Floats,
) -> int:
    """Filter samples that come `steps` seconds after one another. A missing reading is NaN.

    `ages` are as `delays.Schedule` gives them. With a `snapshot` to keep, it stops at a tick that shows a
    change. Returns how many samples it has taken.
    """
    size, slots, sensors, output_width = len(running.mean), setup.slots, running.sensors, setup.output_width
    count, joint_size = 2 * len(slots) + 1, size + output_width + taps.ENTRIES * len(setup.lines) + (setup.errors > 0)
    states = np.zeros(count * setup.state_width)
    for point in range(count):
        for field in range(setup.state_width):
            states[point * setup.state_width + field] = setup.first_frame[field]
    room = Workspace(
        np.zeros((2 * size + 1, joint_size)),
        np.zeros((in_whole_tiles(size), in_whole_tiles(size))),
        states,
        np.zeros(count * output_width),
        np.array([np.uintp(slot.field) for slot in slots]),
        np.zeros(len(slots), np.bool_),
        np.zeros(taps.NODES, np.int64),
    )
    places = np.array([size + int(sensor.output) for sensor in sensors])
    for index in range(len(setup.lines)):
        places[int(setup.lines[index].sensor)] = size + output_width + taps.ENTRIES * index
    offsets = np.array([int(sensor.offset) for sensor in sensors])
    if setup.errors:
        offsets[int(running.pace[0].errors.sensor)] = joint_size - 1
    mean, joint = np.zeros(joint_size), np.zeros((joint_size, joint_size))
    noted, taken = np.zeros(trace.readings.shape[1:]), np.zeros(1, np.int64)
    gaussian = JointGaussian(mean, joint, np.zeros(joint_size), noted, taken, places, offsets, np.zeros(len(sensors)))
    return _filter(propagate, adapt, setup, running, steps, readings, ages, results, trace, snapshot, room, gaussian)


@uncounted
def _filter(
    propagate: Any,
    adapt: Any,
    setup: Setup,
    running: Running,
    steps: Floats,
    readings: Floats,
    ages: Floats,
    results: Results,
    trace: Trace,
    snapshot: Floats,
    room: Workspace,
    gaussian: JointGaussian,
) -> int:
    size, state_width, output_width = len(running.mean), setup.state_width, setup.output_width
    frame, sensors, slots, pace = running.frame, running.sensors, setup.slots, running.pace[0]
    state_rows = frame[: len(STATE_ROWS) * state_width].reshape(-1, state_width)
    output_rows = frame[state_rows.size : _memory_start(setup)].reshape(-1, output_width)
    points, held, mean, joint, traced = room.points, room.held, gaussian.mean, gaussian.joint, -1

    for sample in range(len(steps)):
        dt, status = steps[sample], results.status[sample]
        _track_interval(pace, status, dt)
        for index in range(len(sensors)):
            sensor = sensors[index]
            was_in_use, passed, quality = sensor.use, min(dt, pace.interval) if status.gap else dt, sensor.quality
            if ages.shape[1] and ages[sample, index] < 0 and quality.timing.silent + passed > checks.patience(quality):
                passed = 0.0  # it is not silent: its readings are waiting to fall due
            gate.admit(sensor, readings[sample, index], passed)
            if was_in_use and sensor.fault == STUCK:  # it has been misleading the filter for seconds
                status.restart = AFTER_STUCK
            if sensor.quality.switch and sensor.flag == GOOD:
                output_rows[READING, int(sensor.output)] = output_rows[AS_READ, int(sensor.output)] = sensor.value
        if status.restart != NO_RESTART:
            _restart(setup, running, False)
            dt = 0.0
        pieces = max(1, math.ceil(dt / pace.longest_step))
        step = dt / pieces
        while pieces > 0:
            pieces -= 1
            adapt(frame, step, setup.constants)
            for row in range(len(slots)):
                running.mean[row] = state_rows[STATE, room.fields[row]]  # the model may have moved it
            _add_process_noise(slots, state_rows[PROCESS_NOISE], running.covariance, step)
            if setup.errors:
                sensor_errors.add_noise(pace.errors, running.covariance, len(slots), step)
            taps.loosen(setup.lines, running.covariance, len(slots) + setup.errors, JITTER, step)
            sound = draw_points(running.mean, running.covariance, room.root, points)
            if sound and len(trace.counts):
                traced += 1
                note_start(trace, traced, status, points, gaussian)
            if sound:
                _propagate_points(propagate, setup, frame, room, step)
                if len(setup.lines):
                    _look_back(setup, running, ages[sample], points, room.nodes, step, pieces == 0)
                if setup.errors:
                    place, offset = gaussian.places[int(pace.errors.sensor)], sensors[int(pace.errors.sensor)].offset
                    sensor_errors.propagate(pace.errors, points, len(slots), place, int(offset), step)
                if traced >= 0:
                    note_points(trace.effect[traced], points)
                gather_points(points, mean, joint)
                for output in range(output_width):
                    if output_rows[PSEUDO_MEASUREMENT, output] < math.inf:
                        observe(gaussian, size + output, -1, 0.0, output_rows[PSEUDO_MEASUREMENT, output] ** 2)
                may_learn = pieces == 0 and correct(setup, running, output_rows, gaussian)
                # The first guesses of the motion would mislead.
                may_learn = may_learn and is_settled(pace) and not pace.frozen
                schmidt_update(setup, working_mask(sensors) if may_learn else 0, running, mean, joint, held)
                sound = _keep(slots, running, state_rows, output_rows, mean, joint)
            if not sound:
                _restart(setup, running, True)
                pieces, step = int(status.restart != AFTER_FAILURE), 0.0  # one more try, from the start
                status.restart = AFTER_FAILURE
            elif traced >= 0:
                note_step(setup, trace, traced, sample, gaussian, held)
        report(setup, running, state_rows, output_rows, results, sample)
        if ticks.count_time(setup, running, snapshot, steps[sample]):
            return sample + 1
    return len(steps)
