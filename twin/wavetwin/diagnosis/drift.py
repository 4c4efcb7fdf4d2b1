"""The hypothesis that a sensor's zero has slipped or is drifting.

Leaving a sensor out shows nothing where the others cannot predict it, as with the only pressure gauge. Freeing its
offset does: the readings then fit again, and the offset moves far.
"""

import math

from wavetwin.compiled import inlined
from wavetwin.diagnosis.watch import Watch

SLIP = 2.0  # of the sensor's mean movement: the sd of its offset's change in the tick in which the fault began
WANDER = 0.2  # of its usual innovation, in each later reading: any more would cost more than a drift does
DRIFTED = 0.5  # of its mean movement: a model's errors move an offset by less
LEAST_DRIFT = 10.0  # times its noise, likewise
RATE_TICKS = 4.0  # over which a steady rate is learned: about a wave, so that it follows none


def may_drift(watch: Watch) -> bool:
    """Whether it can be tried. A commanded load with a free offset would fit anything."""
    return watch.offset >= 0 and not watch.commanded


def free_offset(watch: Watch, tick: float, *, slipping: bool) -> None:
    innovation = watch.noise * math.exp(watch.change.usual_cost)
    slip = (SLIP * watch.flatness.activity) ** 2 / tick * slipping
    watch.drift.process_noise, watch.drift.rate = (
        slip + (WANDER * innovation) ** 2 / (watch.timing.interval or tick),
        0.0,
    )


@inlined
def follow_drift(watch: Watch, correction: float, tick: float, dt: float) -> None:
    """An alpha-beta tracker on the filter's `correction` of the offset."""
    watch.drift.amount += correction + watch.drift.rate * dt
    watch.drift.rate += correction / (RATE_TICKS * tick)


def has_drifted(watch: Watch) -> bool:
    return abs(watch.drift.amount) > max(DRIFTED * watch.flatness.activity, LEAST_DRIFT * watch.noise)
