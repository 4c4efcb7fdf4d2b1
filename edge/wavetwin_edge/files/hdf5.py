"""HDF5 files, among them netCDF-4 and MATLAB 7.3. A column is a dataset's path."""

from collections.abc import Iterator
from typing import Any

from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import Samples
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.archive import File
from wavetwin_edge.files.arrays import Column, columns_of, library, read_arrays, reading
from wavetwin_edge.files.buoys import spectra_of, with_spectra

SIGNATURE = b"\x89HDF\r\n\x1a\n"


def read_hdf5(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    h5py = library("h5py", "h5py", file)
    with file.on_disk() as path, reading("HDF5", file), h5py.File(path, "r") as opened:
        columns: dict[str, Column] = {}
        notes: dict[str, Any] = dict(opened.attrs) if layout.clock.start else {}

        def visit(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset):
                columns.update(columns_of(name, item, item.attrs))
            if not layout.clock.start:
                return
            notes.update({f"{name}/{key}": item.attrs[key] for key in item.attrs if key in str(layout.clock.start)})
            if isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") == b"char" and item.size < 100:
                notes[name] = item[()].tobytes().decode("utf-16-le")
            elif isinstance(item, h5py.Dataset) and item.size == 1:
                notes[name] = item[()]

        opened.visititems(visit)
        columns = with_spectra(columns, spectra_of(opened, lambda variable: variable.attrs), layout)
        yield from read_arrays("HDF5", columns, notes, str(file), layout, tally)
