"""The events that tell of the machine's health, the sensors' and the twin's own."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wavetwin.compiled import Floats, Integers
from wavetwin.diagnosis.hypotheses import Fault
from wavetwin.diagnosis.isolation import Finding
from wavetwin.diagnosis.trial import label
from wavetwin.diagnosis.watch import CAUSES
from wavetwin.diagnosis.wear import Wear
from wavetwin.events import Event, Mask, Tracker
from wavetwin.failures import FAILURES
from wavetwin.filtering import records
from wavetwin.filtering.engine import Filter

# Running means of the normalised innovation squared (NIS), which is 1 while model, noise levels and data agree.
MISMATCH_STARTS, MISMATCH_ENDS = 9.0, 4.0
_RESTARTS = {
    records.AFTER_GAP: "long gap",
    records.AFTER_STUCK: "stuck sensor",
    records.AFTER_FAILURE: "numerical failure",
}

Findings = Sequence[tuple[int, Finding]]


class Health:
    def __init__(self, plain: Filter) -> None:
        self._filter = plain
        self._kinds = [kind for kind in FAILURES if any(mode.kind == kind for mode in plain.modes)]
        self._gains = [name for name in plain.learned if name.endswith("_gain")]
        self._columns = [plain.names.index(name) for name in self._gains]
        self._wear = Wear(len(self._gains), plain.model.longest_coast)
        self.save, self.restore, self.reset = self._wear.save, self._wear.restore, self._wear.reset

    def trackers(self) -> dict[str, Tracker]:
        trackers = {kind: Tracker(kind) for kind in ("model_mismatch", "filter_restart", *self._kinds)}
        trackers |= {name: Tracker("parameter_drift", name) for name in self._gains}
        return trackers | {name: Tracker("sensor_fault", name) for name in self._filter.sensors}

    def unmodelled(self, findings: Findings, count: int) -> Mask:
        """Where the machine has failed in a way that its model does not describe."""
        rows = np.zeros(count, bool)
        for start, finding in findings:
            rows[start:] = finding.explanation.is_unmodelled(self._filter.modes)
        return rows

    def parted(self, findings: Findings, count: int, line: str) -> Mask:
        """Where this one of several lines has."""
        rows, modes = np.zeros(count, bool), self._filter.modes
        for start, finding in findings:
            rows[start:] = any(
                (modes[each].kind, modes[each].part) == ("wire_parted", line) for each in finding.explanation.modes
            )
        return rows

    def follow_parameters(self, results: records.Results) -> Floats | None:
        """How far each gain is out of its usual range, where one is the edge. None if all are well inside."""
        return self._wear.follow(
            results.status["lifetime"], results.values[:, self._columns], results.sds[:, self._columns]
        )

    def events(
        self,
        trackers: Mapping[str, Tracker],
        time: Integers,
        before: Integers,
        results: records.Results,
        settled: Mask,
        findings: Findings,
        drift: Floats | None,
    ) -> list[Event]:
        modelled = ~self.unmodelled(findings, len(time))  # else the failure says it all
        nis, restart = results.status["nis"] * modelled, results.status["restart"] * modelled
        events, _ = trackers["model_mismatch"].advance(
            time, time, nis > MISMATCH_STARTS, nis < MISMATCH_ENDS, nis, lambda row: {"peak": float(nis[row]) ** 0.5}
        )
        events += trackers["filter_restart"].advance(
            time, before, restart > 0, settled, restart, lambda row: {"detail": _RESTARTS[int(restart[row])]}
        )[0]
        for (start, finding), stop in zip(findings, [*(row for row, _ in findings[1:]), None], strict=True):
            events += self._faults(trackers, time[start:stop], results.faults[start:stop], finding)
        for place, name in enumerate(self._gains):
            excess = np.zeros(len(time)) if drift is None else drift[:, place] * modelled
            peak = functools.partial(_peak, results, self._columns[place])
            events += trackers[name].advance(time, time, excess > 1, excess < Wear.RETURNED, excess, peak)[0]
        for row in np.flatnonzero(before != time):
            start, end = int(before[row]), int(time[row])
            events.append(Event("data_gap", start, end, (end - start) / 1e9))
        return events

    def _faults(self, trackers: Mapping[str, Tracker], time: Integers, faults: Any, finding: Finding) -> list[Event]:
        """Under one finding. An event's detail is the latest."""
        events, modes, explanation = [], self._filter.modes, finding.explanation
        rivals, latest = [f"or {label(self._filter, each)}" for each in finding.rivals], time.astype(float)

        def report(name: str, holds: Mask, details: Any) -> None:
            trackers[name].forget_peak()
            events.extend(
                trackers[name].advance(time, time, holds, ~holds, latest, lambda row: {"detail": details(row)})[0]
            )

        for kind in self._kinds:
            own = [mode for mode in explanation.modes if modes[mode].kind == kind]
            words = [modes[mode].part for mode in own if modes[mode].part]
            words += rivals * any(Fault(False, mode) in explanation[-1:] for mode in own)
            report(kind, np.full(len(time), bool(own)), lambda _, words=words: ", ".join(words))
        for place, name in enumerate(self._filter.sensors):
            causes, words = faults[:, place], rivals * (Fault(True, place) in explanation[-1:])
            report(name, causes > 0, lambda row, causes=causes, words=words: ", ".join([CAUSES[causes[row]], *words]))
        return events


def _peak(results: records.Results, column: int, row: int) -> dict[str, Any]:
    return {"peak": float(results.values[row, column]), "sd": float(results.sds[row, column])}
