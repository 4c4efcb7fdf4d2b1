"""Adaptive process noise: a factor that rises while the innovations are larger than the filter predicts."""

import math

from wavetwin.numerics.compiled import clip, inlined


class NoiseScaleTuning:
    largest_nis: float = 9.0  # three sd: one spike must not count for more
    fastest_change: float = 0.2  # in one step, so that slow sampling cannot make the factor swing
    most: float = 400.0  # twenty times the sd: beyond it the model would count for nothing


@inlined
def noise_growth(nis: float, rate: float, usual_nis: float, largest_nis: float) -> float:
    """The factor on a process noise after one normalised innovation squared."""
    return math.exp(rate * (min(nis, largest_nis) - usual_nis))


@inlined
def adapt_noise_scale(scale: float, nis: float, dt: float, window: float, tuning: NoiseScaleTuning) -> float:
    """The factor after a normalised innovation squared of `nis`. It changes over `window` s, and is at least one."""
    return clip(
        scale * noise_growth(nis, min(dt / window, tuning.fastest_change), 1.0, tuning.largest_nis), 1.0, tuning.most
    )
