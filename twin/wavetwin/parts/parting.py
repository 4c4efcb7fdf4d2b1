"""The sign of a parted line on a drive train: what held it runs in, and is never pulled out again.

After any slack the float falls within a wave, and takes back much of the line. No likelihood shows this, because a
line that has just parted moves exactly as a slack one does.
"""

import math

from wavetwin.compiled import inlined


class PartingTuning:
    unloaded: float = 0.3  # of the tension at rest: with its friction a little wrong, a free fall shows as much
    payback: float = 0.25  # of the fall, pulled out again: more than a weight bounces on its stop
    most_bounce: float = 0.1  # of the device's size, however long the fall
    least_fall: float = 0.05  # of the device's size: a line that has run in less may only have been misjudged
    still_band: float = 0.003  # of the fall: no crest of a wave stays so flat for that long
    still_time: float = 3.5  # radians, which is half a natural period
    patience: float = 1.5  # peak periods, or twice as many natural ones, by when any wave has pulled it out


class Parting:
    sign: float  # one or more once the line has parted
    seconds: float  # since it was unloaded; zero while it is not
    start: float  # m of line taken in, then
    farthest: float  # and at the most since
    rest: float  # where it has been standing,
    rested: float  # for so many seconds
    loaded: float  # s for which it has seemed to bear a load without a break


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
    if memory.seconds == 0 or math.isnan(memory.start):
        memory.start = memory.farthest = memory.rest = taken_in
    if taken_in > memory.farthest:
        memory.farthest = taken_in
    fall = memory.farthest - memory.start
    if not abs(taken_in - memory.rest) <= tuning.still_band * max(fall, size):
        memory.rest, memory.rested = taken_in, 0.0
    fallen = fall > tuning.least_fall * size
    memory.loaded = (memory.loaded + dt) * (load > tuning.unloaded)
    # A weight on its stop seems to be borne too, but stands still. One that bounces is unloaded in between.
    riding = memory.loaded * frequency > tuning.still_time and memory.rested < memory.loaded / 2 and memory.sign < 1
    paid_out = memory.farthest - taken_in > min(tuning.payback * fall, tuning.most_bounce * size)
    held = paid_out or riding if fallen else memory.loaded > 0
    if pulled or held:
        memory.sign = memory.seconds = memory.rested = 0.0
        return
    memory.seconds, memory.rested = memory.seconds + dt, memory.rested + dt
    if fallen or math.isnan(taken_in):
        overdue = memory.seconds / (tuning.patience * max(period, 2 * (2 * math.pi / frequency)))
        memory.sign = max(memory.sign, overdue, memory.rested * frequency / tuning.still_time)
