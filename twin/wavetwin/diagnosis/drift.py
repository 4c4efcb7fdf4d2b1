"""The hypothesis that a sensor's zero has slipped or is drifting.

Leaving a sensor out shows nothing where the others cannot predict it, as with the only pressure gauge. Freeing its
offset does: the readings then fit again, and the offset moves far.
"""

from wavetwin.compiled import inlined
from wavetwin.diagnosis.watch import Watch

# Of the sensor's mean movement.
SLIP = 2.0  # sd of its offset's change in the tick in which the fault began
WANDER = 0.05  # in each later one: any more, and the offset would stand in for the waves
DRIFTED = 0.5  # a model's errors move an offset by less
LEAST_DRIFT = 10.0  # times its noise, likewise
RATE_TICKS = 6.0  # over which a steady rate is learned: longer than a wave, so that it follows none


def free_offset(watch: Watch, tick: float, *, slipping: bool) -> None:
    share = SLIP if slipping else WANDER
    watch.drift.process_noise, watch.drift.rate = (share * (watch.flatness.activity + watch.noise)) ** 2 / tick, 0.0


@inlined
def follow_drift(watch: Watch, correction: float, tick: float, dt: float) -> None:
    """An alpha-beta tracker on the filter's `correction` of the offset."""
    watch.drift.size += correction + watch.drift.rate * dt
    watch.drift.rate += correction / (RATE_TICKS * tick)


def has_drifted(watch: Watch) -> bool:
    return abs(watch.drift.size) > max(DRIFTED * watch.flatness.activity, LEAST_DRIFT * watch.noise)
