"""The `[tuning]` table, with which an expert overrides the numbers of a kind's estimator.

A kind lists them in one class, each with its default and its reason. A component's own class is nested in it:

    class Tuning:
        torque_error: float = 0.01  # of the counterweight's torque: bearings and seals that the model lacks
        sea: SeaTuning
"""

import inspect
import re
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self, TypeVar, get_type_hints

from pydantic import Field, model_validator

from wavetwin.devices.instrumentation import Instrumented
from wavetwin.devices.naming import suggestion
from wavetwin.numerics.compiled import build

FARTHEST = 100.0  # times a default, either way. A step that is shorter still would all but stop the filter

AnyTuning = TypeVar("AnyTuning")


class Tunable(Instrumented):
    tuning_class: ClassVar[type]

    tuning: dict[str, Any] = Field(default_factory=dict)

    def tuned(self) -> Any:
        """A record of `tuning_class`."""
        return build_tuning(self.tuning_class, self.tuning)

    @model_validator(mode="after")
    def _validate_tuning(self) -> Self:
        self.tuned()
        return self


def build_tuning(
    record: type[AnyTuning], overrides: Mapping[str, Any] | None = None, table: str = "tuning"
) -> AnyTuning:
    return build(record, **dict(_values(record, overrides or {}, table)))


def describe_tuning(record: type, table: str = "tuning") -> Iterator[str]:
    """Lines of TOML with every default and its reason."""
    fields = get_type_hints(record)
    reasons = dict(re.findall(r"(?m)^ +(\w+): float = [^#\n]*(#.*)$", inspect.getsource(record)))
    yield f"[{table}]"
    for name in (name for name, kind in fields.items() if kind is float):
        yield f"{name} = {getattr(record, name):g}  {reasons.get(name, '')}".rstrip()
    for name, kind in fields.items():
        if kind is not float:
            yield from ("", *describe_tuning(kind, f"{table}.{name}"))


def _values(record: type, overrides: Mapping[str, Any], table: str) -> Iterator[tuple[str, Any]]:
    fields = get_type_hints(record)
    for name in overrides:
        if name not in fields:
            raise ValueError(f"[{table}] unknown key {name!r}; {suggestion(name, fields)}")
    for name, kind in fields.items():
        if kind is not float:
            if not isinstance(inner := overrides.get(name, {}), dict):
                raise ValueError(f"[{table}] {name} should be a table")
            yield name, build_tuning(kind, inner, f"{table}.{name}")
            continue
        default = getattr(record, name)
        low, value, high = default / FARTHEST, overrides.get(name, default), default * FARTHEST
        if name.endswith("_span"):  # below one, a gain's bounds would cross and pin it to a wrong value
            low = max(low, 1.0)
        if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
            raise ValueError(f"[{table}] {name} = {repr(value)[:60]}: expected a bare number from {low:g} to {high:g}")
        yield name, value
