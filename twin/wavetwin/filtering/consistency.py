"""Widening the bands while the innovations show that the model is poor.

A consistent filter has a mean normalised innovation squared (NIS) of one. Where it is larger, so are the errors, in
about the same ratio of variances.
"""

import numpy as np

from wavetwin.numerics.compiled import Floats

WINDOW = 0.3  # of the model's longest coast, which makes it about half a natural period
CHANCE_NIS = 2.0  # so short a mean reaches this by chance alone
POOR_NIS = 4.0  # from here on it is believed in full


def band_widening(recent_nis: Floats) -> Floats:
    """The factor on every standard deviation."""
    onset = np.interp(recent_nis, [CHANCE_NIS, POOR_NIS], [1.0, POOR_NIS])
    return np.asarray(np.sqrt(np.where(recent_nis > POOR_NIS, recent_nis, onset)))
