"""Fault isolation: runs the filter, and a trial of hypotheses beside it when the readings change.

All is decided at ticks of sample time, so it does not matter how the samples are batched. While all is well the
only cost is one copy of the filter's state for each tick.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis import qc, weighing
from wavetwin.diagnosis.gate import PROBATION
from wavetwin.diagnosis.hypotheses import Bank, Explanation, Fault, Hypothesis, Samples
from wavetwin.diagnosis.trial import Trial, assume, label
from wavetwin.diagnosis.triggers import CHANGED, STIRRING, relearn_costs, unrest
from wavetwin.diagnosis.watch import AT_ODDS, DEAD, STUCK, WORKING

# In ticks.
LEARNING = 40  # with the same sensors, before a change counts: until the gains are learned, a wrong file looks like one
LONGEST_HISTORY = 18  # that is kept for a trial which may not come
REST = 4  # after a trial that found nothing
MOST_SUSPECTS = 6  # sensors in one trial, which bounds its cost on a hull with dozens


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
        self._snapshot, self._history = self._state.copy(), self._no_samples
        self._next_trial, self._review = 0, False

    def run(self, samples: Samples) -> Iterator[Stretch]:
        bank, pace = self._bank, self._bank.pace(self._state)
        while len(samples.steps):
            pace.attended = self._trial is not None or bool(self.finding.explanation)
            results = bank.advance(self._state, self.finding.explanation.modes, samples, self._snapshot)
            taken, samples, spread = samples.cut(0, len(results.values)), samples.cut(len(results.values)), None
            if self._trial is None:
                self._remember(taken)
            elif others := self._trial.advance(bank, taken, self.finding.rivals):
                spread = np.abs(np.array(others) - results.values).max(axis=0)
            stretch = Stretch(results, self.finding, spread)
            if pace.since_tick == 0:
                self._tick()
            yield stretch

    def _remember(self, samples: Samples) -> None:
        count = int(self._bank.pace(self._state).samples - self._bank.pace(self._snapshot).samples)
        if count > len(samples.steps):
            samples = Samples(*map(np.concatenate, zip(self._history, samples, strict=True)))
        self._history = Samples(*(table[len(table) - count :].copy() for table in samples))

    def _take_snapshot(self) -> None:
        self._snapshot[:], self._history = self._state, self._no_samples

    def _tick(self) -> None:
        bank, pace = self._bank, self._bank.pace(self._state)
        present = self.finding.explanation
        if revived := [fault for fault in present if self._has_revived(fault)]:
            self._adopt(Hypothesis(Explanation(each for each in present if each not in revived), self._state), [])
        elif self._trial is not None:
            self._judge()
        elif not self._follow_signs(self._state):
            alarmed = pace.unrest >= 1 and not self._is_unmodelled()
            if (alarmed or self.finding.explanation) and pace.ticks >= self._next_trial:
                self._begin(alarmed or self._review)
            elif pace.ticks - bank.pace(self._snapshot).ticks >= LONGEST_HISTORY:
                self._take_snapshot()

    def _is_unmodelled(self) -> bool:
        return self.finding.explanation.is_unmodelled(self._bank.modes)

    def _suspects(self) -> list[Fault]:
        bank, watches, tick = self._bank, self._bank.watches(self._state), self._bank.pace(self._state).tick
        places = [place for place, watch in enumerate(watches) if not watch.switch and watch.timing.seen]
        places = [place for place in places if watches[place].fault in (WORKING, AT_ODDS, STUCK)]
        places = sorted(places, key=lambda place: (not watches[place].fault, -unrest(watches[place], tick)))[
            :MOST_SUSPECTS
        ]
        names = {bank.sensors[place] for place in places}
        modes = [
            place
            for place, mode in enumerate(bank.modes)
            if not mode.sign and (not mode.seen_by or names.intersection(mode.seen_by))
        ]
        return [*(Fault(True, place) for place in sorted(places)), *(Fault(False, place) for place in modes)]

    def _may_be_new(self, fault: Fault) -> bool:
        """A change of cost means little until the usual one is known. A sensor that goes flat always does."""
        bank, watches, tick = self._bank, self._bank.watches(self._state), self._bank.pace(self._state).tick
        flat = {name for name, watch in zip(bank.sensors, watches, strict=True) if qc.is_flat(watch)}
        needs = [bank.sensors[fault.place]] if fault.is_sensor else bank.modes[fault.place].silences
        changed = watches["change"]["excess"].max() >= STIRRING * CHANGED or watches["fault"].any()
        changed = changed and (fault.is_sensor or weighing.is_active(watches))
        return bool(flat.intersection(needs) or (changed and watches["change"]["age"].max() >= LEARNING * tick))

    def _begin(self, widely: bool) -> None:
        """A narrow trial asks only whether the fault is over, how bad it is, and whether its rivals still fit."""
        bank, present = self._bank, self.finding.explanation
        if any(bank.modes[mode].sign for mode in present.modes):
            return self._take_snapshot()
        suspects = self._suspects()
        regraded = (each for each in present.regraded(bank.modes) if each[-1] in suspects)
        explanations = [present, *present.mended(), *regraded, *self.finding.rivals]
        if widely:
            if self._is_unmodelled():  # no sensor can be judged against a machine that is not modelled
                suspects = [each for each in suspects if not each.is_sensor]
            else:
                explanations += present.with_each([each for each in suspects if self._may_be_new(each)], bank.modes)
            explanations += Explanation(present[:-1]).with_each(suspects, bank.modes) if present else ()
        self._trial, self._review = Trial.begin(bank, self._snapshot, explanations), False
        clock, history = self._snapshot.copy(), self._history
        while len(history.steps):  # catch up, tick by tick
            bank.pace(clock).attended = True
            count = len(bank.advance(clock, present.modes, history, clock.copy()).values)
            self._trial.advance(bank, history.cut(0, count), ())
            history = history.cut(count)
            if not len(history.steps):
                return self._judge()
            if bank.pace(clock).since_tick == 0:
                self._trial.tick(bank)
        return None

    def _judge(self) -> None:
        assert self._trial is not None
        if self._follow_signs(self._trial.hypotheses[0].state):
            return
        # Once quality control has failed a sensor, that is the explanation.
        ages, tick = self._bank.watches(self._state)["change"]["age"], self._bank.pace(self._state).tick
        interrupted = self._trial.ticks > 0 and ages.max() < tick
        fitting = [] if interrupted else self._trial.tick(self._bank)
        if fitting:
            self._adopt(fitting[0], [each.explanation for each in fitting[1:]])
        elif fitting is not None:
            running = [each.explanation for each in self._trial.hypotheses]
            self.finding = Finding(running[0], tuple(each for each in self.finding.rivals if each in running))
            self._end(0 if self.finding.explanation else REST)

    def _has_revived(self, fault: Fault) -> bool:
        """What was flat and moves again needs no trial, and a tripped generator's model would soon be far off."""
        bank, watches = self._bank, self._bank.watches(self._state)
        if fault.is_sensor:
            return bool(watches[fault.place].fault in (STUCK, DEAD) and watches[fault.place].good_for >= PROBATION)
        silenced = (
            watch for name, watch in zip(bank.sensors, watches, strict=True) if name in bank.modes[fault.place].silences
        )
        return not self._is_unmodelled() and any(each.use and each.flatness.zero.seconds == 0 for each in silenced)

    def _follow_signs(self, state: Floats) -> bool:
        """Some failures are seen by the model itself. True if one has begun or ended."""
        present = self.finding.explanation
        for place, mode in enumerate(self._bank.modes):
            fault = Fault(False, place)
            if (
                mode.sign
                and (fault in present or not self._is_unmodelled())
                and (self._bank.sign(state, mode) >= 1) != (fault in present)
            ):
                faults = (each for each in present if each != fault) if fault in present else (*present, fault)
                self._adopt(Hypothesis(Explanation(faults), state), [])
                return True
        return False

    def _adopt(self, winner: Hypothesis, rivals: list[Explanation]) -> None:
        bank, before, explanation = self._bank, self.finding.explanation, winner.explanation
        pace, causes = bank.pace(self._state), bank.watches(self._state)["fault"].copy()
        self._state[:] = winner.state
        assume(bank, self._state, explanation)
        if before.is_unmodelled(bank.modes) and not explanation.is_unmodelled(bank.modes):
            bank.forget(self._state)
        for place in explanation.sensors:
            watch = bank.watches(self._state)[place]
            known = causes[place] not in (WORKING, AT_ODDS)
            watch.fault = causes[place] if known else weighing.cause(watch, pace.tick)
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
        self._take_snapshot()
        if self.finding.explanation:
            self._begin(self._review)

    def save(self) -> tuple[Any, list[Floats]]:
        """What JSON can hold, and the arrays."""
        trial, hypotheses = self._trial, self._trial.hypotheses if self._trial else []
        running = [(each.explanation, np.array(each.costs).tolist()) for each in hypotheses]
        header = (
            (self.finding.explanation, *self.finding.rivals),
            (self._next_trial, self._review, len(self._history.steps)),
            trial and (running, trial.usual_costs, trial.ticks, trial.steady, trial.leading),
        )
        return header, [self._snapshot, *self._history, *(each.state for each in hypotheses)]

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
        self._snapshot[:] = take(len(self._state))
        self._history, self._trial = Samples(*(take(kept, *each.shape[1:]) for each in self._no_samples)), None
        if trial:
            running, *progress, leading = trial
            hypotheses = [
                Hypothesis(explanation(faults), take(len(self._state)), [*map(np.array, costs)])
                for faults, costs in running
            ]
            self._trial = Trial(hypotheses, *progress)
            self._trial.leading = [*map(explanation, leading)]
        return used
