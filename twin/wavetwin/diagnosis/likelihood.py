"""How likely each hypothesis makes the readings, from how well its filter predicts them.

Errors are alike from sample to sample. So each band of a sensor's innovations counts as two independent Gaussian
values in a tick, whatever the rate. Their variance is not known exactly, but scatters about
a scale U. That makes them Student's t, and a mean square P then costs

    2 ln(U + P) − ln U

A machine that its model describes has its usual U. Under "the model is poor", U is whatever fits. So a fault wins only
by removing more than half of the rise in ln P. A prediction that is better than usual counts as usual.
"""

import numpy as np

from wavetwin.filtering.records import Running
from wavetwin.numerics.compiled import Floats

LEAST_SCALE = 1.0, 0.1  # of the stated noise's variance, in each band: a smaller misfit shows nothing
ROUGHNESS = 0.03  # of a change's power, which even the right fault's model leaves: its severities are a grid


def usual_scales(running: Running) -> Floats:
    """By sensor and band."""
    least = np.outer(running.sensors["quality"]["noise"] ** 2, LEAST_SCALE)
    return np.asarray(np.maximum(running.sensors["change"]["bands"]["usual_power"], least))


def log_likelihoods(powers: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """At the usual scales, and at those that fit.

    `powers` is by hypothesis, tick, sensor and band, and NaN where unread. The hypothesis of no fault comes first.
    """
    read = ~np.isnan(powers).any(axis=0)
    powers = np.where(read, np.maximum(powers, usual), usual)
    fitted = np.exp((np.log(powers) * read).sum(axis=1, keepdims=True) / read.sum(axis=0).clip(1))
    usual = usual + ROUGHNESS * (fitted[0] - usual).clip(0)
    scales = np.stack(np.broadcast_arrays(usual, np.maximum(fitted, usual)))
    costs = ((2 * np.log(scales + powers) - np.log(scales)) * read).sum(axis=(2, 3, 4))
    return -costs[0], -costs[1]
