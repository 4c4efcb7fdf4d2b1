"""Mistakes of installation. Each is known by the lines of the device file that mend it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import tomlkit

from wavetwin.devices.instrumentation import Instrumented


@dataclass(frozen=True)
class Mistake:
    sensors: tuple[str, ...]  # that it is about; none for a constant
    words: str  # such as "gyro_y has the wrong sign"
    changes: Mapping[str, Any] = field(default_factory=dict)  # the right values, by dotted key
    usual: bool = False  # whether every trial has it to some degree, so that it is absorbed and calls for nobody
    read_as: str = ""  # the quantity that its one sensor truly measures
    rivals: tuple[str, ...] = ()  # other mistakes that fit as well, in words
    unknown: tuple[str, ...] = ()  # the estimates that depend on which of them is right

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> "Mistake":
        """As `vars` gave them, by way of JSON."""
        tuples: dict[str, Any] = {name: tuple(each) for name, each in fields.items() if isinstance(each, list)}
        return cls(**{**fields, **tuples})

    def __str__(self) -> str:
        tables: dict[str, list[str]] = {}
        for key, value in self.changes.items():
            table, _, name = key.rpartition(".")
            tables.setdefault(table, []).append(f"{name} = {tomlkit.item(value).as_string()}")
        lines = [f"[{table}] {', '.join(keys)}" for table, keys in tables.items()]
        lines += [f"rename [sensors.{self.sensors[0]}] to [sensors.{self.read_as}]"] if self.read_as else []
        return f"{self.words}: {' '.join(lines)}" if lines else self.words


def all_changes(mistakes: Iterable[Mistake]) -> dict[str, Any]:
    """A later one builds on the earlier."""
    return {key: value for each in mistakes for key, value in each.changes.items()}


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}") + 0.0


class Installed(Instrumented):
    """What a kind adds to the mistakes that any sensor can have."""

    def boxes(self) -> list[list[str]]:
        """The sensors that are one instrument, and so share a clock."""
        return [[name] for name in self.channels()]

    def possible_mistakes(self, means: Mapping[str, float]) -> Iterator[Mistake]:
        """Those that are worth trying, given each sensor's mean reading in SI units."""
        return iter(())

    def learned_mistakes(self, learned: Mapping[str, tuple[float, float]]) -> Iterator[Mistake]:
        """Those that the filter has absorbed, given the value and the sd of each parameter."""
        return iter(())
