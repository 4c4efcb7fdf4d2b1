"""Learning the law by which a generator's controller sets its torque.

    torque = c(Ω) Ω² + feed × turbine torque + deviation

c is linear between knots spaced evenly in log Ω, so any curve can be followed; `feed` covers
controllers that anticipate the wave. Both are fitted by recursive least squares while speed and load
are measured. The size and persistence of what is left say how far the law can be trusted afterwards.
"""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np

from wavetwin.compiled import Floats, build, clip, follow, inlined

KNOTS = 24
TERMS = KNOTS + 1
SPACING = 0.14  # in log Ω: the knots span a factor of 25
MEMORY_TIME = 3600.0  # s
WINDOW = 150.0  # s over which the deviation is averaged


class LawConstants:
    top_speed: float  # rad/s, at the last knot
    torque_scale: float  # N m
    prior: Annotated[Floats, (TERMS, TERMS)]


class Law:
    weights: Annotated[Floats, TERMS]
    covariance: Annotated[Floats, (TERMS, TERMS)]
    spread: Annotated[Floats, TERMS]  # scratch
    lessons: float  # s of learning so far
    size: float  # (N m)², mean square of the torque
    variance: float  # (N m)², of the deviation
    lagging: float  # N m, the deviation smoothed
    fast_variance: float  # (N m)², of what that smoothing leaves


def first_law(torque: Callable[[Floats], Floats], top_speed: float, doubt: float) -> tuple[LawConstants, Law]:
    """Start from `torque(speed)`, which may be wrong by the share `doubt`."""
    position = np.arange(KNOTS)
    speeds = top_speed * np.exp(SPACING * (position - KNOTS + 1))
    weights = torque(speeds) / speeds**2
    sd = doubt * (weights + 0.25 * weights[-1] * top_speed / speeds)
    apart = np.abs(position[:, None] - position) / 6
    prior = np.zeros((TERMS, TERMS))
    prior[:KNOTS, :KNOTS] = np.outer(sd, sd) * (0.5 + 0.5 * (1 + apart) * np.exp(-apart))
    prior[KNOTS, KNOTS] = 0.2**2 * doubt
    scale = float(weights[-1] * (top_speed / 2) ** 2)
    variance = (0.3 * doubt * scale) ** 2
    law = build(Law, weights=[*weights, 0.0], covariance=prior, size=scale**2, variance=variance, fast_variance=variance / 4)
    return build(LawConstants, top_speed=top_speed, torque_scale=scale, prior=prior), law


@inlined
def _place(speed: float, constants: LawConstants) -> tuple[int, float, float]:
    """The knot below `speed`, and the weights of it and the next."""
    position = clip(math.log(max(speed, 1e-9) / constants.top_speed) / SPACING + KNOTS - 1, 0.0, KNOTS - 1.0)
    knot = min(int(position), KNOTS - 2) if position >= 0 else 0
    return knot, speed * abs(speed) * (knot + 1 - position), speed * abs(speed) * (position - knot)


@inlined
def law_torque(speed: float, turbine_torque: float, law: Law, constants: LawConstants) -> float:
    """N m."""
    knot, lower, upper = _place(speed, constants)
    return float(lower * law.weights[knot] + upper * law.weights[knot + 1] + turbine_torque * law.weights[KNOTS])


@inlined
def law_variance(speed: float, turbine_torque: float, law: Law, constants: LawConstants) -> float:
    """(N m)² by which the law itself is unsure here. Leaves covariance × terms in `law.spread`."""
    knot, lower, upper = _place(speed, constants)
    covariance, spread = law.covariance, law.spread
    for term in range(TERMS):
        spread[term] = lower * covariance[knot, term] + upper * covariance[knot + 1, term]
        spread[term] += turbine_torque * covariance[KNOTS, term]
    return max(float(lower * spread[knot] + upper * spread[knot + 1] + turbine_torque * spread[KNOTS]), 0.0)


@inlined
def persistence(law: Law, smoothing: float) -> float:
    """The deviation's correlation time in s, from how much of it a lag of `smoothing` seconds leaves."""
    return smoothing * clip(law.variance / law.fast_variance - 1, 0.5, 100.0)


@inlined
def learn_law(
    speed: float, turbine_torque: float, deviation: float, smoothing: float, law: Law, constants: LawConstants, dt: float
) -> float:
    """Learn from one step. Returns the part of `deviation` (N m) that the law now explains."""
    law.lessons += dt
    window, floor = min(WINDOW, smoothing + law.lessons / 3), (1e-3 * constants.torque_scale) ** 2
    unsure = law_variance(speed, turbine_torque, law, constants)
    law.lagging = follow(law.lagging, deviation, dt, smoothing)
    law.variance = follow(law.variance, deviation**2 + floor, dt, window)
    law.fast_variance = follow(law.fast_variance, (deviation - law.lagging) ** 2 + floor / 10, dt, window)
    # Deviations persist, so many steps make one independent lesson.
    total = unsure + law.variance * max(2 * persistence(law, smoothing) / dt, 1.0)
    covariance, prior, spread, forget = law.covariance, constants.prior, law.spread, min(dt / MEMORY_TIME, 1.0)
    for row in range(TERMS):
        law.weights[row] += spread[row] * deviation / total
        for column in range(TERMS):
            covariance[row, column] -= spread[row] * spread[column] * (1 / total)
            covariance[row, column] += (prior[row, column] - covariance[row, column]) * forget * 0.01
    return deviation * unsure / total
