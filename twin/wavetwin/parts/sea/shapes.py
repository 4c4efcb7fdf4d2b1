"""The spectra that the filter can take the sea to have, and how each would look to a bank of band-pass filters.

Each is white noise through a resonance and a resonant high-pass:

    w(s) = 1 / (s² + 2 ζ₂ ω₂ s + ω₂²) · s² / (s² + 2 ζ₁ ω₁ s + ω₁²)

With ω₁ = ω₂ that is a wind sea, or with little damping a regular wave. With ω₁ below ω₂ it is a swell beside a wind
sea. Frequencies here are over the device's natural one.
"""

import functools
import itertools

import numpy as np

from wavetwin.numerics.compiled import Floats

LOWEST, HIGHEST = 0.1, 3.5  # peaks: from a swell that every device just rides, to waves that it hardly feels
PEAKS = 26  # 15 % apart, which is less than the width of a wind sea's peak
BANDS = 15  # of the filter bank, over the same range
BAND_DAMPING = 0.2  # of each of its filters, which is applied twice: neighbours then overlap at about half power
FREQUENCY = np.geomspace(0.02, 20, 600)  # on which spectra are integrated
CENTRES = np.geomspace(LOWEST, HIGHEST, BANDS)

WIND_SEA = 0.16, 0.5  # ζ₂ and ζ₁ that come near to JONSWAP
REGULAR = 0.04, 0.2
SPACINGS = 1.6, 2.5, 4.0  # of two peaks
SWELL_RATIOS = 0.3, 1.0, 4.0, 16.0  # the lower peak's variance over the upper's
BROADEST, NARROWEST = 0.35, 0.02  # ζ of either of two peaks
SHAPES = PEAKS * (2 + len(SPACINGS) * len(SWELL_RATIOS))


@functools.cache
def poles() -> Floats:
    """ω₂, ζ₂, ω₁ and ζ₁ of each shape. The first `PEAKS` are the wind seas, and the next the regular waves."""
    forms = [(1.0, *WIND_SEA), (1.0, *REGULAR)]
    for spacing, ratio in itertools.product(SPACINGS, SWELL_RATIOS):
        lower = 1 / (spacing * ratio)  # ζ₁ / ζ₂
        forms.append((spacing, BROADEST / max(lower, 1), max(BROADEST * min(lower, 1), NARROWEST)))
    peaks = np.geomspace(LOWEST, HIGHEST, PEAKS)
    return np.array([(peak, upper, peak / spacing, lower) for spacing, upper, lower in forms for peak in peaks])


@functools.cache
def variances() -> Floats:
    """Shape × `FREQUENCY`: the variance about each, under noise of unit intensity."""
    s, (upper, upper_damping, lower, lower_damping) = 1j * FREQUENCY, poles().T[:, :, None]
    gain = s**2 / (s**2 + 2 * upper_damping * upper * s + upper**2) / (s**2 + 2 * lower_damping * lower * s + lower**2)
    return np.asarray(np.abs(gain) ** 2 * np.gradient(FREQUENCY) / np.pi)


@functools.cache
def band_gains() -> Floats:
    """`FREQUENCY` × band: the share of variance that each band passes."""
    s = 1j * FREQUENCY[:, None]
    return np.asarray(
        np.abs(2 * BAND_DAMPING * CENTRES * s / (s**2 + 2 * BAND_DAMPING * CENTRES * s + CENTRES**2)) ** 4
    )


@functools.cache
def surroundings() -> Floats:
    """`variances`, spread over an octave or so each way."""
    spread = np.exp(-(np.log2(FREQUENCY / FREQUENCY[:, None]) ** 2))
    return np.asarray(variances() @ (spread / spread.sum(axis=1, keepdims=True)))
