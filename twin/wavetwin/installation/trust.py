"""How far a twin trusts its device file until that has been tried in waves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wavetwin.diagnosis.explanations import Doubt
from wavetwin.diagnosis.flat_lines import EXCITED
from wavetwin.installation.movement import swings
from wavetwin.installation.strain import POOR_NIS
from wavetwin.numerics.compiled import Floats

FITTED = 5  # waves without strain, after which a misfit is a change, and for diagnosis to explain


@dataclass
class Trust:
    waves: int = 0  # so far, with the machine working
    fitted: int = 0  # of those
    largest: list[float] = field(default_factory=list)  # swing of each sensor so far
    is_settled: bool = False  # the filter, whose first guesses misfit as a wrong file does
    is_poor: bool = False  # the fit in the last wave: no estimate may start an event
    is_mute: bool = False  # a load, which has never left its noise: it has not gone flat, and its unit may be wrong
    was_strained: bool = False
    is_lost: bool = False  # the poor fit has lasted, so only what is measured is reported

    @property
    def has_never_fitted(self) -> bool:
        """A gate that keeps a wrong sensor out can leave the filter only strained, and never lost."""
        return self.is_lost or (self.was_strained and self.waves > FITTED and not self.fitted)

    def doubt(self) -> Doubt | None:
        """What diagnosis may go by, if a misfit may be the file's."""
        if self.is_settled and not (self.was_strained or self.is_mute):
            return None
        return Doubt(
            frozenset(place for place, each in enumerate(self.largest) if each > EXCITED), not self.was_strained
        )

    def note_swings(self, table: Floats, quality: Any, *, in_waves: bool) -> None:
        self.largest = np.fmax(self.largest or 0.0, swings(table, quality)).tolist()
        largest = np.array(self.largest)[quality["rests_at_zero"] > 0]
        self.is_mute = in_waves and bool(((largest > 0) & (largest < EXCITED)).any())

    def weigh(self, nis: float, *, in_waves: bool, is_strained: bool, is_settled: bool, is_broken: bool) -> None:
        """After each wave. `is_broken` says that a failure of the machine is known, which explains any misfit."""
        self.waves, self.is_settled = self.waves + in_waves, self.is_settled or is_settled
        self.fitted += in_waves and not (is_strained or self.is_mute)
        is_open, was_poor = self.fitted < FITTED and not is_broken, self.is_poor
        self.is_poor = is_open and nis > POOR_NIS
        self.was_strained |= is_open and is_strained and is_settled
        self.is_lost |= self.is_poor and was_poor and is_settled

    def settle(self, *, fits: bool) -> None:
        """A survey has spoken."""
        self.is_poor = self.is_mute = False
        self.was_strained = self.is_lost = not fits
