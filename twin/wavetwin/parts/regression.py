"""A linear fit that is learned while running, and forgets slowly."""

from typing import Annotated

import numpy as np

from wavetwin.numerics.compiled import Floats, build, follow, inlined

TERMS = 12  # as many as the longest fit needs


class RegressionTuning:
    memory_time: float = 3600.0  # s: controllers are set anew by the clock, as the sea state changes
    wildest: float = 1e3  # terms and target are of order one, so a sample beyond this is an error and is left out


class Regression:
    """Terms and target should be of order one. Unused terms stay zero."""

    tuning: RegressionTuning
    terms: Annotated[Floats, TERMS]  # set by the user before `learn` and `predict`
    weights: Annotated[Floats, TERMS]
    first_weights: Annotated[Floats, TERMS]  # believed as much as `ridge` seconds of data
    ridge: float
    # Sums over time, of terms and of what the first weights leave of the target.
    products: Annotated[Floats, (TERMS, TERMS)]
    moments: Annotated[Floats, TERMS]
    squares: float
    seconds: float
    unsolved: float  # s learned since the weights were worked out
    inverse: Annotated[Floats, (TERMS, TERMS)]
    residual: float  # mean square
    # The same sums through a low-pass, with the target last. They tell errors that last from a sensor's noise.
    smoothing: float  # s
    smoothed: Annotated[Floats, TERMS + 1]
    smoothed_products: Annotated[Floats, (TERMS + 1, TERMS + 1)]
    lasting: float  # the share of `residual` that passes the low-pass


def regression(
    first_weights: Floats, ridge: float, residual: float, smoothing: float, tuning: RegressionTuning
) -> Regression:
    weights = np.pad(first_weights, (0, TERMS - len(first_weights)))
    return build(
        Regression,
        tuning=tuning,
        weights=weights,
        first_weights=weights,
        ridge=ridge,
        residual=residual,
        smoothing=smoothing,
        lasting=1.0,
    )


@inlined
def _smooth(fit: Regression, target: float, dt: float, keep: float) -> None:
    smoothed, window = fit.smoothed, min(fit.smoothing, fit.seconds)
    for row in range(TERMS + 1):
        smoothed[row] = follow(smoothed[row], fit.terms[row] if row < TERMS else target, dt, window)
    for row in range(TERMS + 1):
        for column in range(TERMS + 1):
            fit.smoothed_products[row, column] *= keep
            fit.smoothed_products[row, column] += smoothed[row] * smoothed[column] * dt


@inlined
def _lasting_share(fit: Regression, change: Floats) -> float:
    squares = fit.smoothed_products[TERMS, TERMS]
    for row in range(TERMS):
        squares -= 2 * change[row] * fit.smoothed_products[row, TERMS]
        for column in range(TERMS):
            squares += change[row] * fit.smoothed_products[row, column] * change[column]
    return float(squares / fit.seconds / fit.residual) if 0 < squares < fit.seconds * fit.residual else 1.0


@inlined
def learn(fit: Regression, target: float, dt: float, every: float) -> None:
    """Take in `dt` seconds of data, and refit after `every` seconds of it."""
    terms, products, moments, keep = fit.terms, fit.products, fit.moments, 1 / (1 + dt / fit.tuning.memory_time)
    for row in range(TERMS):
        target -= terms[row] * fit.first_weights[row]
    if not abs(target) + np.abs(terms).sum() < fit.tuning.wildest or dt == 0:
        return
    _smooth(fit, target, dt, keep)
    for row in range(TERMS):
        moments[row] = keep * moments[row] + terms[row] * target * dt
        for column in range(TERMS):
            products[row, column] = keep * products[row, column] + terms[row] * terms[column] * dt
    fit.squares, fit.seconds = keep * fit.squares + target**2 * dt, keep * fit.seconds + dt
    fit.unsolved += dt
    if fit.unsolved >= every:
        inverse = np.linalg.inv(products + fit.ridge * np.eye(TERMS))
        change = inverse @ moments
        fit.unsolved, fit.residual = 0.0, max(fit.squares - float(change @ moments), 0.0) / fit.seconds
        fit.lasting = _lasting_share(fit, change)
        for row in range(TERMS):
            fit.weights[row] = fit.first_weights[row] + change[row]
            for column in range(TERMS):
                fit.inverse[row, column] = inverse[row, column]


@inlined
def predict(fit: Regression, persistence: float) -> tuple[float, float]:
    """The target and the variance of its error, where residuals last for `persistence` seconds."""
    value = leverage = 0.0
    for row in range(TERMS):
        value += fit.terms[row] * fit.weights[row]
        for column in range(TERMS):
            leverage += fit.terms[row] * fit.inverse[row, column] * fit.terms[column]
    return value, fit.residual * (1 + 2 * persistence * leverage)
