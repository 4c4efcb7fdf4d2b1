"""JSON messages as samples. Their keys are matched, and their values and times read, as those of a file."""

import functools
import math
import re
from collections.abc import Collection, Iterator
from typing import Any

import msgspec
import numpy as np

from wavetwin_edge.core.clock import FROM_NAME, Clock, confirm_time_columns, find_time_columns
from wavetwin_edge.core.columns import candidates, matching_headings, no_such_column, select_columns
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.limits import LARGEST_MESSAGE, MOST_COLUMNS
from wavetwin_edge.core.samples import LATEST, Samples, Times, Values
from wavetwin_edge.core.spellings import take_apart
from wavetwin_edge.core.stamps import EPOCH_SIZED, NO_TIME, StampReader, joined_stamps
from wavetwin_edge.core.stated import Stated
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.core.values import DECIMAL_COMMA, THOUSANDS, NumberReader, to_float, without_codes

MOST_ROWS, MOST_KEYS, DEEPEST = 5000, 2000, 8
# The keys of a tag, such as {"id": "load", "v": 7, "q": true, "t": 1773489600600}, in small letters.
_NAME, _VALUE = ("id", "name", "tag", "tagname", "key", "n"), ("value", "v", "val")
_QUALITY, _TIME = ("q", "quality", "status"), ("t", "ts", "time", "timestamp", "sourcetimestamp")
_BAD = re.compile(r"bad|uncertain|invalid|err|fail|fault|stale|false")
_NOT_FINITE = re.compile(rb":\s*(NaN|-?Infinity)\b")  # not JSON, but what Python and others write

Row = dict[str, Any]  # values by their paths, such as "ADC.load"
_OWN_TIME = ""  # its key for a time that lay among nested keys
_decoder = msgspec.json.Decoder(Row | list[Row])


class JsonReader:
    """Of one sender. It remembers the latest time, and so which of the two hours it is when summer time ends."""

    def __init__(self, columns: Collection[str], clock: Clock, source: str, latest: int = -LATEST) -> None:
        """No `columns` means all that hold numbers."""
        self._columns, self._clock, self._source = tuple(columns), clock, source
        self._numbers = functools.lru_cache(MOST_KEYS)(NumberReader)
        self._plan = functools.lru_cache(16)(self._work_out_plan)
        self._stamps = functools.lru_cache(16)(functools.partial(self._stamp_readers, latest))

    def read(self, payload: bytes, arrival: int, tally: Tally, *, needs_time: bool = True) -> Samples:
        """One object or a list of them. Unless it `needs_time`, one without any is stamped with its `arrival`."""
        rows = [row for each in self._decoded(payload) for row in _rows(each)]
        if len(rows) > MOST_ROWS or len(keys := tuple({key: None for row in rows for key in row})) > MOST_KEYS:
            raise InputError(f"{self._source}: more than {MOST_ROWS} samples or {MOST_KEYS} keys")
        timing, wanted = self._plan(keys)
        if not self._columns:
            wanted = [key for key in wanted if any(isinstance(row.get(key), int | float) for row in rows)]
        if len(wanted) > MOST_COLUMNS:
            raise InputError(f"{self._source}: more than {MOST_COLUMNS} keys would be read; name the columns")
        if not (rows := [row for row in rows if not row.keys().isdisjoint(wanted)]):
            raise self._lacking(keys)
        if not (timing or _OWN_TIME in keys or needs_time) and len(rows) == 1:
            time = np.array([arrival])
        else:
            time = self._times(rows, timing, arrival)
        values = {key: self._values(key, [row.get(key) for row in rows], tally) for key in wanted}
        return select_columns(Samples(time, values), self._columns or wanted, self._source)

    def _decoded(self, payload: bytes) -> list[Row]:
        if len(payload) > LARGEST_MESSAGE:
            raise InputError(f"{self._source}: larger than {LARGEST_MESSAGE} bytes")
        try:  # a PLC sends its whole buffer, with the zero bytes that end a string
            decoded = _decoder.decode(_NOT_FINITE.sub(b":null", payload.removeprefix(b"\xef\xbb\xbf").split(b"\0")[0]))
        except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
            raise InputError(f"{self._source}: {error}") from None
        return decoded if isinstance(decoded, list) else [decoded]

    def _work_out_plan(self, keys: tuple[str, ...]) -> tuple[list[str], list[str]]:
        """The keys of the time, and those of the columns."""
        wanted = matching_headings(self._columns, keys)
        others = [key for key in keys if key not in wanted and key != _OWN_TIME]
        named = [tier for name in (self._clock.column, "time") if name for tier in candidates(name, others)]
        found = find_time_columns(others, Clock(), self._source)
        timing = [others[place] for place in (named[0][:1] if named and named[0][0] not in found[1:] else found)]
        if not self._columns:
            wanted = [key for key in others if key not in timing and key.rpartition(".")[0] not in others]
        return timing, wanted

    def _lacking(self, keys: tuple[str, ...]) -> InputError:
        hints = [str(no_such_column(name, [*filter(None, keys)], self._source)) for name in self._columns[:8]]
        return InputError(max(hints, key=lambda hint: "did you mean" in hint, default=f"{self._source}: no numbers"))

    def _stamp_readers(self, latest: int, heading: str) -> tuple[StampReader, StampReader]:
        """One without the `[time]` table, which may be meant for the device's files alone, and one with it."""
        own, stated = self._clock, Stated().with_heading(heading)
        if isinstance(own.start, str) and (own.start == FROM_NAME or not take_apart(own.start)):
            own = msgspec.structs.replace(own, start=None)
        plain, told = (StampReader(each, self._source, stated) for each in (Clock(timezone=own.timezone), own))
        plain.latest = told.latest = latest
        return plain, told

    def _times(self, rows: list[Row], timing: list[str], arrival: int) -> Times:
        if len(timing) == 2:
            first = [str(rows[0].get(key)) for key in timing]
            timing = [timing[place] for place in confirm_time_columns(timing, first, [0, 1], Clock())]
        shared = joined_stamps([[str(row.get(key)) for row in rows] for key in timing] or [["None"] * len(rows)])
        cells = [str(row.get(_OWN_TIME, cell))[:200] for row, cell in zip(rows, shared, strict=True)]
        plain, told = self._stamps(" ".join(timing) if len(timing) < 3 else "")
        plain.now = told.now = arrival
        numbers = np.array([to_float(cell) for cell in cells])
        if "%" not in (self._clock.format or "") or numbers.min() > EPOCH_SIZED / 1e9:
            time = self._counted(cells, numbers, told) if np.isfinite(numbers).all() else plain.from_text(cells)
        elif ((time := told.from_text(cells)) == NO_TIME).any():
            time = plain.from_text(cells)
        if (time == NO_TIME).any():
            wrong = cells[int(np.argmax(time == NO_TIME))]
            what = "it has no time" if wrong == "None" else f"its time is {wrong[:60]!r}"
            raise InputError(f'{self._source}: {what}; expected "time" in ISO 8601, or in seconds or ms since 1970')
        return time

    def _counted(self, cells: list[str], numbers: Values, told: StampReader) -> Times:
        """The size of a time since 1970 shows its unit, in each message anew."""
        if numbers.min() > EPOCH_SIZED / 1e9:
            anew = StampReader(Clock(timezone=self._clock.timezone), self._source)
            anew.start = told.start
            return anew.from_cells(cells)
        return told.from_numbers(numbers)

    def _values(self, key: str, given: list[Any], tally: Tally) -> Values:
        """Whatever is no number, such as "ERR", is a missing reading: it must not cost the rest of the message."""
        values = [each if type(each) is float else self._value(key, each, tally) for each in given]
        return without_codes(np.array(values, float))

    def _value(self, key: str, given: Any, tally: Tally) -> float:
        if given is None:
            return math.nan
        text = str(given)
        if type(given) is int and len(text) < 20:
            return float(given)
        is_ambiguous = DECIMAL_COMMA.fullmatch(text[:100]) and THOUSANDS.fullmatch(text[:100])
        if is_ambiguous or (value := self._numbers(key).read(text, decimal_comma=True)) is None:
            tally.skip("values that are not numbers", f"{key[:60]!r} is {text[:40]!r}")
            return math.nan
        return value


def _rows(message: Row) -> Iterator[Row]:
    """One for each time that the message holds."""
    if not any(isinstance(value, dict | list) for value in message.values()):
        yield message if _OWN_TIME not in message else {key: value for key, value in message.items() if key}
        return
    rows: dict[Any, Row] = {None: {}}
    for time, path, value in _leaves(message, "", None, 0):
        rows.setdefault(time, {_OWN_TIME: time})[path] = value
    yield from rows.values()


def _leaves(node: Any, path: str, time: Any, depth: int) -> Iterator[tuple[Any, str, Any]]:
    """Each value with its path, and with the time of the nearest tag or entry of a list that has its own."""
    if not isinstance(node, dict | list):
        yield from [(time, path, node)] * bool(path)
    elif depth < DEEPEST and isinstance(node, list):
        for place, item in enumerate(node):
            name, own = (_entry(item, keys) if isinstance(item, dict) else None for keys in (_NAME, _TIME))
            is_tag = name is not None and _entry(item, _VALUE) is not None
            inner = f"{path}.{name}" if is_tag else path if own is not None else f"{path}[{place}]"
            yield from _leaves(item, inner, time if own is None else own, depth + 1)
    elif depth < DEEPEST and isinstance(node, dict):
        if is_tag := bool(path) and (value := _entry(node, _VALUE)) is not None:
            time = time if (own := _entry(node, _TIME)) is None else own
            yield time, path, value if _is_good(node) else None
        for key, inner in node.items():
            is_bad = is_tag and key.lower() in _VALUE and not _is_good(node)
            yield from _leaves(None if is_bad else inner, f"{path}.{key}" if path else key, time, depth + 1)


def _entry(node: Row, keys: Collection[str]) -> Any:
    return next(
        (value for key, value in node.items() if key.lower() in keys and not isinstance(value, dict | list)), None
    )


def _is_good(tag: Row) -> bool:
    """As a number, good is 0 in OPC UA, 1 as a flag, and 192 and up in OPC Classic."""
    quality = _entry(tag, _QUALITY)
    if type(quality) is int:
        return quality in (0, 1) or 192 <= quality < 256
    return not _BAD.match(str(quality).lower())
