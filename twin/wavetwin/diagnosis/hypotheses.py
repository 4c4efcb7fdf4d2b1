"""Explanations of the readings, and the filters that try them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from wavetwin.compiled import Floats
from wavetwin.diagnosis.modes import FailureMode


class Samples(NamedTuple):
    steps: Floats  # s since the sample before
    readings: Floats
    ages: Floats

    def cut(self, start: int, stop: int | None = None) -> "Samples":
        return Samples(*(table[start:stop] for table in self))


class Bank(Protocol):
    """Runs copies of one filter. A copy is its state, as one flat array."""

    sensors: list[str]
    modes: Sequence[FailureMode]

    def watches(self, state: Floats) -> Any: ...
    def pace(self, state: Floats) -> Any: ...
    def sign(self, state: Floats, mode: FailureMode) -> float: ...
    def samples_in_tick(self, steps: Floats) -> int: ...
    def forget(self, state: Floats) -> None: ...
    def relearn(self, state: Floats, names: Sequence[str]) -> None: ...
    def reset_offset(self, state: Floats, sensor: int) -> None: ...
    def advance(self, state: Floats, modes: Sequence[int], samples: Samples, snapshot: Floats | None = None) -> Any: ...


def silenced(bank: Bank, modes: Iterable[int]) -> set[int]:
    """The sensors that these failures leave flat."""
    names = {name for mode in modes for name in bank.modes[mode].silences}
    return {place for place, name in enumerate(bank.sensors) if name in names}


class Fault(NamedTuple):
    """One thing that is wrong: a sensor, or else one of the model's failure modes."""

    is_sensor: bool
    place: int  # among the sensors, or among the modes


class Explanation(tuple[Fault, ...]):
    """All that is wrong, the oldest first. The empty one is a sound machine with sound sensors."""

    @property
    def sensors(self) -> list[int]:
        return [fault.place for fault in self if fault.is_sensor]

    @property
    def modes(self) -> list[int]:
        return [fault.place for fault in self if not fault.is_sensor]

    def is_unmodelled(self, modes: Sequence[FailureMode]) -> bool:
        return not all(modes[mode].modelled for mode in self.modes)

    def with_each(self, faults: Sequence[Fault], modes: Sequence[FailureMode]) -> Iterator["Explanation"]:
        """With one of these faults added. A named line that has parted can fail in no other way."""
        known = {(modes[mode].kind, modes[mode].part) for mode in self.modes}

        def is_new(fault: Fault) -> bool:
            if fault.is_sensor:
                return fault not in self
            kind, part = modes[fault.place].kind, modes[fault.place].part
            return (kind, part) not in known and not (part and ("wire_parted", part) in known)

        return (Explanation((*self, fault)) for fault in faults if is_new(fault))

    def regraded(self, modes: Sequence[FailureMode]) -> list["Explanation"]:
        """With its latest fault at each other severity."""
        if not self or self[-1].is_sensor:
            return []
        latest = modes[self[-1].place]
        alike = (place for place, mode in enumerate(modes) if (mode.kind, mode.part) == (latest.kind, latest.part))
        return [Explanation((*self[:-1], Fault(False, place))) for place in alike]

    def mended(self) -> list["Explanation"]:
        """Without each of its faults in turn."""
        return [Explanation(each for each in self if each != fault) for fault in self]


@dataclass(eq=False)
class Hypothesis:
    explanation: Explanation
    state: Floats
    drifts: bool = False  # whether its latest fault, a sensor, is tried as a drifting offset and not left out
    costs: list[Floats] = field(default_factory=list)  # at each tick, each sensor's so far beyond the usual

    @property
    def left_out(self) -> list[int]:
        return Explanation(self.explanation[:-1]).sensors if self.drifts else self.explanation.sensors

    def note_costs(self, bank: Bank, usual: ArrayLike) -> None:
        totals = bank.watches(self.state)["totals"]
        self.costs.append(totals["cost"] - usual * totals["count"])

    def tick_costs(self, floors: ArrayLike = 0.0) -> Floats:
        """By default only a rise counts. Else a calm would speak for any failure that keeps the machine still."""
        return np.asarray(np.maximum(np.diff(self.costs, axis=0), floors))

    def rises(self) -> Floats:
        """The same, summed over the sensors that it believes."""
        return np.asarray(np.delete(self.tick_costs(), self.left_out, axis=1).sum(axis=1))
