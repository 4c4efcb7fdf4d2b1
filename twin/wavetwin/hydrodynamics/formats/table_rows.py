"""The rows of a table of coefficients, however a spreadsheet has saved them."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from wavetwin.devices.naming import suggestion

LARGEST_TABLE = 32 * 1024**2  # characters
LONGEST_PREAMBLE = 100  # lines above the header
# Each column, with the units that its heading may name in brackets.
COLUMNS = {
    **dict.fromkeys(("quantity", "body", "mode", "radiating_body", "radiating_mode"), ()),
    **dict.fromkeys(("heading", "phase"), ("deg", "degree", "degrees", "°")),
    "omega": ("rad/s",),
    "period": ("s", "sec"),
    "value": ("si",),
}
# Any other column is refused, since it may hold a unit or a part of the value.
NOT_READ = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
MISSING = ("", "nan", "na", "n/a", "#n/a", "null")

_NUMERIC = ("omega", "period", "heading", "value", "phase")
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?|\+?inf(?:inite|inity)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def fault(self, what: str) -> ValueError:
        return ValueError(f"has in line {self.line} {what}")

    def number(self, column: str, *, needed: bool = True) -> float:
        """NaN if it is missing and not `needed`."""
        if (cell := self[column].lower()) in MISSING:
            if needed:
                raise self.fault(f"no {column}")
            return math.nan
        if not _NUMBER.fullmatch(cell):
            raise self.fault(f"the {column} {self[column][:40]!r}, which is not a plain number")
        return math.inf if "inf" in cell else float(cell.replace(",", "."))


def keyword(cell: str) -> str:
    return "_".join(cell.lower().split())


def find_header(text: str) -> tuple[int, str] | None:
    """The count of lines above it, and the delimiter."""
    for above, line in enumerate(text[:100_000].split("\n")[:LONGEST_PREAMBLE]):
        for delimiter in ",;\t|":
            names = {_heading(cell.strip().strip('"'))[0] for cell in line.split(delimiter)}
            if {"quantity", "value"} <= names:
                return above, delimiter
    return None


def read_rows(text: str, above: int, delimiter: str) -> Iterator[Row]:
    """Without empty rows, comments and repeats of the header."""
    if len(text) > LARGEST_TABLE:
        raise ValueError(f"is larger than {LARGEST_TABLE // 1024**2} MB, the limit for a table")
    lines = itertools.islice(io.StringIO(text.replace("−", "-")), above, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    marks: dict[str, Row] = {}
    proven = delimiter == ","  # that the mark in numbers is not between thousands
    try:
        columns = _columns(header := next(reader))
        for cells in reader:
            if cells == header or not "".join(cells).strip() or cells[0].lstrip().startswith("#"):
                continue
            row = Row(above + reader.line_num, {name: cell.strip() for name, cell in zip(columns, cells, strict=False)})
            if "".join(cells[len(columns) :]).strip():
                raise row.fault("more cells than the header has")
            for cell, mark in itertools.product(map(row.__getitem__, _NUMERIC), ".,"):
                if mark in cell:
                    marks.setdefault(mark, row)
                    proven = proven or not _GROUPED.fullmatch(cell)
            yield row
    except csv.Error as error:
        raise ValueError(f"is damaged in line {above + reader.line_num}: {error}") from None
    if len(marks) == 2:
        raise marks[","].fault(f"a comma in a number, and in line {marks['.'].line} a point; use one decimal mark only")
    if marks and not proven and (delimiter == ";" or "," in marks):
        raise marks.popitem()[1].fault("a mark that may be decimal or between thousands; write it with four decimals")


def _heading(cell: str) -> tuple[str, str]:
    """Its name and its unit."""
    name, _, unit = cell.replace("[", "(").partition("(")
    return keyword(name), unit.strip(")] ").lower()


def _columns(header: list[str]) -> list[str]:
    columns: list[str] = []
    for name, unit in map(_heading, header):
        name = "" if name in NOT_READ else name
        if name and name not in COLUMNS:
            raise ValueError(f"has an unknown column {name[:40]!r}; {suggestion(name[:40], [*COLUMNS, 'note'])}")
        if name and name in columns:
            raise ValueError(f"has the column {name!r} twice")
        if name and unit and unit not in COLUMNS[name]:
            raise ValueError(f"gives {name} in {unit[:40]!r}, but it must be in {(*COLUMNS[name], 'no unit')[0]}")
        columns.append(name)
    if ("omega" in columns) == ("period" in columns):
        raise ValueError("needs a column omega (rad/s) or a column period (s), but not both")
    return columns
