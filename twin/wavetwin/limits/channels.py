"""Channels: readings that no model uses. Each is checked, held until the next, and compared with its limits."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavetwin.devices.channels import DISTANCE, EAST, NORTH, Coordinate, Monitored
from wavetwin.devices.controller import CONTROLLER_STATE, IDLE_STATES
from wavetwin.devices.rules import Rule
from wavetwin.devices.schema import Device
from wavetwin.limits.events import Event, Tracker, Update, at_peak, caused, tracker_name
from wavetwin.numerics.compiled import Floats, Integers, Mask
from wavetwin.quality.flags import CAUSES, FAIL, GOOD, MISSING, OUT_OF_RANGE, SILENT

SECOND = 10**9
# A channel without a `timeout` is missing after five usual intervals, and at least ten seconds.
INTERVALS, SHORTEST_TIMEOUT = 5, 10 * SECOND
FIRST_TIMEOUT = 300 * SECOND  # until its interval is known
REMEMBERED = 8  # intervals. The usual one is the second longest, so that neither a burst nor an outage sets it
# A logger repeats its last fix in every row. It counts again once it is half as old again as fixes get, within these.
NEW_FIX = 15 * SECOND, 900 * SECOND


@dataclass
class _History:
    """Of one channel."""

    heard: list[int] = field(default_factory=list)  # the times of its latest good readings
    value: float = math.nan
    silent_from: int | None = None  # its last reading, or the end of the last gap in the record
    refused: bool = False  # whether its last reading was out of range
    fixes: list[float] = field(default_factory=lambda: [math.nan, math.nan, 0.0])  # the last three that counted
    changes: list[int] = field(default_factory=list)  # when the last three different ones came
    repeats: int = 0


def _latest(where: Mask, values: Any, before: Any) -> Any:
    """For each row, the value in the last row so far that is chosen."""
    return np.concatenate([[before], values[where]])[np.cumsum(where)]


def _timeouts(channel: Monitored, heard: Integers) -> Integers:
    """ns that may pass before the first of these readings, and after each."""
    if channel.timeout:
        return np.full(len(heard) + 1, round(channel.timeout * SECOND))
    steps = np.concatenate([np.zeros(REMEMBERED + min(len(heard), 1), np.int64), np.diff(heard)])
    ranked = np.sort(sliding_window_view(steps, REMEMBERED)).clip(max=10**7 * SECOND)
    usual = np.where(ranked[:, -2] > 0, ranked[:, -2], ranked[:, -1])
    return np.where(usual > 0, np.maximum(INTERVALS * usual, SHORTEST_TIMEOUT), FIRST_TIMEOUT)


def _confirmed(history: _History, time: Integers, fixes: Floats) -> Floats:
    """The median of the last three fixes, so that one wild one moves nothing."""
    changed = fixes != np.concatenate([history.fixes[-1:], fixes[:-1]])
    changes = np.concatenate([history.changes or [time[0]] * 3, time[changed]])
    earlier, previous, began = sliding_window_view(changes, 3)[np.cumsum(changed)].T
    repeats = (time - began) // np.clip(np.minimum(began - previous, previous - earlier) * 3 // 2, *NEW_FIX)
    counts = changed | (np.diff(repeats, prepend=history.repeats) > 0)
    counted = np.concatenate([history.fixes, fixes[counts]])
    history.fixes, history.changes, history.repeats = counted[-3:].tolist(), changes[-3:].tolist(), int(repeats[-1])
    return np.asarray(np.median(sliding_window_view(counted, 3), axis=1)[np.cumsum(counts)])


class Monitor:
    """Causal, and the same however the samples are batched."""

    def __init__(self, device: Device) -> None:
        self.channels, self.units = device.monitored(), device.monitored_units()
        self._finds_gaps = not device.sensors  # or else the model does
        self._rules = [rule for rule in device.rules() if rule.channel]
        self._warnings = [rule.as_warning() for rule in self._rules if rule.warning is not None]
        self._histories = {name: _History() for name in self.channels}
        self.trackers = {f"channel {name}": Tracker("sensor_fault", name) for name in self.channels}
        self._idle = {state: getattr(device.controller, state) for state in IDLE_STATES if device.controller}
        self.trackers |= {f"controller {state}": Tracker(state) for state in self._idle}
        for rules in self._rules, self._warnings:
            self.trackers |= {tracker_name(rule, rules is self._warnings): Tracker(rule.kind) for rule in rules}

    @property
    def timeout(self) -> float:
        """s without a sample after which even the quickest channel is missing."""
        histories = ((self.channels[name], np.array(each.heard, np.int64)) for name, each in self._histories.items())
        return min((int(_timeouts(*each)[-1]) for each in histories), default=0) / SECOND

    def update(self, time: Integers, previous: Integers, readings: dict[str, Floats]) -> Update:
        """For at least one sample. `previous` has the time of the sample before each."""
        columns, flags, events, lapses = {}, {}, [], dict[str, Mask]()
        for name, channel in self.channels.items():
            values, flags[f"{name}_flag"], faults, lapses[name] = self._follow(name, time, previous, readings[name])
            columns[name], columns[f"{name}_sd"] = values, np.where(np.isnan(values), np.nan, channel.noise)
            events += faults
        for state, meaning in self._idle.items():
            holds, tracker = np.isin(columns[CONTROLLER_STATE], meaning), self.trackers[f"controller {state}"]
            before = np.where(lapses[CONTROLLER_STATE], previous, time)
            events += tracker.advance(time, before, holds, ~holds, np.zeros(len(time)), lambda _: {})[0]
        if DISTANCE in self.units:
            columns[DISTANCE] = np.hypot(columns[NORTH], columns[EAST])
            columns[f"{DISTANCE}_sd"], lapses[DISTANCE] = 0 * columns[DISTANCE], lapses[NORTH]
        for row in np.flatnonzero(np.any([*lapses.values()], axis=0)) if self._finds_gaps else ():
            events.append(Event("data_gap", int(previous[row]), int(time[row]), (time[row] - previous[row]) / SECOND))
        found, warnings = (
            self._limit_events(rules, time, previous, columns, lapses) for rules in (self._rules, self._warnings)
        )
        return Update(time, columns | flags, events + found, warnings)

    def is_idle(self, update: Update) -> Mask:
        """The samples of its own `update` in which the controller means to take no load."""
        states = update.columns[CONTROLLER_STATE] if self._idle else update.time
        return np.isin(states, [value for values in self._idle.values() for value in values])

    def _follow(
        self, name: str, time: Integers, previous: Integers, readings: Floats
    ) -> tuple[Floats, Floats, list[Event], Mask]:
        """Its values, its flags, its faults, and the samples that come after a longer gap than it may have."""
        channel, history, given = self.channels[name], self._histories[name], ~np.isnan(readings)
        good = np.isfinite(readings) & (readings >= channel.low) & (readings <= channel.high)
        flags = np.where(good, GOOD, np.where(given, FAIL, MISSING)).astype(float)
        refused = _latest(given, ~good, history.refused)
        if isinstance(channel, Coordinate) and good.any():
            readings = readings.copy()
            readings[good] = _confirmed(history, time[good], readings[good])
        heard = np.concatenate([np.array(history.heard, np.int64), time[good]])
        counts, timeouts = len(history.heard) + np.cumsum(good), _timeouts(channel, heard)
        lapsed, timeout = time - previous > timeouts[counts - good], timeouts[counts]
        held = _latest(good, readings, history.value)
        values = np.where(time - np.concatenate([time[:1], heard])[counts] > timeout, np.nan, held)
        silent_from = _latest(good | lapsed, time, time[0] if history.silent_from is None else history.silent_from)
        history.heard, history.value = heard[-REMEMBERED - 1 :].tolist(), float(held[-1])
        history.silent_from, history.refused = int(silent_from[-1]), bool(refused[-1])
        faults, _ = self.trackers[f"channel {name}"].advance(
            time,
            time,
            time - silent_from > timeout,
            good,
            np.zeros(len(time)),
            lambda row: caused(CAUSES[OUT_OF_RANGE if refused[row] else SILENT]),
        )
        return values, flags, faults, lapsed

    def _limit_events(
        self, rules: list[Rule], time: Integers, previous: Integers, columns: dict[str, Floats], lapses: dict[str, Mask]
    ) -> list[Event]:
        events, measured = [], np.ones(len(time), bool)
        for rule in rules:
            tracker = self.trackers[tracker_name(rule, rules is self._warnings)]
            values, sds = columns[rule.quantity], columns[f"{rule.quantity}_sd"]
            (starts, ends), before = rule.judge(values, sds), np.where(lapses[rule.quantity], previous, time)
            starts = tracker.delayed(time, before, starts, rule.delay) if rule.delay else starts
            events += tracker.advance(time, before, starts, ends, rule.excess(values), at_peak(values, sds, measured))[
                0
            ]
        return events

    def save(self) -> dict[str, Any]:
        return {name: [repr(self.channels[name]), asdict(each)] for name, each in self._histories.items()}

    def restore(self, saved: dict[str, Any]) -> None:
        """A channel that is new, or is read in another way, starts afresh."""
        for name, channel in self.channels.items():
            described, history = saved.get(name, ("", {}))
            self._histories[name] = _History(**history if described == repr(channel) else {})
