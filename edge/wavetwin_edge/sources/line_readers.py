"""From an instrument's lines to samples: as fields in order, or as NMEA sentences."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.rows import RowReader
from wavetwin_edge.core.samples import EMPTY, Samples
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.core.values import NumberReader, without_codes
from wavetwin_edge.files import text
from wavetwin_edge.sources import nmea
from wavetwin_edge.sources.base import ArrivalClock


class FieldLines:
    def __init__(
        self, columns: Sequence[str], delimiter: str, clock: Clock, pattern: str | None, source: str, tally: Tally
    ) -> None:
        self._columns, self._delimiter, self._source, self._tally = columns, delimiter, source, tally
        self._pattern = re.compile(pattern) if pattern else None
        self._rows = RowReader(columns, Layout((), clock), source, tally, width=len(columns))
        self._rows.may_be_ragged = delimiter != " "
        self._clock = ArrivalClock()
        self._address: str | None = None  # of the NMEA sentence that the columns describe

    def read(self, lines: Sequence[str]) -> Samples:
        rows = [(0, cells) for line in lines if (cells := self._cells(line))]
        return self._rows.read(rows, np.array([self._clock.stamp() for _ in rows], np.int64)) if rows else EMPTY

    def _cells(self, line: str) -> list[str]:
        match = self._pattern.search(line) if self._pattern else None
        if self._pattern and not match:
            return []
        try:
            body, has_checksum = nmea.checked(line) or ("", False)
        except nmea.ChecksumError:
            self._tally.skip("sentences with a wrong checksum", f"{self._source}, {line[:90]!r}")
            return []
        if match and match.groups():
            return list(match.groups(""))
        rows = text.data_rows(iter([(0, f"${body}" if has_checksum else line)]), self._delimiter)
        cells = next(rows, (0, []))[1]
        return (
            cells if self._pattern or not (has_checksum or self._address) or self._is_own(cells, has_checksum) else []
        )

    def _is_own(self, cells: list[str], has_checksum: bool) -> bool:
        """Without a pattern, the columns describe the first kind of sentence that has numbers in all of them."""
        if not has_checksum:  # another instrument's line, unless it is this sentence cut short
            return cells[:1] != [self._address]
        places = [place for place, name in enumerate(self._columns) if name and place not in self._rows.time_columns]
        if self._address is None and all(
            at < len(cells) and NumberReader("").read(cells[at]) is not None for at in places
        ):
            self._address = cells[0]
        if cells[0] != self._address:
            self._tally.skip("sentences of another kind; choose one with `match`", f"{self._source}, {cells[0][:20]!r}")
        return cells[0] == self._address


class SentenceLines:
    def __init__(self, fields: Mapping[str, str], needs_checksum: bool, source: str, tally: Tally) -> None:
        self._reader, self._clock = nmea.SentenceReader(fields, needs_checksum, source, tally), ArrivalClock()

    def read(self, lines: Sequence[str]) -> Samples:
        rows = [values for line in lines if line.strip() and (values := self._reader.read(line))]
        names = {name: None for row in rows for name in row}
        columns = {name: without_codes(np.array([row.get(name, np.nan) for row in rows])) for name in names}
        return Samples(np.array([self._clock.stamp() for _ in rows], np.int64), columns)
