"""What the filter knows of one sensor while it runs."""

from typing import Annotated, Any

from wavetwin.numerics.compiled import Integers, inlined, layout
from wavetwin.quality.checks import Quality
from wavetwin.quality.flags import WORKING

BANDS = 2  # of the innovations' spectrum: all of it, and what lasts for a good part of a tick


class Residual:
    innovation: float
    normalised: float  # the same in standard deviations
    usual_nis: float
    recent_nis: float  # over the last moments
    outliers: float  # in a row
    first_innovation: float  # of that row
    abrupt: float  # whether that row began with a jump
    disputed: float  # s at odds with other sensors, leaking
    shift: float  # what wraps and re-zeroing have added to a counter


class Band:
    square: float  # of the innovations, summed over this tick
    power: float  # their mean square in the last tick, as in the usual sea; NaN if it had no reading
    usual: float  # the running mean of the logarithm of that square, whatever the sea
    usual_power: float  # the top of its usual range
    scatter: float  # the logarithm's variance
    excess: float  # Page's cumulative sum of its rise
    rising: float  # ticks since that was zero


class Change:
    """Statistics of each tick, which show when a sensor's innovations or readings have changed."""

    count: float  # of the readings in this tick
    lasting: float  # the innovation through a low-pass
    bands: Annotated[list[Band], BANDS]
    learned: float  # ticks that the usual powers rest on
    missed_square: float  # of the innovations' parts beyond two sd, summed over this tick
    missed: float  # their RMS in the last tick
    lowest: float  # reading in this tick
    highest: float
    swing: float  # the readings' range in a tick, at its largest lately
    usual_swing: float  # the running mean of its logarithm
    bottom: float  # of the readings over many waves
    top: float
    cleared_spell: float  # s: the longest for which it has found them flat with no fault, fading
    tried_spell: float  # s for which they had been flat when diagnosis last looked


class SensorState:
    output: float  # its place among the model's outputs
    offset: float  # the place of its offset in the filter's state, or -1
    counter: float
    commanded: float
    quality: Quality

    # This sample.
    value: float  # NaN if there is none to use
    flag: float
    use: float  # whether the filter takes in `value`
    overruled: float  # whether it does so although the model disagrees

    # Its standing.
    fault: float
    isolated: float  # whether it is left out from outside, and so is not taken back by the gate
    silenced: float  # whether a failure of the machine explains that it is flat
    added_variance: float  # to that of its readings
    good_for: float  # s of good readings since it failed
    recovering: float  # s for which it is in use again, but its fault is not yet called over
    last_fault: float

    residual: Residual
    change: Change


SENSOR = layout(SensorState)


@inlined
def satisfied(groups: Integers, working: int) -> int:
    """How many of the groups, each a bit mask of sensors, are working in full."""
    count = 0
    for index in range(len(groups)):
        count += groups[index] != 0 and groups[index] & working == groups[index]
    return count


@inlined
def working_mask(sensors: Any) -> int:
    mask = 0
    for index in range(len(sensors)):
        if sensors[index].quality.timing.seen > 0 and sensors[index].fault == WORKING:
            mask |= 1 << index
    return mask
