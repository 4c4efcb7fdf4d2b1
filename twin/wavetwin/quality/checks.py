"""QARTOD's tests of one sensor's readings: gap, gross range, spike and flat line."""

import math

from wavetwin.numerics.compiled import clip, follow, inlined
from wavetwin.quality.flags import ERRATIC, FAIL, GOOD, MISSING, OUT_OF_RANGE, SILENT, STUCK, SUSPECT, WORKING

HABIT = 30.0  # s over which a sensor's usual behaviour is averaged
PERSISTENCE = 0.5  # s for which readings must stay bad before their sensor has failed

SILENCE = 2.0  # s without a reading, and at least...
SILENT_INTERVALS = 5  # ...so many of the sensor's own intervals, which jitter does not reach
FIRST_SILENCE = 60.0  # s, for a sensor whose interval is not yet known
INTERVAL_WEIGHT = 0.1  # of the latest interval in the usual one
ENOUGH_READINGS = 30  # before the sensor's resolution and its usual second difference are known

HARD_BEND = 10.0  # times the usual second difference: no wave turns so sharply
ZIGZAG_READINGS = 4  # in a row, before they are suspect
ZIGZAG_LEAK = 0.8  # a loose contact reverses at about two readings in three, and ringing at fewer than half

FLAT_BAND = 6.0  # times the noise: readings that stay this close together show no movement
STILLNESS = 3.0  # s, the shortest run of repeats that can be a fault
STUCK_AFTER_SPELLS = 12  # usual runs of repeats. Noise ends a run at random, so none is so long by chance
RESTLESS = 1.0  # s: a sensor whose usual run is longer than this, and than its own interval, may rest for any time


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
    """How long the readings have stayed within a band, and how long they usually do."""

    anchor: float
    seconds: float
    usual: float


class Quality:
    # What the device file and the kind say.
    noise: float
    low: float
    high: float
    rests_at_zero: float
    rests_anywhere: float
    switch: float
    on_change: float  # whether it may report only when it changes
    rings: float

    flag: float  # of the latest reading
    timing: Timing
    resolution: Resolution
    out_of_range: float  # s, leaking
    zigzag: Zigzag
    repeated: Spell  # exactly the same
    drop: float  # by which the reading jumped into the spell below, beyond its trend
    still: Spell  # the same within the noise. A load may be held anywhere, so away from zero it must repeat exactly


@inlined
def patience(quality: Quality) -> float:
    """The seconds without a reading after which a sensor has failed."""
    return max(SILENCE, SILENT_INTERVALS * quality.timing.interval) if quality.timing.seen > 1 else FIRST_SILENCE


@inlined
def reading_variance(quality: Quality) -> float:
    """The stated noise, and the rounding of a sensor that counts in steps."""
    resolution = quality.resolution
    return quality.noise**2 + (resolution.step**2 / 12 if resolution.changes > ENOUGH_READINGS else 0.0)


@inlined
def is_flat(quality: Quality) -> bool:
    """For longer than it takes to turn at a crest."""
    return quality.still.seconds >= max(3 * quality.timing.interval, min(2 * quality.still.usual, RESTLESS))


@inlined
def _note_arrival(timing: Timing, dt: float) -> None:
    if timing.seen == 1:
        timing.interval = timing.silent
    timing.elapsed = min(timing.silent, SILENT_INTERVALS * timing.interval + dt)
    timing.interval += INTERVAL_WEIGHT * (timing.elapsed - timing.interval)
    timing.seen, timing.silent = timing.seen + 1, 0.0


@inlined
def _note_step(quality: Quality, step: float) -> None:
    resolution = quality.resolution
    if quality.timing.seen > 1 and step > 0:
        if resolution.changes == 0 or step < resolution.step:
            resolution.step = step
        resolution.changes, resolution.fine = resolution.changes + 1, resolution.fine + (step < quality.noise / 2)


@inlined
def _is_out_of_range(quality: Quality, value: float) -> bool:
    if quality.low <= value <= quality.high and math.isfinite(value):
        quality.out_of_range = max(quality.out_of_range - quality.timing.elapsed / 2, 0.0)
        return False
    quality.out_of_range = min(quality.out_of_range + min(quality.timing.elapsed, PERSISTENCE / 2), 2 * PERSISTENCE)
    return True


@inlined
def _zigzags(quality: Quality, slope: float, miss: float) -> bool:
    """A loose contact bends the signal hard one way and the other, reading after reading. No wave does."""
    zigzag, timing = quality.zigzag, quality.timing
    bend, hard_bend = slope - zigzag.slope, HARD_BEND * (zigzag.usual_bend + quality.noise)
    hard = timing.seen > ENOUGH_READINGS and abs(bend) > hard_bend and not (quality.switch or quality.rings)
    unexpected = miss > hard_bend / 2 or zigzag.seconds > 0
    weight = min(timing.elapsed, PERSISTENCE / 10)
    change = weight if hard and unexpected and bend * zigzag.bend < 0 else -ZIGZAG_LEAK * weight
    zigzag.seconds = clip(zigzag.seconds + change, 0.0, 2 * PERSISTENCE)
    if zigzag.seconds == 0 and timing.seen > 2:
        window = min(HABIT, timing.seen * timing.elapsed)
        zigzag.usual_bend = follow(zigzag.usual_bend, hard_bend if hard else abs(bend), timing.elapsed, window)
    zigzag.slope, zigzag.bend = slope, bend
    return zigzag.seconds > ZIGZAG_READINGS * weight


@inlined
def _extend(spell: Spell, value: float, band: float, elapsed: float, rising: float, falling: float) -> None:
    """The usual length follows a longer spell over `rising` seconds, and shorter ones over `falling`."""
    if abs(value - spell.anchor) <= band:
        spell.seconds += elapsed
    else:
        # Weighted by time, so that a few long spells count for more than many short ones.
        length = min(spell.seconds + elapsed, HABIT)
        spell.usual = follow(spell.usual, length, length, rising if spell.usual < length else falling)
        spell.anchor, spell.seconds = value, 0.0


@inlined
def _note_flatness(quality: Quality, value: float) -> None:
    band, still, zigzag, elapsed = FLAT_BAND * quality.noise, quality.still, quality.zigzag, quality.timing.elapsed
    _extend(quality.repeated, value, 0.0, elapsed, HABIT, HABIT / 3)
    falling = clip(quality.timing.seen * elapsed / 3, RESTLESS, 3 * HABIT)  # the first guess is soon forgotten
    _extend(still, value, 0.0 if quality.rests_at_zero and still.anchor != 0 else band, elapsed, STILLNESS, falling)
    if still.seconds == 0 and quality.timing.seen > ENOUGH_READINGS:
        quality.drop = max(abs(zigzag.slope) - 2 * (abs(zigzag.slope - zigzag.bend) + zigzag.usual_bend), 0.0)
    if not quality.rests_at_zero:  # a seized machine still creeps
        still.anchor = follow(still.anchor, value, elapsed, max(STILLNESS, ENOUGH_READINGS * elapsed))
    elif abs(value) <= band:
        still.anchor = 0.0


@inlined
def _has_lost_noise(quality: Quality) -> bool:
    """Noise kept this sensor's readings moving whatever the machine did, and no longer does."""
    interval, repeated = quality.timing.interval, quality.repeated
    # A load that is held keeps its noise, which one at zero or a position at rest need not.
    may_rest = quality.still.anchor == 0 if quality.rests_at_zero else quality.rests_anywhere > 0
    if may_rest or quality.switch or quality.resolution.fine <= ENOUGH_READINGS:
        return False
    usual = max(repeated.usual, interval)
    return repeated.seconds > max(STILLNESS, STUCK_AFTER_SPELLS * usual) and usual < max(RESTLESS, 2 * interval)


@inlined
def screen(quality: Quality, value: float, dt: float, miss: float) -> int:
    """Flag a reading, which is NaN if there is none. Returns the fault that the readings show by now, or `WORKING`.

    Trapped air or a bouncing wire rings nearly as fast as a loose contact, but predictably. So `miss` is by how
    much the prediction missed the reading before, and is infinite if that was a surprise.
    """
    quality.timing.silent += dt
    if math.isnan(value):
        quality.flag = MISSING
        heard_switch = quality.on_change and quality.timing.seen > 0
        return SILENT if quality.timing.silent > patience(quality) and not heard_switch else WORKING
    _note_arrival(quality.timing, dt)
    quality.flag = FAIL
    if _is_out_of_range(quality, value):
        return OUT_OF_RANGE if quality.out_of_range > PERSISTENCE else WORKING
    slope = value - quality.repeated.anchor
    _note_step(quality, abs(slope))
    zigzags = _zigzags(quality, slope, miss)
    _note_flatness(quality, value)
    if zigzags:
        quality.flag = SUSPECT
        return ERRATIC if quality.zigzag.seconds > PERSISTENCE else WORKING
    if _has_lost_noise(quality):
        return STUCK
    quality.flag = GOOD
    return WORKING
