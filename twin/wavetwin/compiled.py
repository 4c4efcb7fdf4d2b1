"""Compiling with Numba, for kinds and elements. It lives in `numerics`."""

from wavetwin.numerics.compiled import (
    AnyRecord,
    Floats,
    Function,
    Integers,
    build,
    cache_folder,
    cached_beside,
    clip,
    compiled,
    field_names,
    flatten,
    follow,
    inlined,
    is_cached,
    layout,
    uncounted,
)
from wavetwin.numerics.fingerprints import sources_hash

__all__ = [
    "AnyRecord",
    "Floats",
    "Function",
    "Integers",
    "build",
    "cache_folder",
    "cached_beside",
    "clip",
    "compiled",
    "field_names",
    "flatten",
    "follow",
    "inlined",
    "is_cached",
    "layout",
    "sources_hash",
    "uncounted",
]
