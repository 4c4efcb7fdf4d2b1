"""HDF5 files. A column is the path of a one-dimensional dataset."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin_edge.errors import InputError
from wavetwin_edge.readers.layout import Layout, Tally, find_column, find_time_columns
from wavetwin_edge.readers.stamps import NO_TIME, StampReader
from wavetwin_edge.samples import Samples

SIGNATURE = b"\x89HDF\r\n\x1a\n"
BLOCK_ROWS = 50_000


def read_hdf5(path: Path, layout: Layout, tally: Tally) -> Iterator[Samples]:
    try:
        import h5py
    except ImportError:
        raise InputError(f"{path}: reading HDF5 needs h5py: pip install h5py") from None
    try:
        with h5py.File(path, "r") as file:
            datasets: dict[str, Any] = {}
            file.visititems(
                lambda name, item: datasets.update({name: item}) if isinstance(item, h5py.Dataset) else None
            )
            yield from _blocks(file, datasets, path, layout, tally)
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path}: damaged HDF5 file: {error}") from None


def _blocks(file: Any, datasets: dict[str, Any], path: Path, layout: Layout, tally: Tally) -> Iterator[Samples]:
    source, names = str(path), list(datasets)
    series = [name for name in names if datasets[name].ndim == 1]
    timing = [series[place] for place in find_time_columns(series, layout.clock, source)[:1]]
    columns = {name: datasets[names[find_column(name.lstrip("/"), names, source)]] for name in layout.columns}
    first = datasets[timing[0]] if timing else next(iter(columns.values()))
    for name, dataset in columns.items():
        if dataset.ndim != 1 or dataset.dtype.kind not in "biuf":
            raise InputError(f"{source}: {name!r} is not a row of numbers")
        if dataset.shape != first.shape:
            raise InputError(f"{source}: {name!r} has {len(dataset)} values, but {first.name!r} has {len(first)}")
    stamps = StampReader(layout.clock, source, "".join(timing))
    if stamps.start is None and (place := layout.clock.start) is not None:
        kept = file.attrs[place] if place in file.attrs else datasets[names[find_column(place, names, source)]][()]
        stamps.set_start(_text(np.ravel(kept)[0]))
    for start in range(0, len(first), BLOCK_ROWS):
        rows = slice(start, min(start + BLOCK_ROWS, len(first)))
        if not timing:
            time = stamps.count(rows.stop - start)
        elif first.dtype.kind in "iuf":
            time = stamps.from_numbers(first[rows].astype(float))
        else:
            time = stamps.from_text([_text(cell) for cell in first[rows]])
        timed = time != NO_TIME
        tally.skip(
            "rows with no readable time", f"{source} row {start + int(np.argmin(timed)) + 1}", int((~timed).sum())
        )
        tally.bytes_read += path.stat().st_size * len(time) / len(first)
        yield Samples(time, {name: dataset[rows].astype(float) for name, dataset in columns.items()})[timed]


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
