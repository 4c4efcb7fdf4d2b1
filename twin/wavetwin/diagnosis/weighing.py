"""Weighing hypotheses against each other, by likelihood ratios.

A failed sensor needs no model of how it fails: it is wrong if the others are predicted better without it. That
explains much too easily, so it is charged a share of the rise in cost, and a failure that removes the rest wins.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavetwin.compiled import Floats
from wavetwin.diagnosis import qc
from wavetwin.diagnosis.hypotheses import Bank, Hypothesis
from wavetwin.diagnosis.modes import WEAR
from wavetwin.diagnosis.triggers import unusual_spell
from wavetwin.diagnosis.watch import DEAD, DRIFTING, STUCK, WRONG_GAIN, Watch
from wavetwin.failures import FAILURES

# Logarithms of likelihood ratios.
CLOSE = 12.0  # a hypothesis that loses by less still fits
DECISIVE = 36.0  # by which the present explanation must lose. Errors of a model are not independent, so it is large
LARGEST_TICK = 18.0  # that one tick can give, so that a single snap decides nothing
BLAME = 0.4  # that share. It is none for a flat sensor, whose readings a dead one explains in full
EXPLAINED = 0.5  # of the rise in cost, that a new explanation must remove. Else the model is what is wrong
MISSED = 0.2  # of the readings of a sensor at zero, predicted to be far from it: behind a ratchet, only some are
# Means of the normalised innovation squared.
DISAGREES = 10.0  # of a sensor that is left out
BIASED = 4.0  # the same, for its mean innovation
MISFIT = 12.0  # of one that is believed: that hypothesis may be the best, but is not the truth
ACTIVE = 10.0  # times its noise: a sensor's mean movement in a sea that can show a failure
MOVED = 10.0  # times its noise, by which a flat sensor's quantity is predicted to swing


@dataclass(frozen=True)
class Standing:
    fitting: list[Hypothesis]  # those that fit about as well as any, the one to act on first. Empty if none is new
    leading: list[Hypothesis]  # those that fit better than the present explanation
    pending: bool  # whether one that fits as well waits only for a flat sensor to stay so
    beaten: list[Hypothesis]  # those that need not run any longer


def advantages(hypotheses: Sequence[Hypothesis], weights: Floats, blame: Floats) -> Floats:
    """The log-likelihood ratio of each over each. The first is the present explanation.

    The sensors' costs have these `weights`. Leaving out a sensor costs its `blame` times all that the first has.
    """
    present = hypotheses[0].explanation.sensors
    believed = np.array([weights] * len(hypotheses))
    for row, each in zip(believed, hypotheses, strict=True):
        row[each.explanation.sensors] = 0.0
    totals = np.einsum("hts,hs->ht", [each.tick_costs() for each in hypotheses], believed)
    shares = [sum(blame[place] for place in each.explanation.sensors if place not in present) for each in hypotheses]
    totals += np.outer(shares, totals[0])
    return np.asarray((totals - totals[:, None]).clip(-LARGEST_TICK, LARGEST_TICK).sum(axis=2))


def mean_nis(watch: Watch) -> float:
    return watch.totals.nis / max(watch.totals.count, 1)


def _disagrees(watch: Watch) -> bool:
    """For a sensor that is left out. Errors that swing with the waves average out, so a drift shows sooner."""
    totals = watch.totals
    return mean_nis(watch) > DISAGREES or totals.innovation**2 > BIASED * totals.variance * totals.count


def _predicted_variance(watch: Watch) -> float:
    totals, count = watch.totals, max(watch.totals.count, 1)
    return max(totals.predicted_square / count - (totals.predicted / count) ** 2, 0.0)


def is_active(watches: Any) -> bool:
    """Whether the machine has been moving well above its sensors' noise. In a calm, and just after, any model fits."""
    return any(each.flatness.activity > ACTIVE * each.noise and not (each.commanded or each.switch) for each in watches)


def _is_at_zero(watch: Watch) -> bool:
    return abs(watch.flatness.level.anchor) <= qc.FLAT_BAND * watch.noise


def _is_long_flat(watch: Watch, tick: float) -> bool:
    return qc.idleness(watch).seconds >= unusual_spell(watch, tick) and not watch.rests_anywhere


def _should_have_moved(watch: Watch, predictable: bool) -> bool:
    """For a flat sensor that is left out. The prediction may follow a load to zero, or be too unsure to disagree."""
    totals, far = watch.totals, (MOVED * watch.noise) ** 2
    if not watch.rests_at_zero:
        return qc.has_been_lively(watch) and (mean_nis(watch) > DISAGREES or _predicted_variance(watch) > far)
    fell = watch.flatness.cut_off and (
        watch.commanded
        or qc.has_been_lively(watch)
        or totals.predicted_square > max(far * totals.count, totals.variance)
    )
    return bool(fell or (predictable and totals.missed > MISSED * totals.count))


def cause(watch: Watch, tick: float) -> int:
    """How a sensor that was left out has failed, from the regression of its error on the prediction."""
    if _is_long_flat(watch, tick):
        return DEAD if _is_at_zero(watch) else STUCK
    totals, count = watch.totals, max(watch.totals.count, 1)
    mean = totals.innovation / count
    covariance = totals.product / count - mean * totals.predicted / count
    variance = _predicted_variance(watch)
    at_zero = mean - covariance / max(variance, watch.noise**2) * totals.predicted / count
    return WRONG_GAIN if covariance**2 > at_zero**2 * variance else DRIFTING


def _kind(bank: Bank, hypothesis: Hypothesis) -> str | None:
    """Of its latest fault, if that is the machine's."""
    explanation = hypothesis.explanation
    return None if not explanation or explanation[-1].is_sensor else bank.modes[explanation[-1].place].kind


class _Evidence:
    """What the filters of one trial have seen. The first hypothesis is the present explanation."""

    def __init__(self, bank: Bank, hypotheses: Sequence[Hypothesis]) -> None:
        self._bank, self._explanations = bank, [each.explanation for each in hypotheses]
        self._watches = [bank.watches(each.state) for each in hypotheses]
        tick, present = bank.pace(hypotheses[0].state).tick, self._watches[0]
        self._moving = {place for place, watch in enumerate(present) if qc.idleness(watch).seconds < tick / 2}
        self.flat = {place for place, watch in enumerate(present) if _is_long_flat(watch, tick)}
        self._heard = {place for place, watch in enumerate(present) if watch.totals.count}
        predictable = is_active(present) and all(
            place in self._heard or watch.switch for place, watch in enumerate(present)
        )
        # The filter could put these down to a controller or a calm, but a single fault must explain them too.
        self._dead = {
            place
            for explanation, watches in zip(self._explanations, self._watches, strict=True)
            for place in self.flat.intersection(explanation.sensors)
            if _should_have_moved(watches[place], predictable)
        }

    def _silenced(self, mode: int) -> set[int]:
        return {place for place in self._heard if self._bank.sensors[place] in self._bank.modes[mode].silences}

    def is_admissible(self, index: int) -> bool:
        """Whether it accounts for every dead sensor, and each of its faults shows as it must."""
        explanation = self._explanations[index]
        return (
            self._dead.issubset({*explanation.sensors}.union(*map(self._silenced, explanation.modes)))
            and all(self._is_to_blame(place, self._watches[index][place]) for place in explanation.sensors)
            and all(map(self._shows, explanation.modes))
        )

    def _is_to_blame(self, place: int, watch: Watch) -> bool:
        if place in self._explanations[0].sensors:
            return place in self.flat or _disagrees(watch)
        return place in self._dead or _disagrees(watch)

    def _shows(self, mode: int) -> bool:
        silenced = self._silenced(mode)
        if mode in self._explanations[0].modes:
            return not silenced & self._moving
        return not silenced or bool(silenced & (self.flat if is_active(self._watches[0]) else self._dead))

    def is_irrefutable(self, index: int) -> bool:
        """Whether it has a failure that these sensors cannot tell from the death of one of them."""
        heard = {self._bank.sensors[place] for place in self._heard}
        known = self._explanations[0].modes
        modes = (
            mode
            for mode in self._explanations[index].modes
            if self._silenced(mode) & (self.flat if mode in known else self._dead)
        )
        return any(not heard.issuperset(self._bank.modes[mode].refuted_by) for mode in modes)

    def is_pending(self, index: int) -> bool:
        """Whether it would account for a sensor that is flat, and may yet prove to be dead."""
        explanation, present = self._explanations[index], self._explanations[0]
        places = {*explanation.sensors}.union(*map(self._silenced, explanation.modes)).difference(present.sensors)
        return len(explanation) >= len(present) and any(self._is_idle(place) for place in places)

    def _is_idle(self, place: int) -> bool:
        watch = self._watches[0][place]
        spell = qc.idleness(watch)
        return (
            spell.seconds > spell.usual
            and not watch.silenced
            and bool(watch.rests_at_zero or qc.has_been_lively(watch))
        )

    def fits(self, index: int) -> bool:
        watches = self._watches[index]
        believed = self._heard.difference(self._explanations[index].sensors)
        return all(mean_nis(watches[place]) < MISFIT for place in believed)


def _gains(bank: Bank, hypotheses: Sequence[Hypothesis]) -> Floats:
    """The log-likelihood ratio of each over the present explanation, as far as it shows that something is wrong."""
    believed, free = np.ones(len(bank.sensors)), np.zeros(len(bank.sensors))
    believed[hypotheses[0].explanation.sensors] = 0.0
    gains = advantages(hypotheses, believed, free)[:, 0]
    rise = (hypotheses[0].tick_costs() @ believed).clip(max=LARGEST_TICK).sum()
    # A controller may do anything, so what it commands can give no more than half of the evidence.
    firm = advantages(hypotheses, believed * (1 - bank.watches(hypotheses[0].state)["commanded"]), free)[:, 0]
    in_load = [any(bank.modes[mode].in_load for mode in each.explanation.modes) for each in hypotheses]
    return np.asarray(np.where(in_load, gains, np.minimum(gains, 2 * firm)) * (gains > EXPLAINED * rise))


def weigh(bank: Bank, hypotheses: Sequence[Hypothesis]) -> Standing:
    """The first is the present explanation."""
    evidence, kinds = _Evidence(bank, hypotheses), [_kind(bank, each) for each in hypotheses]
    blame = np.array([BLAME * (place not in evidence.flat) for place in range(len(bank.sensors))])
    advantage = advantages(hypotheses, np.ones_like(blame), blame)
    gains = _gains(bank, hypotheses)
    admissible = [index for index in range(len(hypotheses)) if evidence.is_admissible(index)] or [0]
    loss = advantage[admissible].max(axis=0)
    close = [index for index in admissible if loss[index] < loss[admissible].min() + CLOSE]
    close += [index for index in admissible if index not in close and evidence.is_irrefutable(index)]
    held = 0 in admissible and evidence.is_irrefutable(0)
    simpler = [len(each.explanation) < len(hypotheses[0].explanation) for each in hypotheses]
    # A filter that leaves an explanation which is plainly over needs time to fit again.
    winners = [
        index
        for index in close
        if index
        and (evidence.fits(index) or evidence.is_irrefutable(index) or (simpler[index] and 0 not in admissible))
    ]
    winners = [index for index in winners if not held or hypotheses[0].explanation[-1] in hypotheses[index].explanation]
    overturned = 0 not in admissible or max(gains[close]) > DECISIVE
    overturned = overturned and all(kinds[index] != WEAR for index in close)
    winners = winners if overturned else []
    # No fault is named that the readings do not need, but one that is known stays while it fits at any severity.
    known = [index for index in winners if kinds[0] and kinds[index] == kinds[0]]
    mended = [index for index in winners if simpler[index]]
    winners = known or mended[:1] or winners

    def precedence(index: int) -> tuple[int, float, float]:
        return [*FAILURES, None].index(kinds[index]), loss[index], -advantage[index, 0]

    return Standing(
        fitting=[hypotheses[index] for index in sorted(winners, key=precedence)],
        leading=[hypotheses[index] for index in close if index and (0 not in admissible or gains[index] > CLOSE)],
        pending=any(
            index not in admissible and loss[index] < CLOSE and evidence.is_pending(index)
            for index in range(1, len(hypotheses))
        ),
        beaten=[
            each
            for index, each in enumerate(hypotheses)
            if index and loss[index] > DECISIVE and advantage[index, 0] < CLOSE and not evidence.is_pending(index)
        ],
    )
