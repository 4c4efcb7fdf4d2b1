"""Files that hold each column as an array: finding each one's time, and reading them side by side."""

import contextlib
import functools
import importlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from wavetwin_edge.core.clock import confirm_time_columns, find_time_columns
from wavetwin_edge.core.columns import find_column
from wavetwin_edge.core.errors import InputError, UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import LATEST, SECOND, Samples, Times, Values
from wavetwin_edge.core.stamps import NO_TIME, StampReader, joined_stamps
from wavetwin_edge.core.stated import Stated
from wavetwin_edge.core.tally import Tally, Understood
from wavetwin_edge.core.values import without_codes
from wavetwin_edge.files.merging import interleave
from wavetwin_edge.files.ordering import in_order

BLOCK_ROWS = 50_000
WIDEST_MATRIX = 256  # columns
_SINCE = re.compile(r"\s*(nano|micro|milli)?(sec|s\b|min|hour|day)\w* +since +(.*)", re.IGNORECASE)
_LENGTHS = {"nano": 1e-9, "micro": 1e-6, "milli": 1e-3, "min": 60, "hour": 3600, "day": 86400}


class Stretch(NamedTuple):
    """Evenly spaced samples."""

    row: int  # the first
    start: int | None  # ns, if dated
    step: float  # s


@dataclass(frozen=True)
class Column:
    length: int
    dtype: np.dtype[Any]
    read: Callable[[slice], Any]
    attributes: Mapping[str, Any] = field(default_factory=dict)  # by the names of netCDF's conventions
    is_utc: bool = False  # if it holds dates
    waveform: tuple[Stretch, ...] = ()  # if it keeps its own time

    @property
    def unit(self) -> str:
        return as_text(self.attributes.get("units", self.attributes.get("unit", "")))

    def numbers(self, rows: slice) -> Values:
        raw = np.asarray(self.read(rows))
        values = without_codes(raw.astype(float))
        for key in {"_FillValue", "missing_value"} & self.attributes.keys():
            values[np.isin(raw, self.attributes[key])] = np.nan
        if "scale_factor" in self.attributes or "add_offset" in self.attributes:
            return np.asarray(values * self.attributes.get("scale_factor", 1) + self.attributes.get("add_offset", 0))
        return values


def columns_of(name: str, array: Any, attributes: Mapping[str, Any]) -> dict[str, Column]:
    """A vector is one column. Those of a matrix are `name/1`, `name/2`, and those of a table `name/field`."""

    def part(axis: int, place: int, key: str | None, rows: slice) -> Any:
        values = array[tuple(rows if each == axis else min(place, size - 1) for each, size in enumerate(array.shape))]
        return values if key is None else values[key]

    shape = array.shape or ()
    if not shape or 0 in shape or sum(size > 1 for size in shape) > 2 or np.prod(shape) > WIDEST_MATRIX * max(shape):
        return {}
    axis, width = int(np.argmax(shape)), int(np.prod(shape)) // max(shape)
    return {
        "/".join([name, *([str(place + 1)] if width > 1 else []), *([key] if key else [])]): Column(
            shape[axis], array.dtype[key] if key else array.dtype, functools.partial(part, axis, place, key), attributes
        )
        for place in range(width)
        for key in array.dtype.names or [None]
    }


def as_text(value: Any) -> str:
    value = np.ravel(value)[0] if isinstance(value, np.ndarray) and value.size else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def library(module: str, package: str, source: object) -> Any:
    """The agent's own install leaves out what only some formats need."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{source}: reading it needs {package}: pip install {package}") from None


@contextlib.contextmanager
def reading(name: str, source: object) -> Iterator[None]:
    """These libraries raise errors of every type at a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise UnreadableError(f"{source}: damaged {name} file: {str(error)[:200] or type(error).__name__}") from None


def read_arrays(
    form: str, columns: Mapping[str, Column], notes: Mapping[str, Any], source: str, layout: Layout, tally: Tally
) -> Iterator[Samples]:
    """`notes` are the file's single values, one of which may be its start."""
    names = list(columns)
    wanted = layout.find([name for name in names if layout.columns or columns[name].dtype.kind in "biuf"], source)
    clock = layout.clock_for(names, wanted)
    groups: dict[tuple[Any, ...], dict[str, Column]] = {}  # by what times them
    for name, heading in wanted.items():
        column = columns[heading]
        if column.dtype.kind not in "biuf":
            raise InputError(f"{source}: {heading!r} is not a row of numbers")
        timing = _timing(heading, columns, clock, source)
        if layout.columns or heading not in timing:
            groups.setdefault((timing, column.length, None if timing else column.waveform), {})[name] = column
    times = {" and ".join(map(repr, timing)) or "its rate" for timing, _, _ in groups}
    units = {name: columns[heading].unit for name, heading in wanted.items()}
    found = {name: wanted[name] for group in groups.values() for name in group}
    tally.understood = Understood(form, names, ", ".join(sorted(times)), found, units)

    def blocks(timing: tuple[str, ...], length: int, waveform: Any, group: dict[str, Column]) -> Iterator[Samples]:
        stated = Stated(notes={name: as_text(note) for name, note in notes.items()} if clock.start else {})
        if 0 < len(timing) < 3:
            stated = stated.with_heading(" ".join(name.rpartition("/")[2] for name in timing), columns[timing[0]].unit)
        stamps = StampReader(clock, source, stated, tally.warn)
        for start in range(0, length, BLOCK_ROWS):
            rows = slice(start, min(start + BLOCK_ROWS, length))
            if timing:
                time = _times([columns[name] for name in timing], rows, stamps)
            elif waveform and clock.rate is None:
                time = _waveform_times(waveform, np.arange(rows.start, rows.stop), stamps)
            else:
                time = stamps.count(rows.stop - start)
            timed = time != NO_TIME
            tally.skip(
                "rows with no readable time", f"{source} row {start + np.argmin(timed) + 1}", int((~timed).sum())
            )
            yield Samples(time, {name: column.numbers(rows) for name, column in group.items()})[timed]

    streams = [blocks(timing, length, waveform, group) for (timing, length, waveform), group in groups.items()]
    if len(streams) == 1:
        return streams[0]
    return interleave([(-LATEST, functools.partial(in_order, each, source, clock, tally)) for each in streams], tally)


def _timing(heading: str, columns: Mapping[str, Column], clock: Any, source: str) -> tuple[str, ...]:
    """The columns that tell this one's time. Those in its own group come first."""
    length, group = columns[heading].length, heading.rpartition("/")[0]
    if clock.column is not None:
        name = list(columns)[find_column(clock.column, list(columns), source)]
        if columns[name].length != length:
            raise InputError(f"{source}: {heading!r} has {length} values, but {name!r} has {columns[name].length}")
        return (name,)
    alike = [name for name, column in columns.items() if column.length == length]
    for names in ([name for name in alike if name.rpartition("/")[0] == group], alike) if clock.rate is None else ():
        dated = [name for name in names if columns[name].dtype.kind == "M" or _SINCE.match(columns[name].unit)]
        row = [
            as_text(np.ravel(columns[name].read(slice(0, 1)))[0])
            if columns[name].dtype.kind in "OSU" and length
            else ""
            for name in names
        ]
        places = confirm_time_columns(names, row, find_time_columns(names, clock, source), clock)
        if timing := dated[:1] or [names[place] for place in places]:
            return tuple(timing)
        if columns[heading].waveform:
            break
    return ()


def _waveform_times(stretches: Sequence[Stretch], rows: Times, stamps: StampReader) -> Times:
    time, own = np.zeros(len(rows), np.int64), np.searchsorted([each.row for each in stretches], rows, "right") - 1
    for place in np.unique(own):
        first, start, step = stretches[place]
        time[own == place] = stamps.from_offsets((rows[own == place] - first) * step, SECOND, start)
    return time


def _times(timing: list[Column], rows: slice, stamps: StampReader) -> Times:
    column, values = timing[0], np.asarray(timing[0].read(rows))
    if len(timing) > 1 or values.dtype.kind not in "iufM":
        cells = [[as_text(cell) for cell in each.read(rows)] for each in timing]
        return stamps.from_text(joined_stamps(cells))
    if values.dtype.kind == "M":
        usable = np.abs(values.astype("datetime64[s]").astype(float)) < LATEST / SECOND
        time = np.where(usable, values.astype("datetime64[ns]").astype(np.int64), NO_TIME)
        return time if column.is_utc else stamps.from_wall_clock(time)
    if since := _SINCE.match(column.unit):
        seconds = _LENGTHS.get((since[1] or since[2]).lower(), 1)
        return stamps.from_epoch(values if values.dtype.kind in "iu" else column.numbers(rows), seconds, since[3])
    return stamps.from_numbers(values if values.dtype.kind in "iu" else column.numbers(rows))
