"""The sign of a trip on a slow plant: its power falls to nothing at once, where a shutdown takes minutes."""

import math
from typing import Any

from wavetwin.compiled import inlined
from wavetwin.diagnosis.modes import MENDED, FailureMode

RUNNING, IDLE = 0.1, 0.01  # of the rated power
PROOF = 2.5  # steps of the filter with nothing, since one reading may be a dropout


class CutOff:
    power: float  # W, the latest reading
    sign: float


def trip(efficiency: str) -> FailureMode:
    """By the dotted name of that constant."""
    return FailureMode("generator_trip", {efficiency: 0.0}, ("generator_power",), sign="cut_off.sign")


@inlined
def follow_power(frame: Any, efficiency: float, rated: float) -> None:
    """For a frame whose memory has a `cut_off`, and a `generator_power` of `rated` W.

    Until the trip is named, which makes the `efficiency` zero, the lost power must not be taken for a lost flow.
    """
    memory, outlier = frame.memory.cut_off, frame.outlier.generator_power
    power = frame.reading.generator_power if math.isnan(outlier) else outlier
    if math.isnan(power):
        return
    if abs(power) < IDLE * rated:
        memory.sign = max(memory.sign, 0.0) + (memory.power > RUNNING * rated or 0 < memory.sign < 1) / PROOF
    elif memory.sign < 1 or power > RUNNING * rated:
        memory.sign = MENDED
    memory.power = power
    frame.unmodelled.generator_power = rated * (memory.sign > 0 and efficiency > 0)
