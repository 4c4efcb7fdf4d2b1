"""Change detection: a cumulative sum (CUSUM) on the power of each sensor's innovations, and a flat line.

The power is taken in two bands. At a high rate the innovations are mostly the sensor's noise, and a misfit shows
only in what lasts. Each band is measured against its own usual scatter, so chance triggers are equally rare on any
device and at any rate.
"""

import math
from typing import Any

from wavetwin.filtering.sensors import BANDS, Band, SensorState
from wavetwin.numerics.compiled import clip, follow, inlined
from wavetwin.quality.checks import FLAT_BAND, reading_variance
from wavetwin.quality.flags import OUTVOTED, WORKING

WAVE = 4  # ticks in about a natural period
LEARNING = 6 * WAVE  # ticks before the usual power is known. Until then a wrong device file looks like a change
MEMORY = 40 * WAVE  # ticks over which it is averaged: several wave groups
LEAST_POWER = 0.01  # of the noise's variance, or readings without noise would make any error a change
LEAST_SCATTER, MOST_SCATTER = 0.3, 2.0  # of the power's logarithm: a steady signal has none, and more is a new sea
ALLOWANCE, LARGEST_RISE, CHANGED = 1.5, 4.5, 10.0  # in those sd: a wave group's, one snap's, and the sum that triggers
CALM = 3.0  # times less power than usual, from which a tick teaches less and less
ABRUPT = 8.0  # times the usual power: single innovations stay above this only after a change
UNUSUAL_SPELLS = 2.0  # times its usual length: a flat spell that triggers
PRETRIGGER = 0.25  # of either trigger, from which the samples are kept


@inlined
def note_innovation(sensor: SensorState, variance: float, tick: float) -> float:
    """`variance` is the innovation's, as predicted. Returns its square over the usual, in the worse band."""
    change, innovation = sensor.change, sensor.residual.innovation
    if math.isfinite(innovation**2 + variance):
        change.lasting = follow(change.lasting, innovation, sensor.quality.timing.elapsed, tick / WAVE)
        change.bands[0].square += innovation**2
        change.bands[1].square += change.lasting**2
        change.missed_square += max(abs(innovation) - 2 * math.sqrt(variance), 0.0) ** 2
        change.lowest, change.highest = min(change.lowest, sensor.value), max(change.highest, sensor.value)
        change.count += 1
    if sensor.fault != WORKING or change.learned < LEARNING:
        return 0.0
    return max(innovation**2 / change.bands[0].usual_power, change.lasting**2 / change.bands[1].usual_power)


@inlined
def follow_onset(pace: Any, surprise: float, dt: float) -> None:
    """A second CUSUM, sample by sample, dates an abrupt change. `surprise` is the greatest of `note_innovation`."""
    pace.abruptness = clip(pace.abruptness + (min(surprise, 3 * ABRUPT) - ABRUPT) * dt, 0.0, ABRUPT * WAVE * pace.tick)
    pace.abrupt_samples = (pace.abrupt_samples + 1) * (pace.abruptness > 0)


@inlined
def _follow_power(band: Band, learned: float, growth: float, weight: float) -> None:
    rise, sd = math.log(band.power * growth) - band.usual, math.sqrt(band.scatter + LEAST_SCATTER**2)
    if learned >= LEARNING:
        band.excess = max(band.excess + min((math.log(band.power) - band.usual) / sd, LARGEST_RISE) - ALLOWANCE, 0.0)
        rise = clip(rise, -LARGEST_RISE * sd, LARGEST_RISE * sd + math.log(growth))
    band.usual += weight * rise
    band.scatter += weight * (min(rise**2, MOST_SCATTER**2) * (learned > 0) - band.scatter)
    band.usual_power = math.exp(band.usual + sd)


@inlined
def _log_swing(sensor: SensorState) -> float:
    return math.log(sensor.change.swing + FLAT_BAND * sensor.quality.noise)


@inlined
def sea_growth(sensors: Any) -> float:
    """How many times their usual power the readings have in this tick. A model's errors grow in proportion.

    The sensor that has grown most is left out, or its fault could pass for a rising sea.
    """
    rise, most, count = 0.0, -math.inf, 0
    for sensor in sensors:
        change = sensor.change
        change.swing = max(change.swing * (1 - 1 / WAVE), change.highest - change.lowest)
        if change.count and change.learned and not sensor.quality.switch:
            own = _log_swing(sensor) - change.usual_swing
            rise, most, count = rise + own, max(most, own), count + 1
    return math.exp(2 * max((rise - most) / (count - 1) if count > 1 else rise, -LARGEST_RISE))


@inlined
def end_tick(sensor: SensorState, growth: float, settled: bool) -> None:
    """After `sea_growth`. What is usual is learned only from a filter that has `settled`."""
    change, least = sensor.change, LEAST_POWER * reading_variance(sensor.quality)
    learns = change.count > 0 and settled and sensor.fault == WORKING
    # A calm says little of the errors in waves, which will come back.
    weight, growth = min(CALM * growth, 1.0) / (change.learned + 1) if change.learned else 1.0, max(growth, 1.0)
    for place in range(BANDS):
        band = change.bands[place]
        band.power, band.square = (band.square / change.count + least) / growth if change.count else math.nan, 0.0
        if learns:
            _follow_power(band, change.learned, growth, weight)
        band.rising = band.rising + 1 if band.excess > 0 else 0.0
    change.usual_swing += learns * weight * (_log_swing(sensor) - change.usual_swing)
    if learns:
        shrinking = weight * (change.top - change.bottom) / 4 if change.learned else math.inf
        change.bottom, change.top = (
            min(change.bottom + shrinking, change.lowest),
            max(change.top - shrinking, change.highest),
        )
    change.learned = min(change.learned + learns, MEMORY)
    change.missed = math.sqrt(change.missed_square / max(change.count, 1.0))
    change.count, change.missed_square, change.lowest, change.highest = 0.0, 0.0, math.inf, -math.inf
    change.cleared_spell = max(change.cleared_spell * (1 - 1 / MEMORY / WAVE**2), change.tried_spell)
    change.tried_spell *= change.tried_spell <= sensor.quality.still.seconds


@inlined
def power_level(sensor: SensorState) -> float:
    """One or more where the innovations have changed."""
    if sensor.fault != WORKING:
        return 1.0 * (sensor.fault == OUTVOTED)
    excess = max(sensor.change.bands[0].excess, sensor.change.bands[1].excess)
    return max(excess / CHANGED, PRETRIGGER * (sensor.residual.disputed > 0))


@inlined
def may_be_stuck(sensor: SensorState) -> bool:
    quality = sensor.quality
    return not (quality.switch or quality.rests_anywhere or sensor.silenced) and sensor.fault in (WORKING, OUTVOTED)


@inlined
def flat_level(sensor: SensorState, tick: float) -> float:
    """One or more where the readings have been flat for unusually long, and again each time that spell doubles."""
    flat, tried = sensor.quality.still, sensor.change.tried_spell
    excited = sensor.quality.rests_at_zero or sensor.change.swing > 2 * FLAT_BAND * sensor.quality.noise
    is_cut_off = sensor.quality.drop > FLAT_BAND * sensor.quality.noise
    cleared = 0.0 if is_cut_off else min(sensor.change.cleared_spell, LEARNING * tick)
    unusual = max(UNUSUAL_SPELLS * max(flat.usual, cleared), WAVE / 2 * tick, tried)
    return (flat.seconds - tried) / unusual if excited and may_be_stuck(sensor) else 0.0
