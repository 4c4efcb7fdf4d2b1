"""The events that tell of the machine's health, the sensors' and the twin's own."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import Finding, Subject
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.diagnosis.wear import Wear
from wavetwin.filtering import records
from wavetwin.limits.events import Event, Tracker, caused
from wavetwin.numerics.compiled import Integers, Mask
from wavetwin.quality.flags import CAUSES, OUTVOTED, WORKING

# Running means of the normalised innovation squared (NIS), which is 1 while model, noise levels and data agree.
MISMATCH_STARTS, MISMATCH_ENDS = 9.0, 4.0
RESTARTING_STEPS = 5  # of the model's longest, after which a restart is over
_RESTARTS = {
    records.AFTER_GAP: "long gap",
    records.AFTER_STUCK: "stuck sensor",
    records.AFTER_FAILURE: "numerical failure",
}


class Health:
    def __init__(self, bank: Bank, trackers: Mapping[str, Tracker] | None = None) -> None:
        """It goes on with the `trackers` of another."""
        self._bank, plan = bank, bank.plan
        self._kinds = [kind for kind in FAILURES if any(mode.kind == kind for mode in bank.modes)]
        self._gains = [name for name in plan.learned if name.endswith("_gain")]
        self._columns = [plan.names.index(name) for name in self._gains]
        self.wear = Wear(len(self._gains), plan.model.longest_coast)
        self.trackers = {kind: Tracker(kind) for kind in ("model_mismatch", "filter_restart", *self._kinds)}
        self.trackers |= {name: Tracker("parameter_drift", name) for name in self._gains}
        self.trackers |= {name: Tracker("sensor_fault", name) for name in plan.sensors}
        self.trackers |= trackers or {}

    def events(self, time: Integers, before: Integers, results: records.Results, finding: Finding) -> list[Event]:
        status, trackers = results.status, self.trackers
        drift = self.wear.follow(status["lifetime"], results.values[:, self._columns], results.sds[:, self._columns])
        # Live batches are so small that looking for each event would cost the most.
        troubled = ((status["gap"] + status["restart"] > 0) | (status["nis"] > MISMATCH_STARTS)).any()
        if not (troubled or drift is not None or finding.faults or results.faults.any()) and all(
            tracker.is_idle for tracker in trackers.values()
        ):
            return []
        modelled = self._bank.is_modelled(finding.faults)  # else the failure says it all
        nis, restart = status["nis"] * modelled, status["restart"] * modelled
        events, _ = trackers["model_mismatch"].advance(
            time, time, nis > MISMATCH_STARTS, nis < MISMATCH_ENDS, nis, lambda row: {"peak": float(nis[row]) ** 0.5}
        )
        restarted = status["age"] >= RESTARTING_STEPS * self._bank.plan.model.longest_step
        events += trackers["filter_restart"].advance(
            time, before, restart > 0, restarted, restart, lambda row: {"detail": _RESTARTS[int(restart[row])]}
        )[0]
        events += self._faults(time, results.faults, finding)
        for place, name in enumerate(self._gains):
            excess = np.zeros(len(time)) if drift is None else drift[:, place] * modelled
            peak = functools.partial(_peak, results, self._columns[place])
            events += trackers[name].advance(time, time, excess > 1, excess < Wear.RETURNED, excess, peak)[0]
        for row in np.flatnonzero(before != time):
            start, end = int(before[row]), int(time[row])
            events.append(Event("data_gap", start, end, (end - start) / 1e9))
        return events

    def withdraw(self, subject: Subject, time: int) -> list[Event]:
        """Unless another part has the same failure."""
        tracker = self.trackers.get(subject.sensor or subject.failure)
        return [tracker.withdraw(time)] if tracker and tracker.open and len(tracker.open.parts) < 2 else []

    def overturn(self, finding: Finding, time: int) -> list[Event]:
        """Withdraw the faults and failures that a filter which has taken over does not find."""
        standing = {self._bank.subject(each).failure for each in finding.faults}
        causes = self._bank.filter.running.sensors["fault"]
        standing |= {name for name, cause in zip(self._bank.plan.sensors, causes, strict=True) if cause}
        gone = (self.trackers[name] for name in (*self._kinds, *self._bank.plan.sensors) if name not in standing)
        return [tracker.withdraw(time) for tracker in gone if tracker.open]

    def _faults(self, time: Integers, faults: Any, finding: Finding) -> list[Event]:
        """An event tells of the latest finding."""
        events, subjects = list[Event](), [*map(self._bank.subject, finding.faults)]

        def report(name: str, holds: Mask, parts: list[str], cause: Callable[[int], str]) -> None:
            is_latest = any(name in (each.failure, each.sensor) for each in subjects[-1:])
            described = functools.partial(caused, parts=parts, alternatives=[*map(str, finding.rivals)] * is_latest)
            self.trackers[name].forget_peak()
            found, _ = self.trackers[name].advance(
                time, time, holds, ~holds, time.astype(float), lambda row: described(cause(row))
            )
            events.extend(found)

        for kind in self._kinds:
            own = [each for each in subjects if each.failure == kind]
            report(kind, np.full(len(time), bool(own)), [each.part for each in own if each.part], lambda _: "")
        for name, causes in zip(self._bank.plan.sensors, faults.T, strict=True):
            report(name, (causes != WORKING) & (causes != OUTVOTED), [], lambda row, causes=causes: CAUSES[causes[row]])  # type: ignore[misc]
        return events


def _peak(results: records.Results, column: int, row: int) -> dict[str, Any]:
    return {"peak": float(results.values[row, column]), "sd": float(results.sds[row, column])}
