"""The evidence for each hypothesis of a test: its innovations and its flat lines together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wavetwin.diagnosis import likelihood
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import SOUND, Subject
from wavetwin.diagnosis.flat_lines import MOST_STILLNESS
from wavetwin.diagnosis.hypotheses import AS_SOUND, FLAT, Hypothesis
from wavetwin.filtering.change import ABRUPT
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.flags import ERRATIC, STUCK

POOR_MODEL = -3.0  # the log of its odds against a model that fits as usual
UNSCORED = 1  # ticks at the start, which say more of the onset's date than of the fault


class Evidence(NamedTuple):
    log_likelihoods: Floats
    misfit: float  # nats by which a poor model with no fault beats a usual one


def weigh(bank: Bank, hypotheses: Sequence[Hypothesis], usual: Floats, held: Subject) -> Evidence:
    """The hypothesis of no fault comes first. A review has a `held` subject, under which `usual` was learned."""
    if len(hypotheses) == 1 or len(hypotheses[0].powers) <= UNSCORED:
        return Evidence(np.zeros(len(hypotheses)), 0.0)
    as_usual, fitted = likelihood.log_likelihoods(_powers(bank, hypotheses, usual), usual)
    # Nobody knows how well the sensors are predicted without one of them, or on a machine that has stopped.
    loose = [not each.fault or each.fault.cause == ERRATIC or bool(each.silenced) for each in hypotheses]
    odds = np.where(loose, POOR_MODEL, -np.inf) if held == SOUND else 0.0
    scores = np.logaddexp(as_usual, fitted + odds) + [each.stillness for each in hypotheses]
    # A flat line where nothing ought to have moved, as in a calm, explains nothing.
    idle = [held == SOUND and each.flat > 0 and each.stillness < MOST_STILLNESS for each in hypotheses]
    scores = np.where(idle, np.minimum(scores, scores[0]), scores)
    for pair in _indistinguishable(bank, hypotheses):
        scores[pair] = scores[pair].max()
    return Evidence(scores, float(fitted[0] - as_usual[0]))


def _powers(bank: Bank, hypotheses: Sequence[Hypothesis], usual: Floats) -> Floats:
    powers = np.array([each.powers[UNSCORED:] for each in hypotheses])
    powers = np.where(powers == AS_SOUND, powers[0], powers)
    # Every fault that leaves a sensor flat foresees it alike, and as well as any other hypothesis does.
    best = np.minimum(np.where(powers == FLAT, np.inf, powers).min(axis=0), ABRUPT * usual)
    powers = np.where(powers == FLAT, best, powers)
    # A controller may do anything, so with no fault its load is as foreseeable as under any other hypothesis.
    rivals = powers[[not any(mode.in_load for mode in bank.modes_of([each.fault])) for each in hypotheses]]
    for place in np.flatnonzero(hypotheses[0].running.sensors["commanded"]):
        for band, row in enumerate(np.nansum(np.log(rivals[:, :, place]), axis=1).argmin(axis=0)):
            powers[0, :, place, band] = rivals[row, :, place, band]
    return powers


def _indistinguishable(bank: Bank, hypotheses: Sequence[Hypothesis]) -> Iterator[list[int]]:
    """Each failure that these sensors cannot tell from the death of one of them, with that death."""
    faults = hypotheses[0].running.sensors["fault"]
    working = {name for name, fault in zip(bank.plan.sensors, faults, strict=True) if not fault}
    stuck = {
        (each.fault.place,): row for row, each in enumerate(hypotheses) if each.fault and each.fault.cause == STUCK
    }
    for row, each in enumerate(hypotheses):
        unrefuted = any(not working.issuperset(mode.refuted_by) for mode in bank.modes_of([each.fault]))
        if unrefuted and (dead := stuck.get(tuple(each.silenced))):  # type: ignore[arg-type]
            yield [row, dead]
