"""A law as the stand-in for the sensor of a load.

A load is `law + deviation`, where the deviation is a state of the filter. While the load is measured the deviation is
free, so the reading is an input, and the variance of the deviation is learned. Without the sensor it fades. Each kind
of load has its own law. `StandIn` is the simplest: a stated one, with a gain that is learned.
"""

import math

from wavetwin.numerics.compiled import build, follow, inlined

LEAST_SQUARE = 1e-6  # brings the gain back to one in a long idle spell, where nothing else defines it


class Deviation:
    variance: float  # lately
    age: float  # s for which that has been learned


@inlined
def learn_deviation(memory: Deviation, deviation: float, dt: float, window: float) -> None:
    memory.age += dt
    if dt > 0:  # the first guess is soon forgotten
        memory.variance = follow(memory.variance, deviation**2, dt, min(window, memory.age / 2))


@inlined
def fade(deviation: float, rate: float, dt: float) -> float:
    """At `rate` in 1/s."""
    return deviation / (1 + dt * rate)


@inlined
def carry(variance: float, rate: float, is_checked: bool = True, least: float = 0.0) -> tuple[float, float]:
    """The process noise that gives a fading deviation this variance, and the sd to add to the bands in its place.

    Unless another sensor checks it, a free deviation would take up the errors of the model. The filter then carries
    only the `least` variance, and the bands carry the rest.
    """
    return (2 * rate * variance, 0.0) if is_checked else (2 * rate * least, math.sqrt(variance))


class StandInTuning:
    """Shares of the quantity's rated value, and times in the kind's own pace."""

    change: float = 0.5  # in one pace, while it is measured: a controller may do anything
    least_stray: float = 0.25  # from the law without a sensor, however well the controller kept to it before
    first_stray: float = 0.4  # the same for a controller that was never seen
    stray_time: float = 20.0  # for which a controller keeps to one setting, at the least: a few waves
    memory: float = 1000.0  # over which the law is learned: some minutes at full size
    first_belief: float = 20.0  # of data, for which the stated law counts


class StandIn:
    tuning: StandInTuning
    rated: float
    pace: float  # s
    seconds: float  # of data, with the first belief
    # Running means of the products of the law and the measured value, over the rated value squared.
    law_square: float
    product: float
    value_square: float
    gain: float
    gain_sd: float
    stray: float  # sd of the lasting error of the law, over the rated value; zero while it is measured


def stand_in(rated: float, pace: float, tuning: StandInTuning) -> StandIn:
    first = {"law_square": 1.0, "product": 1.0, "value_square": 1 + tuning.first_stray**2, "gain": 1.0}
    return build(StandIn, tuning=tuning, rated=rated, pace=pace, seconds=tuning.first_belief * pace, **first)


@inlined
def faded(deviation: float, fit: StandIn, dt: float) -> float:
    return fade(deviation, 1 / fit.pace, dt) if fit.stray > 0 else deviation


@inlined
def adapt_stand_in(fit: StandIn, law: float, value: float, measured: bool, dt: float) -> float:
    """Learn from the present `value` if it is `measured`. Returns the deviation's process noise, per second."""
    tuning, law, value = fit.tuning, law / fit.rated, value / fit.rated
    if measured:
        fit.law_square = follow(fit.law_square, law**2 + LEAST_SQUARE, dt, fit.seconds)
        fit.product = follow(fit.product, law * value + LEAST_SQUARE, dt, fit.seconds)
        fit.value_square = follow(fit.value_square, value**2 + LEAST_SQUARE, dt, fit.seconds)
        fit.seconds, fit.gain = min(fit.seconds + dt, tuning.memory * fit.pace), fit.product / fit.law_square
    variance = max(fit.value_square - fit.gain * fit.product, 0.0)
    fit.gain_sd = math.sqrt(variance / fit.law_square * tuning.stray_time * fit.pace / fit.seconds)
    fit.stray = 0.0 if measured else max(math.sqrt(variance), tuning.least_stray)
    return carry(((tuning.change if measured else fit.stray) * fit.rated) ** 2 / 2, 1 / fit.pace)[0]
