"""Whether the fitted sensors can show a failure at all, by a likelihood ratio that uses nothing of the twin.

The true sound plant is simulated in several seas and under several loads, since neither is known. Each sensor is then
regressed on the others, with and without its own past. A regression's relative error over a window is taken to be
Gaussian, with two independent values in a wave. The sound plant is allowed the worst error of any of its windows, and
the broken plant its own.
"""

import itertools
import math

import numpy as np

from validation import fleet
from validation.breakages import DESIGNS, Breakage
from wavetwin import Trial, simulate

SHOWN = math.log(1e4)  # the least log-likelihood ratio
CONDITIONS = (0.5, 1), (1, 1), (1.5, 1), (1, 0.5), (1, 2)  # of the sea's height, and of the generator's load
LOADS = "generator.resistance", "generator.law_coefficient", "pto.damping", "pto.motor_conductance", "turbine.flow_area"
STREAM = "tide.peak_current"  # which varies as the root of that height
ROWS_IN_A_WAVE = 24
LAGS = -6, -3, -1, 0, 1, 3, 6  # rows
OWN_LAGS = 3, 4, 6, 9, 12
RIDGE = 1e-6


def _rows(trial: Trial, breakage: Breakage) -> tuple[np.ndarray, np.ndarray]:
    """The seconds, and the readings by row and sensor."""
    stride = max(round(DESIGNS[breakage.case.design].rate * breakage.tp / ROWS_IN_A_WAVE), 1)
    return trial.time[::stride] / 1e9, np.column_stack([*breakage.true.to_si(trial.columns).values()])[::stride]


def _terms(readings: np.ndarray, sensor: int, own: bool) -> np.ndarray:
    others = np.delete(readings, sensor, axis=1)
    rates = np.roll(others, -1, axis=0) - np.roll(others, 1, axis=0)
    terms = [np.ones((len(readings), 1)), *(np.roll(others, lag, axis=0) for lag in LAGS)]
    terms += [np.abs(others), np.abs(rates), np.sign(rates), others * np.abs(others), rates * np.abs(rates)]
    terms += [np.sign(others) * np.sqrt(np.abs(others))]
    pairs = itertools.permutations(others.T, 2) if others.shape[1] < 5 else ()
    terms += [each for first, second in pairs for each in (first * second, first**2 * second)]
    return np.column_stack([*terms, *(np.roll(readings[:, sensor], lag) for lag in OWN_LAGS if own)])


def evidence(breakage: Breakage, trial: Trial) -> float:
    """The log-likelihood ratio of the broken plant over the sound one, from the failure to its deadline."""
    design, edge = DESIGNS[breakage.case.design], max(OWN_LAGS)
    seconds, broken = _rows(trial, breakage)
    window = np.flatnonzero((seconds > breakage.at) & (seconds <= min(breakage.due, seconds[-edge])))
    if np.isnan(broken[window]).any():
        return math.inf
    sea = {"tp": breakage.tp, "duration": 3 * (breakage.due - breakage.at), "rate": design.rate}
    plants = [
        (fleet.multiplied(breakage.true, dict.fromkeys(LOADS, load) | {STREAM: height**0.5}), height)
        for height, load in CONDITIONS
    ]
    sound = [
        _rows(simulate(plant, hs=height * breakage.hs, seed=number, **sea), breakage)[1]
        for number, (plant, height) in enumerate(plants)
    ]
    pooled = np.vstack(sound)
    *sound, broken = ((each - pooled.mean(axis=0)) / pooled.std(axis=0).clip(1e-9) for each in (*sound, broken))
    ratio = 1.0
    for (sensor, name), own in itertools.product(enumerate(breakage.true.sensors), (False, True)):
        if not breakage.true.quantities[name].switch:
            ratio = max(ratio, _error_ratio(sound, broken, window, sensor, own))
    return (breakage.due - breakage.at) / breakage.tp * (ratio - 1 - math.log(ratio))


def recorded_evidence(seconds: np.ndarray, readings: np.ndarray, at: float, due: float, period: float) -> float:
    """The same for a record whose plant is not known. Only its own sea before the failure counts as sound."""
    stride = max(round(period / ROWS_IN_A_WAVE / np.median(np.diff(seconds))), 1)
    seconds, readings = seconds[::stride], readings[::stride]
    scaled = (readings - readings[seconds < at].mean(axis=0)) / readings[seconds < at].std(axis=0)
    window, tried = np.flatnonzero((seconds > at) & (seconds <= due)), range(readings.shape[1])
    ratios = (
        _error_ratio([scaled[seconds < at]], scaled, window, each, own) for each in tried for own in (False, True)
    )
    ratio = max(1.0, *ratios)
    return (due - at) / period * (ratio - 1 - math.log(ratio))


def _error_ratio(sound: list[np.ndarray], broken: np.ndarray, window: np.ndarray, sensor: int, own: bool) -> float:
    """Of the broken window's relative error variance to the worst sound one's."""
    kept = slice(max(OWN_LAGS), -max(OWN_LAGS))
    records = [(_terms(each, sensor, own)[kept], each[kept, sensor]) for each in sound]
    terms, values = map(np.concatenate, zip(*records, strict=True))
    weights = np.linalg.solve(terms.T @ terms + RIDGE * len(terms) * np.eye(terms.shape[1]), terms.T @ values)

    def error(terms: np.ndarray, values: np.ndarray) -> float:
        return float(np.mean((terms @ weights - values) ** 2) / (values.var() + RIDGE**2))

    starts = range(0, len(records[0][1]) - len(window) + 1, len(window) // 2)
    worst = max(error(*(each[start:][: len(window)] for each in record)) for record in records for start in starts)
    return error(_terms(broken, sensor, own)[window], broken[window, sensor]) / max(worst, RIDGE**2)
