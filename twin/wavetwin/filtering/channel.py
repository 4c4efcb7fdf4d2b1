"""A sensor as the filter knows it."""

from dataclasses import dataclass

import numpy as np

from wavetwin.numerics.compiled import Floats


@dataclass(frozen=True)
class Channel:
    """A fitted sensor in SI units: the quantity is `raw * gain + bias`."""

    column: str
    gain: float
    bias: float
    noise: float
    low: float
    high: float
    delay: float = 0.0  # s: a reading stamped t describes the time t - delay

    def to_si(self, raw: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return raw * self.gain + self.bias
