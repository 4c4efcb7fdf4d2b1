"""The judge of faults: it runs the live filter, starts a test when the readings change, and acts on the verdict.

All is decided at ticks of sample time, so it does not matter how the samples are batched.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavetwin.diagnosis import decision
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.candidates import candidates, onset_of_change
from wavetwin.diagnosis.explanations import SOUND, Correction, Doubt, Fault, Faults, Finding, Subject
from wavetwin.diagnosis.flat_lines import MOST_STILLNESS
from wavetwin.diagnosis.hypotheses import Hypothesis
from wavetwin.diagnosis.hypothesis_test import BEATEN, SHORTEST, HypothesisTest
from wavetwin.diagnosis.modes import MENDED
from wavetwin.filtering import change
from wavetwin.filtering.change import WAVE
from wavetwin.filtering.records import Results, Running, Samples
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.checks import FLAT_BAND
from wavetwin.quality.flags import DEAD, ERRATIC, OUTVOTED, STUCK


class Stretch(NamedTuple):
    """Samples under one finding."""

    results: Results
    finding: Finding
    spread: Floats | None  # how far from each estimate those of other credible explanations lie
    correction: Correction | None  # by a verdict at its last sample


class Judge:
    def __init__(self, bank: Bank, no_samples: Samples) -> None:
        self._bank, self._live, self._no_samples = bank, bank.filter.running, no_samples
        self.doubt: Doubt | None = None
        self.finding = Finding()
        self.test: HypothesisTest | None = None
        self.snapshot, self.kept = self._bank.fork(self._live, None), self._no_samples  # the samples since
        self.spread: Floats | None = None
        self.lost = 0  # as `Pace.lost`, when last seen
        self.reviews = 0  # since the last verdict
        self.is_idle = False  # whether the controller means to take no load
        self.excused = 0  # ticks for which the controller may still be why the machine gives nothing
        self.moved: list[int] = []  # the sensors that were not flat in the last tick
        self.outvoted: list[int] = []  # those that the gate has left out during this test
        self.strikes: list[tuple[int, float]] = []  # each that it did in a test with no verdict, and when

    def command(self, *, is_idle: bool) -> None:
        """Whether the controller means to take no load in the samples to come."""
        if is_idle != self.is_idle:
            self.is_idle = self._bank.is_unloaded = is_idle
            self.excused = SHORTEST
            self._forget_change()

    def inherit(self, faults: Iterable[Fault]) -> None:
        """The faults of sensors that another judge has found."""
        known = self.finding.faults
        blamed = {each.place for each in known if each.is_sensor}
        if new := [each for each in faults if each.place not in blamed]:
            self._adopt(self._live, (*known, *new))

    def run(self, samples: Samples) -> Iterator[Stretch]:
        pace = self._live.pace[0]
        while len(samples.steps):
            pace.attended = bool(self.test or self.finding.faults or self.strikes or self.excused)
            results = self._bank.advance(self._live, self.finding.faults, samples, self.snapshot.whole)
            taken, samples = samples.cut(0, len(results.values)), samples.cut(len(results.values))
            count = int(pace.samples - self.snapshot.pace[0].samples)
            kept = self.kept.joined(taken) if count > len(taken.steps) else taken
            self.kept = Samples(*(table[len(table) - count :].copy() for table in kept))
            if self.test:
                self.test.work(taken)
            finding, spread = self.finding, self.spread
            yield Stretch(results, finding, spread, self._tick() if pace.since_tick == 0 else None)

    def _tick(self) -> Correction | None:
        bank, pace, test, faults = self._bank, self._live.pace[0], self.test, self.finding.faults
        self._count_strikes()
        self._excuse_loads()
        if pace.lost != self.lost:
            return self._note_losses()
        if self.doubt and not (test and test.faults and test.faults == self._possible(test.faults)):
            self.test = self.spread = test = None
        if [*self._symptoms(self._live)]:
            return self._follow_symptom(self._live)
        if revived := self._revived():
            self._adopt(self._live, tuple(each for each in faults if each not in revived))
            return None
        has_changed = pace.trigger_level >= 1 and self._has_changed()
        busy = test and test.held == SOUND and not (has_changed and test.is_narrow)
        if pace.trigger_level >= 1 and bank.is_modelled(faults) and not busy:
            self._test_change()
        elif test:
            behind = bool(test.lengths)
            test.end_tick()
            return None if behind else self._weigh(test)
        elif faults and not self.doubt:
            self._review()
        return None

    def _excuse_loads(self) -> None:
        """A load that is off by command is not flat. One that stays off is so from when it was to be back."""
        if self.excused:
            self.excused -= not self.is_idle
            self._bank.is_unloaded = self.is_idle and not self._bank.shows_load(self._live)
            quality, loads = self._live.sensors["quality"], self._live.sensors["commanded"] > 0
            quality["still"]["seconds"][loads] = quality["drop"][loads] = 0.0

    def _possible(self, faults: Iterable[Fault]) -> list[Fault]:
        faults = (each for each in faults if not (self.excused and self._bank.is_commanded(each, self._live)))
        return [each for each in faults if not self.doubt or self._shows_despite(self.doubt, each)]

    def _shows_despite(self, doubt: Doubt, fault: Fault) -> bool:
        if any(mode.sign for mode in self._bank.modes_of([fault])):
            return doubt.heeds_symptoms
        silenced, still = self._bank.silenced(fault, self._live), self._live.sensors["quality"]["still"]
        is_flat = still["seconds"] > np.maximum(change.UNUSUAL_SPELLS * still["usual"], WAVE / 2 * self._bank.plan.tick)
        return bool(doubt.telling.intersection(silenced) and is_flat[silenced].all())

    def _has_changed(self) -> bool:
        """Whether the innovations have, and not only some sensor has gone flat."""
        return not self.doubt and max(map(change.power_level, self._live.sensors)) >= 1

    def _count_strikes(self) -> None:
        """A fault for which there is no model, such as saturation, must not leave a sensor out in silence."""
        pace, outvoted = self._live.pace[0], np.flatnonzero(self._live.sensors["fault"] == OUTVOTED)
        self.outvoted = sorted({*self.outvoted, *outvoted.tolist()})
        self.strikes = [each for each in self.strikes if pace.lifetime - each[1] < change.MEMORY * pace.tick / 2]
        counts = Counter(place for place, _ in self.strikes)
        self.finding = replace(self.finding, at_odds=tuple(sorted(place for place in counts if counts[place] > 1)))

    def _test_change(self) -> None:
        bank, live, known = self._bank, self._live, self.finding.faults
        faults, onset = self._possible(candidates(bank, live, known)), onset_of_change(live, len(self.kept.steps))
        if not self._has_changed():
            faults = [each for each in faults if bank.silenced(each, live)]
        if faults or not self.doubt:
            self.test = HypothesisTest.begin(bank, self.snapshot, self.kept, known, faults, SOUND, onset)

    def _review(self) -> None:
        """Whether a known fault is over, has another severity, or was another fault. They take turns."""
        bank, live, faults = self._bank, self._live, self.finding.faults
        fault, self.reviews = faults[-1 - self.reviews % len(faults)], self.reviews + 1
        held, known = bank.subject(fault), tuple(each for each in faults if each != fault)
        rivals, is_flat = self.finding.rivals * (fault == faults[-1]), bool(bank.silenced(fault, live))
        # A symptom ends itself, and so does a flat line. No model describes a machine that has stopped dead.
        if not self._possible([fault]) or any(
            mode.sign or (is_flat and not mode.modelled) for mode in bank.modes_of([fault])
        ):
            return
        if bank.is_modelled(known) and (self.reviews == 1 or rivals or not is_flat):
            tried = self._possible(candidates(bank, live, known))
            tried = [each for each in tried if self.reviews == 1 or bank.subject(each) in (held, *rivals)]
            self.test = HypothesisTest.begin(bank, live, self._no_samples, known, tried, held, 0)
            self.test.rivals = rivals

    def _weigh(self, test: HypothesisTest) -> Correction | None:
        bank, is_review = self._bank, test.held != SOUND
        if [*self._symptoms(test.sound.running)] and not is_review:
            return self._follow_symptom(test.caught_up(test.sound))
        verdicts, scores = [each.verdict for each in test.hypotheses], test.log_posteriors()
        if any(bank.silenced(each, self._live) for each in self.finding.faults if bank.subject(each) == test.held):
            scores[[each == SOUND for each in verdicts]] = scores.min() - 2 * BEATEN  # it ends when they move
        chances = decision.probabilities(verdicts, scores)
        best = {verdicts[row]: test.hypotheses[row] for row in np.argsort(scores)}
        doubts = [best[each].distance for each in chances.keys() - {SOUND} if chances[each] > decision.BAND_TAIL]
        spreads = [each / 2 for each in doubts]  # so that two sd reach them
        if is_review and self.spread is not None:  # its filters start alike, and take some waves to draw apart
            spreads.append(self.spread * (1 - 1 / SHORTEST / 2))
        self.spread = np.max(np.broadcast_arrays(*spreads), axis=0) if spreads else None
        if test.sound.running.pace[0].symptom_age and not is_review:  # that may yet explain it all
            return None
        named = decision.decide(chances, len(test.sound.powers))
        if is_review and named in test.rivals and test.held in chances and self.reviews > 1:
            named = test.held  # one of many reviews favours a rival by chance: it must beat the held fault outright
        if (
            named is not None
            and (named != SOUND or is_review)
            and best[named].ticks >= _least_ticks(best[named], chances)
        ):
            credible = (each for each in chances if each not in (named, SOUND) and chances[each] > decision.CREDIBLE)
            return self._act(test, best[named], [best[each] for each in credible])
        if test.is_over and not is_review:
            self.reviews = 0
            self.strikes += [(place, float(self._live.pace[0].lifetime)) for place in self.outvoted]
            if OUTVOTED in self._live.sensors["fault"]:  # nothing is found against it
                self._take_state(test.caught_up(test.sound), test.known)
            self._forget_change(powers=not test.is_narrow)
        elif test.is_over:
            self.test = None
        return None

    def _act(self, test: HypothesisTest, winner: Hypothesis, others: list[Hypothesis]) -> Correction | None:
        bank, before, fault = self._bank, self.finding, winner.fault
        named, rivals = winner.verdict, tuple(each.verdict for each in others)
        if named == test.held and (fault in before.faults or named.sensor):
            self.finding = replace(before, rivals=rivals) if bank.subject(before.faults[-1]) == named else before
            self.test = None
            return None
        running = test.caught_up(winner)
        if fault is None or named == SOUND:
            self._adopt(running, test.known)
            return None
        if fault.cause == STUCK:
            quality = running.sensors[fault.place].quality
            fault = Fault(fault.place, DEAD if abs(quality.still.anchor) <= FLAT_BAND * quality.noise else STUCK)
        self._adopt(running, (*test.known, fault), rivals)
        if named == test.held:
            self.reviews = 1
            return None
        spans = [each.extremes for each in (winner, *others) if each.extremes is not None]
        extremes = np.vstack(spans) if spans and bank.is_modelled([fault]) else None
        blamed = (Subject(sensor=bank.plan.sensors[place]) for place in before.at_odds)
        overturned = next((each for each in blamed if each != named and test.held == SOUND), test.held)
        return Correction(named, winner.seconds, extremes, overturned)

    def _symptoms(self, running: Running) -> Iterator[Fault]:
        """The failures that the model itself shows to have begun, or to be over."""
        bank, faults = self._bank, self.finding.faults
        for fault in (Fault(place) for place, mode in enumerate(bank.modes) if mode.sign in bank.plan.symptoms):
            symptom = bank.symptom(running, bank.modes[fault.place])
            is_new = bank.subject(fault) not in map(bank.subject, faults)
            if (symptom == MENDED and fault in faults) or (
                symptom >= 1 and is_new and self._possible([fault]) and bank.is_modelled(faults)
            ):
                yield fault

    def _follow_symptom(self, running: Running) -> Correction | None:
        bank, faults, age = self._bank, self.finding.faults, float(running.pace[0].symptom_age)
        if self.test and self.test.symptom_age:  # a weight that bounces on its stop breaks the symptom off
            age = max(age, self.test.symptom_age + float(self.test.backlog.steps.sum()) * (running is self._live))
        if (fault := next(self._symptoms(running), None)) is None or fault in faults:
            self._adopt(running, tuple(each for each in faults if each != fault))
            return None
        flat = bank.modes[fault.place].silences
        dead = [each for each in faults if each.cause == DEAD and bank.plan.sensors[each.place] in flat]
        self._adopt(running, (*(each for each in faults if each not in dead), fault))
        return Correction(bank.subject(fault), age, overturned=bank.subject(dead[-1] if dead else None))

    def _revived(self) -> list[Fault]:
        """The faults whose flat sensors have moved in two ticks running, which no glitch does."""
        bank, live = self._bank, self._live
        faults = [each for each in self.finding.faults if not any(mode.sign for mode in bank.modes_of([each]))]
        moving = np.flatnonzero(live.sensors["quality"]["still"]["seconds"] < live.pace[0].tick / 2).tolist()
        twice, self.moved = set(moving).intersection(self.moved), moving
        return [each for each in faults if twice.intersection(bank.silenced(each, live))]

    def _note_losses(self) -> Correction | None:
        """Quality control has failed a sensor, or taken one back. That explains any change."""
        sensors, pace, lost = self._live.sensors, self._live.pace[0], int(self._live.pace[0].lost)
        newly = [place for place in range(len(sensors)) if (lost & ~self.lost) >> place & 1]
        self.lost = lost
        self._forget_change()
        # The others will be predicted better or worse. One that comes and goes must not leave them unwatched for good.
        learned = sensors["change"]["learned"]
        learned[:] = np.where(learned > 3 * change.LEARNING, 0.0, np.minimum(learned, change.LEARNING))
        if (erratic := next((place for place in newly if sensors[place].fault == ERRATIC), None)) is None:
            return None
        return Correction(Subject(sensor=self._bank.plan.sensors[erratic]), float(pace.abrupt_samples * pace.interval))

    def _take_state(self, running: Running, faults: Faults) -> None:
        live = self._live
        live.whole[:] = running.whole
        self._bank.assume(live, faults)
        live.pace[0].trusting = live.pace[0].frozen = not self._bank.is_modelled(faults)

    def _adopt(self, running: Running, faults: Faults, rivals: tuple[Subject, ...] = ()) -> None:
        bank, before = self._bank, self.finding.faults
        self._take_state(running, faults)
        if bank.is_modelled(faults) and not bank.is_modelled(before):
            bank.filter.forget(self._live)
        bank.relearn(self._live, set(before) ^ set(faults))
        self._live.sensors["change"]["learned"] = 0.0
        self.finding, self.reviews, self.strikes = Finding(faults, rivals), 0, []
        self._forget_change()

    def _forget_change(self, *, powers: bool = True) -> None:
        """End any test, and let only a new change start the next."""
        sensors, self.test, self.outvoted = self._live.sensors, None, []
        self.spread = self.spread if self.finding.rivals else None
        sensors["change"]["tried_spell"] = sensors["quality"]["still"]["seconds"]
        if powers:
            sensors["change"]["bands"]["excess"] = 0.0
            self._live.pace[0].kept_ticks, self.kept = 0.0, self._no_samples
            self.snapshot.whole[:] = self._live.whole


def _least_ticks(winner: Hypothesis, chances: Mapping[Subject, float]) -> int:
    """A misfit may pass, or be another fault's onset. An unusual flat line with no rival needs less time."""
    usual = winner.running.sensors["quality"]["still"]["usual"][winner.silenced].max(initial=0.0)
    is_flat = winner.flat > change.UNUSUAL_SPELLS * usual and winner.stillness > MOST_STILLNESS * winner.ticks / 2
    is_plain = is_flat and 1 - chances[winner.verdict] < decision.CREDIBLE**3
    return WAVE - 1 if is_plain else SHORTEST
