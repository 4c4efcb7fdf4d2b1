"""The events of the limits on a model's estimates, and their withdrawal when a verdict overturns those estimates."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wavetwin.devices.rules import Rule
from wavetwin.devices.schema import Device
from wavetwin.diagnosis.explanations import Correction
from wavetwin.limits.coverage import watchable
from wavetwin.limits.events import Event, Tracker, at_peak, tracker_name
from wavetwin.numerics.compiled import Floats, Integers, Mask
from wavetwin.quality.flags import GOOD

_NEVER = np.iinfo(np.int64).min // 2
MOST_REMEMBERED = 200  # events that have ended, of which a verdict may yet withdraw some


class Estimates(NamedTuple):
    time: Integers
    before: Integers  # as `Tracker.advance` takes it
    columns: Mapping[str, Floats]
    values: Floats  # by row and name
    sds: Floats  # the same, before any widening: a poor model must not silence a limit
    readings: Floats  # by row and sensor
    faults: Any
    trusted: Mask  # elsewhere only a reading can start an event
    parted: Collection[str]  # lines
    is_lost: bool  # whether the readings may be in another unit or have another zero, which most often looks slack


class Exceedances:
    def __init__(self, device: Device, names: Sequence[str], ringing: float) -> None:
        """`names` are the estimates' columns. A slack that comes back within `ringing` seconds is the same one."""
        self._device, self._names, self._channels = device, list(names), device.channels()
        self._rules = [rule for rule in device.rules() if not rule.channel]
        self._warnings = [rule.as_warning() for rule in self._rules if rule.warning is not None]
        self._by_name = {tracker_name(rule, False): rule for rule in self._rules}
        self._by_name |= {tracker_name(rule, True): rule for rule in self._warnings}
        self._ringing = ringing
        self.clear()
        self._late = [name for name, each in self._channels.items() if each.delay > 0]
        self._sequels = [  # each rule that follows another: the other's tracker, and for how many ns it counts
            (tracker_name(first, False), rule.window * 1e9)
            for rule in self._rules
            for first in self._rules
            if rule.after == first.kind
        ]
        self._safe = np.full((2, len(names)), [[-np.inf], [np.inf]])  # where no rule is passed
        for rule in (rule for rule in self._by_name.values() if rule.after is None):
            safe = self._safe[:, self._names.index(rule.quantity)]
            if rule.side != "above":
                safe[0] = max(safe[0], rule.limit if rule.side == "below" else -rule.limit)
            if rule.side != "below":
                safe[1] = min(safe[1], rule.limit)

    def clear(self) -> None:
        """Open events are dropped without a report."""
        self.trackers = {
            name: Tracker(rule.kind, bridge=self._ringing * (rule.side == "below"))
            for name, rule in self._by_name.items()
        }
        self.ended: list[tuple[str, Event]] = []  # the latest, with their trackers' names

    def events(self, estimates: Estimates) -> tuple[list[Event], list[Event]]:
        """Those of the limits, and those of their warning levels."""
        if self._is_quiet(estimates):
            return [], []
        watched = self._watched(estimates.faults)
        return self._events(False, estimates, watched), self._events(True, estimates, watched)

    def withdraw(self, correction: Correction, time: int) -> tuple[list[Event], list[Event]]:
        """The events and the warnings that rested on what was wrong until `time`, and are not borne out."""
        found: tuple[list[Event], list[Event]] = [], []
        going_on = [(name, tracker.open) for name, tracker in self.trackers.items() if tracker.open]
        for name, event in sorted([*self.ended, *going_on], key=lambda each: each[1].key):
            if self._is_mistaken(self._by_name[name], event, correction, (time - event.start) / 1e9, found[0]):
                self.ended = [each for each in self.ended if each[1] is not event]
                withdrawn = self.trackers[name].withdraw(time) if event.end is None else replace(event, withdrawn=True)
                self.trackers[name].forget(event)
                found[name.startswith("warning ")].append(withdrawn)
        return found

    def _is_mistaken(self, rule: Rule, event: Event, verdict: Correction, age: float, others: list[Event]) -> bool:
        """In doubt it stands. `age` is in s, and the `others` have been withdrawn."""
        named, is_after = verdict.named, age <= verdict.onset
        if event.measured and rule.quantity != named.sensor:
            return False
        if verdict.extremes is not None:
            is_borne_out = rule.excess(verdict.extremes[:, self._names.index(rule.quantity)]).max() > 0
            return is_after and (not is_borne_out or any(each.kind == rule.after for each in others))
        if named.sensor:
            return is_after and rule.quantity == named.sensor
        is_near = age <= verdict.onset + self._ringing  # a symptom shows a moment after its cause
        if self._device.models_failure(named.failure):
            return is_near and bool(named.part) and rule.line == named.part
        # An overload may be what broke the machine, and a jam only adds to it.
        return is_near and (rule.side == "below" or self._device.unit_of(rule.quantity) not in ("N", "N*m"))

    def save(self) -> list[Any]:
        return [[name, vars(event)] for name, event in self.ended]

    def restore(self, saved: list[Any]) -> None:
        self.ended = [(name, Event.from_fields(fields)) for name, fields in saved if name in self.trackers]

    def _read(self, name: str, estimates: Estimates) -> Floats:
        """The readings that passed their checks."""
        readings = estimates.readings[:, list(self._channels).index(name)] - estimates.columns.get(
            f"{name}_offset", 0.0
        )
        return np.where(estimates.columns[f"{name}_flag"] == GOOD, readings, np.nan)

    def _is_quiet(self, estimates: Estimates) -> bool:
        """Whether no event can begin or end. Live batches are so small that looking for each would cost the most."""
        (lowest, highest), start = self._safe, int(estimates.time[0])
        for name in self._late if estimates.trusted.all() else self._channels.keys() & self._names:
            readings, column = self._read(name, estimates), self._names.index(name)
            if ((readings < lowest[column]) | (readings > highest[column])).any():
                return False
        return (
            all(tracker.is_idle for tracker in self.trackers.values())
            and all(start - (self.trackers[name].last_active or _NEVER) > window for name, window in self._sequels)
            and not ((estimates.values < lowest) | (estimates.values > highest)).any()
        )

    def _watched(self, faults: Any) -> dict[str, Mask]:
        """Where the sensors that work can watch each rule. Elsewhere the model only guesses."""
        firsts = np.flatnonzero(np.concatenate([[True], (faults[1:] != faults[:-1]).any(axis=1)]))
        working = (
            {name for name, fault in zip(self._channels, faults[row], strict=True) if not fault} for row in firsts
        )
        watched = [watchable(self._device, each, self._rules) for each in working]
        lengths = np.diff(firsts, append=len(faults))
        return {rule.kind: np.repeat([rule.kind in kinds for kinds in watched], lengths) for rule in self._rules}

    def _judged(self, rule: Rule, estimates: Estimates) -> tuple[Floats, Floats, Floats, Mask]:
        """The values, their bands, their sd before widening, and where they are measured."""
        name, columns = rule.quantity, estimates.columns
        values, sds, narrow = columns[name], columns[f"{name}_sd"], estimates.sds[:, self._names.index(name)]
        measured = np.broadcast_to(columns.get(f"{name}_flag", 0) == GOOD, values.shape)
        if name not in self._channels or self._device.quantities[name].counter:
            return values, sds, narrow, measured
        readings, as_read = self._read(name, estimates), measured & ~estimates.trusted
        if name in self._late:  # the estimate of the present may never show a peak that it measured
            as_read = measured = as_read | (rule.excess(readings) > np.maximum(rule.excess(values), 0.0))
        sds, narrow = (np.where(as_read, self._channels[name].noise, each) for each in (sds, narrow))
        return np.where(as_read, readings, values), sds, narrow, measured

    def _events(self, warns: bool, estimates: Estimates, watched: Mapping[str, Mask]) -> list[Event]:
        time, before, events = estimates.time, estimates.before, list[tuple[str, Event]]()
        history: dict[str, tuple[Mask, int | None]] = {}
        for rule in self._warnings if warns else self._rules:
            values, sds, narrow, measured = self._judged(rule, estimates)
            tracker, (starts, ends) = self.trackers[name := tracker_name(rule, warns)], rule.judge(values, narrow)
            starts &= (estimates.trusted | measured) & (not estimates.is_lost or rule.side != "below")
            ends |= ~watched[rule.kind] | (rule.line in estimates.parted)
            if rule.delay:
                starts = tracker.delayed(time, before, starts, rule.delay)
            if rule.after in history:
                active, earlier = history[rule.after]
                latest = np.maximum.accumulate(np.where(active, time, _NEVER if earlier is None else earlier))
                ends |= time - latest > rule.window * 1e9
            earlier, peak = tracker.last_active, at_peak(values, sds, measured)
            found, active = tracker.advance(time, before, starts, ends, rule.excess(values), peak)
            history[rule.kind] = active, earlier
            events += [(name, each) for each in found]
        latest_of = {(name, each.start): (name, each) for name, each in [*self.ended, *events]}
        ended = sorted((each for each in latest_of.values() if each[1].end), key=lambda each: (each[1].end, each[0]))
        self.ended = ended[-MOST_REMEMBERED:]
        return [event for _, event in events]
