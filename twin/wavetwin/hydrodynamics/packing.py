"""Version 2 of the packed hydrodynamics: a whole database, as text that a device file can carry."""

import base64
import functools
import io
import math
import tokenize
import zipfile
from typing import Any

import numpy as np

from wavetwin.hydrodynamics.database import MOST_MODES, Database, Mode, PanelBody, Point

PACKED_VERSION = 2
LARGEST_TEXT = 1_800_000  # characters
_UNKNOWN = (math.nan,) * 3
# What NumPy and zipfile raise on bytes that they did not write.
_FAULTS = ValueError, TypeError, LookupError, OSError, EOFError, MemoryError, OverflowError, RuntimeError, SyntaxError


def pack_database(database: Database) -> str:
    """The three large tables are kept in single precision."""
    arrays: dict[str, Any] = {
        "version": PACKED_VERSION,
        "body_names": [body.name for body in database.bodies],
        "body_properties": np.array([_properties(body) for body in database.bodies], float),
        "mode_bodies": np.array([mode.body for mode in database.modes], np.int64),
        "mode_names": [mode.name for mode in database.modes],
        "depth": float(database.depth or math.nan),
        "frequency": database.frequency.astype(float),
        "heading": database.heading.astype(float),
        "added_mass": np.ascontiguousarray(database.added_mass, np.float32),
        "damping": np.ascontiguousarray(database.damping, np.float32),
        "excitation": np.ascontiguousarray(database.excitation, np.complex64),
    }
    if database.stiffness is not None:
        arrays["stiffness"] = np.ascontiguousarray(database.stiffness, float)
    np.savez(file := io.BytesIO(), **arrays)
    if len(text := base64.b64encode(file.getvalue()).decode()) > LARGEST_TEXT:
        frequencies, headings, modes = database.excitation.shape
        raise ValueError(
            f"needs {len(text) / 1e6:.2f} MB for {modes} modes at {frequencies} frequencies and {headings} headings, "
            f"and a device file holds {LARGEST_TEXT / 1e6:g} MB; give fewer of them"
        )
    return text


@functools.lru_cache(maxsize=32)
def unpack_database(text: str) -> Database:
    """Equal text gives one object, so what follows from it is cached too. Its tables must not be changed."""
    try:
        if len(text) > LARGEST_TEXT:
            raise ValueError
        with np.load(io.BytesIO(base64.b64decode(text))) as file, np.errstate(invalid="ignore"):
            if any(entry.compress_type for entry in file.zip.infolist()):
                raise ValueError
            if _array(file, "version", "i", 0) != PACKED_VERSION:
                raise ValueError
            return _database(file)
    except (*_FAULTS, tokenize.TokenError, zipfile.BadZipFile):
        raise ValueError("[hydrodynamics] packed is damaged, or was written by a later release") from None


def _properties(body: PanelBody) -> list[float | None]:
    return [*(body.centre or _UNKNOWN), body.volume, body.mass, *(body.centre_of_mass or _UNKNOWN)]


def _array(file: Any, name: str, kind: str, dimensions: int, longest: int = LARGEST_TEXT) -> Any:
    array = file[name]
    if not isinstance(array, np.ndarray) or array.dtype.kind != kind or array.ndim != dimensions:
        raise ValueError
    if max(array.shape, default=0) > longest:  # an array with no bytes may claim any length
        raise ValueError
    return array


def _database(file: Any) -> Database:
    def listed(name: str, kind: str, dimensions: int = 1) -> Any:
        return _array(file, name, kind, dimensions, MOST_MODES).tolist()

    def table(name: str, dimensions: int) -> Any:
        return _array(file, name, "f", dimensions).astype(float)

    bodies = zip(listed("body_names", "U"), listed("body_properties", "f", 2), strict=True)
    modes = zip(listed("mode_bodies", "i"), listed("mode_names", "U"), strict=True)
    return Database(
        bodies=tuple(_body(name, *values) for name, values in bodies),
        modes=tuple(Mode(*each) for each in modes),
        depth=_known(float(table("depth", 0))),
        frequency=table("frequency", 1),
        heading=table("heading", 1),
        added_mass=table("added_mass", 3),
        damping=table("damping", 3),
        excitation=_array(file, "excitation", "c", 3).astype(complex),
        stiffness=table("stiffness", 2) if "stiffness" in file else None,
    )


def _body(name: str, x: float, y: float, z: float, volume: float, mass: float, *centre_of_mass: float) -> PanelBody:
    return PanelBody(name, _point(x, y, z), _known(volume), _known(mass), _point(*centre_of_mass))


def _point(x: float, y: float, z: float) -> Point | None:
    return None if math.isnan(x) else (x, y, z)


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
