"""What is known of one sensor while the filter runs."""

from typing import Any

from wavetwin.compiled import Integers, inlined, layout

GOOD, NOT_EVALUATED, SUSPECT, FAIL, MISSING = 1, 2, 3, 4, 9  # QARTOD's flags
WORKING, SILENT, OUT_OF_RANGE, STUCK, ERRATIC, AT_ODDS, DRIFTING, WRONG_GAIN, DEAD = range(9)
CAUSES = {
    SILENT: "missing",
    OUT_OF_RANGE: "out of range",
    STUCK: "stuck",
    ERRATIC: "erratic",
    AT_ODDS: "at odds with other sensors",
    DRIFTING: "drifting",
    WRONG_GAIN: "wrong gain",
    DEAD: "dead at zero",
}
HABIT = 30.0  # s over which a sensor's usual behaviour is averaged
PERSISTENCE = 0.5  # s for which readings must stay bad before their sensor has failed


class Timing:
    seen: float  # readings so far
    silent: float  # s since the last one
    elapsed: float  # s that this one stands for
    interval: float  # s, usually


class Resolution:
    step: float  # the smallest between readings so far
    changes: float  # how many steps that is from
    fine: float  # how many of them were well within the noise


class Zigzag:
    slope: float  # the last difference between readings
    bend: float  # the last difference between slopes
    usual_bend: float  # mean size
    seconds: float  # leaking


class Spell:
    """How long a reading has stayed within a band, and how long it usually does."""

    anchor: float
    seconds: float
    usual: float


class Flatness:
    repeated: Spell  # exactly the same
    level: Spell  # the same within the noise
    zero: Spell  # zero within the noise
    centre: float  # the mean of the last readings
    swing: float  # the farthest from it lately, held while they are flat
    activity: float  # their mean distance from it, over many waves
    dropped: float  # whether this spell began with a jump
    cut_off: float  # whether the spell at zero did


class Residual:
    predicted: float
    innovation: float
    normalised: float  # the innovation in standard deviations
    usual_nis: float
    recent_nis: float  # over the last moments
    outliers: float  # in a row
    first_innovation: float  # of that row
    abrupt: float  # whether that row began with a jump
    disputed: float  # s at odds with other sensors, leaking
    excluded: float  # s for which it is left out, to see whether it or another is right
    shift: float  # what wraps and re-zeroing have added to a counter


class Drift:
    """All zero, but under the hypothesis that the sensor's zero is on the move."""

    process_noise: float  # the variance that its offset gains in a second
    amount: float  # so far. It is taken out of the readings
    rate: float  # per second


class Totals:
    """Sums over the readings since a hypothesis was put forward."""

    count: float
    cost: float  # the negative log-likelihood
    nis: float
    variance: float  # of the innovation, as predicted
    missed: float  # readings of zero that were predicted, beyond doubt, to be far from zero
    predicted: float  # the rest give the regression of the innovation on the prediction
    predicted_square: float
    innovation: float
    product: float


class Change:
    """Page's cumulative sum, for a rise in the cost of a reading."""

    age: float  # s for which the cost has been averaged with the present sensors
    usual_cost: float
    other_age: float  # the same two with the sensors that there were before
    other_cost: float
    excess: float  # the sum itself
    least_inflation: float  # of its gate, lately
    tried_spell: float  # s for which it had been flat at the last trial


class Watch:
    # What the device file and the kind say.
    output: float  # its place among the model's outputs
    offset: float  # the place of its offset in the filter's state, or -1
    noise: float
    low: float
    high: float
    rests_at_zero: float
    rests_anywhere: float
    counter: float
    switch: float
    commanded: float
    rings: float

    # This sample.
    value: float  # NaN if there is none to use
    flag: float
    use: float  # whether the filter takes in `value`
    overruled: float  # whether it does so although the model disagrees

    # The sensor's standing.
    fault: float
    isolated: float  # whether isolation has failed it. Only isolation then takes it back
    silenced: float  # whether a failure of the machine explains that it is flat
    cost_capped: float  # whether it costs no more than usual where the gate is open
    good_for: float  # s of good readings since it failed
    recovering: float  # s for which it is in use again, but its fault is not yet called over
    last_fault: float

    # What each check keeps.
    timing: Timing
    resolution: Resolution
    out_of_range: float  # s, leaking
    zigzag: Zigzag
    flatness: Flatness
    residual: Residual
    drift: Drift
    change: Change
    totals: Totals


WATCH = layout(Watch)


@inlined
def satisfied(groups: Integers, working: int) -> int:
    """How many of the groups, each a bit mask of sensors, are working in full."""
    count = 0
    for index in range(len(groups)):
        count += groups[index] != 0 and groups[index] & working == groups[index]
    return count


@inlined
def working_mask(watches: Any) -> int:
    mask = 0
    for index in range(len(watches)):
        if watches[index].timing.seen > 0 and watches[index].fault == WORKING:
            mask |= 1 << index
    return mask


@inlined
def fail(watch: Watch, cause: int) -> None:
    if watch.fault == WORKING:
        watch.fault = watch.last_fault if watch.recovering > 0 else cause
    watch.good_for = 0.0
    if watch.flag != MISSING:
        watch.flag = FAIL
