"""Compiling with Numba, and the named records that let compiled code read like physics."""

import contextlib
import functools
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
import platformdirs
from numba.core import event
from numpy.typing import NDArray

from wavetwin.numerics.fingerprints import module_hash, sources_hash

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])
AnyRecord = TypeVar("AnyRecord")


@functools.cache
def cache_folder(module: str | None = None) -> Path:
    """Where a module's compiled code is kept: outside the install, which may be read-only.

    Numba notices a change only in the file that defines a function, not in those of the functions that it calls.
    Naming the folder after all that the module imports rules out stale code, and leaves the other kinds' alone.
    """
    return _cache_root() / (module_hash(module) if module else sources_hash())


@functools.cache
def _cache_root() -> Path:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("wavetwin"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        logging.getLogger(__name__).warning("cannot write to %s: set NUMBA_CACHE_DIR to start faster", root)
        return Path(tempfile.mkdtemp(prefix="wavetwin-"))
    return root


def is_cached(function: Any) -> bool:
    """Whether this function will probably need no compiling."""
    if not numba.extending.is_jitted(function) or function.signatures or function.stats.cache_path is None:
        return True
    return any(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.nbi"))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Says, once in a process, that the wait is for compiling."""

    def __init__(self) -> None:
        self.functions: set[Any] = set()
        self._has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self._has_spoken and started.data["dispatcher"] in self.functions:
            self._has_spoken = True
            logging.getLogger(__name__).warning("Compiling. This happens once for each kind, in up to half a minute.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _notice := _CompileNotice())


def compiled(function: Function) -> Function:
    """Compile on first use and cache on disk. Division by zero gives inf or NaN, as in NumPy."""
    with cached_beside(function):
        dispatcher = numba.njit(cache=True, error_model="numpy", nogil=True)(function)
    _notice.functions.add(dispatcher)
    return cast(Function, dispatcher)


@contextlib.contextmanager
def cached_beside(function: Callable[..., Any]) -> Iterator[None]:
    """What Numba decorates meanwhile is cached in the folder of this function's module."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder(function.__module__))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Function) -> Function:
    """For small functions in inner loops: compiled into each caller, plain Python otherwise."""
    return cast(Function, numba.extending.register_jitable(error_model="numpy", forceinline=True)(function))


def uncounted(function: Function) -> Function:
    """As `inlined`, for a loop that makes no array. Numba then need not count references, which is slow."""
    return cast(Function, numba.extending.register_jitable(error_model="numpy", _nrt=False)(function))


def layout(record: type | None = None, **fields: Any) -> np.dtype[Any]:
    """The memory layout of a class of annotated fields, so that an array of floats can be viewed as one.

    A field is a `float`, another such class, `Annotated[Floats, shape]`, or `Annotated[list[AnotherClass], length]`.
    """

    def member(annotation: Any) -> Any:
        if annotation is float:
            return np.float64
        if get_origin(annotation) is Annotated:
            inner, shape = get_args(annotation)
            return layout(get_args(inner)[0]) if get_origin(inner) is list else np.float64, shape
        return layout(annotation)

    fields = fields or get_type_hints(record, include_extras=True)
    return np.dtype((np.record, [(name, member(annotation)) for name, annotation in fields.items()]))


def field_names(dtype: np.dtype[Any]) -> list[str]:
    """The fields of a layout of floats in order. Nested ones are `outer.inner`, and those of a row are numbered."""
    names = []
    for name in dtype.names or ():
        if dtype[name].shape:
            stem = name.removesuffix("_offset")
            names += [f"{stem}_{place + 1}{name[len(stem) :]}" for place in range(dtype[name].shape[0])]
        else:
            names += [f"{name}.{inner}" for inner in field_names(dtype[name])] or [name]
    return names


def build(record: type[AnyRecord], **values: Any) -> AnyRecord:
    """A record with the given fields set and the others zero."""
    built = np.zeros(1, layout(record))[0]
    for name, value in values.items():
        built[name] = value
    return cast(AnyRecord, built)


def flatten(record: Any) -> Floats:
    """A record's fields as the plain array that crosses into compiled code."""
    return np.frombuffer(record.tobytes(), np.float64).copy()


@inlined
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def follow(average: float, value: float, dt: float, window: float) -> float:
    """One step of a running mean that forgets over `window` seconds."""
    return average + (value - average) * dt / (window + dt)
