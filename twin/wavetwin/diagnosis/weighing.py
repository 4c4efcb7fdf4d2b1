"""Weighing hypotheses against each other, by likelihood ratios.

A failed sensor needs no model of how it fails: it is wrong if the others are predicted better without it. That
explains much too easily, so it is charged a share of the rise in cost, and a failure that removes the rest wins.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wavetwin.compiled import Floats
from wavetwin.diagnosis import qc
from wavetwin.diagnosis.evidence import Evidence
from wavetwin.diagnosis.hypotheses import Bank, Hypothesis
from wavetwin.diagnosis.modes import WEAR
from wavetwin.failures import FAILURES

# Logarithms of likelihood ratios.
CLOSE = 12.0  # a hypothesis that loses by less still fits
DECISIVE = 36.0  # by which the present explanation must lose. Errors of a model are not independent, so it is large
OVER = 144.0  # the same for a failure that latches, whose model fits too loosely for less to mean anything
LARGEST_TICK = 18.0  # that one tick can give, so that a single snap decides nothing
BLAME = 0.4  # that share. It is none for a flat sensor, whose readings a dead one explains in full
EXPLAINED = 0.5  # of the rise in cost, that a new explanation must remove. Else the model is what is wrong


@dataclass(frozen=True)
class Standing:
    fitting: list[Hypothesis]  # those that fit about as well as any, the one to act on first. Empty if none is new
    leading: list[Hypothesis]  # those that fit better than the present explanation
    pending: bool  # whether one that fits as well waits only for a flat sensor to stay so
    suspected: bool  # whether one fits far better, but the sensor that it blames does not yet disagree
    beaten: list[Hypothesis]  # those that need not run any longer


def advantages(hypotheses: Sequence[Hypothesis], weights: Floats, blame: Floats, floors: ArrayLike = 0.0) -> Floats:
    """The log-likelihood ratio of each over each. The first is the present explanation.

    The sensors' costs have these `weights`. Leaving out a sensor costs its `blame` times all that the first has.
    """
    present = hypotheses[0].left_out
    believed = np.array([weights] * len(hypotheses))
    for row, each in zip(believed, hypotheses, strict=True):
        row[each.left_out] = 0.0
    totals = np.einsum("hts,hs->ht", [each.tick_costs(floors) for each in hypotheses], believed)
    shares = [sum(blame[place] for place in each.left_out if place not in present) for each in hypotheses]
    totals += np.outer(shares, hypotheses[0].tick_costs() @ believed[0])
    # A tick that even the better of two fits poorly, as in a snap, says that much less.
    ratios = (totals - totals[:, None]) / (1 + np.minimum(totals, totals[:, None]).clip(0) / DECISIVE)
    return np.asarray(ratios.clip(-LARGEST_TICK, LARGEST_TICK).sum(axis=2))


def _gains(bank: Bank, hypotheses: Sequence[Hypothesis]) -> Floats:
    """The log-likelihood ratio of each over the present explanation, from the rises in cost alone."""
    believed, free = np.ones(len(bank.sensors)), np.zeros(len(bank.sensors))
    believed[hypotheses[0].left_out] = 0.0
    gains = advantages(hypotheses, believed, free)[:, 0]
    # A controller may do anything, so what it commands can give no more than half of the evidence.
    firm = advantages(hypotheses, believed * (1 - bank.watches(hypotheses[0].state)["commanded"]), free)[:, 0]
    in_load = [any(bank.modes[mode].in_load for mode in each.explanation.modes) for each in hypotheses]
    return np.asarray(np.where(in_load, np.maximum(gains, firm), np.minimum(gains, 2 * firm)))


def _explains(hypothesis: Hypothesis, present: Hypothesis) -> bool:
    """Whether it removes enough of the rise in cost: of the whole, or of a usual tick's."""
    left, rises = hypothesis.rises(), present.rises()
    return any(
        left.clip(max=most).sum() < (1 - EXPLAINED) * rises.clip(max=most).sum() for most in (np.inf, LARGEST_TICK)
    )


def _kind(bank: Bank, hypothesis: Hypothesis) -> str | None:
    """Of its latest fault, if that is the machine's."""
    explanation = hypothesis.explanation
    return None if not explanation or explanation[-1].is_sensor else bank.modes[explanation[-1].place].kind


def _successors(
    bank: Bank, evidence: Evidence, present: Hypothesis, close: Sequence[Hypothesis], stands: bool
) -> list[Hypothesis]:
    """Those of the `close` ones that may replace the present explanation, which is admissible if it `stands`."""
    new = [each for each in close if each.explanation != present.explanation]
    if stands and evidence.is_irrefutable(present):
        new = [each for each in new if present.explanation[-1] in each.explanation]
    simpler = [each for each in new if len(each.explanation) < len(present.explanation)]
    # A filter that leaves an explanation which is plainly over needs time to fit again.
    fit = [
        each for each in new if evidence.fits(each) or evidence.is_irrefutable(each) or (each in simpler and not stands)
    ]
    # No fault is named that the readings do not need, but one that is known stays while it fits at any severity.
    known = [each for each in fit if _kind(bank, present) and _kind(bank, each) == _kind(bank, present)]
    return known or [each for each in fit if each in simpler][:1] or fit


def weigh(bank: Bank, hypotheses: Sequence[Hypothesis]) -> Standing:
    """The first is the present explanation."""
    evidence, present = Evidence(bank, hypotheses), hypotheses[0]
    others = [each for each in hypotheses if each.explanation != present.explanation]
    blame = np.array([BLAME * (place not in evidence.flat) for place in range(len(bank.sensors))])
    # Between faults, a fit that is better than usual counts too: what is usual may have been learned on a wrong one.
    watches = bank.watches(present.state)
    floors = [-np.inf if evidence.active and not (qc.is_flat(each) or each.commanded) else 0.0 for each in watches]
    advantage = advantages(hypotheses, np.ones_like(blame), blame, floors)
    admissible = [each for each in (present, *others) if evidence.is_admissible(each)] or [present]
    losses = advantage[[*map(hypotheses.index, admissible)]].max(axis=0)
    loss, lead, gain = (
        dict(zip(hypotheses, each, strict=True)) for each in (losses, advantage[:, 0], _gains(bank, hypotheses))
    )
    least, stands = min(loss[each] for each in admissible), present in admissible
    close = [each for each in admissible if loss[each] < least + CLOSE or evidence.is_irrefutable(each)]

    def overturns(hypothesis: Hypothesis) -> bool:
        if len(hypothesis.explanation) <= len(present.explanation) and not hypothesis.left_out:
            return bool(lead[hypothesis] > (OVER if present.explanation.is_unmodelled(bank.modes) else DECISIVE))
        # Each further fault needs as much evidence again.
        return gain[hypothesis] > DECISIVE * len(hypothesis.explanation) and _explains(hypothesis, present)

    fitting = {each.explanation for each in close}  # a sensor may be tried in two ways, and either may show it
    overturned = not stands or any(overturns(each) for each in admissible if each.explanation in fitting)
    # Wear that fits about as well rules out a critical failure. One that only warns need just fit better.
    best = _kind(bank, min(close, key=loss.__getitem__))
    warns = best in FAILURES and FAILURES[best].priority == "warning"
    if warns and any(_kind(bank, each) == WEAR for each in close):
        close = [each for each in close if _kind(bank, each) == best]
    worn = any(_kind(bank, each) == WEAR for each in close)

    def precedence(hypothesis: Hypothesis) -> tuple[int, float, float]:
        return [*FAILURES, None].index(_kind(bank, hypothesis)), loss[hypothesis], -lead[hypothesis]

    successors = _successors(bank, evidence, present, close, stands) if overturned and not worn else []
    # A sensor that has been shown to drift is left out from then on, so that filter is the one to go on with.
    left_out = {each.explanation: each for each in admissible if not each.drifts and evidence.fits(each)}
    return Standing(
        fitting=[left_out.get(each.explanation, each) for each in sorted(successors, key=precedence)],
        leading=[each for each in close if each in others and (not stands or gain[each] > CLOSE)],
        pending=any(each not in admissible and loss[each] < CLOSE and evidence.is_pending(each) for each in others),
        suspected=any(each.explanation.sensors and loss[each] < -DECISIVE for each in others),
        beaten=[
            each for each in others if loss[each] > DECISIVE and lead[each] < CLOSE and not evidence.is_pending(each)
        ],
    )
