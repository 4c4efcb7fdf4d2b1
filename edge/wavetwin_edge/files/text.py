"""Delimited text files, TOA5 and those of wave buoys among them."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO

from wavetwin_edge.core.clock import Clock, find_time_columns
from wavetwin_edge.core.columns import candidates
from wavetwin_edge.core.errors import UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.rows import Row, RowReader
from wavetwin_edge.core.samples import Samples
from wavetwin_edge.core.spellings import content_of
from wavetwin_edge.core.stated import Stated, read_preamble
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.core.values import CAMPBELL_NO_VALUE
from wavetwin_edge.files import buoys
from wavetwin_edge.files.archive import DAMAGE, File

FIRST_ROWS, BLOCK_ROWS = 5000, 20_000  # an archive is sorted by a look at the first rows of each file
HEAD_BYTES = 256 * 1024  # the header must lie within these
HEAD_LINES = 200
LONGEST_LINE = 64 * 1024
DELIMITERS = ",;\t| "
_DATA = re.compile(r"""[\s"',;]*[-+]?\d[-+\d\s.,;:|/"'TZEe]*$""")  # a line of numbers and dates alone
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


@dataclass(frozen=True)
class Dialect:
    encoding: str
    delimiter: str
    header: list[str]
    header_line: int  # counted from 1; 0 if the file has none
    preamble: Sequence[str] = ()  # the lines above the header

    def row_reader(self, layout: Layout, source: str, tally: Tally, form: str = "text") -> RowReader:
        is_campbell = "TOA5" in "".join(self.preamble)[:10]  # whose first line describes only the station
        stated = Stated(missing=CAMPBELL_NO_VALUE) if is_campbell else read_preamble(self.preamble)
        reader = RowReader(self.header, layout, source, tally, form=form, stated=stated)
        reader.may_be_ragged = self.delimiter != " "
        return reader


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells. A quote never runs on into the next line, so one damaged row spoils no other."""
    line = line.strip("\r\n\0\x1a")
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _encodings(head: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return [encoding]
    if head[:200].count(0) > len(head[:200]) / 4:
        return ["utf-16-le" if head[1::2][:100].count(0) > head[::2][:100].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "cp932"]


def read_head(stream: IO[bytes], size: int = HEAD_BYTES) -> bytes:
    """As much as there is, even of a compressed file that was cut off."""
    head = b""
    try:
        while len(head) < size and (piece := stream.read1(size - len(head))):  # type: ignore[attr-defined]
            head += piece
    except (*DAMAGE, OSError):
        if not head:
            raise EOFError("nothing can be unpacked") from None
    stream.seek(0)
    return head


def header_score(cells: Sequence[str], layout: Layout, source: str) -> tuple[int, bool, bool]:
    """How much a row looks like the header."""
    if cells[:1] == ["TOA5"] or not re.search(r"[^\W\d]", "".join(cells)):  # TOA5's first line describes the station
        return 0, False, False
    wanted = {name for name in (*layout.columns, layout.clock.column) if name}
    several = sum(map(bool, cells)) > 1
    timed = several and not layout.clock.column and bool(find_time_columns(cells, layout.clock, source))
    return sum(bool(candidates(name, cells)) for name in wanted), timed, several


def sniff(stream: IO[bytes], layout: Layout, source: str) -> Dialect:
    """The encoding, delimiter and line under which the most wanted columns appear."""
    head, best, best_score, below = read_head(stream), None, (-1, False, False), list[str]()
    is_numbered = bool(layout.columns) and all(map(str.isdigit, layout.columns))
    for encoding in _encodings(head)[: 1 if head.isascii() else None]:
        lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "replace"), maxsplit=2 * HEAD_LINES)[: 2 * HEAD_LINES]
        if buoys.is_datawell(source, lines):
            return Dialect(encoding, max(",;\t", key=lines[0].count), buoys.DATAWELL_HEADER, 0)
        if buoys.is_ndbc(lines[0].split()):
            return Dialect(encoding, " ", lines[0].split(), 1)
        for number, line in enumerate(lines[:HEAD_LINES], 1):
            for delimiter in DELIMITERS if 0 < len(line) <= LONGEST_LINE else "":
                if (delimiter in line or delimiter == ",") and not (best and _DATA.match(line)):
                    found, timed, several = header_score(cells := split(line, delimiter), layout, source)
                    is_entry = len(cells) > 1 and bool(content_of(cells[1]))  # such as "Date,2026-03-14"
                    if (
                        score := (found, timed and not is_entry, several and not is_entry and delimiter != " ")
                    ) > best_score:
                        best, best_score, below = (
                            Dialect(encoding, delimiter, cells, number, lines[: number - 1]),
                            score,
                            lines[number:],
                        )
    if best is None:
        raise UnreadableError(
            f"{source}: the file is empty, or is not text with lines of at most {LONGEST_LINE // 1024} kB"
        )
    row = next((line for line in below if _DATA.match(line)), "")
    if is_numbered and best_score[0] < 1 and row:
        delimiter = max(DELIMITERS, key=lambda each: (each in row, each in ";\t|", each == ","))
        return Dialect(best.encoding, delimiter, [str(place + 1) for place in range(len(split(row, delimiter)))], 0)
    if len(split(row, best.delimiter)) == 1:  # some loggers part their rows otherwise than their header
        fitting = (each for each in DELIMITERS if len(split(row, each)) == len(best.header))
        return replace(best, delimiter=next(fitting, best.delimiter))
    return best


def data_rows(lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Numbered lines as rows, without blank lines and comments."""
    blank = f'{delimiter} \t\r\n\0\x1a"'
    return ((number, split(line, delimiter)) for number, line in lines if line.strip(blank) and line[0] != "#")


def read_text(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    with file.open() as raw:
        dialect, source = sniff(raw, layout, str(file)), str(file)
        form, tidy = f"text in {dialect.encoding}, separated by {dialect.delimiter!r}", None
        if dialect.header is buoys.DATAWELL_HEADER:
            columns = ["status", *layout.find(dialect.header, source)]
            form, tidy, layout = "Datawell", buoys.without_bad_status, Layout(columns, buoys.DATAWELL_CLOCK)
        elif buoys.is_ndbc(dialect.header):
            form, tidy, layout = "NDBC", buoys.without_nines, replace(layout, clock=Clock())
        with contextlib.closing(numbered_lines(raw, dialect, source, tally)) as lines:
            rows = data_rows(itertools.islice(lines, dialect.header_line, None), dialect.delimiter)
            if form == "NDBC" and "(freq_1)" in dialect.header:
                header, rows = buoys.unpaired(dialect.header, rows, source)
                dialect = replace(dialect, header=header)
            reader = dialect.row_reader(layout, source, tally, form)
            if form == "Datawell":
                reader.note_units(buoys.DATAWELL_UNITS)
            yield from map(tidy, read_rows(reader, rows)) if tidy else read_rows(reader, rows)


def read_rows(reader: RowReader, rows: Iterator[Row]) -> Iterator[Samples]:
    """Those under a header, where units and remarks may come first."""
    for row in rows:
        if reader.is_data(row[1]):
            yield reader.read([row, *itertools.islice(rows, min(FIRST_ROWS, BLOCK_ROWS) - 1)])
            break
        reader.note_units(row[1])
    while block := list(itertools.islice(rows, BLOCK_ROWS)):
        yield reader.read(block)


def numbered_lines(raw: IO[bytes], dialect: Dialect, source: str, tally: Tally) -> Generator[tuple[int, str]]:
    """Whole lines only. One that is too long or was cut off is counted, and given as a blank."""
    recent, text = [""] * 8, io.TextIOWrapper(raw, dialect.encoding, errors="replace")
    for number in itertools.count(1):
        try:
            line = text.readline(LONGEST_LINE)
            if len(line) == LONGEST_LINE and line[-1] != "\n":
                while (rest := text.readline(LONGEST_LINE)) and rest[-1] != "\n":
                    pass
                tally.skip(f"lines longer than {LONGEST_LINE // 1024} kB", f"{source} line {number}")
                line = "\n"
        except (*DAMAGE, OSError):
            tally.skip("files that are damaged part way", f"{source} line {number}")
            return
        if not line:
            return
        if (line[-1] != "\n" or "\0" in line) and _looks_cut(line, recent, dialect.delimiter):
            tally.skip("lines that were cut off", f"{source} line {number}")
            line = "\n"
        recent[number % len(recent)] = line
        yield number, line


def _looks_cut(line: str, recent: Sequence[str], delimiter: str) -> bool:
    """A power failure can leave 7 of 7904.25. Such a line ends in zero bytes, or has no end and too few digits."""

    def digits(text: str) -> tuple[int, int]:
        """Before and after the decimal mark of its last number."""
        match = re.search(r"(\d+)(?:[.,](\d*))?$", (split(text, delimiter) or [""])[-1].strip()[-40:])
        return (len(match[1]), len(match[2] or "")) if match else (0, -1)

    if not line.strip("\0\x1a \n") or "\0" in line.lstrip("\0"):
        return bool(line.strip("\0\x1a \n"))
    (whole, decimals), before = digits(line), [digits(each) for each in recent if each.strip()]
    before = [each for each in before if each[0]]
    return (
        line[-1] != "\n"
        and bool(before)
        and (all(decimals < each[1] for each in before) or (decimals <= 0 and all(whole < each[0] for each in before)))
    )
