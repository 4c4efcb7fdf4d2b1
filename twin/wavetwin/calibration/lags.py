"""The lag between a sensor's readings and what the other sensors say of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import correlate, find_peaks, periodogram

from wavetwin.calibration.prediction import Prediction
from wavetwin.devices.sections import LONGEST_DELAY
from wavetwin.numerics.compiled import Floats

RIVAL_PEAK = 0.95  # of the best correlation. Regular waves have such a peak every period, and the nearest is taken
LONGEST_GRID = 200_000  # points for the cross-correlation
NARROW_BAND = 0.15  # of the peak frequency, either way: a regular wave that builds up and dies stays within it
REGULAR = 0.9  # of the power in that band. A JONSWAP sea has about 0.6 there
STRIDE = 0.5  # radians of a signal over which its changes are taken: less is mostly noise


@dataclass(frozen=True)
class Lag:
    """Errors are RMS in the sensor's unit, after a fitted gain.

    They are those of the signal's changes over a stride. Timing shows at its edges, and drifts would drown those.
    """

    seconds: float  # by which the readings are later
    error: float  # as things stand
    least_error: float  # with the lag taken out
    band: float  # the twin's own sd


def stride_of(seconds: Floats, readings: Floats) -> float:
    """The time (s) in which a signal changes by as much as a sine does in `STRIDE` radians."""
    known = np.isfinite(readings)
    seconds, readings = seconds[known], readings[known]
    for rows in np.unique(np.geomspace(1, max(len(readings) // 4, 1), 60).astype(int)):
        if np.std(readings[rows:] - readings[:-rows]) >= STRIDE * readings.std():
            break
    return float(np.median(seconds[rows:] - seconds[:-rows]))


def is_regular(readings: Floats) -> bool:
    """Whether a signal has all but one frequency."""
    frequencies, power = periodogram(readings[np.isfinite(readings)], window="hann")
    peak = frequencies[np.argmax(power)]
    return bool(power[np.abs(frequencies - peak) <= NARROW_BAND * peak].sum() > REGULAR * power.sum())


def measure_lag(prediction: Prediction, interval: float, stride: float) -> Lag:
    """`interval` is the usual time between samples (s)."""
    seconds = prediction.seconds
    rows = max(1, min(round(stride / float(np.median(np.diff(seconds)))), len(seconds) // 4))
    readings, estimates = (each[rows:] - each[:-rows] for each in (prediction.readings, prediction.estimates))
    changes = Prediction(seconds := seconds[rows:], readings, estimates, prediction.sds[rows:])

    def error(lag: float) -> float:
        shifted = np.interp(seconds - lag, seconds, estimates)
        gain = max(float(shifted @ readings), 0.0) / (float(shifted @ shifted) or 1.0)
        return float(np.std(readings - gain * shifted))

    guess, reach = next(_peaks(changes, interval), 0.0), 2 * max(interval, float(np.median(np.diff(seconds))))
    lag = float(minimize_scalar(error, bounds=(guess - reach, guess + reach), method="bounded").x)
    return Lag(lag, error(0.0), error(lag), float(np.median(changes.sds)))


def _peaks(prediction: Prediction, interval: float) -> Iterator[float]:
    """The lags (s) at which the cross-correlation is about its highest, the shortest first."""
    # Gaps are closed up, or records that are days apart would need a grid of days.
    seconds = np.cumsum(np.diff(prediction.seconds, prepend=prediction.seconds[0]).clip(max=2 * LONGEST_DELAY))
    step = max(interval, seconds[-1] / LONGEST_GRID)
    grid = np.arange(0, seconds[-1], step)
    readings, estimates = (
        np.interp(grid, seconds, each - each.mean()) for each in (prediction.readings, prediction.estimates)
    )
    lags, correlation = np.arange(1 - len(grid), len(grid)) * step, correlate(readings, estimates)
    peaks = [peak for peak in find_peaks(correlation, height=0)[0] if abs(lags[peak]) <= LONGEST_DELAY + step]
    for peak in sorted(peaks, key=lambda peak: abs(lags[peak])):
        if correlation[peak] >= RIVAL_PEAK * correlation[peaks].max():
            yield float(lags[peak])
