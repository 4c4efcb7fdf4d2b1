"""The model's part of a twin: the diagnosed filter, and the events that are found in its estimates."""

import hashlib
import itertools
import json
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wavetwin.compiled import Floats, Integers
from wavetwin.devices.schema import Device
from wavetwin.diagnosis import watch
from wavetwin.diagnosis.hypotheses import Samples
from wavetwin.diagnosis.qc import SILENT_INTERVALS
from wavetwin.events import Event, Mask, Rule, Tracker, Update, at_peak, latest_reports, tracker_name
from wavetwin.filtering import records
from wavetwin.filtering.consistency import band_widening
from wavetwin.filtering.delays import Schedule
from wavetwin.filtering.diagnosed import DiagnosedFilter
from wavetwin.filtering.engine import Engine, Filter
from wavetwin.filtering.plausible import Plausible
from wavetwin.health import MISMATCH_STARTS, Health
from wavetwin.watching import watchable

SETTLING_STEPS = 5  # of the model's longest; until then an unmeasured quantity starts no event
NEW_RECORD = 1800 * 10**9  # ns without samples, after which the twin starts afresh
_NEVER = np.iinfo(np.int64).min // 2


class Estimator:
    def __init__(self, device: Device, engine: Engine, cross_checks: bool) -> None:
        self.device = device
        self.time: int | None = None  # of the latest sample
        self._filter = Filter(device, engine, cross_checks)
        self._rules = [rule for rule in device.rules() if not rule.channel]
        channels = device.channels()
        self._diagnosed = DiagnosedFilter(self._filter, cross_checks, any(each.delay for each in channels.values()))
        self._health = Health(self._filter)
        self._schedule = Schedule([channel.delay for channel in channels.values()])
        limited = {rule.quantity for rule in self._rules if not device.quantities[rule.quantity].counter}
        self._late = {
            name: channel.noise for name, channel in channels.items() if channel.delay > 0 and name in limited
        }
        observable, reported = device.observable(device.sensors.keys()), device.reported()
        self._unobservable = [index for index, name in enumerate(reported) if name not in observable]
        self._floors = np.full(len(self._filter.names), -np.inf)
        self._floors[: len(reported)] = [quantity.floor for quantity in reported.values()]
        self._plausible = Plausible(device, self._filter)
        self._warnings = [rule.as_warning() for rule in self._rules if rule.warning is not None]
        self.trackers = self._health.trackers()
        self._limits = [tracker_name(rule, False) for rule in self._rules]
        self._limits += [tracker_name(rule, True) for rule in self._warnings]
        for name, rule in zip(self._limits, (*self._rules, *self._warnings), strict=True):
            self.trackers[name] = Tracker(rule.kind)
        self._safe = np.full((2, len(self._filter.names)), [[-np.inf], [np.inf]])  # where no rule is passed
        self.columns = [name + suffix for name in self._filter.names for suffix in ("", "_sd")]
        self.columns += [f"{name}_flag" for name in self._filter.sensors]
        self._sequels = [  # each rule that follows another: the other's tracker, and for how many ns it counts
            (tracker_name(first, False), rule.window * 1e9)
            for rule in self._rules
            for first in self._rules
            if rule.after == first.kind
        ]
        for rule in (rule for rule in (*self._rules, *self._warnings) if rule.after is None):
            safe = self._safe[:, self._filter.names.index(rule.quantity)]
            if rule.side != "above":
                safe[0] = max(safe[0], rule.limit if rule.side == "below" else -rule.limit)
            if rule.side != "below":
                safe[1] = min(safe[1], rule.limit)
        shape = [(array.dtype.descr, array.shape) for array in self._filter.running], self._filter.names
        modes = [(mode.kind, mode.part) for mode in self._filter.modes if cross_checks]
        self._signature = hashlib.sha256(repr((shape, modes, device.physics())).encode()).hexdigest()[:16].encode()

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of everything that is estimated: the kind's quantities, then what is learned."""
        quantities = {name: quantity.unit for name, quantity in self.device.reported().items()}
        return {**quantities, **self._filter.model.tracked, **self._filter.learned}

    @property
    def timeout(self) -> float:
        """s."""
        return SILENT_INTERVALS * float(self._filter.running.pace["interval"][0])

    def update(self, stamps: Integers, table: Floats, smooth: bool, ahead: int) -> Update:
        """As `Twin.update`, with a column of the `table` for each sensor."""
        count = len(stamps) - ahead
        breaks = np.flatnonzero(stamps - self._previous(stamps) > NEW_RECORD).tolist()
        parts: list[Update] = []
        for start, stop in itertools.pairwise([0, *breaks, len(stamps)]):
            if parts and start >= count:
                break
            ended, calmed = self._start_afresh(int(stamps[start])) if parts else ([], [])
            part = self._advance(stamps[start:stop], table[start:stop], min(stop, count) - start if smooth else None)
            parts.append(replace(part, events=ended + part.events, warnings=calmed + part.warnings))
        return parts[0] if len(parts) == 1 else _joined(parts)

    def has_parted_wire(self) -> bool:
        return "wire_parted" in self.trackers and self.trackers["wire_parted"].open is not None

    def end_limit_events(self) -> None:
        """They are dropped without a report."""
        self.trackers |= {name: Tracker(self.trackers[name].kind) for name in self._limits}

    def resume(self, time: int) -> None:
        """However long it has stood still, the next sample restarts the filter and keeps what was learned."""
        if self.time is not None:
            self.time = time - round(2 * self._filter.model.longest_coast * 1e9)

    def save(self) -> bytes:
        trackers = {name: tracker.save() for name, tracker in self.trackers.items()}
        diagnosis, arrays = self._diagnosed.save()
        header = json.dumps([self.time, trackers, diagnosis, self._health.save()]).encode()
        return b"".join([self._signature, header, b"\n", arrays, self._schedule.save()])

    def restore(self, state: bytes) -> bool:
        """False, and nothing changes, if the state is of other physics or other sensors."""
        if not state.startswith(self._signature):
            return False
        header, body = state.removeprefix(self._signature).split(b"\n", 1)
        self.time, trackers, diagnosis, health = json.loads(header)
        self.end_limit_events()
        for name in self.trackers.keys() & trackers:
            self.trackers[name].restore(trackers[name])
        self._schedule.restore(self._diagnosed.restore(diagnosis, body))
        self._health.restore(health)
        return True

    def _previous(self, stamps: Integers) -> Integers:
        return np.concatenate([stamps[:1] if self.time is None else [self.time], stamps])[: len(stamps)]

    def _start_afresh(self, time: int) -> tuple[list[Event], list[Event]]:
        """Ends the open events and warnings. Nothing is kept, so records far apart can run side by side."""
        last = self.time or 0
        ended: tuple[list[Event], list[Event]] = [Event("data_gap", last, time, (time - last) / 1e9)], []
        for name, tracker in self.trackers.items():
            if tracker.open:
                ended[name.startswith("warning ")].append(replace(tracker.open, end=last))
            self.trackers[name] = Tracker(tracker.kind, tracker.sensor)
        self._diagnosed.reset()
        self._health.reset()
        self._schedule.clear()
        self.time = None
        return ended

    def _advance(self, stamps: Integers, table: Floats, smoothed: int | None) -> Update:
        previous = self._previous(stamps)
        table, ages = self._schedule.due(stamps, table, smoothed)
        samples = Samples((stamps - previous) / 1e9, table, ages)
        if smoothed is None:
            results, spread, findings = self._diagnosed.run(samples)
        else:
            results, spread, findings = self._diagnosed.run_smoothed(samples, smoothed)
            stamps, previous = stamps[:smoothed], previous[:smoothed]
        unmodelled = self._health.unmodelled(findings, len(stamps))
        self._plausible.blank(results, unmodelled)
        np.maximum(results.values, self._floors, out=results.values)
        narrow = results.sds.copy()  # a poor model must not silence a limit
        results.sds[:] *= band_widening(results.status["recent_nis"])[:, None]
        if spread is not None:
            np.hypot(results.sds, spread, out=results.sds)
        if self._unobservable:
            results.values[:, self._unobservable] = results.sds[:, self._unobservable] = np.nan
        pairs = itertools.chain.from_iterable(zip(results.values.T, results.sds.T, strict=True))
        columns = dict(zip(self.columns, [*pairs, *results.flags.T.astype(float)], strict=True))
        if not len(stamps):
            return Update(stamps, columns, [])
        self.time = int(stamps[-1])
        late = {name: self._late_readings(name, table[: len(stamps)], columns) for name in self._late}
        drift = self._health.follow_parameters(results)
        if (
            drift is None
            and not any(finding.explanation for _, finding in findings)
            and self._is_quiet(int(stamps[0]), results, late)
        ):
            return Update(stamps, columns, [])
        before = np.where(results.status["gap"] > 0, previous, stamps)
        watched = self._watched(results)
        for rule in (each for each in self._rules if each.line):
            watched[rule.kind] &= ~self._health.parted(findings, len(stamps), rule.line)
        events, warnings = (
            self._limit_events(rules, stamps, before, columns, results, watched, narrow, late)
            for rules in (self._rules, self._warnings)
        )
        events += self._health.events(self.trackers, stamps, before, results, self._settled(results), findings, drift)
        return Update(stamps, columns, latest_reports(events), warnings)

    def _late_readings(self, name: str, table: Floats, columns: Mapping[str, Floats]) -> Floats:
        """Those that passed their checks. The estimate of the present may never show a peak that they measured."""
        readings = table[:, self._filter.sensors.index(name)] - columns.get(f"{name}_offset", 0.0)
        return np.where(columns[f"{name}_flag"] == watch.GOOD, readings, np.nan)

    def _is_quiet(self, start: int, results: records.Results, late: Mapping[str, Floats]) -> bool:
        """Whether no event can begin or end. Live batches are so small that looking for each would cost the most."""
        status, (lowest, highest) = results.status, self._safe
        for name, readings in late.items():
            column = self._filter.names.index(name)
            if ((readings < lowest[column]) | (readings > highest[column])).any():
                return False
        return (
            all(tracker.is_idle for tracker in self.trackers.values())
            and all(start - (self.trackers[name].last_active or _NEVER) > window for name, window in self._sequels)
            and not ((results.values < lowest) | (results.values > highest)).any()
            and not (
                results.faults.any()
                or ((status["gap"] + status["restart"] > 0) | (status["nis"] > MISMATCH_STARTS)).any()
            )
        )

    def _settled(self, results: records.Results) -> Mask:
        return np.asarray(results.status["age"] >= SETTLING_STEPS * self._filter.model.longest_step)

    def _watched(self, results: records.Results) -> dict[str, Mask]:
        """Where the sensors that work can watch each rule. Elsewhere the model only guesses."""
        sensors, faults = self._filter.sensors, results.faults
        firsts = np.flatnonzero(np.concatenate([[True], (faults[1:] != faults[:-1]).any(axis=1)]))
        working = ({name for name, fault in zip(sensors, faults[row], strict=True) if not fault} for row in firsts)
        watched = [watchable(self.device, each, self._rules) for each in working]
        lengths = np.diff(firsts, append=len(faults))
        return {rule.kind: np.repeat([rule.kind in kinds for kinds in watched], lengths) for rule in self._rules}

    def _limit_events(
        self,
        rules: list[Rule],
        time: Integers,
        before: Integers,
        columns: dict[str, Floats],
        results: records.Results,
        watched: dict[str, Mask],
        narrow_sds: Floats,
        late: Mapping[str, Floats],
    ) -> list[Event]:
        events: list[Event] = []
        # An estimate swings wildly when a sensor is taken back, and for a moment after the filter starts.
        settled = self._settled(results) & (results.status["disputed"] == 0)
        history: dict[str, tuple[Mask, int | None]] = {}
        for rule in rules:
            values, sds = columns[rule.quantity], columns[f"{rule.quantity}_sd"]
            tracker = self.trackers[tracker_name(rule, rules is self._warnings)]
            measured = np.broadcast_to(columns.get(f"{rule.quantity}_flag", 0) == watch.GOOD, time.shape)
            narrow = narrow_sds[:, self._filter.names.index(rule.quantity)]
            if rule.quantity in late:
                measured = rule.excess(late[rule.quantity]) > np.maximum(rule.excess(values), 0.0)
                values = np.where(measured, late[rule.quantity], values)
                sds, narrow = (np.where(measured, self._late[rule.quantity], each) for each in (sds, narrow))
            starts, ends = rule.judge(values, narrow)
            starts &= settled | measured
            ends |= ~watched[rule.kind]
            if rule.delay:
                starts = tracker.delayed(time, before, starts, rule.delay)
            if rule.after in history:
                active, earlier = history[rule.after]
                latest = np.maximum.accumulate(np.where(active, time, _NEVER if earlier is None else earlier))
                ends |= time - latest > rule.window * 1e9
            earlier, peak = tracker.last_active, at_peak(values, sds, measured)
            found, active = tracker.advance(time, before, starts, ends, rule.excess(values), peak)
            history[rule.kind] = active, earlier
            events += found
        return events


def _joined(parts: list[Update]) -> Update:
    return Update(
        np.concatenate([part.time for part in parts]),
        {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        latest_reports([event for part in parts for event in part.events]),
        [event for part in parts for event in part.warnings],
    )
