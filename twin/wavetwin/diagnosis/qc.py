"""Quality control of one reading by itself, after QARTOD's tests: gap, gross range, spike and flat line."""

import math

from wavetwin.compiled import clip, follow, inlined
from wavetwin.diagnosis.watch import (
    ERRATIC,
    FAIL,
    GOOD,
    HABIT,
    MISSING,
    OUT_OF_RANGE,
    PERSISTENCE,
    SILENT,
    STUCK,
    SUSPECT,
    WORKING,
    Spell,
    Watch,
    fail,
)

SILENCE = 2.0  # s without a reading, and at least...
SILENT_INTERVALS = 5  # ...so many of the sensor's own intervals, which jitter does not reach
FIRST_SILENCE = 60.0  # s, for a sensor whose interval is not yet known
INTERVAL_WEIGHT = 0.1  # of the latest interval in the usual one
STEPS_FOR_RESOLUTION = 30  # among fewer, the smallest may be far from the sensor's own

HARD_BEND = 10.0  # times the usual second difference: no wave turns so sharply
JUMP_BEND = 4.0  # likewise, for the start of a flat spell
READINGS_FOR_BEND = 20  # before the usual one is known
UNEXPECTED = 3.0  # sd: trapped air or a bouncing wire rings nearly as fast as a loose contact, but as predicted
ZIGZAG_READINGS = 4  # in a row, before they are suspect
ZIGZAG_LEAK = 0.8  # a loose contact reverses at about two readings in three, and ringing at fewer than half

FLAT_BAND = 6.0  # times the noise: readings that stay this close together show no movement
STILLNESS = 3.0  # s, the shortest spell that can be a fault
STUCK_AFTER_SPELLS = 12  # usual ones, for exact repeats or after a jump
LULL_SPELLS = 80  # a lull between wave groups stays flat for up to about 40 usual spells
RESTLESS = 1.0  # s: a sensor whose usual spell is longer may rest for any time...
SLOW_SPELL = 1.5  # ...unless that is under so many of its own intervals
LIVELY = 100.0  # times the noise: a dying sea takes many waves to fall from such a swing to nothing


@inlined
def patience(watch: Watch) -> float:
    """The seconds without a reading after which a sensor has failed."""
    return max(SILENCE, SILENT_INTERVALS * watch.timing.interval) if watch.timing.seen > 1 else FIRST_SILENCE


@inlined
def reading_variance(watch: Watch) -> float:
    """The stated noise, and the rounding of a sensor that counts in steps."""
    resolution = watch.resolution
    return watch.noise**2 + (resolution.step**2 / 12 if resolution.changes > STEPS_FOR_RESOLUTION else 0.0)


@inlined
def is_flat(watch: Watch) -> bool:
    """For longer than it takes to turn at a crest."""
    level = watch.flatness.level
    return level.seconds >= max(3 * watch.timing.interval, min(2 * level.usual, RESTLESS))


@inlined
def idleness(watch: Watch) -> Spell:
    """The spell that would show this sensor to be dead. A load may be held at any value, so only zero counts for it."""
    return watch.flatness.zero if watch.rests_at_zero else watch.flatness.level


@inlined
def has_been_lively(watch: Watch) -> bool:
    return watch.flatness.swing > LIVELY * watch.noise


@inlined
def _note_arrival(watch: Watch, dt: float) -> None:
    timing = watch.timing
    if timing.seen == 1:
        timing.interval = timing.silent
    timing.elapsed = min(timing.silent, SILENT_INTERVALS * timing.interval + dt)
    timing.interval += INTERVAL_WEIGHT * (timing.elapsed - timing.interval)
    timing.seen, timing.silent = timing.seen + 1, 0.0


@inlined
def _note_step(watch: Watch, step: float) -> None:
    resolution = watch.resolution
    if watch.timing.seen > 1 and step > 0:
        if resolution.changes == 0 or step < resolution.step:
            resolution.step = step
        resolution.changes, resolution.fine = resolution.changes + 1, resolution.fine + (step < watch.noise / 2)


@inlined
def _is_out_of_range(watch: Watch, value: float) -> bool:
    if watch.low <= value <= watch.high and math.isfinite(value):
        watch.out_of_range = max(watch.out_of_range - watch.timing.elapsed / 2, 0.0)
        return False
    watch.out_of_range = min(watch.out_of_range + min(watch.timing.elapsed, PERSISTENCE / 2), 2 * PERSISTENCE)
    return True


@inlined
def _zigzags(watch: Watch, slope: float) -> bool:
    """A loose contact bends the signal hard one way and the other, reading after reading. No wave does."""
    zigzag, timing = watch.zigzag, watch.timing
    bend, hard_bend = slope - zigzag.slope, HARD_BEND * (zigzag.usual_bend + watch.noise)
    hard = timing.seen > READINGS_FOR_BEND and abs(bend) > hard_bend and not (watch.switch or watch.rings)
    unexpected = abs(watch.residual.normalised) > UNEXPECTED or abs(watch.residual.innovation) > hard_bend / 2
    unexpected = unexpected or zigzag.seconds > 0 or watch.fault != WORKING
    weight = min(timing.elapsed, PERSISTENCE / 10)
    change = weight if hard and unexpected and bend * zigzag.bend < 0 else -ZIGZAG_LEAK * weight
    zigzag.seconds = clip(zigzag.seconds + change, 0.0, 2 * PERSISTENCE)
    if zigzag.seconds == 0 and timing.seen > 2:
        window = min(HABIT, timing.seen * timing.elapsed)
        zigzag.usual_bend = follow(zigzag.usual_bend, hard_bend if hard else abs(bend), timing.elapsed, window)
    zigzag.slope, zigzag.bend = slope, bend
    return zigzag.seconds > ZIGZAG_READINGS * weight


@inlined
def _extend(spell: Spell, value: float, band: float, elapsed: float) -> None:
    if abs(value - spell.anchor) <= band:
        spell.seconds += elapsed
    else:
        # Weighted by time, so that a few long spells count for more than many short ones.
        length = min(spell.seconds + elapsed, HABIT)
        spell.usual = follow(spell.usual, length, length, HABIT if spell.usual < length else HABIT / 3)
        spell.anchor, spell.seconds = value, 0.0


@inlined
def _note_flatness(watch: Watch, value: float) -> None:
    flatness, elapsed = watch.flatness, watch.timing.elapsed
    lasted = flatness.level.seconds + elapsed
    _extend(flatness.repeated, value, 0.0, elapsed)
    _extend(flatness.level, value, FLAT_BAND * watch.noise, elapsed)
    if flatness.zero.seconds == 0:
        flatness.cut_off = abs(watch.zigzag.slope) > FLAT_BAND * watch.noise + watch.zigzag.usual_bend
    if flatness.zero.seconds > 0 or abs(value) <= FLAT_BAND * watch.noise:
        _extend(flatness.zero, value, FLAT_BAND * watch.noise, elapsed)
        flatness.zero.anchor = 0.0
    moving = abs(value - flatness.centre) * (flatness.level.seconds < STILLNESS and watch.timing.seen > 1)
    flatness.activity = follow(flatness.activity, moving, elapsed, 2 * HABIT)
    if flatness.level.seconds == 0:
        flatness.dropped = abs(watch.zigzag.bend) > JUMP_BEND * (watch.zigzag.usual_bend + watch.noise)
        flatness.centre = follow(flatness.centre, value, lasted, STILLNESS) if watch.timing.seen > 1 else value
        flatness.swing = max(abs(value - flatness.centre), follow(flatness.swing, 0.0, lasted, 2 * STILLNESS))


@inlined
def _is_frozen(watch: Watch, interval: float = 0.0) -> bool:
    """Given its `interval` in s, a slow sensor can be found so too."""
    seconds, usual = watch.flatness.repeated.seconds, max(watch.flatness.repeated.usual, interval)
    return seconds > max(STILLNESS, STUCK_AFTER_SPELLS * usual) and usual < max(RESTLESS, SLOW_SPELL * interval)


@inlined
def has_lost_noise(watch: Watch) -> bool:
    """Noise kept this sensor moving whatever the machine did, and no longer does."""
    return watch.resolution.fine > STEPS_FOR_RESOLUTION and _is_frozen(watch, watch.timing.interval)


@inlined
def _has_stopped(watch: Watch) -> bool:
    """Whether a lively signal has gone flat. A lull is flat too, but is come to smoothly."""
    flatness, level = watch.flatness, watch.flatness.level
    spells = STUCK_AFTER_SPELLS if flatness.dropped else LULL_SPELLS
    # A load or a speed may be held at any value.
    dead = level.seconds > max(STILLNESS, spells * level.usual) and level.usual < RESTLESS and not watch.rests_at_zero
    return has_been_lively(watch) and (dead or _is_frozen(watch))


@inlined
def _is_stuck(watch: Watch, value: float, trusting: bool) -> bool:
    if watch.switch or (watch.rests_at_zero and abs(value) <= FLAT_BAND * watch.noise):
        return False
    if watch.rests_anywhere:  # a load that is held keeps its noise, which a position at rest need not
        return watch.rests_at_zero > 0 and has_lost_noise(watch)
    return has_lost_noise(watch) or (_has_stopped(watch) and not (trusting or watch.silenced))


@inlined
def screen(watch: Watch, value: float, dt: float, trusting: bool) -> None:
    """Set the watch's value and flag. If `trusting`, a flat signal may be the truth, unless it lacks even noise."""
    watch.value, watch.use, watch.overruled = math.nan, False, False
    watch.timing.silent += dt
    if math.isnan(value):
        watch.flag = MISSING
        # A switch may report only when it changes.
        if watch.timing.silent > patience(watch) and not (watch.switch and watch.timing.seen > 0):
            fail(watch, SILENT)
        return
    _note_arrival(watch, dt)
    watch.flag = FAIL
    if _is_out_of_range(watch, value):
        watch.good_for = 0.0
        if watch.out_of_range > PERSISTENCE:
            fail(watch, OUT_OF_RANGE)
        return
    slope = value - watch.flatness.repeated.anchor
    _note_step(watch, abs(slope))
    zigzags = _zigzags(watch, slope)
    _note_flatness(watch, value)
    if zigzags:
        watch.flag, watch.good_for = SUSPECT if watch.fault == WORKING else FAIL, 0.0
        if watch.zigzag.seconds > PERSISTENCE:
            fail(watch, ERRATIC)
    elif _is_stuck(watch, value, trusting):
        fail(watch, STUCK)
    else:
        watch.value = value - watch.residual.shift - watch.drift.amount
        watch.flag = GOOD if watch.fault == WORKING else FAIL
