"""Excel and OpenDocument workbooks. Every sheet that has a wanted column is read, as if it were text."""

import datetime
import functools
import itertools
import zipfile
from collections.abc import Iterator
from typing import Any

from wavetwin_edge.core.errors import InputError, UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.rows import RowReader
from wavetwin_edge.core.samples import LATEST, Samples
from wavetwin_edge.core.stated import read_preamble
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.archive import File
from wavetwin_edge.files.arrays import library, reading
from wavetwin_edge.files.merging import interleave
from wavetwin_edge.files.ordering import in_order
from wavetwin_edge.files.text import HEAD_LINES, header_score, read_rows

LARGEST_UNPACKED = 2 * 1024**3  # bytes; a sheet is held in memory


def read_workbook(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    calamine = library("python_calamine", "python-calamine", file)
    with file.on_disk() as path, reading("Excel or zip", file), path.open("rb") as raw:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as packed:
                if sum(entry.file_size for entry in packed.infolist()) > LARGEST_UNPACKED:
                    raise InputError(f"{file}: holds more than {LARGEST_UNPACKED >> 30} GB; save its sheets as CSV")
        book, streams, failures, columns = calamine.CalamineWorkbook.from_filelike(raw), [], [], dict[str, str]()
        for name in book.sheet_names:
            source = f"{file}, sheet {name!r}"
            try:
                blocks = _sheet(book.get_sheet_by_name(name), source, layout, tally)
            except UnreadableError as error:
                failures.append(error)
                continue
            assert tally.understood is not None
            columns |= tally.understood.columns
            tally.understood.columns = columns
            streams.append((-LATEST, functools.partial(in_order, blocks, source, layout.clock, tally)))
        if not streams:
            raise failures[0]
        yield from interleave(streams, tally)


def _sheet(sheet: Any, source: str, layout: Layout, tally: Tally) -> Iterator[Samples]:
    if not sheet.height:
        raise UnreadableError(f"{source}: it is empty")
    rows = ((number, [_text(cell) for cell in row]) for number, row in enumerate(sheet.iter_rows(), 1))
    head = list(itertools.islice(rows, HEAD_LINES))
    line, header = max(head, key=lambda row: header_score(row[1], layout, source))
    stated = read_preamble(["\t".join(cells) for _, cells in head[: line - 1]])
    body = (row for row in itertools.chain(head[line:], rows) if any(row[1]))
    return read_rows(RowReader(header, layout, source, tally, form="workbook", stated=stated), body)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
