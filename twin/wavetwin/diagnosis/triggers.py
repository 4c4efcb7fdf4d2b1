"""The cost of each reading, and the cheap triggers of a trial: a cumulative sum (CUSUM) of it, and a flat line."""

import math
from typing import Any

import numpy as np

from wavetwin.compiled import Floats, follow, inlined
from wavetwin.diagnosis.qc import FLAT_BAND, has_been_lively, idleness
from wavetwin.diagnosis.watch import ERRATIC, HABIT, OUT_OF_RANGE, SILENT, Watch

TAILS = 5.0  # Student's degrees of freedom, so that one snap cannot outweigh many waves
LARGEST_NIS = 49.0  # one reading counts for no more in a mean
ALLOWANCE = 0.3  # nats by which a reading's cost may lie above its usual one
OPENED = 0.5  # of the gate's width, beyond its least inflation
CHANGED = 40.0  # nats beyond that allowance, which start a trial
LEAST_LOAD = 0.5  # of its mean movement
UNUSUAL_SPELLS = 2.5  # times its usual length: a flat spell that starts a trial
SHORTEST_SPELL = 4.0  # ticks, likewise
PRETRIGGER = 0.3  # of either: from here on the samples are kept for one


@inlined
def least_load(watch: Watch, noises: float) -> float:
    """Below this a load may truly be zero: a learned law is rough where the machine only creeps."""
    return max(noises * watch.noise, LEAST_LOAD * watch.flatness.activity)


@inlined
def note_evidence(watch: Watch, variance: float, inflation: float) -> None:
    """`variance` is the innovation's, as predicted, and `inflation` the gate's."""
    residual, totals, change, timing = watch.residual, watch.totals, watch.change, watch.timing
    nis = residual.innovation**2 / variance
    cost = (math.log(variance / watch.noise**2) + (TAILS + 1) * math.log(1 + nis / TAILS)) / 2
    if not math.isfinite(cost):
        return
    change.age += timing.elapsed
    # Where the model opens the gate, as around a snap, it expects to predict poorly.
    rising = (
        follow(change.least_inflation, inflation, timing.elapsed, min(10 * HABIT, change.age / 4) + timing.elapsed)
        if timing.elapsed
        else inflation
    )
    change.least_inflation = min(inflation, rising)
    opened = inflation > change.least_inflation + OPENED
    if opened and watch.cost_capped:
        cost = min(cost, change.usual_cost)
    totals.count, totals.cost, totals.nis = totals.count + 1, totals.cost + cost, totals.nis + min(nis, LARGEST_NIS)
    totals.variance += variance
    if watch.flatness.zero.seconds > 0:
        totals.missed += abs(residual.predicted) - 2 * math.sqrt(variance) > least_load(watch, FLAT_BAND)
    totals.predicted += residual.predicted
    totals.predicted_square += residual.predicted**2
    totals.innovation += residual.innovation
    totals.product += residual.predicted * residual.innovation
    if not (watch.isolated or opened):
        window = min(2 * HABIT, change.age / 4)
        change.usual_cost = follow(change.usual_cost, cost, timing.elapsed, window) if window else cost
        change.excess = max(change.excess + cost - change.usual_cost - ALLOWANCE, 0.0)


@inlined
def follow_losses(watches: Any, pace: Any) -> None:
    """With a sensor more or less, the others are predicted better or worse for no new reason.

    The usual costs with the earlier sensors are kept, or one that comes and goes would never let any be learned.
    """
    lost = 0
    for index in range(len(watches)):
        lost |= (watches[index].fault in (SILENT, OUT_OF_RANGE, ERRATIC)) << index
    if lost == pace.lost:
        return
    for watch in watches:
        change, known = watch.change, watch.change.other_age * (lost == pace.lost_before)
        change.age, change.other_age, change.excess = known, change.age, 0.0
        change.usual_cost, change.other_cost = change.other_cost if known else change.usual_cost, change.usual_cost
    pace.lost, pace.lost_before = lost, pace.lost


def usual_costs(watches: Any) -> Floats:
    """Of one reading of each sensor, with a margin for chance."""
    return np.asarray(watches["change"]["usual_cost"] + ALLOWANCE / 3)


def relearn_costs(watches: Any) -> None:
    for field in "age", "other_age", "excess":
        watches["change"][field] = 0.0


@inlined
def unusual_spell(watch: Watch, tick: float) -> float:
    """The seconds for which this sensor must stay flat to be suspected."""
    return max(UNUSUAL_SPELLS * idleness(watch).usual, SHORTEST_SPELL * tick)


@inlined
def flat_trigger_level(watch: Watch, tick: float) -> float:
    """One or more where a flat sensor calls for a trial, which it does each time that its spell doubles."""
    seconds, tried = idleness(watch).seconds, watch.change.tried_spell
    expected = watch.switch or watch.silenced or watch.isolated or watch.rests_anywhere
    tried *= tried <= seconds
    flat = (seconds - tried) / max(unusual_spell(watch, tick), tried)
    suspect = not expected and (watch.rests_at_zero or has_been_lively(watch))
    return flat if suspect else 0.0


@inlined
def trigger_level(watch: Watch, tick: float) -> float:
    """One or more where this sensor calls for a trial."""
    return max(watch.change.excess / CHANGED, flat_trigger_level(watch, tick))
