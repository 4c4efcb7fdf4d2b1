"""Compiling the filter. The loop takes a model's functions as pointers, so the two are compiled and cached apart."""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types

from wavetwin.filtering import loop, records, smoother, taps
from wavetwin.filtering.model import Model
from wavetwin.filtering.sensors import SENSOR

_FLAT = types.float64[::1]
_PROPAGATE = types.FunctionType(types.void(_FLAT, _FLAT, types.float64, _FLAT, _FLAT))
_ADAPT = types.FunctionType(types.void(_FLAT, types.float64, _FLAT))


@functools.cache
def compile_loop() -> Callable[..., int]:
    """`loop.run`, for every kind."""
    row, table, masks, codes = np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0), np.int64), np.zeros((0, 0), np.uint8)
    arguments = (
        records.Setup(
            row,
            row,
            np.zeros(0, records.SLOT),
            masks,
            masks,
            np.zeros(0, np.int64),
            0,
            0,
            np.zeros(0, taps.LINE),
            np.zeros(0, np.int64),
            0,
        ),
        records.Running(row, row, table, np.zeros(0, SENSOR), np.zeros(0, records.PACE), row, row),
        row,
        table,
        table,
        records.Results(table, table, table, table, codes, codes, np.zeros(0, records.STATUS)),
        smoother.blank_trace(0, 0, 0, 0, 0, 0),
        row,
    )
    return loop.run.compile((_PROPAGATE, _ADAPT, *map(numba.typeof, arguments)))  # type: ignore[attr-defined, no-any-return]


def compile_model(model: Model) -> tuple[Any, Any]:
    """Pointers to its `propagate` and `adapt`."""
    return _pointer(model.propagate, _PROPAGATE), _pointer(model.adapt, _ADAPT)


@functools.cache
def _pointer(function: Any, function_type: Any) -> Any:
    function.compile(function_type.signature)
    return types.CompileResultWAP(function.overloads[function_type.signature.args])
