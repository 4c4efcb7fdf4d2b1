"""LabVIEW's measurement files (.lvm): text in segments, each with its own start, step and channels."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import msgspec
import numpy as np

from wavetwin_edge.core.errors import UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.rows import Row
from wavetwin_edge.core.samples import LATEST, SECOND, Samples, Times, Values, gathered
from wavetwin_edge.core.stamps import EPOCH_SIZED, NO_TIME, StampReader
from wavetwin_edge.core.stated import Stated
from wavetwin_edge.core.tally import Tally, Understood
from wavetwin_edge.core.values import NumberReader, to_float, without_codes
from wavetwin_edge.files import text
from wavetwin_edge.files.archive import File
from wavetwin_edge.files.merging import interleave
from wavetwin_edge.files.ordering import in_order

YEAR_1904 = -2_082_844_800 * SECOND
MOST_TAGS = 200  # in the headers
X = "X_Value"


@dataclass
class _Segment:
    headings: list[str]
    tags: dict[str, list[str]]  # of the file's header and then of its own, with a value under each channel
    rows: list[Row] = field(default_factory=list)  # the next block of them
    before: int = 0  # its rows in earlier blocks

    def tag(self, name: str, place: int) -> str:
        """For the channel in this column. A tag of the whole file has one value."""
        values = self.tags.get(name, [])
        given = [
            each for each in (*values[place : place + 1], *values[place - 1 : place], *values[1:2]) if each != name
        ]
        return next(filter(None, given), "")

    def x_place(self, place: int) -> int:
        return max(at for at in range(place) if self.headings[at] == X)


def read_lvm(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    with contextlib.closing(_segments(file, Tally())) as segments:  # type: ignore[type-var]
        if (first := next(segments, None)) is None:
            raise UnreadableError(f"{file}: it has no rows under a line that begins with {X}")
    if (dimension := first.tag("X_Dimension", 1)) not in ("", "Time"):
        raise UnreadableError(f"{file}: its rows count {dimension[:40]!r}, not time")
    found = layout.find([each for each in first.headings if each not in (X, "Comment")], str(file))
    units = {name: first.tag("Y_Unit_Label", first.headings.index(heading)) for name, heading in found.items()}
    tally.understood = Understood("LVM", [*filter("Comment".__ne__, first.headings)], repr(X), found, units)
    groups = [found] if first.tag("X_Columns", 1) in ("", "One") else [dict([each]) for each in found.items()]
    streams = [gathered(_blocks(file, group, layout, tally), text.FIRST_ROWS) for group in groups]
    if len(streams) == 1:
        return streams[0]
    ordered = [(-LATEST, functools.partial(in_order, each, str(file), layout.clock, tally)) for each in streams]
    return interleave(ordered, tally)


def _segments(file: File, tally: Tally) -> Iterator[_Segment]:
    """A long one comes again for each block of its rows."""
    with file.open() as raw:
        head = text.read_head(raw, 4096)
        delimiter = "," if re.search(rb"(?m)^Separator,", head) else "\t"
        encoding = "cp1252" if "\ufffd" in head.decode(errors="replace")[:-3] else "utf-8-sig"
        tags: dict[str, list[str]] = {}
        segment, is_special = None, False
        for number, line in text.numbered_lines(raw, text.Dialect(encoding, delimiter, [], 0), str(file), tally):
            cells = line.rstrip("\r\n").split(delimiter)
            is_data = not is_special and not cells[0][:1].isalpha() and not cells[0].startswith("*")
            is_special = cells[0] == "***Start_Special***" or (is_special and cells[0] != "***End_Special***")
            if is_data and segment and any(cells):
                segment.rows.append((number, cells))
            elif is_data and any(cells):
                tally.skip("rows under no heading", f"{file} line {number}")
            if segment and segment.rows and (not is_data or len(segment.rows) == text.FIRST_ROWS):
                yield segment
                segment.before, segment.rows = segment.before + len(segment.rows), []
            if cells[0] == X:
                segment = _Segment(cells, dict(tags))
            elif not (is_data or is_special) and len(tags) < MOST_TAGS:
                tags[cells[0]], segment = cells, None if cells[0] == "Channels" else segment
        if segment and segment.rows:
            yield segment


def _blocks(file: File, wanted: dict[str, str], layout: Layout, tally: Tally) -> Iterator[Samples]:
    """Of channels that share their time."""
    began, origin, readers = None, 0.0, {name: NumberReader(heading) for name, heading in wanted.items()}
    clock = msgspec.structs.replace(layout.clock, format=None)
    given, dates = StampReader(clock, str(file), Stated()), StampReader(clock, str(file))
    for segment in _segments(file, tally):
        places = {name: segment.headings.index(each) for name, each in wanted.items() if each in segment.headings}
        if not places:
            continue
        x = _x_values(segment, place := min(places.values()))
        stated = f"{segment.tag('Date', place)} {segment.tag('Time', place)}"
        if stated != began:  # a segment that repeats the start counts on from it
            began, origin = stated, np.nan_to_num(_number(segment.tag("X0", place)))
        start = int(dates.from_text([stated])[0])
        time: Times = (
            dates.from_offsets(x, SECOND, YEAR_1904)
            if np.nanmax(x, initial=0.0) * SECOND > EPOCH_SIZED
            else given.from_offsets(x, SECOND)
            if start == NO_TIME or start < 0
            else dates.from_offsets(x - origin, SECOND, start)
        )
        columns = {name: _values(segment, at, readers[name], file, tally) for name, at in places.items()}
        filled = np.any([~np.isnan(each) for each in columns.values()], axis=0)  # a shorter channel leaves blanks
        lost = (time == NO_TIME) & filled
        tally.skip("rows with no readable time", f"{file} line {segment.rows[np.argmax(lost)][0]}", int(lost.sum()))
        yield Samples(time, columns)[time != NO_TIME]


def _x_values(segment: _Segment, place: int) -> Values:
    """s. Without a column of them, they follow from the header."""
    if segment.tag("X_Columns", 1) == "No":
        first, step = np.nan_to_num(_number(segment.tag("X0", place))), _number(segment.tag("Delta_X", place))
        with np.errstate(all="ignore"):
            return np.asarray(first + step * (segment.before + np.arange(len(segment.rows))))
    at = segment.x_place(place)
    return np.array([_number("".join(cells[at : at + 1])) for _, cells in segment.rows])


def _values(segment: _Segment, place: int, reader: NumberReader, file: File, tally: Tally) -> Values:
    cells = ["".join(cells[place : place + 1]) for _, cells in segment.rows]
    values = np.array([_number(cell) for cell in cells])
    for row in itertools.compress(range(len(cells)), np.isnan(values)):
        if (value := reader.read(cells[row], decimal_comma=True)) is None:
            tally.skip("values that are not numbers", f"{file} line {segment.rows[row][0]}, {cells[row][:40]!r}")
        values[row] = np.nan if value is None else value
    return without_codes(values)


def _number(cell: str) -> float:
    """LabVIEW marks no thousands, so a comma is the decimal mark."""
    return to_float(cell.replace(",", "."))
