"""Fatigue by rainflow counting (ASTM E1049) and Miner's rule, in pieces that can be joined."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import rainflow

from wavetwin.devices.limits import Curve
from wavetwin.numerics.compiled import Floats

__all__ = ["Curve", "FatigueDamage", "count_cycles", "join"]


@dataclass(frozen=True)
class FatigueDamage:
    """The load cycles of a stretch of time."""

    closed: float  # Σ range^exponent over whole cycles
    residue: list[float]  # the turning points of cycles that later stretches may close
    seconds: float

    def total(self, exponent: float) -> float:
        """Σ range^exponent, with the open cycles as halves."""
        return self.closed + float((np.abs(np.diff(self.residue)) ** exponent).sum()) / 2

    def equivalent_load(self, exponent: float) -> float:
        """The range that would do the same damage at one cycle a second."""
        return float((self.total(exponent) / self.seconds) ** (1 / exponent)) if self.seconds else 0.0

    def damage(self, curve: Curve) -> float | None:
        """The share of life used."""
        if curve.load_range is None or curve.cycles is None:
            return None
        return float(self.total(curve.exponent) / (curve.cycles * curve.load_range**curve.exponent))

    def described(self, curve: Curve) -> dict[str, Any]:
        figures = {"equivalent_load": self.equivalent_load(curve.exponent), "damage": self.damage(curve)}
        return {"quantity": curve.quantity, "exponent": curve.exponent, "seconds": self.seconds, **figures}


def count_cycles(load: Floats, seconds: float, exponent: float) -> FatigueDamage:
    load = load[np.isfinite(load)].astype(float)
    load = load[np.diff(load, prepend=np.nan) != 0]
    if len(load) < 3:
        return FatigueDamage(0.0, load.tolist(), seconds)
    slopes = np.sign(np.diff(load))
    turns = load[np.concatenate([[True], slopes[1:] != slopes[:-1], [True]])].tolist()
    closed, is_open = 0.0, np.ones(len(turns), bool)
    for size, _, count, first, second in rainflow.extract_cycles(turns):
        if count == 1:
            closed += size**exponent
            is_open[[first, second]] = False
    return FatigueDamage(closed, np.array(turns)[is_open].tolist(), seconds)


def join(parts: Sequence[FatigueDamage], exponent: float) -> FatigueDamage:
    """The same as counting the stretches, in this order, in one go."""
    joined = count_cycles(
        np.array([turn for part in parts for turn in part.residue]), sum(part.seconds for part in parts), exponent
    )
    return FatigueDamage(joined.closed + sum(part.closed for part in parts), joined.residue, joined.seconds)
