"""One trial: a bank of filters, one for each hypothesis, on the same samples until one wins or none does."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis.drift import free_offset, may_drift
from wavetwin.diagnosis.evidence import Evidence
from wavetwin.diagnosis.hypotheses import Bank, Explanation, Hypothesis, Samples, silenced
from wavetwin.diagnosis.onset import onset
from wavetwin.diagnosis.triggers import CHANGED, PRETRIGGER, flat_trigger_level, usual_costs
from wavetwin.diagnosis.watch import AT_ODDS, STUCK, WORKING
from wavetwin.diagnosis.weighing import CLOSE, Ranking
from wavetwin.failures import FAILURES

# In ticks, of which a natural period has about four.
ONSET = 1  # after the snapshot, by when a failure is taken to have happened
SETTLING = 2  # before the evidence counts: a filter needs a moment to follow its hypothesis
LATE = 1  # after that, from when a change needs a trial of its own
SHORTEST = 8  # before a verdict, so that it rests on a whole wave
STEADY = 3  # for which a verdict must hold
IDLE = 14  # after which a trial in which nothing leads is given up
URGENT, PATIENT = 13, 21  # after which the most dangerous of several that fit is acted on, if it latches, and if not
LONGEST = 40
QUIET = 4  # without a rise in cost, after which a trial in which nothing leads is given up sooner


def assume(bank: Bank, hypothesis: Hypothesis) -> None:
    """Make its filter believe just the sensors that it does, whatever the filter's own vote was."""
    flat = silenced(bank, hypothesis.explanation.modes)
    for place, watch in enumerate(bank.watches(hypothesis.state)):
        if watch.drift.process_noise:
            watch.drift.process_noise = watch.drift.amount = watch.drift.rate = 0.0
            bank.reset_offset(hypothesis.state, place)
        was_isolated, watch.isolated = watch.isolated, place in hypothesis.left_out
        watch.silenced = place in flat
        if watch.isolated:
            watch.fault = watch.fault or AT_ODDS
        elif was_isolated or watch.fault in (AT_ODDS, STUCK):
            watch.fault, watch.recovering, watch.residual.disputed = WORKING, 0.0, 0.0


@dataclass
class Trial:
    hypotheses: list[Hypothesis]  # the present explanation first
    usual_costs: list[float]  # of one reading of each sensor, before the trial
    ticks: int = 0
    winner: str | None = None  # its label
    steady: int = 0  # ticks for which it has been
    dead: list[int] = field(default_factory=list)  # sensors
    leading: list[Explanation] = field(default_factory=list)

    @classmethod
    def begin(cls, bank: Bank, snapshot: Floats, explanations: Iterable[Explanation]) -> "Trial":
        hypotheses = [Hypothesis(each, snapshot.copy()) for each in dict.fromkeys(explanations)]
        latest = [(each.explanation, each.explanation[-1]) for each in hypotheses if each.explanation]
        hypotheses += [
            Hypothesis(explanation, snapshot.copy(), drifts=True)
            for explanation, fault in latest
            if fault.is_sensor and may_drift(bank.watches(snapshot)[fault.place])
        ]
        for each in hypotheses:
            assume(bank, each)
            bank.pace(each.state).trusting = 1.0
            bank.watches(each.state)["cost_capped"] = each is hypotheses[0]
        trial = cls(hypotheses, usual_costs(bank.watches(snapshot)).tolist())
        trial._free_offsets(bank)
        return trial

    def advance(self, bank: Bank, samples: Samples, shown: Sequence[Explanation]) -> list[Floats]:
        """Within one tick. Returns the estimates of the leading hypotheses, and of those `shown`."""
        estimates, present = [], self.hypotheses[0].explanation
        for each in self.hypotheses:
            results = bank.advance(each.state, (each.explanation if self.ticks >= ONSET else present).modes, samples)
            if each.explanation in self.leading or each.explanation in shown:
                estimates.append(results.values)
        return estimates

    def tick(self, bank: Bank) -> list[Hypothesis] | None:
        """None while it goes on. Else the hypotheses that fit, the one to act on first, or none if nothing is new."""
        self.ticks += 1
        if self.ticks == ONSET:
            self._free_offsets(bank)
        for each in self.hypotheses if self.ticks >= SETTLING else ():
            totals = bank.watches(each.state)["totals"]
            if self.ticks == SETTLING:
                totals[...] = np.zeros_like(totals)
            each.note_costs(bank, self.usual_costs)
        if self.ticks <= SETTLING:
            return None
        evidence = Evidence(bank, self.hypotheses, self.dead)
        ranking, self.dead = Ranking(bank, self.hypotheses, evidence), sorted(evidence.dead)
        fitting, beaten = ranking.fitting(), ranking.beaten()
        self.leading = [each.explanation for each in ranking.leading()]
        winner = label(bank, fitting[0].explanation) if fitting else None
        self.winner, self.steady = winner, self.steady * (winner == self.winner) + (winner is not None)
        self.steady *= bool(self.dead) or not (fitting and ranking.is_fading(fitting[0]))  # a seizure fits loosely
        # A failure that the model sees for itself may be on its way.
        imminent = any(bank.sign(self.hypotheses[0].state, mode) > PRETRIGGER for mode in bank.modes if mode.sign)
        imminent = imminent or (ranking.is_pending() and self.ticks < URGENT)
        if self.steady >= STEADY and not imminent and self.ticks >= _wait(bank, fitting):
            return fitting
        self.hypotheses = [each for each in self.hypotheses if each not in beaten]
        if self.leading or imminent:
            return [] if self.ticks >= LONGEST else None
        over = len(self.hypotheses) == 1 or self.ticks >= (PATIENT if ranking.is_suspicious() else IDLE)
        return [] if over or self._is_quiet(bank) else None

    def late_onset(self, bank: Bank) -> int | None:
        """The tick of a change that is greater than what this trial is about, and began too late for it."""
        present = self.hypotheses[0]
        if self.ticks <= SETTLING + LATE or self.leading:
            return None
        rises, watches, tick = present.rises(), bank.watches(present.state), bank.pace(present.state).tick
        start = onset(rises, watches, tick)
        flat = any(flat_trigger_level(watch, tick) >= 1 for watch in watches)
        return SETTLING + start if start >= LATE and (flat or rises[start:].sum() > CHANGED) else None

    def _free_offsets(self, bank: Bank) -> None:
        for each in self.hypotheses:
            if each.drifts:
                watch = bank.watches(each.state)[each.explanation[-1].place]
                free_offset(watch, bank.pace(each.state).tick, slipping=self.ticks < ONSET)

    def _is_quiet(self, bank: Bank) -> bool:
        present = self.hypotheses[0]
        flat = any(
            flat_trigger_level(watch, bank.pace(present.state).tick) >= 1 for watch in bank.watches(present.state)
        )
        watchful = flat or bool(present.explanation) or self.ticks < SETTLING + QUIET
        return not watchful and present.rises()[-QUIET:].sum() < CLOSE


def label(bank: Bank, explanation: Explanation) -> str:
    """Its latest fault in words, the same for every severity."""
    if not explanation:
        return ""
    if explanation[-1].is_sensor:
        return f"the {bank.sensors[explanation[-1].place]} sensor has failed"
    mode = bank.modes[explanation[-1].place]
    return f"{mode.kind} in {mode.part}" if mode.part else mode.kind


def _wait(bank: Bank, fitting: Sequence[Hypothesis]) -> int:
    if len({label(bank, each.explanation) for each in fitting}) == 1:
        return SHORTEST
    return URGENT if any(FAILURES[bank.modes[mode].kind].latches for mode in fitting[0].explanation.modes) else PATIENT
