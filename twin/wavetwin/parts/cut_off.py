"""The sign of a trip on a slow plant: its power falls to nothing at once, where a shutdown takes minutes."""

import math

from wavetwin.compiled import inlined
from wavetwin.diagnosis.modes import MENDED, FailureMode

RUNNING, IDLE = 0.1, 0.01  # of the rated power
PROOF = 2.5  # steps of the filter with nothing, since one reading may be a dropout


class CutOff:
    power: float  # W, the latest reading
    sign: float


def trip(sign: str, efficiency: str) -> FailureMode:
    """`sign` is the dotted name of a `CutOff`'s in the memory, and `efficiency` that of a constant."""
    return FailureMode("generator_trip", {efficiency: 0.0}, ("generator_power",), sign=sign)


@inlined
def follow_power(memory: CutOff, accepted: float, outlier: float, rated: float) -> None:
    """From the frame's `reading` and `outlier` of the power, in W."""
    power = accepted if math.isnan(outlier) else outlier
    if math.isnan(power):
        return
    if abs(power) < IDLE * rated:
        memory.sign = max(memory.sign, 0.0) + (memory.power > RUNNING * rated or 0 < memory.sign < 1) / PROOF
    elif memory.sign < 1 or power > RUNNING * rated:
        memory.sign = MENDED
    memory.power = power
