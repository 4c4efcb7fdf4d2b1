"""Putting each reading at the time that it describes, which is its stamp less its sensor's delay."""

import json
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from wavetwin.numerics.compiled import Floats, Integers

EARLY = 1000  # ns by which a reading may be taken before it is due, as stamps are rounded
BACKLOG = 2  # due readings that are kept. A jittery clock brings two at once, and the filter takes one a sample


class Schedule:
    """Holds back the readings of sensors that lead, until they are due."""

    def __init__(self, delays: Sequence[float]) -> None:
        """One delay in seconds for each sensor."""
        self._delays = np.array(delays, float)
        self._queues = {sensor: deque[tuple[int, float]]() for sensor, delay in enumerate(delays) if delay < 0}

    def due(self, time: Integers, readings: Floats, keep: int | None = None) -> tuple[Floats, Floats]:
        """The reading of each sensor to take in at each sample, and its age in seconds.

        A negative age says that a reading is waiting. Samples after the first `keep` are to be given again.
        With no delays, the ages have no columns.
        """
        if not self._delays.any():
            return readings, np.zeros((len(time), 0))
        readings, ages = readings.copy(), np.tile(self._delays.clip(0), (len(time), 1))
        keep = len(time) if keep is None else keep
        for sensor, queue in self._queues.items():
            lead = round(-self._delays[sensor] * 1e9)
            _release(queue, lead, time[:keep], readings[:keep, sensor], ages[:keep, sensor])
            if keep < len(time):
                _release(queue.copy(), lead, time[keep:], readings[keep:, sensor], ages[keep:, sensor])
        return readings, ages

    def save(self) -> bytes:
        return json.dumps([list(queue) for queue in self._queues.values()]).encode() if self._queues else b""

    def restore(self, state: bytes) -> None:
        for sensor, held in zip(list(self._queues), json.loads(state or b"[]"), strict=True):
            self._queues[sensor] = deque((due, value) for due, value in held)


def _release(queue: deque[tuple[int, float]], lead: int, time: Integers, values: Floats, ages: Floats) -> None:
    """In place."""
    for row, (now, value) in enumerate(zip(time.tolist(), values.tolist(), strict=True)):
        if not math.isnan(value):
            queue.append((now + lead, value))
        while len(queue) > BACKLOG and queue[BACKLOG][0] <= now + EARLY:
            queue.popleft()
        if queue and queue[0][0] <= now + EARLY:
            due, values[row] = queue.popleft()
            ages[row] = max(now - due, 0) / 1e9
        else:
            values[row], ages[row] = math.nan, (now - queue[0][0]) / 1e9 if queue else 0.0


def without_delay(time: Integers, values: Floats, delay: float) -> Floats:
    """A whole record as the sensor would have given it with no delay (s). It looks ahead, so it is for scoring only.

    Each reading goes to the row nearest to the time that it describes, and is interpolated over the rest of the way.
    """
    known = np.isfinite(values)
    if not delay or not known.any():
        return values
    moved = np.full(len(time), np.nan)
    if len(time) > 1:
        seconds = (time - time[0]) / 1e9
        described = seconds[known] - delay
        rows = np.rint(np.interp(described, seconds, np.arange(len(time)))).astype(int)
        near = np.abs(seconds[rows] - described) <= np.median(np.diff(seconds))  # and not in a gap
        moved[rows[near]] = np.interp(seconds[rows[near]], described, values[known], np.nan, np.nan)
    return moved
