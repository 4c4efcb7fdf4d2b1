"""One trial: a bank of filters, one for each hypothesis, on the same samples until one wins or none does."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis import weighing
from wavetwin.diagnosis.hypotheses import Bank, Explanation, Hypothesis, Samples
from wavetwin.diagnosis.triggers import ALLOWANCE, STIRRING
from wavetwin.diagnosis.watch import AT_ODDS, STUCK, WORKING
from wavetwin.failures import FAILURES

# In ticks, of which a natural period has about four.
ONSET = 1  # after the snapshot, by when a failure is taken to have happened
SETTLING = 2  # before the evidence counts: a filter needs a moment to follow its hypothesis
SHORTEST = 8  # before a verdict, so that it rests on a whole wave
STEADY = 3  # for which a verdict must hold
IDLE = 14  # after which a trial in which nothing leads is given up
URGENT, PATIENT = 13, 21  # after which the most dangerous of several that fit is acted on, if it latches, and if not
LONGEST = 40


def assume(bank: Bank, state: Floats, explanation: Explanation) -> None:
    """Make a filter believe just the sensors that the explanation does, whatever its own vote was."""
    silenced = {name for mode in explanation.modes for name in bank.modes[mode].silences}
    for place, watch in enumerate(bank.watches(state)):
        was_isolated, watch.isolated = watch.isolated, place in explanation.sensors
        watch.silenced = bank.sensors[place] in silenced
        if watch.isolated:
            watch.fault = watch.fault or AT_ODDS
        elif was_isolated or watch.fault in (AT_ODDS, STUCK):
            watch.fault, watch.recovering, watch.residual.disputed = WORKING, 0.0, 0.0


@dataclass
class Trial:
    hypotheses: list[Hypothesis]  # the present explanation first
    usual_costs: list[float]  # of one reading of each sensor, before the trial
    ticks: int = 0
    steady: int = 0  # ticks for which there has been a winner
    leading: list[Explanation] = field(default_factory=list)

    @classmethod
    def begin(cls, bank: Bank, snapshot: Floats, explanations: Iterable[Explanation]) -> "Trial":
        hypotheses = [Hypothesis(each, snapshot.copy()) for each in dict.fromkeys(explanations)]
        for each in hypotheses:
            assume(bank, each.state, each.explanation)
            bank.pace(each.state).trusting = 1.0
            bank.watches(each.state)["excused"] = each is hypotheses[0]
        return cls(hypotheses, (bank.watches(snapshot)["change"]["usual_cost"] + ALLOWANCE / 3).tolist())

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
        for each in self.hypotheses if self.ticks >= SETTLING else ():
            totals = bank.watches(each.state)["totals"]
            if self.ticks == SETTLING:
                totals[...] = np.zeros_like(totals)
            each.costs.append(totals["cost"] - self.usual_costs * totals["count"])
        if self.ticks <= SETTLING:
            return None
        standing = weighing.weigh(bank, self.hypotheses)
        self.leading = [each.explanation for each in standing.leading]
        self.steady = self.steady + 1 if standing.fitting else 0
        # A failure that the model sees for itself may be on its way.
        looming = any(bank.sign(self.hypotheses[0].state, mode) > STIRRING for mode in bank.modes if mode.sign)
        looming = looming or (standing.pending and self.ticks < URGENT)
        if self.steady >= STEADY and not looming and self.ticks >= _wait(bank, standing.fitting):
            return standing.fitting
        self.hypotheses = [each for each in self.hypotheses if each not in standing.beaten]
        over = len(self.hypotheses) == 1 or self.ticks >= (LONGEST if self.leading or looming else IDLE)
        return [] if over else None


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
