"""Where a trial stands: which hypotheses fit, and whether they overturn the present explanation."""

from collections.abc import Sequence

from wavetwin.diagnosis import likelihood
from wavetwin.diagnosis.evidence import Evidence
from wavetwin.diagnosis.hypotheses import Bank, Hypothesis
from wavetwin.diagnosis.modes import WEAR
from wavetwin.failures import FAILURES

# Logarithms of likelihood ratios.
CLOSE = 12.0  # a hypothesis that loses by less still fits
DECISIVE = 36.0  # by which the present explanation must lose. Errors of a model are not independent, so it is large
OVER = 144.0  # the same for a failure that latches, whose model fits too loosely for less to mean anything


class Ranking:
    def __init__(self, bank: Bank, hypotheses: Sequence[Hypothesis], evidence: Evidence) -> None:
        """The first is the present explanation."""
        self._bank, self._present = bank, hypotheses[0]
        self._evidence = evidence
        self._others = [each for each in hypotheses if each.explanation != self._present.explanation]
        admissible = [each for each in (self._present, *self._others) if evidence.is_admissible(each)]
        self._admissible = admissible = admissible or [self._present]
        self._stands = self._present in admissible
        advantage = likelihood.advantages(bank, hypotheses, evidence.flat)
        losses = advantage[[*map(hypotheses.index, admissible)]].max(axis=0)
        self._loss = dict(zip(hypotheses, losses, strict=True))  # to the best that is admissible
        self._lead = dict(zip(hypotheses, advantage[:, 0], strict=True))  # over the present one
        self._gain = dict(zip(hypotheses, likelihood.gains(bank, hypotheses), strict=True))
        # Where the sensors cannot tell a failure from the death of one of them, both fit, whatever their likelihoods.
        tied = [each for each in admissible if evidence.is_irrefutable(each)]
        tied += [each for each in admissible if tied and each.left_out and not each.explanation.modes]
        least = min(self._loss[each] for each in admissible)
        self._close = [each for each in admissible if self._loss[each] < least + CLOSE or each in tied]

    def fitting(self) -> list[Hypothesis]:
        """Those that fit about as well as any, the one to act on first. Empty while the present explanation holds."""
        close = {each.explanation for each in self._close}  # a sensor is tried in two ways, and either may show it
        if self._stands and not any(self._overturns(each) for each in self._admissible if each.explanation in close):
            return []
        successors = sorted(self._successors(self._beyond_wear()), key=self._precedence)
        # A sensor that has been shown to drift is left out from then on, so that filter is the one to go on with.
        left_out = {
            each.explanation: each for each in self._admissible if not each.drifts and self._evidence.fits(each)
        }
        return [left_out.get(each.explanation, each) for each in successors]

    def leading(self) -> list[Hypothesis]:
        """Those that fit better than the present explanation."""
        return [each for each in self._close if each in self._others and (self._gain[each] > CLOSE or not self._stands)]

    def beaten(self) -> list[Hypothesis]:
        """Those that need not run any longer."""
        behind = (each for each in self._others if self._loss[each] > DECISIVE and self._lead[each] < CLOSE)
        return [each for each in behind if not (each in self._close or self._evidence.is_pending(each))]

    def is_fading(self, hypothesis: Hypothesis) -> bool:
        """Whether it fitted the last tick far worse than the present explanation did."""
        return bool(hypothesis.rises()[-1] > self._present.rises()[-1] + CLOSE)

    def is_pending(self) -> bool:
        """Whether one that fits as well waits only for a flat sensor to stay so."""
        waiting = (each for each in self._others if each not in self._admissible and self._loss[each] < CLOSE)
        return any(map(self._evidence.is_pending, waiting))

    def is_suspicious(self) -> bool:
        """Whether one fits far better, but the sensor that it blames does not yet disagree."""
        return any(each.explanation.sensors and self._loss[each] < -DECISIVE for each in self._others)

    def _kind(self, hypothesis: Hypothesis) -> str | None:
        """Of its latest fault, if that is the machine's."""
        explanation = hypothesis.explanation
        return None if not explanation or explanation[-1].is_sensor else self._bank.modes[explanation[-1].place].kind

    def _overturns(self, hypothesis: Hypothesis) -> bool:
        present, faults = self._present.explanation, len(hypothesis.explanation)
        if faults <= len(present) and not hypothesis.left_out:  # what is usual was learned on the present one
            return bool(self._lead[hypothesis] > (OVER if present.is_unmodelled(self._bank.modes) else DECISIVE))
        # A filter that has been far off needs long to fit again, and may leave much of the rise meanwhile.
        if self._kind(hypothesis) and min(self._gain[hypothesis], self._lead[hypothesis]) > OVER * faults:
            return True
        return self._gain[hypothesis] > DECISIVE * faults and likelihood.explains(hypothesis, self._present)

    def _beyond_wear(self) -> list[Hypothesis]:
        """Wear that fits about as well rules out all, but for a failure that fits better and only warns."""
        if all(self._kind(each) != WEAR for each in self._close):
            return self._close
        best = self._kind(min(self._close, key=self._loss.__getitem__))
        warns = best in FAILURES and FAILURES[best].priority == "warning"
        return [each for each in self._close if warns and self._kind(each) == best]

    def _successors(self, close: Sequence[Hypothesis]) -> list[Hypothesis]:
        present, evidence = self._present, self._evidence
        new = [each for each in close if each in self._others]
        if self._stands and evidence.is_irrefutable(present):
            new = [each for each in new if present.explanation[-1] in each.explanation]
        simpler = [each for each in new if len(each.explanation) < len(present.explanation)]
        # After an explanation that is plainly over a filter needs time to fit. A seized machine's never does.
        loose = [each for each in new if each.explanation.is_unmodelled(self._bank.modes) and evidence.dead]
        excused = [] if self._stands else simpler + loose
        fit = [each for each in new if evidence.fits(each) or evidence.is_irrefutable(each) or each in excused]
        # No fault is named that the readings do not need, but one that is known stays while it fits at any severity.
        known = [each for each in fit if self._kind(present) and self._kind(each) == self._kind(present)]
        return known or [each for each in fit if each in simpler][:1] or fit

    def _precedence(self, hypothesis: Hypothesis) -> tuple[int, float, float]:
        return [*FAILURES, None].index(self._kind(hypothesis)), self._loss[hypothesis], -self._lead[hypothesis]
