"""From likelihoods to a verdict: the priors, and the one table of costs."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wavetwin.diagnosis.explanations import SOUND, Subject
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.numerics.compiled import Floats


class Stakes(NamedTuple):
    false: float  # the cost of naming it when all is sound, or nothing when it is there
    missed: float  # of naming another fault in its place
    waiting: float  # of not naming it, for each tick since the onset


CRITICAL = Stakes(false=1000.0, missed=100.0, waiting=1.0)
LESSER = Stakes(false=300.0, missed=10.0, waiting=0.25)
# Odds against no fault: of one way for each to fail; and at a review, of the known fault and of one listed beside it.
SENSOR, MACHINE, HELD, RIVAL = 3e-4, 1e-4, 30.0, 3.0
CREDIBLE = 0.01  # the least probability of an explanation that is listed beside a verdict
BAND_TAIL = 0.003  # of one that widens the bands: what lies beyond three sd


def stakes(subject: Subject) -> Stakes:
    return CRITICAL if subject.failure and FAILURES[subject.failure].priority == "critical" else LESSER


def log_prior(subject: Subject, severities: int, held: Subject, rivals: Sequence[Subject]) -> float:
    """Against no fault. One way to fail shares its rate among its severities."""
    rate = HELD if subject == held != SOUND else RIVAL if subject in rivals else SENSOR if subject.sensor else MACHINE
    return math.log(rate / severities)


def probabilities(subjects: Sequence[Subject], log_posteriors: Floats) -> dict[Subject, float]:
    """The likeliest first."""
    weights, sums = np.exp(log_posteriors - log_posteriors.max()), defaultdict[Subject, float](float)
    for subject, weight in zip(subjects, (weights / weights.sum()).tolist(), strict=True):
        sums[subject] += weight
    return dict(sorted(sums.items(), key=lambda item: -item[1]))


def _cost(named: Subject, truth: Subject) -> float:
    if named == truth:
        return 0.0
    if SOUND in (named, truth):
        return max(stakes(named).false, stakes(truth).false)
    order = [*FAILURES, ""]  # the most dangerous first. To name one of those for a lesser one does little harm
    return (stakes(truth) if order.index(truth.failure) < order.index(named.failure) else LESSER).missed


def decide(chances: Mapping[Subject, float], ticks: int) -> Subject | None:
    """The verdict of least expected cost, or None while waiting costs less."""
    costs = {named: sum(chance * _cost(named, truth) for truth, chance in chances.items()) for named in chances}
    best = min(costs, key=costs.__getitem__)
    waiting = ticks * sum(chance * stakes(each).waiting for each, chance in chances.items())
    return best if costs[best] < waiting else None
