"""Reading a record, which may lie in many files of any known format."""

import contextlib
import functools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wavetwin_edge.core.columns import no_such_column
from wavetwin_edge.core.errors import InputError, UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import LATEST, SECOND, Samples, iso
from wavetwin_edge.core.stamps import YEAR
from wavetwin_edge.core.tally import Tally, Understood
from wavetwin_edge.files.archive import DAMAGE, File, find_files
from wavetwin_edge.files.detection import detect_reader
from wavetwin_edge.files.merging import interleave
from wavetwin_edge.files.ordering import MOST_IN_A_SECOND, in_order

MOST_AT_ONCE = 100  # files that cover the same time
UNDATED = YEAR  # a record that starts before this counts from its own start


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
            lacking = no_such_column(name, found[0].understood.headings, str(found[0].file))
            if name not in layout.optional:
                raise lacking
            tally.skip(f"the channel in column {name!r}, which no file has", str(lacking))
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
    first, last, count = LATEST, -LATEST, 0
    try:
        for block in _read(file, layout, tally):
            first, last, count = min(first, int(block.time[0])), int(block.time[-1]), count + len(block)
            yield block
    except UnreadableError as error:
        tally.skip("files that are damaged part way", str(error))
    tally.files_read += 1
    if count > MOST_IN_A_SECOND and last - first < SECOND:
        tally.warn(f"{file}: all its {count} rows lie within one second; are [time] column and format right?")
    if last > time.time_ns() + YEAR:
        tally.warn(f"{file}: it is dated {iso(last)[:10]}, in the future; are [time] format and start right?")


def _read(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    try:
        yield from in_order(
            detect_reader(file)(file, replace(layout, may_lack=True), tally), str(file), layout.clock, tally
        )
    except DAMAGE as error:
        raise UnreadableError(f"{file}: damaged compressed file: {error}") from None
