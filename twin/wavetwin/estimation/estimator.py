"""The model's part of a twin: the diagnosed filter, and the events that are found in its estimates."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wavetwin.devices.schema import Device
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import SOUND, Correction, Subject
from wavetwin.diagnosis.judge import Stretch
from wavetwin.estimation.health import Health
from wavetwin.estimation.mended import MendedFilter
from wavetwin.estimation.plausible import Plausible
from wavetwin.filtering.consistency import band_widening
from wavetwin.filtering.engine import LOOK_AHEAD, Engine
from wavetwin.filtering.records import SETTLING
from wavetwin.installation.given import Given, spells
from wavetwin.installation.notices import Notices, absorbed
from wavetwin.installation.survey import Survey
from wavetwin.installation.surveyor import Surveyor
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
        self.is_parked = False  # a machine that is locked or lifted says nothing of its installation
        self._engine, self._cross_checks = engine, cross_checks
        self._filter = MendedFilter(device, (), engine, cross_checks)
        self._plan = plan = self._bank.plan
        self._surveyor = Surveyor(device, plan)
        self._health, self._limits = Health(self._bank), Exceedances(device, plan.names, plan.tick)
        self._notices = Notices(plan.sensors)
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
    def _bank(self) -> Bank:
        return self._filter.bank

    @property
    def trackers(self) -> dict[str, Tracker]:
        return self._health.trackers | self._limits.trackers | self._notices.trackers

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of everything that is estimated: the kind's quantities, then what is learned."""
        quantities = {name: quantity.unit for name, quantity in self.device.reported().items()}
        return {**quantities, **self._plan.model.tracked, **self._plan.learned}

    @property
    def timeout(self) -> float:
        """s."""
        return SILENT_INTERVALS * float(self._bank.filter.running.pace[0].interval)

    def update(self, given: Given, smooth: bool, ahead: int) -> Update:
        """As `Twin.update`."""
        stamps, count = given.time, len(given.time) - ahead
        breaks = np.flatnonzero(stamps - self._previous(stamps) > NEW_RECORD).tolist()
        parts: list[Update] = []
        for start, stop in itertools.pairwise([0, *breaks, len(stamps)]):
            if parts and start >= count:
                break
            ended, calmed = self._start_afresh(int(stamps[start])) if parts else ([], [])
            part = self._advance(given.rows(slice(start, stop)), min(stop, count) - start if smooth else None)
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

    def doubt_installation(self) -> None:
        self._surveyor.reset(self._surveyor.found)

    def save(self) -> bytes:
        trackers = {name: tracker.save() for name, tracker in self.trackers.items()}
        (surveys, kept), (diagnosis, arrays) = self._surveyor.save(), self._filter.diagnosed.save()
        header = json.dumps([self.time, trackers, surveys, diagnosis, self._health.wear.save(), self._limits.save()])
        return b"".join([self._signature, header.encode(), b"\n", kept, arrays, self._filter.schedule.save()])

    def restore(self, state: bytes) -> bool:
        """False, and nothing changes, if the state is of other physics or other sensors."""
        if not state.startswith(self._signature):
            return False
        header, body = state.removeprefix(self._signature).split(b"\n", 1)
        self.time, trackers, surveys, diagnosis, wear, ended = json.loads(header)
        body = self._surveyor.restore(surveys, body)
        self._start()
        self._health = Health(self._bank)
        self.end_limit_events()
        for name, tracker in self.trackers.items():
            if name in trackers:
                tracker.restore(trackers[name])
        self._filter.schedule.restore(self._filter.diagnosed.restore(diagnosis, body))
        self._health.wear.restore(wear)
        self._limits.restore(ended)
        return True

    @property
    def _is_surveying(self) -> bool:
        return self._cross_checks and not self.is_parked

    def _previous(self, stamps: Integers) -> Integers:
        return np.concatenate([stamps[:1] if self.time is None else [self.time], stamps])[: len(stamps)]

    def _start_afresh(self, time: int) -> tuple[list[Event], list[Event]]:
        """Ends the open events and warnings. Nothing is kept, so records far apart can run side by side."""
        last = self.time or 0
        ended: tuple[list[Event], list[Event]] = [Event("data_gap", last, time, (time - last) / 1e9)], []
        for name, tracker in self.trackers.items():
            if tracker.open:
                ended[name.startswith("warning ")].append(replace(tracker.open, end=last))
        self._surveyor.reset(Survey())
        self._start()
        self._health, self._notices = Health(self._bank), Notices(self._plan.sensors)
        self._limits.clear()
        self.time = None
        return ended

    def _start(self) -> None:
        """Afresh, without the mistakes that are known."""
        if (mistakes := self._surveyor.found.mistakes) == self._filter.mending.mistakes:
            self._filter.reset()
        else:
            self._filter = MendedFilter(self.device, mistakes, self._engine, self._cross_checks)

    def _advance(self, given: Given, smoothed: int | None) -> Update:
        """In pieces, each of which ends at a look at the installation or where the controller's state changes."""
        parts, count = list[Update](), len(given.time) if smoothed is None else smoothed
        if not count:
            return _joined([*self._filtered(given, smoothed)])
        while count:
            taken = self._surveyor.admit(given.rows(slice(count))) if self._is_surveying else count
            taken = end = spells(given.idle[:taken])[0].stop
            if smoothed is not None:
                reach = round(2 * LOOK_AHEAD * self._plan.model.longest_coast * 1e9)
                end = int(np.searchsorted(given.time, int(given.time[taken - 1]) + reach)) + 1
            parts += self._filtered(given.rows(slice(end)), None if smoothed is None else taken)
            parts[-1] = self._look(parts[-1])
            given, count = given.rows(slice(taken, None)), count - taken
        return _joined(parts)

    def _filtered(self, given: Given, smoothed: int | None) -> Iterator[Update]:
        stamps, previous, is_idle, done = given.time, self._previous(given.time), bool(given.idle[:1].any()), 0
        if len(stamps):
            self._filter.diagnosed.judge.doubt = self._surveyor.doubt
            self._filter.diagnosed.judge.command(is_idle=is_idle)
        for readings, stretch in self._filter.run(stamps, previous, given.table, smoothed):
            rows = slice(done, done := done + len(readings))
            if self._is_surveying and len(readings):
                self._surveyor.note(given.rows(rows), stretch.results)
            yield self._report(stamps[rows], previous[rows], readings, stretch)

    def _look(self, update: Update) -> Update:
        """The `update` with what a look at the installation adds to it, if one is due."""
        now, surveyor, bank = int(update.time[-1]), self._surveyor, self._bank
        if not (self._is_surveying and surveyor.is_due(now)):
            return update
        recording = surveyor.look(now, bank.plan, bank.filter.running, is_broken=self._filter.is_broken)
        events, warnings = ([], []) if recording is None else self._mend(recording, now)
        mending, live = self._filter.mending, self._bank.filter
        learned = absorbed(mending, live, live.running) if surveyor.has_spoken else ()
        events += self._notices.revise(now, surveyor.found, learned)
        events, warnings = latest_reports(update.events + events), latest_reports(update.warnings + warnings)
        return replace(update, events=events, warnings=warnings)

    def _mend(self, recording: Given, now: int) -> tuple[list[Event], list[Event]]:
        """Catch up without the mistakes that are now known. Returns the events and warnings that this withdraws."""
        before = self._filter
        self._start()
        results = self._filter.catch_up(recording, before)
        self._health = Health(self._bank, self._health.trackers)
        events, warnings = self._health.overturn(self._filter.diagnosed.judge.finding, now), list[Event]()
        settled = results.status["age"] > SETTLING * self._plan.model.longest_coast
        values = np.vstack([results.values[settled], results.values[-1:]])
        extremes, onset = np.array([values.min(axis=0), values.max(axis=0)]), (now - recording.time[0]) / 1e9
        added = (each for each in self._filter.mending.mistakes if each not in before.mending.mistakes)
        for named in [Subject(sensor=name) for each in added for name in each.sensors] or [SOUND]:
            withdrawn, calmed = self._limits.withdraw(Correction(named, onset, extremes), now)
            events, warnings = events + withdrawn, warnings + calmed
        return events, warnings

    def _report(self, time: Integers, previous: Integers, readings: Floats, stretch: Stretch) -> Update:
        (results, finding, spread, correction), status, trust = stretch, stretch.results.status, self._surveyor.trust
        self._plausible.blank(results, trust.is_lost or not self._bank.is_modelled(finding.faults))
        np.maximum(results.values, self._floors, out=results.values)
        for causes in (results.faults[:, place] for place in finding.at_odds):
            causes[np.isin(causes, (WORKING, OUTVOTED))] = AT_ODDS
        narrow = results.sds.copy()
        results.sds[:] *= band_widening(status["recent_nis"])[:, None]
        if spread is not None:
            np.hypot(results.sds, spread, out=results.sds)
        if hidden := self._unobservable + self._filter.unknown:
            results.values[:, hidden] = results.sds[:, hidden] = np.nan
        pairs = itertools.chain.from_iterable(zip(results.values.T, results.sds.T, strict=True))
        columns = dict(zip(self.columns, [*pairs, *results.flags.T.astype(float)], strict=True))
        if not len(time):
            return Update(time, columns, [])
        self.time, before = int(time[-1]), np.where(status["gap"] > 0, previous, time)
        # An estimate swings wildly after the filter starts, and when a sensor is taken back.
        trusted = (status["age"] > SETTLING * self._plan.model.longest_coast) & (status["disputed"] == 0)
        trusted &= not trust.is_poor
        parted = [mode.part for mode in self._bank.modes_of(finding.faults) if mode.kind == "wire_parted" and mode.part]
        estimates = Estimates(
            time,
            before,
            columns,
            results.values,
            narrow,
            readings,
            results.faults,
            trusted,
            parted,
            trust.is_lost and self._surveyor.found.fits,
        )
        events, warnings = self._limits.events(estimates)
        events += self._health.events(time, before, results, finding) + self._notices.going_on()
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
