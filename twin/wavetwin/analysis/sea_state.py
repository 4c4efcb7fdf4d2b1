"""The sea state, from the estimated wave."""

from dataclasses import dataclass

import numpy as np

from wavetwin.compiled import Floats

SEGMENT = 512  # samples in one of Welch's segments
FEWEST_SAMPLES = 128


@dataclass(frozen=True)
class SeaState:
    hm0: float  # m, 4 √m0
    te: float  # s, m₋₁ / m0
    tp: float  # s, at the spectrum's peak


def sea_state(elevation: Floats, step: float, doubt: float = 0.0) -> SeaState | None:
    """From an elevation in m, every `step` seconds and NaN in gaps. None if there is too little of it.

    An estimate lacks the variance of what it cannot see, so its usual sd, `doubt`, is added back to the height.
    """
    from scipy.signal import welch  # slow to load

    known = elevation[np.isfinite(elevation)]
    if len(known) < FEWEST_SAMPLES or known.std() == 0:
        return None
    frequency, density = welch(known, 1 / step, nperseg=min(SEGMENT, len(known) // 2), nfft=2 * SEGMENT)
    smooth = np.convolve(density, np.hanning(9), "same")
    peak = frequency[1 + np.argmax(smooth[1:])]
    # Little lies far below the peak but drift, to which the moment m₋₁ is very sensitive.
    waves = frequency > 0.4 * peak
    energy_period = (density[waves] / frequency[waves]).sum() / density[waves].sum()
    return SeaState(
        4 * float(np.hypot(known.std(), min(doubt, known.std() / 3))), float(energy_period), float(1 / peak)
    )


def resample(seconds: Floats, values: Floats, step: float, duration: float) -> Floats:
    """Values on an even grid from zero, NaN where no sample is near."""
    grid = np.arange(round(duration / step)) * step
    after = np.clip(np.searchsorted(seconds, grid), 0, len(seconds) - 1)
    distance = np.minimum(np.abs(seconds[after] - grid), np.abs(seconds[np.maximum(after - 1, 0)] - grid))
    return np.where(distance <= 3 * step, np.interp(grid, seconds, values), np.nan)
