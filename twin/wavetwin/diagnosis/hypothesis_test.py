"""A sequential test of hypotheses. The bank runs behind the live filter, tick by tick, on a fixed budget."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from wavetwin.diagnosis import decision, evidence, flat_lines, likelihood
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import SOUND, Fault, Faults, Subject
from wavetwin.diagnosis.hypotheses import Hypothesis
from wavetwin.filtering.change import UNUSUAL_SPELLS, WAVE
from wavetwin.filtering.records import JITTER, Running, Samples
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.flags import ERRATIC, STUCK

BUDGET = 64  # steps of the bank for each sample
# Wald's bounds, in nats. A hypothesis is dropped this far behind the best, or under a rising line over no fault.
BEATEN, FIRST_LEAD, LEAD_PER_TICK = 25.0, -3.0, 0.4
SHORTEST, GROUP, LONGEST = 2 * WAVE, 6 * WAVE, 15 * WAVE  # ticks: of a test with a verdict, a wave group, and any test


@dataclass(eq=False)
class HypothesisTest:
    """Whether one of the `faults` has been added to the `known` ones. A review asks that of a `held` one."""

    bank: Bank
    known: Faults
    held: Subject
    faults: list[Fault]
    onset: int  # samples until the innovations change
    usual: Floats  # the powers before it
    hypotheses: list[Hypothesis]  # the one with no fault first
    backlog: Samples
    lengths: list[int] = field(default_factory=list)  # of the whole ticks in the backlog
    turn: int = 0  # the hypothesis that is next to take the oldest of those
    credit: int = 0  # steps
    scores: Floats = field(default_factory=lambda: np.zeros(1))  # log-likelihoods, at the last whole tick
    rivals: tuple[Subject, ...] = ()  # of the held one
    symptom_age: float = 0.0  # s since the model first showed one

    @classmethod
    def begin(
        cls, bank: Bank, start: Running, samples: Samples, known: Faults, faults: list[Fault], held: Subject, onset: int
    ) -> "HypothesisTest":
        """From a past state, and the whole ticks of `samples` since."""
        running = bank.fork(start, None)
        bank.assume(running, known)
        running.pace[0].trusting, running.pace[0].frozen = True, False
        test = cls(
            bank, known, held, faults, onset, likelihood.usual_scales(start), [Hypothesis(None, running)], samples
        )
        while len(steps := samples.steps[sum(test.lengths) :]):
            test.lengths.append(int(np.searchsorted(np.cumsum(steps.clip(JITTER)), start.pace[0].tick)) + 1)
        return test

    @property
    def sound(self) -> Hypothesis:
        return self.hypotheses[0]

    @property
    def is_narrow(self) -> bool:
        """Whether it only asks why some sensor is flat."""
        return all(self.bank.silenced(each, self.sound.running) for each in self.faults)

    @property
    def is_over(self) -> bool:
        return (len(self.hypotheses) == 1 and self.onset < 0) or len(self.sound.powers) >= LONGEST

    def work(self, samples: Samples) -> None:
        """Spend the budget of these live samples on the ticks before them."""
        self.backlog, self.credit = self.backlog.joined(samples), self.credit + BUDGET * len(samples.steps)
        while self.lengths and self.credit > 0:
            tick = self.backlog.cut(0, self.lengths[0])
            if self.turn:
                self.hypotheses[self.turn].advance(self.bank, self.known, tick)
            else:
                self._open_tick(tick)
            self.turn, self.credit = (self.turn + 1) % len(self.hypotheses), self.credit - len(tick.steps)
            if not self.turn:
                self.backlog, self.onset = self.backlog.cut(len(tick.steps)), self.onset - self.lengths.pop(0)
                self._close_tick()
        self.credit *= bool(self.lengths)

    def end_tick(self) -> None:
        self.lengths.append(len(self.backlog.steps) - sum(self.lengths))

    def caught_up(self, hypothesis: Hypothesis) -> Running:
        """Its state at present, in the form of the live filter's. The test cannot go on."""
        hypothesis.advance(self.bank, self.known, self.backlog)
        return self.bank.filter.copy_of(hypothesis.running)

    def log_posteriors(self) -> Floats:
        """Errors are alike through a wave group too, so a shorter test counts for less, unless a line is flat."""
        is_flat = self.hypotheses[int(self.scores.argmax())].flat
        tempering = 1.0 if is_flat else min(len(self.sound.powers) / GROUP, 1.0)
        return tempering * self.scores + [each.log_prior - tempering * each.penalty for each in self.hypotheses]

    def _open_tick(self, tick: Samples) -> None:
        """The hypothesis of no fault takes it first, and so shows which others end or begin in it."""
        sound, before, span = self.sound, self.bank.fork(self.sound.running, None), float(tick.steps.sum())
        sound.advance(self.bank, self.known, tick)
        pace = sound.running.pace[0]
        self.symptom_age = self.symptom_age + span if self.symptom_age else float(pace.symptom_age)
        flat, off_zero = flat_lines.flat_seconds(sound.running), flat_lines.held_off_zero(sound.running)

        def is_possible(each: Hypothesis) -> bool:
            if each.fault and each.is_sensor_error:  # a sensor that stays flat is stuck, if anything
                usual = sound.running.sensors[each.fault.place].quality.still.usual
                if flat[each.fault.place] >= (
                    span if each.fault.cause == ERRATIC else UNUSUAL_SPELLS * max(usual, span)
                ):
                    return False
            if not each.silenced:  # a restart is no evidence, since any other filter may chance to escape it
                return pace.age >= span or not each.fault
            if off_zero[each.silenced].any() and not each.subject.sensor:
                return False
            return flat[each.silenced].min() > each.flat + span / 2 or (not each.flat and each.ticks < WAVE)

        self.hypotheses = [*filter(is_possible, self.hypotheses)]
        self.hypotheses += filter(is_possible, [*self._beginning(before, tick, flat)])
        if not any(each.ticks for each in self.hypotheses[1:]):  # the evidence starts with the first onset
            for each in self.hypotheses:
                each.powers = each.powers[-1:] if each is sound and len(self.hypotheses) > 1 else []

    def _beginning(self, before: Running, tick: Samples, flat: Floats) -> Iterator[Hypothesis]:
        """A fault begins where the innovations change, and one that leaves sensors flat also where the last does."""
        bank, span, has_changed = self.bank, float(tick.steps.sum()), 0 <= self.onset < len(tick.steps)
        fresh = (flat_lines.flat_seconds(before) == 0) | (flat <= span) | (self.sound.ticks == 1)
        if not (has_changed or (flat * fresh).any()):
            return
        ways = {each: (bank.subject(each), each.cause, *bank.silenced(each, before)) for each in self.faults}
        severities, flat_already = Counter(ways.values()), {each.fault for each in self.hypotheses if each.flat}
        for fault, way in ways.items():
            subject, silenced = bank.subject(fault), bank.silenced(fault, before)
            if silenced and fault not in flat_already and flat[silenced].all() and fresh[silenced].any():
                moved = span - flat[silenced].min() + tick.steps.min() / 2
                skipped = int(np.searchsorted(np.cumsum(tick.steps), moved))
            elif has_changed and fault.cause != STUCK and not (silenced and (fault in flat_already or self.is_narrow)):
                skipped = self.onset
            else:
                continue
            prior = decision.log_prior(subject, severities[way], self.held, self.rivals)
            yield Hypothesis(fault, bank.fork(before, None), subject, silenced, prior, skipped, self.sound.powers[:-1])

    def _close_tick(self) -> None:
        stuck = (each for each in self.hypotheses if each.subject.sensor and each.silenced)
        missed = {each.silenced[0]: each.running.sensors[each.silenced[0]].change.missed for each in stuck}
        for each in (each for each in self.hypotheses if each.flat):
            own = {place: missed.get(place, 0.0) for place in each.silenced}
            each.stillness += flat_lines.stillness(self.sound.running, own)
        scores, misfit = evidence.weigh(self.bank, self.hypotheses, self.usual, self.held)
        best = [self.hypotheses[row] for row in np.argsort(-scores)]
        live = self.sound if self.held == SOUND else next((each for each in best if each.subject == self.held), best[0])
        kept = self._survivors(scores, misfit)
        self.hypotheses, self.scores = [self.hypotheses[row] for row in kept], scores[kept]
        for each in self.hypotheses:
            each.compare(live)

    def _survivors(self, scores: Floats, misfit: float) -> list[int]:
        """A filter needs a moment to follow its hypothesis, so while there is a misfit the best of each sort stays."""
        sorts, kept = [(each.verdict, bool(each.silenced)) for each in self.hypotheses], []
        best = {sorts[row]: scores[row] for row in np.argsort(scores)}
        is_open = scores.max() - scores[0] + misfit > -FIRST_LEAD
        for row, (each, sort, score) in enumerate(zip(self.hypotheses, sorts, scores, strict=True)):
            is_young, is_best = each.ticks < SHORTEST, score == best[sort]
            # The best failure of each sort needs no rising lead: until it can be told, it is to widen the bands.
            line = -FIRST_LEAD if is_best and each.subject.failure else np.inf
            leads = score - scores[0] > min(FIRST_LEAD + LEAD_PER_TICK * each.ticks, line)
            leads = leads or (each.subject != SOUND and each.subject in (self.held, *self.rivals))
            beaten = score < (best[sort] if is_young else scores.max()) - BEATEN
            spared = each.ticks <= evidence.UNSCORED + 1 or (is_young and is_best and is_open)
            if not row or spared or (leads and not beaten):
                kept.append(row)
        return kept
