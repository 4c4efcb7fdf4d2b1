"""Cheap signs that a filter does not find the device as its file has it."""

import numpy as np

from wavetwin.filtering.gate import GATE
from wavetwin.filtering.records import AFTER_FAILURE, Results, Running
from wavetwin.filtering.setup import Plan
from wavetwin.numerics.compiled import Floats
from wavetwin.quality.flags import SUSPECT

POOR_NIS, STRAINED_NIS = 6.0, 3.0  # of the worst sensor at each moment. Chance alone takes that to two among ten
FAR = 4.0  # prior sd: a parameter that has gone so far is standing in for something else


def nis(results: Results) -> Floats:
    """In each sample. One that the gate has doubted, or in which the filter diverged, counts as at the gate."""
    doubted = (results.flags == SUSPECT).any(axis=1) | (results.status["restart"] == AFTER_FAILURE)
    return np.where(doubted, GATE**2, results.status["recent_nis"])


def far_parameters(plan: Plan, running: Running) -> dict[str, float]:
    learned = {name: value for name, (value, _) in plan.parameters(running).items()}
    priors = plan.model.variables
    return {name: value for name, value in learned.items() if abs(value - priors[name].start) > FAR * priors[name].sd}
