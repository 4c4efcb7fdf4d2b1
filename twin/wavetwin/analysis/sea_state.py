"""The sea state, after IEC TS 62600-100."""

from dataclasses import dataclass

import numpy as np

from wavetwin.numerics.compiled import Floats
from wavetwin.parts.waves import GRAVITY, group_velocity

POINTS = 16  # in a device's natural period; they resolve every wave that it can feel
SEGMENT = 512  # samples in one of Welch's segments
FEWEST_SAMPLES = 128


@dataclass(frozen=True)
class SeaState:
    hm0: float  # m, 4 √m0
    te: float  # s, m₋₁ / m0
    tp: float  # s, at the spectrum's peak
    flux: float  # W for each metre of crest, ρ g ∫ S cg df


def of_spectrum(frequency: Floats, spectrum: Floats, depth: float, density: float) -> SeaState:
    """From a spectrum in m²/Hz at rising frequencies above zero, in Hz. Each band reaches down to the one before."""
    variance = spectrum * np.diff(frequency, prepend=2 * frequency[0] - frequency[1])
    flux = density * GRAVITY * variance @ group_velocity(2 * np.pi * frequency, depth)
    peak = frequency[np.argmax(np.convolve(spectrum, np.hanning(5), "same"))]
    total = float(variance.sum())
    return SeaState(4 * total**0.5, float(variance @ (1 / frequency)) / total, float(1 / peak), float(flux))


def sea_state(
    elevation: Floats, step: float, depth: float, density: float, estimate_sd: float = 0.0
) -> SeaState | None:
    """From an elevation in m, every `step` seconds and NaN in gaps. None if there is too little of it.

    An estimate lacks the variance of what is not observable, so that of its usual `estimate_sd` is added back.
    """
    known = elevation[np.isfinite(elevation)].astype(float)
    if len(known) < FEWEST_SAMPLES or np.ptp(known) == 0:
        return None
    frequency, spectrum = _welch(known, step, min(SEGMENT, len(known) // 2))
    # Little lies far below the peak but tide and drift, to which the moment m₋₁ is very sensitive.
    waves = frequency > 0.4 / of_spectrum(frequency[2:], spectrum[2:], depth, density).tp
    correction = 1 + min(estimate_sd / known.std(), 1 / 3) ** 2
    return of_spectrum(frequency[waves], spectrum[waves] * correction, depth, density)


def _welch(signal: Floats, step: float, length: int) -> tuple[Floats, Floats]:
    """With Hann windows that overlap by half. Importing SciPy's would add half a second to every replay."""
    segments = np.lib.stride_tricks.sliding_window_view(signal, length)[:: length // 2]
    window = np.hanning(length + 1)[:-1]
    amplitudes = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window, SEGMENT)
    return np.fft.rfftfreq(SEGMENT, step).astype(float), 2 * step * (np.abs(amplitudes) ** 2).mean(axis=0) / (
        window @ window
    )


def resample(seconds: Floats, values: Floats, step: float, duration: float) -> Floats:
    """Values on an even grid from zero, NaN where no sample is near."""
    grid = np.arange(round(duration / step)) * step
    after = np.clip(np.searchsorted(seconds, grid), 0, len(seconds) - 1)
    distance = np.minimum(np.abs(seconds[after] - grid), np.abs(seconds[np.maximum(after - 1, 0)] - grid))
    return np.where(distance <= 3 * step, np.interp(grid, seconds, values), np.nan)
