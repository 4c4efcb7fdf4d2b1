"""What a sensor's readings show over a trial, beside their prediction."""

from typing import Any

from wavetwin.diagnosis import qc
from wavetwin.diagnosis.triggers import least_load, unusual_spell
from wavetwin.diagnosis.watch import DEAD, DRIFTING, STUCK, WRONG_GAIN, Watch

# Means of the normalised innovation squared, of a sensor that is left out.
DISAGREES = 10.0  # above which it may be blamed: about three sd
AGREES = 3.0  # below which one that has failed is no longer to blame
BIASED = 9.0  # the square of its mean innovation, over the variance, above which it may be blamed too
MISSED = 0.2  # of the readings of a sensor at zero, predicted to be far from it: behind a ratchet, only some are
ACTIVE = 10.0  # times its noise: a sensor's mean movement in a sea that can show a failure
MOVED = 10.0  # times its noise, by which a flat sensor's quantity is predicted to swing


def mean_nis(watch: Watch) -> float:
    return watch.totals.nis / max(watch.totals.count, 1)


def disagrees(watch: Watch) -> bool:
    """For a sensor that is left out. Errors that swing with the waves average out, so a drift shows sooner."""
    totals = watch.totals
    return mean_nis(watch) > DISAGREES or totals.innovation**2 > BIASED * totals.variance * totals.count


def _predicted_variance(watch: Watch) -> float:
    totals, count = watch.totals, max(watch.totals.count, 1)
    return max(totals.predicted_square / count - (totals.predicted / count) ** 2, 0.0)


def is_active(watches: Any) -> bool:
    """Whether the machine has been moving well above its sensors' noise. In a calm, and just after, any model fits."""
    return any(each.flatness.activity > ACTIVE * each.noise and not (each.commanded or each.switch) for each in watches)


def is_at_zero(watch: Watch) -> bool:
    return abs(watch.flatness.repeated.anchor) <= qc.FLAT_BAND * watch.noise


def is_long_flat(watch: Watch, tick: float) -> bool:
    return qc.idleness(watch).seconds >= unusual_spell(watch, tick) and not watch.rests_anywhere


def stopped_abruptly(watch: Watch) -> bool:
    """For a flat sensor. A calm is come to smoothly."""
    jumped = watch.flatness.dropped
    if watch.rests_at_zero:
        jumped = watch.flatness.cut_off or (qc.has_been_lively(watch) and not watch.commanded)
    return bool(jumped and (watch.commanded or _has_swung(watch)))


def stopped_in_full_swing(watch: Watch) -> bool:
    """For a flat sensor. One that dies as it crosses zero makes no jump."""
    return is_at_zero(watch) and _has_swung(watch) and not (watch.rests_at_zero or watch.commanded)


def _has_swung(watch: Watch) -> bool:
    return watch.flatness.swing > 2 * MOVED * watch.noise


def should_have_moved(watch: Watch, predictable: bool) -> bool:
    """For a flat sensor that is left out. A load is `predictable` only in a sea, and with all other sensors."""
    if watch.rests_at_zero:
        totals = watch.totals
        far = (
            totals.predicted_square > least_load(watch, 2.0) ** 2 * totals.count
        )  # else it is only its zero that is off
        return predictable and (totals.missed > MISSED * totals.count or (far and mean_nis(watch) > DISAGREES / 2))
    swings = mean_nis(watch) > DISAGREES or _predicted_variance(watch) > (MOVED * watch.noise) ** 2
    return qc.has_been_lively(watch) and swings


def cause(watch: Watch, tick: float) -> int:
    """How a sensor that was blamed has failed, from the regression of its error on the prediction."""
    if is_long_flat(watch, tick):
        return DEAD if is_at_zero(watch) else STUCK
    totals, count = watch.totals, max(watch.totals.count, 1)
    mean = totals.innovation / count
    covariance = totals.product / count - mean * totals.predicted / count
    variance = _predicted_variance(watch)
    at_zero = mean - covariance / max(variance, watch.noise**2) * totals.predicted / count
    return WRONG_GAIN if covariance**2 > at_zero**2 * variance else DRIFTING
