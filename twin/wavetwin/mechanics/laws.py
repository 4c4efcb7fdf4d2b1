"""A force element's law, and how compiled code calls one that it has never seen."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any, get_type_hints

import numba
from llvmlite import ir
from numba.extending import intrinsic, overload

from wavetwin.numerics.compiled import cached_beside, flatten, layout

Law = Callable[..., None]
_BY_ADDRESS = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)


class Port:
    """Where an element acts on the bodies. A law reads the first five fields, and sets the rest."""

    stroke: float  # m from rest, growing as its ends move apart
    speed: float  # m/s
    dt: float  # s by which to advance the element's own states. While it is zero, only the force is wanted
    gain: float  # a factor on the element's least certain constant, which the filter learns
    working: float  # 1 while it is sound; 0 once its generator has tripped
    force: float  # N against a growing stroke. It comes holding the filter's deviation from the law, so add to it
    power: float  # W that it delivers
    error: float  # N by which the force may be wrong at this moment, as in a blow on an end stop


@functools.cache
def _compiled(law: Law) -> Any:
    records = [numba.from_dtype(layout(each)) for name, each in get_type_hints(law).items() if name != "return"]
    with cached_beside(law):
        return numba.cfunc(numba.void(*records), cache=True, error_model="numpy")(law)


def address(law: Law) -> float:
    """Of `law(port, constants)` or `law(port, constants, state)` in this process. Its annotations give the records."""
    return float(_compiled(law).address)


def own_state(law: Law) -> type | None:
    records = [each for name, each in get_type_hints(law).items() if name != "return"]
    return records[2] if len(records) > 2 else None


def call_law(law: int, port: Port, constants: int, state: int) -> None:
    """By the addresses of the law and of its records: Numba could cache no caller that took laws as functions."""
    values = flatten(port)
    _BY_ADDRESS(law)(values.ctypes.data, constants, state)
    for name, value in zip(Port.__annotations__, values, strict=True):
        setattr(port, name, value)


@intrinsic  # type: ignore[untyped-decorator]
def _call(typing: Any, function: Any, port: Any, constants: Any, state: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        callee = builder.inttoptr(arguments[0], ir.FunctionType(ir.VoidType(), [pointer] * 3).as_pointer())
        records = [builder.inttoptr(each, pointer) for each in arguments[2:]]
        builder.call(callee, [builder.bitcast(arguments[1], pointer), *records])
        return context.get_dummy_value()

    return numba.void(numba.int64, port, numba.int64, numba.int64), generate


@overload(call_law)  # type: ignore[untyped-decorator]
def _compile_call_law(law: int, port: Port, constants: int, state: int) -> Any:
    def call(law: int, port: Port, constants: int, state: int) -> None:
        _call(law, port, constants, state)

    return call
