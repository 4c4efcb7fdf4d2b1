"""Innovation gating: which of a sample's readings the filter takes in.

It must act within one sample, so it goes by a vote. Isolation takes longer, and may overturn it.
"""

import math
from typing import Any

from wavetwin.compiled import Integers, follow, inlined
from wavetwin.diagnosis.qc import idleness, is_flat
from wavetwin.diagnosis.watch import (
    AT_ODDS,
    GOOD,
    HABIT,
    NOT_EVALUATED,
    PERSISTENCE,
    SUSPECT,
    WORKING,
    Watch,
    fail,
    satisfied,
    working_mask,
)

GATE = 7.0  # standard deviations; generous, because innovations at sea have heavy tails
PROBATION = 2.5  # s of good readings before a failed sensor is taken back, and again before its fault ends
STEADY_JUMP = 0.05  # of a jump, within which it must hold to be a new zero: a real movement would have grown
CONFLICT = 3  # outliers in a row, which the filter would have followed if no other sensor held it back
FLAT_READINGS = 8  # for which such another must have been flat
EXCLUSION = 2.0  # s: time enough for a dead sensor to be outvoted
FORGIVING = 0.25  # s of dispute that each second of agreement takes back


@inlined
def _unwrap(watch: Watch, innovation: float, gate: float) -> float:
    """The jump by which a counter has wrapped or been re-zeroed."""
    residual, turns = watch.residual, 2 * math.pi * round(innovation / (2 * math.pi))
    # In this reading or the one before. Else it is the filter that has gone astray.
    jumped = max(abs(watch.zigzag.slope), abs(watch.zigzag.bend)) > abs(innovation) / 2
    if jumped and abs(innovation - turns) < gate:
        return turns
    steady = abs(innovation - residual.first_innovation) < min(gate, STEADY_JUMP * abs(innovation))
    if jumped and steady and residual.outliers == 1:
        return innovation
    if watch.fault != WORKING and not is_flat(watch):
        watch.good_for = 0.0
        return innovation  # once it moves again it may have any zero, if it then keeps to it
    return 0.0


@inlined
def compare(watch: Watch, predicted: float, variance: float, inflation: float, modelled: bool) -> None:
    """Set a reading against its prediction. Unless the machine is `modelled`, that cannot show a counter's jumps."""
    if watch.flatness.level.seconds > 3 * watch.timing.interval:
        inflation = 0.0  # it is for readings that jump, not for ones that fail to
    residual, innovation, sd = watch.residual, watch.value - predicted, math.sqrt(variance) * (1 + inflation)
    gate = GATE * math.sqrt(max(residual.usual_nis, 1.0)) * sd
    if watch.counter and modelled and abs(innovation) > gate:
        jump = _unwrap(watch, innovation, gate)
        residual.shift, watch.value, innovation = residual.shift + jump, watch.value - jump, innovation - jump
    residual.predicted, residual.innovation, residual.normalised = predicted, innovation, innovation / sd
    residual.outliers = residual.outliers + 1 if abs(innovation) > gate else 0
    if residual.outliers == 1:
        residual.first_innovation = innovation
        residual.abrupt = abs(innovation) > 2 * gate or (residual.abrupt and residual.disputed > 0)


@inlined
def _probation(watch: Watch) -> None:
    if watch.residual.outliers > 0 or (watch.isolated and idleness(watch).seconds > 2 * PROBATION):
        watch.good_for = 0.0
    elif not ((watch.fault == AT_ODDS or watch.isolated) and is_flat(watch)):
        # A dead sensor agrees whenever the truth passes its value, so only movement counts.
        watch.good_for += watch.timing.elapsed
    if watch.good_for >= PROBATION and not watch.isolated:
        # One that was at odds may agree again only while its witness is idle, as behind a ratchet.
        watch.last_fault, watch.recovering = watch.fault, PROBATION * (1 + (watch.fault == AT_ODDS))
        watch.fault, watch.residual.disputed, watch.flag = WORKING, 0.0, GOOD


@inlined
def _dispute(watch: Watch) -> None:
    watch.flag = SUSPECT
    watch.residual.disputed += min(watch.timing.elapsed, PERSISTENCE / 2)
    if watch.residual.disputed > PERSISTENCE:
        fail(watch, AT_ODDS)


@inlined
def _exclude_flat_witnesses(watches: Any, redundancy: Integers, outlier: int, working: int) -> None:
    """A sensor that dies at its resting value drags the filter along, and makes a live one look wrong."""
    for index in range(len(watches)):
        watch, groups = watches[index], redundancy[index]
        flat = watch.flatness.level.seconds > FLAT_READINGS * watch.timing.interval and not watch.silenced
        if flat and satisfied(groups, working) > satisfied(groups, working & ~(1 << outlier)):
            watch.residual.excluded = EXCLUSION


@inlined
def vote(watches: Any, redundancy: Integers, trusting: bool) -> None:
    """If `trusting`, no sensor is outvoted, and only lone spikes are left out."""
    working = working_mask(watches)
    startled, agreeing = 0, working
    for index in range(len(watches)):
        if working >> index & 1 and watches[index].residual.outliers > 0:
            startled += not math.isnan(watches[index].value)
            agreeing &= ~(1 << index)
    for index in range(len(watches)):
        watch, residual = watches[index], watches[index].residual
        if math.isnan(watch.value):
            continue
        residual.excluded = max(residual.excluded - watch.timing.elapsed, 0.0) * (not trusting)
        # A load that falls to zero startles the others too, who must still be heard against it.
        voters = working if watch.commanded and watch.flatness.zero.seconds > 0 else agreeing
        witnesses = 0 if trusting or watch.silenced else satisfied(redundancy[index], voters)
        if watch.fault != WORKING:
            if not witnesses:
                residual.outliers = 0  # nothing can speak against it
            _probation(watch)
        elif residual.outliers == 0:
            watch.use = residual.excluded == 0
            watch.flag = GOOD if watch.use else NOT_EVALUATED
            residual.disputed = max(residual.disputed - FORGIVING * watch.timing.elapsed, 0.0)
        elif residual.excluded > 0:
            _dispute(watch)
        elif startled == 1 and residual.outliers == 1:
            watch.flag = SUSPECT  # a spike, unless the next reading bears it out
        elif witnesses > 1 or (witnesses and (residual.abrupt or is_flat(watch))):
            _dispute(watch)  # it is outvoted, or it jumped or went flat while the others did not
        else:
            watch.use = watch.overruled = True  # others saw it too, or none can prove it wrong
            if residual.outliers > CONFLICT and not (trusting or is_flat(watch)):
                _exclude_flat_witnesses(watches, redundancy, index, working)
        if watch.use:
            watch.recovering = max(watch.recovering - watch.timing.elapsed, 0.0)
            nis = min(residual.normalised**2, GATE**2)
            residual.usual_nis = follow(residual.usual_nis, nis, watch.timing.elapsed, HABIT)
