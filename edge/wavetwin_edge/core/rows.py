"""Rows of text as samples. Files, growing files and serial lines all come through here."""

import math
import re
from collections.abc import Sequence

import numpy as np

from wavetwin_edge.core.clock import confirm_time_columns, find_time_columns
from wavetwin_edge.core.columns import find_column
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import Samples, Times, Values
from wavetwin_edge.core.spellings import content_of
from wavetwin_edge.core.stamps import NO_TIME, StampReader, joined_stamps
from wavetwin_edge.core.stated import Stated
from wavetwin_edge.core.tally import Tally, Understood
from wavetwin_edge.core.values import DECIMAL_COMMA, THOUSANDS, NumberReader, split_unit, to_float, without_codes

Row = tuple[int, list[str]]  # its line number, or 0 in a stream, and its cells


class RowReader:
    def __init__(
        self,
        header: Sequence[str],
        layout: Layout,
        source: str,
        tally: Tally,
        width: int | None = None,
        form: str = "text",
        stated: Stated | None = None,
    ) -> None:
        self._header, self._layout, self._source, self._tally = header, layout, source, tally
        self._found, self._stated = layout.find(header, source), stated or Stated()
        self._clock = layout.clock_for(header, self._found)
        self._numbers = {name: NumberReader(heading) for name, heading in self._found.items()}
        self._units: dict[int, str] = {}  # by place, from the rows under the header
        self._width, self._usual_width = width, len(header)
        self._stamps: StampReader | None = None
        self.understood = tally.understood = Understood(form, header, "", {}, {})
        self._has_decimal_comma: dict[str, bool] = {}  # by column, where its numbers have shown it
        self.may_be_ragged = True  # not where spaces part the cells, since an empty one then shifts the rest
        self._choose(find_time_columns(header, self._clock, source))

    def _choose(self, time_columns: list[int]) -> None:
        places = {name: find_column(heading, self._header, self._source) for name, heading in self._found.items()}
        self.time_columns = time_columns
        self._places = {name: at for name, at in places.items() if self._layout.columns or at not in time_columns}
        needed = [at for name, at in self._places.items() if name not in self._layout.optional]
        self._needed_width = 1 + max([*needed, *time_columns], default=0)
        self.understood.time = " and ".join(repr(self._header[at].strip()) for at in time_columns) or "its rate"
        self.understood.columns = {name: self._found[name] for name in self._places}
        for name, place in self._places.items():
            in_heading = re.search(r"[(\[](.+)[)\]]\s*$", self._found[name][-200:])
            if unit := self._units.get(place) or (in_heading and in_heading[1]):
                self.understood.units[name] = unit

    def is_data(self, cells: Sequence[str]) -> bool:
        """False for the rows of units and remarks that may follow a header."""
        wanted = [cells[place].strip() for place in self.time_columns or self._places.values() if place < len(cells)]
        return any(re.match(r"[-+−.]? *\d[^/]*$|.*\d\d.*\d", cell) or content_of(cell) for cell in wanted)

    def note_units(self, cells: Sequence[str]) -> None:
        """From a row under the header."""
        for place, cell in enumerate(cells) if len(cells) == len(self._header) else ():
            self._units.setdefault(place, cell.strip(" ()[]"))

    def begin(self, cells: Sequence[str]) -> StampReader:
        """With the first row of data, which shows which columns really tell the time."""
        if self._stamps is None:
            self._choose(confirm_time_columns(self._header, cells, self.time_columns, self._clock))
            own = self.time_columns if len(self.time_columns) < 3 else []  # parts of a date are named like units
            heading, unit = (
                " ".join(each) for each in ([self._header[at] for at in own], [self._units.get(at, "") for at in own])
            )
            self._stated = self._stated.with_heading(heading, unit)
            self._stamps = StampReader(self._clock, self._source, self._stated, self._tally.warn)
        return self._stamps

    def read(self, rows: Sequence[Row], arrival: Times | None = None) -> Samples:
        """Rows that cannot be read are counted. `arrival` stamps rows that carry no time of their own."""
        if self._width is None and rows:
            # Some loggers write more fields than they name, and some fewer; most rows show how many.
            widths = [len(cells) for _, cells in rows[:100]]
            self._usual_width = max(widths, key=widths.count) if len(widths) > 2 else len(self._header)
            self._width = max(len(self._header), self._usual_width)
        whole = np.array([len(cells) == self._width or self._is_whole(line, cells) for line, cells in rows], bool)
        if not (kept := [row for row, is_whole in zip(rows, whole, strict=True) if is_whole]):
            return Samples(np.zeros(0, np.int64), {name: np.zeros(0) for name in self._places})
        if arrival is not None and not self.time_columns:
            time = arrival[whole]
        else:
            stamps = self.begin(kept[0][1])
            stamps.now = None if arrival is None else int(arrival[0])
            time = self._time(kept, stamps) if self.time_columns else stamps.count(len(rows))[whole]
        timed = time != NO_TIME
        if not timed.all():
            line, cells = kept[int(np.argmin(timed))]
            shown = " ".join(cells[place][:40] for place in self.time_columns)
            self._tally.skip("rows with no readable time", f"{self._place(line)}, {shown!r}", int((~timed).sum()))
            kept = [row for row, is_timed in zip(kept, timed, strict=True) if is_timed]
        self._settle_decimal_marks(kept)
        return Samples(time[timed], {name: self._values(kept, name, place) for name, place in self._places.items()})

    def _place(self, line: int) -> str:
        return f"{self._source} line {line}" if line else self._source

    def _is_whole(self, line: int, cells: list[str]) -> bool:
        """A short row that has all that is needed is filled up."""
        lacking, is_usual = len(self._header) - len(cells), len(cells) == self._usual_width
        if lacking <= 0 and not "".join(cells[self._width :]).strip():
            return True
        has_all = len(cells) >= self._needed_width or (is_usual and not self._layout.columns)
        if lacking > 0 and has_all and (self.may_be_ragged or is_usual):
            cells += [""] * lacking
            return True
        self._tally.skip("rows with too few or too many fields", self._place(line))
        return False

    def _time(self, rows: Sequence[Row], stamps: StampReader) -> Times:
        parts = [[cells[place] for _, cells in rows] for place in self.time_columns]
        if len(parts) != 2 or not self._stated.unit or ":" in parts[1][0]:
            return stamps.from_cells(joined_stamps(parts))
        days = stamps.from_text(parts[0])  # and a count since their midnight
        counts = stamps.from_offsets(
            np.array([to_float(cell.replace(",", ".")) for cell in parts[1]]), self._stated.unit, 0
        )
        return np.where((days == NO_TIME) | (counts == NO_TIME), NO_TIME, days + counts)

    def _settle_decimal_marks(self, rows: Sequence[Row]) -> None:
        """In 1,234 the comma may be either mark, so the column's other numbers decide, or else another column's."""
        marks, ambiguous = self._has_decimal_comma, dict[str, str]()
        for name, place in self._places.items():
            for line, cells in () if name in marks else rows:
                if "," not in (cell := cells[place]) and "." not in cell:
                    continue
                as_comma, as_point = DECIMAL_COMMA.fullmatch(number := split_unit(cell)[0]), THOUSANDS.fullmatch(number)
                if as_comma and as_point:
                    ambiguous.setdefault(name, f"{self._place(line)}, {cell.strip()!r}")
                elif as_comma or as_point or math.isfinite(to_float(number)):
                    marks[name] = bool(as_comma)
                    break
        if ambiguous and not marks:
            raise InputError(
                f"{min(ambiguous.values())}: the comma could mark decimals or thousands; "
                "save the file with decimal points"
            )

    def _values(self, rows: Sequence[Row], name: str, place: int) -> Values:
        try:
            values = np.array([cells[place] or "nan" for _, cells in rows], float)
        except ValueError:
            values = np.array([self._value(name, cells[place], line) for line, cells in rows], float)
            if unit := self._numbers[name].unit:
                self.understood.units.setdefault(name, unit)
        return without_codes(values, self._stated.missing)

    def _value(self, name: str, cell: str, line: int) -> float:
        is_comma = self._has_decimal_comma.get(name, any(self._has_decimal_comma.values()))
        if (value := self._numbers[name].read(cell, is_comma)) is None:
            self._tally.skip("values that are not numbers", f"{self._place(line)}, {cell[:40]!r}")
        return math.nan if value is None else value
