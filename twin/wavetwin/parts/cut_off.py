"""The sign of a trip on a slow plant: its power falls to nothing at once, where a shutdown takes minutes."""

import math
from typing import Any

from wavetwin.diagnosis.modes import MENDED, FailureMode
from wavetwin.numerics.compiled import follow, inlined

RUNNING, IDLE = 0.1, 0.01  # of the rated power
ABRUPT = 0.8  # of its usual power, which it still had two readings before. A logger's mean may straddle the trip
USUAL = 60.0  # s over which that is averaged
PROOF = 2.5  # steps of the filter with nothing, since one reading may be a dropout


class CutOff:
    latest: float  # W
    before: float
    usual: float
    sign: float


def trip(efficiency: str) -> FailureMode:
    """By the dotted name of that constant."""
    return FailureMode("generator_trip", {efficiency: 0.0}, ("generator_power",), sign="cut_off.sign")


@inlined
def follow_power(frame: Any, efficiency: float, rated: float, dt: float) -> None:
    """For a frame whose memory has a `cut_off`, and a `generator_power` of `rated` W. It adds to `unmodelled`.

    Until the trip is named, which makes the `efficiency` zero, the lost power must not be taken for a lost flow.
    """
    memory, outlier = frame.memory.cut_off, frame.outlier.generator_power
    power = frame.reading.generator_power if math.isnan(outlier) else outlier
    if math.isnan(power):
        return
    if abs(power) < IDLE * rated:
        abrupt = memory.before > max(RUNNING * rated, ABRUPT * memory.usual)
        memory.sign = max(memory.sign, 0.0) + (abrupt or 0 < memory.sign < 1) / PROOF
    elif memory.sign < 1 or power > RUNNING * rated:
        memory.sign = MENDED
    memory.usual = follow(memory.usual, memory.before, dt, USUAL)
    memory.before, memory.latest = memory.latest, power
    frame.unmodelled.generator_power += rated * (memory.sign > 0 and efficiency > 0)
