"""A judge's state as JSON and arrays, with any test that it is running."""

from dataclasses import fields
from typing import Any

import numpy as np

from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import Fault, Finding, Subject
from wavetwin.diagnosis.hypotheses import Hypothesis
from wavetwin.diagnosis.hypothesis_test import HypothesisTest
from wavetwin.diagnosis.judge import Judge
from wavetwin.filtering.records import Running, Samples
from wavetwin.numerics.compiled import Floats

_OF_THE_JUDGE = (
    "finding",
    "test",
    "snapshot",
    "kept",
    "spread",
    "lost",
    "reviews",
    "moved",
    "outvoted",
    "strikes",
    "is_idle",
    "excused",
)
_TYPES: dict[str, Any] = {
    each.__name__: each for each in (Fault, Subject, Samples, Finding, Hypothesis, HypothesisTest)
}


def save(judge: Judge, bank: Bank) -> tuple[Any, list[Floats]]:
    """The arrays are left out of the JSON, which has their shapes in the same order."""
    arrays: list[Floats] = []

    def packed(value: Any) -> Any:
        name = type(value).__name__
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"array": value.shape}
        if isinstance(value, Running | Bank):
            return {name: [packed(value.whole)] if isinstance(value, Running) else []}
        if isinstance(value, tuple | list):
            return {name: [*map(packed, value)]}
        return {name: [packed(getattr(value, each.name)) for each in fields(value)]} if name in _TYPES else value

    return [bank.is_unloaded, *(packed(getattr(judge, name)) for name in _OF_THE_JUDGE)], arrays


def restore(judge: Judge, bank: Bank, header: Any, values: Floats) -> int:
    """Returns how many of the `values` were its own."""
    used = 0

    def unpacked(value: Any) -> Any:
        nonlocal used
        if not isinstance(value, dict):
            return value
        ((name, content),) = value.items()
        if name == "array":
            start, used = used, used + int(np.prod(content))
            return values[start:used].reshape(content).copy()
        parts = [*map(unpacked, content)]
        plain: dict[str, Any] = {"list": parts, "tuple": tuple(parts), "Bank": bank}
        return plain[name] if name in plain else (_TYPES | {"Running": bank.view})[name](*parts)

    bank.is_unloaded, *header = header
    for name, value in zip(_OF_THE_JUDGE, header, strict=True):
        setattr(judge, name, unpacked(value))
    return used
