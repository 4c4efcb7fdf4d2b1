"""The sign of a parted line on a drive train: what held it runs in, and is never pulled out again.

After any slack the float falls within a wave, and takes back much of the line. No likelihood shows this, because a
line that has just parted moves exactly as a slack one does.
"""

import math

from wavetwin.diagnosis.modes import MENDED
from wavetwin.numerics.compiled import follow, inlined


class PartingTuning:
    unloaded: float = 0.3  # of the tension at rest: with its friction a little wrong, a free fall shows as much
    payback: float = 0.25  # of the fall, pulled out again: more than a weight bounces on its stop
    most_bounce: float = 0.1  # of the device's size, however long the fall
    least_fall: float = 0.05  # of the device's size: a line that has run in less may only have been misjudged
    still_band: float = 0.003  # of the fall: no crest of a wave stays so flat for that long
    still_time: float = 3.5  # radians, which is half a natural period
    proof_time: float = 1.0  # radians for which a parted line must be seen to be pulled: no glitch lasts so long
    rest_time: float = 20.0  # radians over which its place is averaged meanwhile: longer than a wave
    patience: float = 1.5  # peak periods, or twice as many natural ones, by when any wave has pulled it out


class Parting:
    sign: float  # one or more once the line has parted, and `MENDED` once it has been seen to be pulled
    proof: float  # s for which it has been seen so
    placed: float  # whether an encoder works
    peak: float  # m of line taken in, at the most since it was last pulled out
    seconds: float  # since it was unloaded; zero while it is not
    start: float  # m of line taken in, then
    farthest: float  # and at the most since
    rest: float  # where it has been standing,
    rested: float  # for so many seconds
    loaded: float  # s for which it has seemed to bear a load without a break


@inlined
def _follow_line(memory: Parting, tuning: PartingTuning, taken_in: float, size: float, radians: float) -> None:
    if memory.seconds == 0 or not memory.placed:
        memory.start, memory.farthest, memory.rest, memory.rested = taken_in, taken_in, taken_in, 0.0
    if memory.sign >= 1:  # it has come to rest, so a farther reading is a glitch
        memory.peak = follow(memory.peak, taken_in, radians, tuning.rest_time)
    else:
        memory.peak = max(memory.peak, taken_in) if memory.placed else taken_in
    memory.farthest = max(memory.farthest, taken_in)
    if abs(taken_in - memory.rest) > tuning.still_band * max(memory.farthest - memory.start, size):
        memory.rest, memory.rested = taken_in, 0.0


@inlined
def follow_parting(
    memory: Parting,
    tuning: PartingTuning,
    load: float,
    pulled: bool,
    taken_in: float,
    size: float,
    frequency: float,
    period: float,
    dt: float,
) -> None:
    """`load` is the tension over that at rest, and `pulled` says that a sensor shows the line to bear a load.

    `taken_in` is in m, and NaN without an encoder. `size` is the device's in m, `frequency` its own in rad/s, and
    `period` the sea's in s.
    """
    placed = not math.isnan(taken_in)
    if placed:
        _follow_line(memory, tuning, taken_in, size, frequency * dt)
    memory.placed, memory.loaded = placed, (memory.loaded + dt) * (load > tuning.unloaded)
    pulled = pulled or (placed and memory.peak - taken_in > tuning.most_bounce * size)
    memory.proof = (memory.proof + dt) * pulled
    if pulled and (memory.sign < 1 or memory.proof * frequency > tuning.proof_time):
        memory.sign, memory.seconds, memory.peak = MENDED, 0.0, taken_in if placed else 0.0
        return
    fall = (memory.farthest - memory.start) * placed
    fallen = fall > tuning.least_fall * size
    # A weight on its stop seems to be borne too, but stands still. One that bounces is unloaded in between.
    riding = memory.loaded * frequency > tuning.still_time and memory.rested < memory.loaded / 2
    held = riding or memory.farthest - taken_in > tuning.payback * fall if fallen else memory.loaded > 0
    if held and memory.sign < 1:
        memory.sign, memory.seconds = min(memory.sign, 0.0), 0.0
        return
    memory.seconds, memory.rested = memory.seconds + dt, (memory.rested + dt) * placed
    if fallen or not placed:
        overdue = memory.seconds / (tuning.patience * max(period, 2 * (2 * math.pi / frequency)))
        memory.sign = max(memory.sign, overdue, memory.rested * frequency / tuning.still_time)
