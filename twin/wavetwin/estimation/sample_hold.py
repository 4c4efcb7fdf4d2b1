"""Estimates for samples that have only channels. The model never sees those, so channels change none of its work."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wavetwin.limits.events import Event, Tracker, Update, caused
from wavetwin.numerics.compiled import Floats, Integers, Mask
from wavetwin.quality.flags import CAUSES, MISSING, SILENT

SECOND = 10**9
HOLD = 0.5, 10.0  # s, the least and the most for which an estimate stands: else two of the sensors' intervals
SILENCE = 2.0, 60.0  # s, likewise, after which the sensors are missing: else five intervals


class SampleHold:
    def __init__(self, sensors: Sequence[str], columns: Sequence[str]) -> None:
        self.trackers = {f"unheard {name}": Tracker("sensor_fault", name) for name in sensors}
        self.columns = columns
        self._times: list[int] = []  # of the model's last two samples
        self._row: Floats = np.full(len(self.columns), np.nan)

    def spread(self, time: Integers, previous: Integers, sensed: Mask, update: Update) -> Update:
        """From the model's `update` of the `sensed` samples, one of all the samples."""
        self._times = self._times or [int(time[0]) - round(SILENCE[1] * SECOND), int(time[0])]
        times, latest = np.concatenate([self._times, update.time]), np.cumsum(sensed)
        table = np.vstack([self._row, np.column_stack([update.columns[name] for name in self.columns])])
        self._times, self._row = times[-2:].tolist(), table[-1]
        interval = (times[latest + 1] - times[latest]) / SECOND
        stale = time - times[latest + 1] > (2 * interval).clip(*HOLD) * SECOND
        columns = {
            name: np.where(sensed, values, MISSING) if name.endswith("_flag") else np.where(stale, np.nan, values)
            for name, values in zip(self.columns, table[latest].T, strict=True)
        }
        before = np.where(time - previous > SILENCE[1] * SECOND, previous, time)
        events: list[Event] = []
        for tracker in self.trackers.values():
            silent = tracker.delayed(time, before, ~sensed, (5 * interval).clip(*SILENCE))
            events += tracker.advance(time, time, silent, sensed, 0 * interval, lambda _: caused(CAUSES[SILENT]))[0]
        return Update(time, columns, update.events + events, update.warnings)

    def save(self) -> list[Any]:
        return [self._times, self._row.tolist()]

    def restore(self, saved: list[Any]) -> None:
        self._times, self._row = saved[0], np.array(saved[1], float)
