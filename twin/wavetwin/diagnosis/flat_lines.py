"""What a flat line shows. A filter that believes a flat sensor follows it, so its innovations cannot show this."""

import math

import numpy as np

from wavetwin.filtering.change import WAVE
from wavetwin.filtering.records import Running
from wavetwin.numerics.compiled import Floats, Mask
from wavetwin.quality.checks import FLAT_BAND, SILENT_INTERVALS
from wavetwin.quality.flags import WORKING

MOST_STILLNESS = 4.0  # nats in a tick: a machine may stand still for reasons that no model has
EXCITED = 2.5  # flat bands: a sensor that usually swings less says nothing of the sea


def flat_seconds(running: Running) -> Floats:
    """For which each sensor has been flat, or zero where it may only be turning."""
    quality = running.sensors["quality"]
    seconds, least = quality["still"]["seconds"], np.minimum(quality["still"]["usual"], running.pace[0].tick / 2)
    flat = (seconds >= least) | (quality["drop"] > FLAT_BAND * quality["noise"])
    return np.where(flat, seconds + quality["timing"]["interval"], 0.0)


def held_off_zero(running: Running) -> Mask:
    """The loads that are flat at another value than zero, where no failure of the machine leaves them."""
    quality = running.sensors["quality"]
    return np.asarray((quality["rests_at_zero"] * quality["still"]["anchor"] * flat_seconds(running)) != 0)


def stillness(running: Running, missed: dict[int, float]) -> float:
    """The log-likelihood ratio, for one tick, of these sensors' flat lines over readings that ought to have moved.

    That movement is the largest of: what a filter with or without the sensor `missed` it by, the jump with which it
    went flat, and its own last swing as a dying sea would leave that. It shrinks as the other sensors come to rest.
    """
    sensors, evidence = running.sensors, 0.0
    positions = (sensors["quality"]["rests_anywhere"] > 0) & (sensors["commanded"] + sensors["quality"]["switch"] == 0)
    if flat_seconds(running)[positions].any():  # a rig that may stand still also stops abruptly, and its loads with it
        return 0.0
    activity = _activity(running, but=[*missed])
    share = 1.0 if activity is None else activity
    is_alone = len(missed) == np.sum((sensors["fault"] == WORKING) & (sensors["quality"]["switch"] == 0))
    for place, miss in missed.items():
        quality, change = sensors[place].quality, sensors[place].change
        band = FLAT_BAND * quality.noise
        # A filter without the sensor may run away, so the usual swing bounds it. A load that was always flat has none.
        is_always = quality.still.seconds > running.pace[0].lifetime - WAVE * running.pace[0].tick
        usual = math.exp(change.usual_swing) - band if change.usual_swing else 0.0  # which is zero until it is learned
        most = math.inf if is_always and quality.rests_at_zero and activity is not None else usual
        foreseen = min(WAVE * max(miss, change.missed), most)
        foreseen *= not is_alone  # with no other sensor it is only a guess
        idles = quality.rests_at_zero and quality.still.usual > SILENT_INTERVALS * quality.timing.interval
        movement = share * max(foreseen, 2 * quality.drop, 0.0 if idles else change.swing / WAVE)
        if quality.still.seconds > quality.still.usual or share * foreseen > math.exp(change.usual_swing) / 4:
            evidence += min(2 * math.log(max(movement / band, 1.0)), MOST_STILLNESS)
    return evidence


def _activity(running: Running, but: list[int]) -> float | None:
    """Of the most excited sensor: from zero at rest to one at half its usual swing. None if none can tell."""
    sensors = np.delete(running.sensors, but)
    band, usual = FLAT_BAND * sensors["quality"]["noise"], np.exp(sensors["change"]["usual_swing"])
    telling = (usual > EXCITED * band) & (sensors["fault"] == WORKING) & (sensors["quality"]["switch"] == 0)
    shares = (2 * (sensors["change"]["swing"] - band) / usual)[telling]
    return float(shares.max().clip(0, 1)) if len(shares) else None
