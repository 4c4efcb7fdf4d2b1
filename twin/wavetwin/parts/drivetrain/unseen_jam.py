"""How much force a jam may be taking that no sensor can tell from a falling sea.

A motion that a sea drives against an impedance Z has, with a damping b added, its variance divided by 1 + (b / Z)².
A sea takes many minutes to fall. So a variance that has fallen faster, by more than a lull between wave groups
explains, gives the damping that may have done it.
"""

import math

from wavetwin.numerics.compiled import follow, inlined


class UnseenJamTuning:
    recent: float = 2.0  # waves over which the present variance is averaged
    habit: float = 30.0  # waves, for the usual one: several groups
    lull: float = 4.0  # times less variance, which the lulls between those seldom reach
    doubt: float = 10.0  # times longer that the usual variance is remembered beyond a lull


class UnseenJam:
    recent: float  # the speed's variance
    usual: float
    waves: float  # so far


@inlined
def possible_damping(memory: UnseenJam, tuning: UnseenJamTuning, speed: float, waves: float) -> float:
    """Over Z, after a step of so many `waves`."""
    memory.waves += waves
    memory.recent = follow(memory.recent, speed**2, waves, tuning.recent)
    excess = memory.usual - tuning.lull * memory.recent
    habit = min(tuning.habit, tuning.recent + memory.waves) * (tuning.doubt if excess > 0 else 1.0)
    memory.usual = follow(memory.usual, speed**2, waves, habit)
    return math.sqrt(excess / memory.recent) if excess > 0 and memory.recent > 0 else 0.0
