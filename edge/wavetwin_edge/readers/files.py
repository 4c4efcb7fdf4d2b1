"""Reading a record, which may lie in several files of any known format."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from wavetwin_edge.errors import InputError
from wavetwin_edge.readers import hdf5
from wavetwin_edge.readers.layout import Layout, Tally
from wavetwin_edge.readers.order import in_order, iso
from wavetwin_edge.readers.text import read_text
from wavetwin_edge.samples import LATEST, Samples


def read_files(paths: Sequence[Path], layout: Layout, tally: Tally) -> Iterator[Samples]:
    """Blocks of samples in strictly rising time. Every file is checked before this returns."""
    return _chain(sorted(paths, key=lambda path: _first_time(path, layout)), layout, tally)


def _chain(paths: Sequence[Path], layout: Layout, tally: Tally) -> Iterator[Samples]:
    latest = -LATEST
    for path in paths:
        for block in _read(path, layout, tally):
            fresh = block[block.time > latest]
            tally.skip("rows no later than ones already read", f"{path}, {iso(block.time[0])}", len(block) - len(fresh))
            if len(fresh):
                latest = int(fresh.time[-1])
                yield fresh


def _read(path: Path, layout: Layout, tally: Tally) -> Iterator[Samples]:
    with path.open("rb") as file:
        reader = hdf5.read_hdf5 if file.read(len(hdf5.SIGNATURE)) == hdf5.SIGNATURE else read_text
    return (block for block in in_order(reader(path, layout, tally), str(path), tally) if len(block))


def _first_time(path: Path, layout: Layout) -> int:
    tally = Tally()
    for block in _read(path, layout, tally):
        return int(block.time[0])
    why = f" ({'; '.join(tally.lines())}); [time] column and format say how to read the time" if tally.skipped else ""
    raise InputError(f"{path}: no samples found{why}")
