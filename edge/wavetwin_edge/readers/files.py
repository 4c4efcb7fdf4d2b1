"""Reading a record, which may lie in many files of any known format."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wavetwin_edge.errors import InputError
from wavetwin_edge.formats import flux, hdf5, parquet, scientific, tdms, text, workbook
from wavetwin_edge.readers.archive import DAMAGE, File, find_files
from wavetwin_edge.readers.layout import Layout, Tally, Understood, UnreadableError, no_such_column
from wavetwin_edge.readers.merging import interleave
from wavetwin_edge.readers.order import in_order
from wavetwin_edge.samples import SECOND, Samples

MOST_AT_ONCE = 100  # files that cover the same time
UNDATED = 365 * 86400 * SECOND  # a record that starts before this counts from its own start

Reader = Callable[[File, Layout, Tally], Iterator[Samples]]
# Each format's mark, and where in the file it stands.
_MARKS: tuple[tuple[int, bytes, Reader | str], ...] = (
    (0, hdf5.SIGNATURE, hdf5.read_hdf5),
    (512, hdf5.SIGNATURE, hdf5.read_hdf5),
    (0, b"CDF\x01", scientific.read_netcdf),
    (0, b"CDF\x02", scientific.read_netcdf),
    (0, b"MATLAB 5", scientific.read_matlab),
    (0, b"TDSm", tdms.read_tdms),
    (0, b"PAR1", parquet.read_parquet),
    (0, b"PK\x03\x04", workbook.read_workbook),
    (0, b"\xd0\xcf\x11\xe0", workbook.read_workbook),
    (0, b"CDF\x05", "netCDF's CDF-5 is not read; convert it with nccopy -k nc4"),
    (0, b'"TOB', "Campbell's binary format is not read; convert it to TOA5 with CardConvert"),
    (0, b"\x28\xb5\x2f\xfd", "Zstandard is not read; unpack it first"),
    (0, b"7z\xbc\xaf", "7-Zip is not read; unpack it first"),
    (257, b"ustar", "a tar archive is not read; unpack it first"),
)


@dataclass(frozen=True)
class Surveyed:
    file: File
    first: int  # its first time
    understood: Understood


def read_files(paths: Sequence[Path], layout: Layout, tally: Tally) -> Iterator[Samples]:
    """Blocks of samples in strictly rising time, with every column. Every file is checked before this returns."""
    return read_surveyed(survey(find_files(paths), layout, tally), layout, tally)


def survey(files: Sequence[File], layout: Layout, tally: Tally) -> list[Surveyed]:
    """The files that belong to the record, oldest first. Between them they must have all its columns."""
    found, failures = [], []
    for file in files:
        try:
            found.append(_survey_one(file, layout))
        except UnreadableError as error:
            if file.is_named:
                raise
            failures.append(error)
            tally.skip("files with nothing to read", str(error))
    if not found:
        raise next((error for error in failures if "did you mean" in str(error)), failures[0])
    for name in layout.columns:
        if not any(name in each.understood.columns for each in found):
            raise no_such_column(name, found[0].understood.headings, str(found[0].file))
    for each in found:
        tally.kinds.setdefault(repr(each.understood), ([], each.understood))[0].append(str(each.file))
    undated: dict[object, File] = {}
    for each in (each for each in found if each.first < UNDATED):
        if (other := undated.setdefault((each.first, *each.understood.columns), each.file)) is not each.file:
            raise InputError(
                f"{other} and {each.file} have no dates, and count from the same start; replay each by itself, or say "
                'where they keep the date with [time] start, such as start = "file name"'
            )
    return sorted(found, key=lambda each: each.first)


def read_surveyed(files: Sequence[Surveyed], layout: Layout, tally: Tally) -> Iterator[Samples]:
    names = layout.columns or list({name: None for each in files for name in each.understood.columns})
    streams = [(each.first, functools.partial(_read_to_damage, each.file, layout, tally)) for each in files]
    return (block.with_columns(names) for block in interleave(streams, tally, MOST_AT_ONCE))


def _survey_one(file: File, layout: Layout) -> Surveyed:
    tally = Tally()
    with contextlib.closing(_read(file, layout, tally)) as blocks:  # type: ignore[type-var]
        for block in blocks:
            assert tally.understood is not None
            return Surveyed(file, int(block.time[0]), tally.understood)
    why = f" ({'; '.join(tally.lines())}); [time] column and format say how to read the time" if tally.skipped else ""
    raise UnreadableError(f"{file}: no samples found{why}")


def _read_to_damage(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    try:
        yield from _read(file, layout, tally)
    except UnreadableError as error:
        tally.skip("files that are damaged part way", str(error))
    tally.files_read += 1


def _read(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    try:
        with file.open() as stream:
            head = text.read_head(stream, 4096)
        default = flux.read_flux if flux.is_flux(head) else text.read_text
        reader = next((reader for place, mark, reader in _MARKS if head.startswith(mark, place)), default)
        if isinstance(reader, str):
            raise UnreadableError(f"{file}: {reader}")
        yield from in_order(reader(file, replace(layout, may_lack=True), tally), str(file), layout.clock, tally)
    except DAMAGE as error:
        raise UnreadableError(f"{file}: damaged compressed file: {error}") from None
