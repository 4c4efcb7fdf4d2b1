"""Arrays and their dimensions from netCDF and HDF5 files."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavetwin.hydrodynamics.formats.reading import LARGEST_FILE


class Container:
    """Arrays by name. Those of HDF5 stay on disk until they are asked for."""

    def __init__(self, file: Any, *, classic: bool) -> None:
        self._items, self._classic = file.variables if classic else file, classic

    def __contains__(self, name: str) -> bool:
        return name in self._items

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self._items[name].shape)

    def dimensions(self, name: str) -> tuple[str, ...]:
        item = self._items[name]
        if self._classic:
            return tuple(item.dimensions)
        return tuple(axis[0].name[1:] if len(axis) else name for axis in item.dims)

    def numbers(self, name: str) -> NDArray[np.float64]:
        values = self._array(name)
        if values.dtype.kind not in "fiub":
            raise TypeError(f"{name} does not hold real numbers")
        return values.astype(float)

    def is_text(self, name: str) -> bool:
        return self._array(name).dtype.kind in "SUO"

    def texts(self, name: str) -> list[str]:
        values = np.atleast_1d(self._array(name))
        rows = map(b"".join, values.reshape(-1, values.shape[-1])) if values.dtype == "S1" else values.ravel()
        return [(row.decode(errors="replace") if isinstance(row, bytes) else str(row)).strip("\0 ") for row in rows]

    def _array(self, name: str) -> NDArray[Any]:
        item = self._items[name]
        if 0 in item.shape:
            raise ValueError(f"has no values in {name}")
        if self._classic:
            return np.asarray(item.data)
        try:
            width = max(item.dtype.itemsize, 8)
        except ValueError:
            raise TypeError(f"{name} holds an unknown type of number") from None
        if item.size * width > LARGEST_FILE:
            raise ValueError(f"has more than {LARGEST_FILE // 1024**2} MB in {name}")
        if item.external or item.is_virtual:
            raise ValueError(f"keeps {name} in another file")
        return np.asarray(item[()])


@contextlib.contextmanager
def opened(path: Path, *, classic: bool) -> Iterator[Container]:
    """A missing or misshapen array, or damage to the file, becomes a ValueError."""
    damaged = "is damaged, or is neither Capytaine's dataset nor BEMIO's"
    faults = LookupError, TypeError, AttributeError, OSError, RuntimeError, MemoryError, OverflowError
    try:
        if classic:
            from scipy.io import netcdf_file  # these are slow to load

            file = netcdf_file(path, mmap=False)
        else:
            import h5py

            file = h5py.File(path)
    except (ValueError, SyntaxError, *faults) as error:
        raise ValueError(f"{damaged}: {error}") from None
    try:
        with file:
            yield Container(file, classic=classic)
    except faults as error:
        raise ValueError(f"{damaged}: {error}") from None
