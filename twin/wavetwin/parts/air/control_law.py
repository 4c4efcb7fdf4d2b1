"""What a generator's controller does, learned in both directions while speed and load are measured.

Forwards, torque is a cubic in speed plus a share of the turbine's torque. That stands in for a lost
load sensor. Backwards, speed is a function of the load and the pressure, now and lately. That stands
in for a lost tachometer, where the shaft equation alone would drift or run away. It is a fit of its
own, because inverting a loose forward law gives a biased speed.
"""

import math
from collections.abc import Callable
from typing import Annotated

import numpy as np

from wavetwin.numerics.compiled import Floats, build, follow, inlined
from wavetwin.parts.regression import Regression, RegressionTuning, learn, predict, regression

LAGS = 4  # of the load and of the pressure
FITTED_POINTS = 23  # through which the first cubic is laid
DEGREE = 3
INSTANT = 1e-12  # s, which keeps a step of no length from dividing by zero


class LawTuning:
    """Times are in paces."""

    fitted_speeds: float = 1.1  # of the overspeed limit: the first cubic holds a little beyond it
    torque_prior: float = 0.05  # of data, for which the first law counts: any measurement soon outweighs it
    speed_prior: float = 0.02  # the same for the speed, of which nothing is known at first
    persistence: float = 10.0  # for which a fit's errors last, and so between refits: a few waves
    smoothing: float = 4.0  # of the low-pass that tells a fit's lasting errors from noise: about a wave
    lag_ratio: float = 4.0  # of each lag to the last, so that four span from part of a wave to a wave group
    idle_load: float = 0.03  # of the torque's scale, under the root, or noise at no load would be magnified
    settling_to_learn: float = 16.0  # of unbroken readings, until all but the longest lag have settled
    settling_to_tell: float = 4.0  # the same before a speed is given, which is needed sooner
    least_data: float = 60.0  # about five errors' worth, before the fit of the speed is used
    regression: RegressionTuning


class Law:
    tuning: LawTuning
    speed_scale: float  # rad/s
    torque_scale: float  # N m
    pace: float  # s: the shortest lag, and a fraction of a wave
    torque: Regression
    speed: Regression
    loads: Annotated[Floats, LAGS]
    pressures: Annotated[Floats, LAGS]
    followed: float  # s for which the lags have had their readings


def first_law(
    torque: Callable[[Floats], Floats], top_speed: float, relative_error: float, pace: float, tuning: LawTuning
) -> Law:
    """Start from `torque(speed)`, which may be wrong by the share `relative_error`."""
    speed_scale, relative = top_speed / 2, np.linspace(0, 2 * tuning.fitted_speeds, FITTED_POINTS)
    torque_scale = float(torque(np.array(speed_scale)))
    cubic = np.polynomial.polynomial.polyfit(relative, torque(relative * speed_scale) / torque_scale, DEGREE)
    smoothing = tuning.smoothing * pace
    return build(
        Law,
        tuning=tuning,
        speed_scale=speed_scale,
        torque_scale=torque_scale,
        pace=pace,
        torque=regression(
            cubic.astype(float), tuning.torque_prior * pace, relative_error**2, smoothing, tuning.regression
        ),
        speed=regression(np.ones(1), tuning.speed_prior * pace, 1.0, smoothing, tuning.regression),
    )


@inlined
def law_torque(speed: float, turbine_torque: float, law: Law) -> float:
    """N m. It brakes a sigma point that turns backwards too, which would otherwise run away."""
    weights, relative = law.torque.weights, speed / law.speed_scale
    cubic = weights[0] + relative * (weights[1] + abs(relative) * (weights[2] + abs(relative) * weights[3]))
    return float(cubic * law.torque_scale + weights[4] * turbine_torque)


@inlined
def torque_variance(speed: float, turbine_torque: float, law: Law) -> float:
    """(N m)² by which the generator may stray from its law here."""
    terms, relative = law.torque.terms, speed / law.speed_scale
    terms[0], terms[1], terms[2], terms[3] = 1.0, relative, relative**2, relative**3
    terms[4] = turbine_torque / law.torque_scale
    return predict(law.torque, law.tuning.persistence * law.pace)[1] * law.torque_scale**2


@inlined
def follow_load(load: float, pressure: float, law: Law, dt: float) -> None:
    """Keep the history from which speed is told. Both arguments are of order one; NaN breaks it."""
    if math.isnan(load):
        law.followed = 0.0
        return
    terms, root = law.speed.terms, math.sqrt(max(load, 0.0) + law.tuning.idle_load)
    terms[0], terms[1], terms[2], terms[3] = 1.0, load, root, abs(pressure)
    for lag in range(LAGS):
        window = min(law.pace * law.tuning.lag_ratio**lag, law.followed)
        law.loads[lag] = terms[4 + lag] = follow(law.loads[lag], root, dt + INSTANT, window)
        law.pressures[lag] = terms[4 + LAGS + lag] = follow(law.pressures[lag], abs(pressure), dt + INSTANT, window)
    law.followed += dt


@inlined
def learn_law(speed: float, turbine_torque: float, generator_torque: float, law: Law, dt: float) -> None:
    torque_variance(speed, turbine_torque, law)  # sets the terms
    learn(law.torque, generator_torque / law.torque_scale, dt, law.tuning.persistence * law.pace)
    if law.followed > law.tuning.settling_to_learn * law.pace:
        learn(law.speed, speed / law.speed_scale, dt, law.tuning.persistence * law.pace)


@inlined
def law_speed(law: Law) -> tuple[float, float]:
    """The speed that load and pressure imply, and its sd, in rad/s. The sd is infinite until learned."""
    if law.speed.seconds < law.tuning.least_data * law.pace or law.followed < law.tuning.settling_to_tell * law.pace:
        return 0.0, math.inf
    speed, variance = predict(law.speed, law.tuning.persistence * law.pace)
    return speed * law.speed_scale, math.sqrt(variance) * law.speed_scale
