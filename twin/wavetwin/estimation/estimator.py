"""The model's part of a twin: the diagnosed filter, and the events that are found in its estimates."""

import hashlib
import itertools
import json
from dataclasses import replace

import numpy as np

from wavetwin.devices.schema import Device
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.judge import Stretch
from wavetwin.estimation.diagnosed import DiagnosedFilter
from wavetwin.estimation.health import Health
from wavetwin.estimation.plausible import Plausible
from wavetwin.filtering.consistency import band_widening
from wavetwin.filtering.delays import Schedule
from wavetwin.filtering.engine import Engine
from wavetwin.filtering.records import SETTLING, Samples
from wavetwin.filtering.setup import Plan
from wavetwin.limits.events import Event, Tracker, Update, latest_reports
from wavetwin.limits.exceedances import Estimates, Exceedances
from wavetwin.numerics.compiled import Floats, Integers
from wavetwin.quality.checks import SILENT_INTERVALS
from wavetwin.quality.flags import AT_ODDS, OUTVOTED, WORKING

NEW_RECORD = 1800 * 10**9  # ns without samples, after which the twin starts afresh


class Estimator:
    def __init__(self, device: Device, engine: Engine, cross_checks: bool) -> None:
        self.device = device
        self.time: int | None = None  # of the latest sample
        self._plan = plan = Plan(device, cross_checks=cross_checks)
        self._bank, delays = Bank(plan, engine), [channel.delay for channel in device.channels().values()]
        self._diagnosed, self._schedule = DiagnosedFilter(self._bank, cross_checks, any(delays)), Schedule(delays)
        self._pace = self._bank.filter.running.pace[0]
        self._health, self._limits = Health(self._bank), Exceedances(device, plan.names, self._pace.tick)
        observable, reported = device.observable(device.sensors.keys()), device.reported()
        self._unobservable = [index for index, name in enumerate(reported) if name not in observable]
        self._floors = np.full(len(plan.names), -np.inf)
        self._floors[: len(reported)] = [quantity.floor for quantity in reported.values()]
        self._plausible = Plausible(plan)
        self.columns = [name + suffix for name in plan.names for suffix in ("", "_sd")]
        self.columns += [f"{name}_flag" for name in plan.sensors]
        shape = [(array.dtype.descr, array.shape) for array in self._bank.filter.running], plan.names
        modes = [(mode.kind, mode.part) for mode in self._bank.modes if cross_checks]
        self._signature = hashlib.sha256(repr((shape, modes, device.physics())).encode()).hexdigest()[:16].encode()

    @property
    def trackers(self) -> dict[str, Tracker]:
        return self._health.trackers | self._limits.trackers

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of everything that is estimated: the kind's quantities, then what is learned."""
        quantities = {name: quantity.unit for name, quantity in self.device.reported().items()}
        return {**quantities, **self._plan.model.tracked, **self._plan.learned}

    @property
    def timeout(self) -> float:
        """s."""
        return SILENT_INTERVALS * float(self._pace.interval)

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
        return _joined(parts)

    def has_parted_wire(self) -> bool:
        return "wire_parted" in self.trackers and self.trackers["wire_parted"].open is not None

    def end_limit_events(self) -> None:
        """They are dropped without a report."""
        self._limits.clear()

    def resume(self, time: int) -> None:
        """However long it has stood still, the next sample restarts the filter and keeps what was learned."""
        if self.time is not None:
            self.time = time - round(2 * self._plan.model.longest_coast * 1e9)

    def save(self) -> bytes:
        trackers = {name: tracker.save() for name, tracker in self.trackers.items()}
        diagnosis, arrays = self._diagnosed.save()
        header = json.dumps([self.time, trackers, diagnosis, self._health.wear.save(), self._limits.save()]).encode()
        return b"".join([self._signature, header, b"\n", arrays, self._schedule.save()])

    def restore(self, state: bytes) -> bool:
        """False, and nothing changes, if the state is of other physics or other sensors."""
        if not state.startswith(self._signature):
            return False
        header, body = state.removeprefix(self._signature).split(b"\n", 1)
        self.time, trackers, diagnosis, wear, ended = json.loads(header)
        self.end_limit_events()
        for name, tracker in self.trackers.items():
            if name in trackers:
                tracker.restore(trackers[name])
        self._schedule.restore(self._diagnosed.restore(diagnosis, body))
        self._health.wear.restore(wear)
        self._limits.restore(ended)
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
        self._diagnosed.reset()
        self._health = Health(self._bank)
        self._limits.clear()
        self._schedule.clear()
        self.time = None
        return ended

    def _advance(self, stamps: Integers, table: Floats, smoothed: int | None) -> Update:
        previous, parts, done = self._previous(stamps), [], 0
        table, ages = self._schedule.due(stamps, table, smoothed)
        for stretch in self._diagnosed.run(Samples((stamps - previous) / 1e9, table, ages), smoothed):
            rows = slice(done, done := done + len(stretch.results.values))
            parts.append(self._report(stamps[rows], previous[rows], table[rows], stretch))
        return _joined(parts)

    def _report(self, time: Integers, previous: Integers, readings: Floats, stretch: Stretch) -> Update:
        (results, finding, spread, correction), status = stretch, stretch.results.status
        self._plausible.blank(results, not self._bank.is_modelled(finding.faults))
        np.maximum(results.values, self._floors, out=results.values)
        for causes in (results.faults[:, place] for place in finding.at_odds):
            causes[np.isin(causes, (WORKING, OUTVOTED))] = AT_ODDS
        narrow = results.sds.copy()
        results.sds[:] *= band_widening(status["recent_nis"])[:, None]
        if spread is not None:
            np.hypot(results.sds, spread, out=results.sds)
        if self._unobservable:
            results.values[:, self._unobservable] = results.sds[:, self._unobservable] = np.nan
        pairs = itertools.chain.from_iterable(zip(results.values.T, results.sds.T, strict=True))
        columns = dict(zip(self.columns, [*pairs, *results.flags.T.astype(float)], strict=True))
        if not len(time):
            return Update(time, columns, [])
        self.time, before = int(time[-1]), np.where(status["gap"] > 0, previous, time)
        # An estimate swings wildly after the filter starts, and when a sensor is taken back.
        trusted = (status["age"] > SETTLING * self._plan.model.longest_coast) & (status["disputed"] == 0)
        parted = [mode.part for mode in self._bank.modes_of(finding.faults) if mode.kind == "wire_parted" and mode.part]
        estimates = Estimates(time, before, columns, results.values, narrow, readings, results.faults, trusted, parted)
        events, warnings = self._limits.events(estimates)
        events += self._health.events(time, before, results, finding)
        if correction:
            withdrawn, calmed = self._limits.withdraw(correction, self.time)
            events += withdrawn + self._health.withdraw(correction.overturned, self.time)
            warnings += calmed
        return Update(time, columns, latest_reports(events), latest_reports(warnings))


def _joined(parts: list[Update]) -> Update:
    if len(parts) == 1:
        return parts[0]
    return Update(
        np.concatenate([part.time for part in parts]),
        {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns},
        latest_reports(event for part in parts for event in part.events),
        latest_reports(event for part in parts for event in part.warnings),
    )
