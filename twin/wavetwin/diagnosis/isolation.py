"""Fault isolation: runs the filter, and a trial of hypotheses beside it when the readings change.

All is decided at ticks of sample time, so it does not matter how the samples are batched. While all is well the
only cost is one copy of the filter's state for each tick.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis import qc, symptoms
from wavetwin.diagnosis.candidates import candidates
from wavetwin.diagnosis.gate import PROBATION
from wavetwin.diagnosis.history import History
from wavetwin.diagnosis.hypotheses import Bank, Explanation, Fault, Hypothesis, Samples, silenced
from wavetwin.diagnosis.modes import MENDED
from wavetwin.diagnosis.onset import onset
from wavetwin.diagnosis.trial import Trial, assume, label
from wavetwin.diagnosis.triggers import relearn_costs
from wavetwin.diagnosis.watch import AT_ODDS, DEAD, DRIFTING, STUCK, WORKING
from wavetwin.failures import FAILURES

# In ticks.
LONGEST_HISTORY = 18  # that is kept for a trial which may not come
REST = 4  # after a trial that found nothing


@dataclass(frozen=True)
class Finding:
    explanation: Explanation = Explanation()  # noqa: RUF009  # a tuple
    rivals: tuple[Explanation, ...] = ()  # that fit as well


class Stretch(NamedTuple):
    """Samples under one finding."""

    results: Any
    finding: Finding
    spread: Floats | None  # how far from each estimate those of other likely explanations lie


class Isolation:
    def __init__(self, bank: Bank, state: Floats, no_samples: Samples) -> None:
        """`state` is the filter's, which this runs and may replace in place."""
        self._bank, self._state, self._no_samples = bank, state, no_samples
        self.reset()

    def reset(self) -> None:
        self.finding = Finding()
        self._trial: Trial | None = None
        self._history = History(self._bank, self._state, self._no_samples)
        self._next_trial, self._review = 0, False

    def run(self, samples: Samples) -> Iterator[Stretch]:
        bank, pace = self._bank, self._bank.pace(self._state)
        while len(samples.steps):
            pace.on_trial = self._trial is not None
            pace.attended = pace.on_trial or bool(self.finding.explanation)
            results = bank.advance(self._state, self.finding.explanation.modes, samples, self._history.snapshot)
            taken, samples, spread = samples.cut(0, len(results.values)), samples.cut(len(results.values)), None
            self._history.add(taken)
            if self._trial and (others := self._trial.advance(bank, taken, self.finding.rivals)):
                spread = np.abs(np.array(others) - results.values).max(axis=0)
            stretch = Stretch(results, self.finding, spread)
            if pace.since_tick == 0:
                self._tick()
            yield stretch

    def _tick(self) -> None:
        bank, pace = self._bank, self._bank.pace(self._state)
        present = self.finding.explanation
        if revived := [fault for fault in present if self._has_revived(fault)]:
            self._adopt(Hypothesis(Explanation(each for each in present if each not in revived), self._state), [])
        elif self._trial is not None:
            self._judge()
        elif not self._follow_signs(self._state):
            alarmed = pace.trigger_level >= 1 and not self._is_unmodelled()
            if (alarmed or self.finding.explanation) and pace.ticks >= self._next_trial:
                if alarmed and self._history.ticks:
                    start = onset(self._history.rises(present), bank.watches(self._state), pace.tick)
                    self._history.skip(start, present)
                self._begin(new=alarmed)
            elif self._history.ticks >= LONGEST_HISTORY:
                self._history.clear()

    def _is_unmodelled(self) -> bool:
        return self.finding.explanation.is_unmodelled(self._bank.modes)

    def _begin(self, *, new: bool) -> None:
        bank, present = self._bank, self.finding.explanation
        self._trial = None
        if any(bank.modes[mode].sign for mode in present.modes):
            return self._history.clear()
        explanations = candidates(bank, self._state, present, new=new, review=self._review)
        self._trial, self._review = (
            Trial.begin(bank, self._history.snapshot, [*explanations, *self.finding.rivals]),
            False,
        )
        for number, samples in enumerate(self._history.by_tick()):  # catch up
            if number:
                self._trial.tick(bank)
            self._trial.advance(bank, samples, ())
        return self._judge() if self._history.ticks else None

    def _judge(self) -> None:
        assert self._trial is not None
        if self._follow_signs(self._trial.hypotheses[0].state):
            return
        # Once quality control has failed a sensor, that is the explanation.
        interrupted = self._bank.pace(self._state).lost != self._bank.pace(self._history.snapshot).lost
        fitting = [] if interrupted else self._trial.tick(self._bank)
        if fitting:
            self._adopt(fitting[0], [each.explanation for each in fitting[1:]])
        elif not (interrupted or self._is_unmodelled()) and (late := self._trial.late_onset(self._bank)):
            self._history.skip(late, self.finding.explanation)
            self._begin(new=True)
        elif fitting is not None:
            running = [each.explanation for each in self._trial.hypotheses]
            self.finding = Finding(running[0], tuple(each for each in self.finding.rivals if each in running))
            self._end(0 if self.finding.explanation else REST)

    def _has_revived(self, fault: Fault) -> bool:
        """What was flat and moves again needs no trial, and a tripped generator's model would soon be far off."""
        bank, watches = self._bank, self._bank.watches(self._state)
        if fault.is_sensor:
            return bool(watches[fault.place].fault in (STUCK, DEAD) and watches[fault.place].good_for >= PROBATION)
        flat = (watches[place] for place in silenced(bank, [fault.place]))
        lasting = self._is_unmodelled() or FAILURES[bank.modes[fault.place].kind].latches
        return not lasting and any(each.use and each.flatness.zero.seconds == 0 for each in flat)

    def _follow_signs(self, state: Floats) -> bool:
        """Some failures are seen by the model itself. True if one has begun or ended."""
        for place, mode in ((place, mode) for place, mode in enumerate(self._bank.modes) if mode.sign):
            sign, known = self._bank.sign(state, mode), place in self.finding.explanation.modes
            ended, begun = known and sign == MENDED, not known and sign >= 1 and not self._is_unmodelled()
            if ended or begun:
                # It explains a sensor that seemed to be dead at zero. Any other fault stays.
                fault, causes = Fault(False, place), self._bank.watches(state)["fault"]
                others = [
                    each for each in self.finding.explanation if not (each.is_sensor and causes[each.place] == DEAD)
                ]
                faults = [each for each in others if each != fault] if ended else [*others, fault]
                self._adopt(Hypothesis(Explanation(faults), state), [])
                return True
        return False

    def _adopt(self, winner: Hypothesis, rivals: list[Explanation]) -> None:
        bank, before, explanation = self._bank, self.finding.explanation, winner.explanation
        pace, causes = bank.pace(self._state), bank.watches(self._state)["fault"].copy()
        self._state[:] = winner.state
        for place in explanation.sensors:
            known, watch = causes[place] not in (WORKING, AT_ODDS), bank.watches(self._state)[place]
            watch.fault = causes[place] if known else DRIFTING if winner.drifts else symptoms.cause(watch, pace.tick)
        assume(bank, Hypothesis(explanation, self._state))
        if before.is_unmodelled(bank.modes) and not explanation.is_unmodelled(bank.modes):
            bank.forget(self._state)
        bank.relearn(
            self._state, [name for mode in {*explanation.modes} ^ {*before.modes} for name in bank.modes[mode].relearns]
        )
        others = {label(bank, each): each for each in reversed(rivals) if label(bank, each) != label(bank, explanation)}
        self.finding, self._review = Finding(explanation, tuple(reversed(others.values()))), bool(explanation)
        pace.trusting = pace.frozen = self._is_unmodelled()
        relearn_costs(bank.watches(self._state))
        self._end(0)

    def _end(self, rest: int) -> None:
        for watch in self._bank.watches(self._state):
            watch.change.excess, watch.change.tried_spell = 0.0, qc.idleness(watch).seconds
        self._trial, self._next_trial = None, int(self._bank.pace(self._state).ticks) + rest
        self._history.clear()
        if self.finding.explanation:
            self._begin(new=False)

    def save(self) -> tuple[Any, list[Floats]]:
        """What JSON can hold, and the arrays."""
        trial, hypotheses = self._trial, self._trial.hypotheses if self._trial else []
        running = [(each.explanation, each.drifts, np.array(each.costs).tolist()) for each in hypotheses]
        header = (
            (self.finding.explanation, *self.finding.rivals),
            (self._next_trial, self._review, len(self._history.samples.steps)),
            trial and (running, trial.usual_costs, trial.ticks, trial.winner, trial.steady, trial.dead, trial.leading),
        )
        return header, [self._history.snapshot, *self._history.samples, *(each.state for each in hypotheses)]

    def restore(self, header: Any, values: Floats) -> int:
        """Returns how many of the `values` were its own."""
        found, (self._next_trial, self._review, kept), trial = header
        used = 0

        def take(*shape: int) -> Floats:
            nonlocal used
            start, used = used, used + int(np.prod(shape))
            return values[start:used].reshape(shape).copy()

        def explanation(faults: Any) -> Explanation:
            return Explanation(Fault(*each) for each in faults)

        self.finding = Finding(explanation(found[0]), tuple(map(explanation, found[1:])))
        self._history.snapshot[:] = take(len(self._state))
        self._history.samples = Samples(*(take(kept, *each.shape[1:]) for each in self._no_samples))
        self._trial = None
        if trial:
            running, *progress, leading = trial
            hypotheses = [
                Hypothesis(explanation(faults), take(len(self._state)), drifts, [*map(np.array, costs)])
                for faults, drifts, costs in running
            ]
            self._trial = Trial(hypotheses, *progress)
            self._trial.leading = [*map(explanation, leading)]
        return used
