"""Fatigue by rainflow counting (ASTM E1049) and Miner's rule, in pieces that can be joined."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import rainflow

from wavetwin.compiled import Floats


@dataclass(frozen=True)
class Curve:
    """Cycles to failure are `cycles × (load_range / range)^exponent`. Without that point, damage is unknown."""

    quantity: str
    exponent: float
    load_range: float | None = None
    cycles: float | None = None


@dataclass(frozen=True)
class Wear:
    """What a stretch of time did."""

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


def wear(load: Floats, seconds: float, exponent: float) -> Wear:
    load = load[np.isfinite(load)].astype(float)
    load = load[np.diff(load, prepend=np.nan) != 0]
    if len(load) < 3:
        return Wear(0.0, load.tolist(), seconds)
    slopes = np.sign(np.diff(load))
    turns = load[np.concatenate([[True], slopes[1:] != slopes[:-1], [True]])].tolist()
    closed, is_open = 0.0, np.ones(len(turns), bool)
    for size, _, count, first, second in rainflow.extract_cycles(turns):
        if count == 1:
            closed += size**exponent
            is_open[[first, second]] = False
    return Wear(closed, np.array(turns)[is_open].tolist(), seconds)


def join(parts: Sequence[Wear], exponent: float) -> Wear:
    """The same as counting the stretches, in this order, in one go."""
    joined = wear(
        np.array([turn for part in parts for turn in part.residue]), sum(part.seconds for part in parts), exponent
    )
    return Wear(joined.closed + sum(part.closed for part in parts), joined.residue, joined.seconds)
