"""Classic netCDF and MATLAB files up to version 7, through SciPy."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import Samples
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.archive import File
from wavetwin_edge.files.arrays import columns_of, library, read_arrays, reading
from wavetwin_edge.files.buoys import spectra_of, with_spectra


def read_netcdf(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    io = library("scipy.io", "scipy", file)
    with file.on_disk() as path, reading("netCDF", file):
        with warnings.catch_warnings(action="ignore"), io.netcdf_file(path, mmap=True) as opened:
            # The mapping outlives the file for as long as these arrays do, which is what SciPy warns of.
            notes = dict(opened._attributes)
            columns = {
                name: column
                for key, variable in opened.variables.items()
                for name, column in columns_of(key, variable.data, variable._attributes).items()
            }
            columns = with_spectra(columns, spectra_of(opened.variables, lambda each: each._attributes), layout)
        yield from read_arrays("netCDF", columns, notes, str(file), layout, tally)


def read_matlab(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    """A struct's field is `struct/field`. The format allows no reading in parts."""
    io = library("scipy.io", "scipy", file)
    with file.on_disk() as path, reading("MATLAB", file):
        values = dict(_flattened(io.loadmat(path, appendmat=False, simplify_cells=True)))
        arrays = {key: value for key, value in values.items() if isinstance(value, np.ndarray)}
        columns = {name: column for key, array in arrays.items() for name, column in columns_of(key, array, {}).items()}
        yield from read_arrays("MATLAB", columns, values, str(file), layout, tally)


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}/")
        elif not name.startswith("__"):
            yield f"{prefix}{name}", value
