"""Delimited text files, TOA5 among them."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wavetwin_edge.errors import InputError
from wavetwin_edge.readers.layout import Layout, Tally, find_time_columns, plain
from wavetwin_edge.readers.rows import Row, RowReader
from wavetwin_edge.samples import Samples

BLOCK_ROWS = 20_000
HEAD_BYTES = 256 * 1024  # the header must lie within these
HEAD_LINES = 200
LONGEST_LINE = 64 * 1024
DELIMITERS = ",;\t| "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


@dataclass(frozen=True)
class Dialect:
    encoding: str
    delimiter: str
    header: list[str]
    header_line: int  # counted from 1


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


def sniff(head: bytes, layout: Layout, source: str) -> Dialect:
    """The encoding, delimiter and line under which the most wanted columns appear."""
    wanted = {plain(name) for name in (*layout.columns, layout.clock.column) if name}
    best, best_score = None, (-1, False, 0)
    for encoding in _encodings(head):
        lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "replace"))[:HEAD_LINES]
        for number, line in enumerate(lines, 1):
            for delimiter in DELIMITERS if 0 < len(line) <= LONGEST_LINE else "":
                cells = split(line, delimiter)
                if cells[:1] == ["TOA5"]:
                    break  # describes the station; the names are on the next line
                found = len(wanted.intersection(map(plain, cells))) if re.search(r"[^\W\d]", line) else 0
                timed = (
                    not layout.clock.column and len(cells) > 1 and bool(find_time_columns(cells, layout.clock, source))
                )
                score = found, timed, int(len(cells) > 1 and delimiter != " ")
                if score > best_score:
                    best, best_score = Dialect(encoding, delimiter, cells, number), score
        if head.isascii():
            break
    if best is None:
        raise InputError(f"{source}: the file is empty, or is not text with lines of at most {LONGEST_LINE // 1024} kB")
    return best


def data_rows(lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Numbered lines as rows, without blank lines and comments."""
    blank = f'{delimiter} \t\r\n\0\x1a"'
    return ((number, split(line, delimiter)) for number, line in lines if line.strip(blank) and line[0] != "#")


def read_text(path: Path, layout: Layout, tally: Tally) -> Iterator[Samples]:
    with path.open("rb") as raw:
        dialect = sniff(raw.read(HEAD_BYTES), layout, str(path))
        reader = RowReader(dialect.header, layout, str(path), tally)
        raw.seek(0)
        text = io.TextIOWrapper(raw, dialect.encoding, errors="replace")
        lines = itertools.islice(_whole_lines(text, dialect, str(path), tally), dialect.header_line, None)
        rows = itertools.dropwhile(lambda row: not reader.is_data(row[1]), data_rows(lines, dialect.delimiter))
        before = tally.bytes_read
        while block := list(itertools.islice(rows, BLOCK_ROWS)):
            tally.bytes_read = before + raw.tell()
            yield reader.read(block)


def _whole_lines(text: io.TextIOBase, dialect: Dialect, source: str, tally: Tally) -> Iterator[tuple[int, str]]:
    recent = [""] * 8
    for number in itertools.count(1):
        line = text.readline(LONGEST_LINE)
        if not line:
            return
        if line[-1] != "\n":
            if len(line) == LONGEST_LINE:
                while (rest := text.readline(LONGEST_LINE)) and rest[-1] != "\n":
                    pass
                tally.skip(f"lines longer than {LONGEST_LINE // 1024} kB", f"{source} line {number}")
                line = "\n"
            elif _looks_cut(line, recent, dialect.delimiter):
                tally.skip("last lines that were cut off", f"{source} line {number}")
                return
        recent[number % len(recent)] = line
        yield number, line


def _looks_cut(line: str, recent: Sequence[str], delimiter: str) -> bool:
    """A power failure can leave 7 of 7904.25. Such a line has no end, and fewer decimals than any before it."""

    def decimals(text: str) -> int:
        match = re.search(r"\d(?:[.,](\d*))?$", (split(text, delimiter) or [""])[-1].strip())
        return len(match[1] or "") if match else -1

    return bool(line.strip("\0\x1a ")) and (line[-1] == "\0" or all(decimals(line) < decimals(each) for each in recent))
