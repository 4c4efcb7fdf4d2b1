"""Time steps that stay stable however stiff the system is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavetwin.numerics.compiled import Floats, inlined

BREADTH = 1.4  # of the band in which a body radiates, over its centre


@inlined
def swing(
    position: float, rate: float, drive: float, stiffness: float, damping: float, dt: float
) -> tuple[float, float]:
    """One trapezoidal step of x'' + damping x' + stiffness x = drive, with the drive's mean over the step."""
    drag = (damping + stiffness * dt / 2) * dt / 2
    new_rate = (rate * (1 - drag) + dt * (drive - stiffness * position)) / (1 + drag)
    return position + (rate + new_rate) * dt / 2, new_rate


@inlined
def implicit_share(decay: float) -> float:
    """Weight of a step's end for a term that decays by `decay = rate × dt`.

    One half keeps a gentle decay second order; tending to one keeps a stiff decay from ringing.
    """
    return (1 + decay) / (2 + decay)


@inlined
def radiate(memory: float, flow: float, velocity: float, frequency: float, dt: float) -> tuple[float, float]:
    """Radiation memory as a broad band-pass about `frequency`: the force is `damping × flow`."""
    return swing(memory, flow, BREADTH * frequency * velocity, frequency**2, BREADTH * frequency, dt)


def radiation_share(frequency: Floats, centre: float) -> NDArray[Any]:
    """`radiate`'s flow over the velocity, against ω."""
    band = 1j * BREADTH * centre * frequency
    return np.asarray(band / (centre**2 - frequency**2 + band))
