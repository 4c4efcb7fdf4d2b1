"""Rows of text as samples. Files, growing files and serial lines all come through here."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from wavetwin_edge.core.clock import find_time_columns
from wavetwin_edge.core.columns import find_column
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import Samples, Times, Values
from wavetwin_edge.core.stamps import NO_TIME, StampReader, joined_stamps
from wavetwin_edge.core.tally import Tally, Understood

NO_VALUE = {"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "null", "none", "mm"}
NO_VALUE_NUMBERS = (-9999.0, -99999.0)
SWITCHES = {"true": 1.0, "false": 0.0}
_DECIMAL_COMMA = re.compile(r"[-+]?(\d+|\d{1,3}(\.\d{3})+),\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")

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
    ) -> None:
        self._header, self._source, self._tally = header, source, tally
        found = layout.find(header, source)
        clock = layout.clock_for(header, found)
        self.time_columns = find_time_columns(header, clock, source)
        places = {name: find_column(heading, header, source) for name, heading in found.items()}
        self._places = {
            name: place for name, place in places.items() if layout.columns or place not in self.time_columns
        }
        self._stamps = StampReader(clock, source, header[self.time_columns[0]] if self.time_columns else "")
        timed = " and ".join(repr(header[place].strip()) for place in self.time_columns) or "its rate"
        stated = {name: unit[1] for name in self._places if (unit := re.search(r"[(\[](.+)[)\]]\s*$", found[name]))}
        self.understood = Understood(form, header, timed, {name: found[name] for name in self._places}, stated)
        self._stated: dict[str, str] = {}
        tally.understood = self.understood
        if self._stamps.start is None and clock.start is not None:
            raise InputError(f"{source}: [time] start = {clock.start!r} is not a date")
        self._patterned = "%" in (clock.format or "")
        self._width = width
        self._decimal_comma: bool | None = None
        self._numeric_time: bool | None = None

    def is_data(self, cells: Sequence[str]) -> bool:
        """False for the rows of units and remarks that may follow a header."""
        wanted = [cells[place].strip() for place in self.time_columns or self._places.values() if place < len(cells)]
        return any(re.match(r"[-+−.]?\d[^/]*$|.*\d\d.*\d", cell) for cell in wanted)

    def note_units(self, cells: Sequence[str]) -> None:
        """From a row under the header."""
        for name, place in self._places.items() if len(cells) == len(self._header) else ():
            if unit := cells[place].strip(" ()[]"):
                self._stated.setdefault(name, unit)
        self.understood.units |= self._stated

    def read(self, rows: Sequence[Row], arrival: Times | None = None) -> Samples:
        """Rows that cannot be read are counted. `arrival` stamps rows that carry no time of their own."""
        if self._width is None and rows:
            # Some loggers write more fields than they name; most rows show how many.
            widths = [len(cells) for _, cells in rows[:100]]
            self._width = max(len(self._header), max(widths, key=widths.count) if len(widths) > 2 else 0)
        whole = np.array([len(cells) == self._width or self._is_whole(line, cells) for line, cells in rows], bool)
        kept = [row for row, is_whole in zip(rows, whole, strict=True) if is_whole]
        if arrival is not None and not self.time_columns:
            time = arrival[whole]
        else:
            time = self._time(kept) if self.time_columns else self._stamps.count(len(rows))[whole]
        timed = time != NO_TIME
        if not timed.all():
            line, cells = kept[int(np.argmin(timed))]
            shown = cells[self.time_columns[0]][:40] if self.time_columns else ""
            self._tally.skip("rows with no readable time", f"{self._place(line)}, {shown!r}", int((~timed).sum()))
            kept = [row for row, is_timed in zip(kept, timed, strict=True) if is_timed]
        self._settle_decimal_mark(kept)
        return Samples(time[timed], {name: self._numbers(kept, place) for name, place in self._places.items()})

    def _place(self, line: int) -> str:
        return f"{self._source} line {line}" if line else self._source

    def _is_whole(self, line: int, cells: list[str]) -> bool:
        if len(self._header) <= len(cells) and not "".join(cells[self._width :]).strip():
            return True
        self._tally.skip("rows with too few or too many fields", self._place(line))
        return False

    def _time(self, rows: Sequence[Row]) -> Times:
        stamps = joined_stamps([[cells[place] for _, cells in rows] for place in self.time_columns])
        if self._numeric_time is None:
            numbers = [_float(stamp.replace(",", ".")) for stamp in stamps[:100]]
            if not self._patterned and any(math.isfinite(number) for number in numbers):
                self._numeric_time = np.isfinite(numbers).mean() >= 0.5
        if self._numeric_time:
            return self._stamps.from_numbers(np.array([_float(stamp.replace(",", ".")) for stamp in stamps]))
        time = self._stamps.from_text(stamps)
        if (time != NO_TIME).any():
            self._numeric_time = False
        return time

    def _settle_decimal_mark(self, rows: Sequence[Row]) -> None:
        """In 1,234 the comma may be either mark, so the file's other numbers decide."""
        if self._decimal_comma is not None:
            return
        ambiguous = None
        for line, cells in rows:
            for cell in (cells[place].strip() for place in self._places.values()):
                as_comma, as_point = _DECIMAL_COMMA.fullmatch(cell), _THOUSANDS.fullmatch(cell)
                if as_comma and as_point:
                    ambiguous = ambiguous or f"{self._place(line)}, {cell!r}"
                elif as_comma or as_point or ("." in cell and math.isfinite(_float(cell))):
                    self._decimal_comma = bool(as_comma)
                    return
        if ambiguous:
            raise InputError(
                f"{ambiguous}: the comma could mark decimals or thousands; save the file with decimal points"
            )

    def _numbers(self, rows: Sequence[Row], place: int) -> Values:
        try:
            values = np.array([cells[place] or "nan" for _, cells in rows], float)
        except ValueError:
            values = np.array([self._number(cells[place], line) for line, cells in rows], float)
        values[np.isin(values, NO_VALUE_NUMBERS)] = np.nan
        return values

    def _number(self, cell: str, line: int) -> float:
        text = re.sub(r"(?<=\d)[ '](?=\d{3})", "", unicodedata.normalize("NFKC", cell).strip().lower()).replace(
            "−", "-"
        )
        if text in NO_VALUE:
            return math.nan
        if negative := re.fullmatch(r"\((\d.*)\)|(\d.*)-", text):  # as a spreadsheet may write it
            text = f"-{negative[1] or negative[2]}"
        if self._decimal_comma and _DECIMAL_COMMA.fullmatch(text):
            text = text.replace(".", "").replace(",", ".")
        elif _THOUSANDS.fullmatch(text):
            text = text.replace(",", "")
        value = SWITCHES[text] if text in SWITCHES else _float(text)
        if math.isnan(value):
            self._tally.skip("values that are not numbers", f"{self._place(line)}, {cell[:40]!r}")
        return value


def _float(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
