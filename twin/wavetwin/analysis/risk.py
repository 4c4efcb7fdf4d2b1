"""The chance that a limit is passed in the next 20 minutes.

The estimates say how much of the way to the limit each recent group of waves has gone. For a narrow-band
sea the squares of those maxima follow a Gumbel law. It is fitted, carried forward along the sea's trend,
and averaged over the uncertainty of both.
"""

import math

import numpy as np

from wavetwin.devices.rules import Rule
from wavetwin.numerics.compiled import Floats

HORIZON = 1200.0  # s, ahead and back
GROUP = 3.0  # peak periods in a group
FEWEST_GROUPS = 8
TREND = 0.2  # sd of how much a sea grows over one horizon, in logarithms, before any data
IRREDUCIBLE_SD = 0.12  # sd of the logarithm of the maxima that no amount of data removes
HEAVY_TAIL = 1.4  # a nonlinear device passes a limit this much more often than the fitted law says
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


def usage(rule: Rule, lows: Floats, highs: Floats) -> Floats:
    """The share of the way from rest to the limit."""
    return np.asarray(1 + np.fmax(rule.excess(lows), rule.excess(highs)) / abs(rule.limit - rule.normal))


def chance(seconds: Floats, used: Floats, period: float) -> float | None:
    """From the `usage` at rising `seconds` before now (negative), in a sea of this peak period. None if too few."""
    known = np.isfinite(used) & (seconds > -HORIZON)
    seconds, used, length = seconds[known], used[known], max(GROUP * period, 4.0)
    starts = np.flatnonzero(np.diff(np.ceil(seconds / length), prepend=-np.inf))[1:]  # the oldest is cut short
    if len(starts) < FEWEST_GROUPS:
        return None
    when, maxima = (seconds[starts] + length / 2) / HORIZON, np.maximum(np.maximum.reduceat(used, starts), 1e-3)

    sizes, apart = np.log(maxima), when - when.mean()
    scatter = (
        max(float(np.var(sizes - apart * (apart @ sizes) / (apart @ apart))), 1e-4) * 1.5
    )  # groups are not quite independent
    trend_variance = 1 / (apart @ apart / scatter + 1 / TREND**2)
    trend = trend_variance * (apart @ sizes) / scatter

    squares = (maxima * np.exp(-trend * when)) ** 2  # as they would be in the present sea
    scale = max(float(squares.std()) * math.sqrt(6) / math.pi, 1e-9)
    mode = float(squares.mean()) - np.euler_gamma * scale
    log_sd = math.sqrt(IRREDUCIBLE_SD**2 + 2 * scatter / len(sizes) + trend_variance * (0.7 - when.mean()) ** 2)
    ahead = (np.arange(20) + 0.5) / 20
    limits = np.exp(-2 * (trend * ahead + log_sd * _POINTS[:, None]))
    expected = np.exp(np.minimum((mode - limits) / scale, 50)).mean(axis=1) * HEAVY_TAIL * HORIZON / length
    return float(_WEIGHTS @ -np.expm1(-expected) / _WEIGHTS.sum())
