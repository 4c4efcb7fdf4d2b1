"""Log-likelihood ratios between the hypotheses of a trial, of which the first is the present explanation.

A failed sensor needs no model of how it fails: it is wrong if the others are predicted better without it. That
explains much too easily, so it is charged a share of the rise in cost, and a failure that removes the rest wins.
"""

from collections.abc import Container, Sequence

import numpy as np
from numpy.typing import ArrayLike

from wavetwin.compiled import Floats
from wavetwin.diagnosis import qc, symptoms
from wavetwin.diagnosis.hypotheses import Bank, Hypothesis

LARGEST_TICK = 18.0  # nats that one tick can give, so that a single snap decides nothing
POOR_TICK = 36.0  # nats: a tick that costs even the better of two this much counts half
BLAME = 0.4  # that share. It is none for a flat sensor, whose readings a dead one explains in full
EXPLAINED = 0.5  # of the rise in cost, that a new explanation must remove. Else the model is what is wrong


def _ratios(hypotheses: Sequence[Hypothesis], weights: Floats, blame: Floats, floors: ArrayLike = 0.0) -> Floats:
    """Of each over each, with these `weights` on the sensors' costs."""
    present = hypotheses[0]
    believed = np.array([weights] * len(hypotheses))
    for row, each in zip(believed, hypotheses, strict=True):
        row[each.left_out] = 0.0
    totals = np.einsum("hts,hs->ht", [each.tick_costs(floors) for each in hypotheses], believed)
    blamed = ({*each.explanation.sensors} - {*present.left_out} for each in hypotheses)
    shares = [blame[list(places)].sum() for places in blamed]
    totals += np.outer(shares, present.tick_costs() @ believed[0])
    ratios = (totals - totals[:, None]) / (1 + np.minimum(totals, totals[:, None]).clip(0) / POOR_TICK)
    return np.asarray(ratios.clip(-LARGEST_TICK, LARGEST_TICK).sum(axis=2))


def advantages(bank: Bank, hypotheses: Sequence[Hypothesis], flat: Container[int]) -> Floats:
    """Of each over each, to rank them. A fit that is better than usual counts too, unless stillness could give it."""
    watches = bank.watches(hypotheses[0].state)
    active, blame = (
        symptoms.is_active(watches),
        np.array([BLAME * (place not in flat) for place in range(len(watches))]),
    )
    floors = [-np.inf if active and not (qc.is_flat(each) or each.commanded) else 0.0 for each in watches]
    return _ratios(hypotheses, np.ones_like(blame), blame, floors)


def gains(bank: Bank, hypotheses: Sequence[Hypothesis]) -> Floats:
    """Of each over the first, from rises in cost alone: these show a change, and not a wrong device file."""
    believed, free = np.ones(len(bank.sensors)), np.zeros(len(bank.sensors))
    believed[hypotheses[0].left_out] = 0.0
    whole = _ratios(hypotheses, believed, free)[:, 0]
    # A controller may do anything, so what it commands can give no more than half of the evidence.
    firm = _ratios(hypotheses, believed * (1 - bank.watches(hypotheses[0].state)["commanded"]), free)[:, 0]
    in_load = [any(bank.modes[mode].in_load for mode in each.explanation.modes) for each in hypotheses]
    return np.asarray(np.where(in_load, np.maximum(whole, firm), np.minimum(whole, 2 * firm)))


def explains(hypothesis: Hypothesis, present: Hypothesis) -> bool:
    """Whether it removes enough of the rise in cost: of the whole, or of a usual tick's."""
    left, rises = hypothesis.rises(), present.rises()
    return any(
        left.clip(max=most).sum() < (1 - EXPLAINED) * rises.clip(max=most).sum() for most in (np.inf, LARGEST_TICK)
    )
