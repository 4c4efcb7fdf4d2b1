"""The `[time]` table, and finding the columns that tell time."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import msgspec

from wavetwin_edge.core.columns import find_column, normalise
from wavetwin_edge.core.settings import Table
from wavetwin_edge.core.spellings import content_of

FROM_NAME = "file name"  # as `[time] start`
_TIME = r"time|timestamp|datetime|t|date|utc|epoch|seconds|時刻|日時|時間"
_COUNT = r"(t|ts|elapsed|zeit|temps|tiempo)(s|secs?|ms|msec|us|ns)?|secs?|ms|msec|millis(econds)?"  # last resorts
_DATE_PARTS = (
    r"y{2,4}|year|yr|年",
    r"mm|month|mon?|月",
    r"dd|day|dy|日",
    r"hh?|hours?|hr|時",
    r"mm|min(ute)?s?|mn|mi|分",
    r"ss?|sec(ond)?s?|秒",
    r"ms|msec|millis(econd)?s?",
)


class Clock(Table, frozen=True):
    """A `[time]` table."""

    column: str | None = None
    start: Any = None  # a date, or where the file keeps one
    timezone: str | None = None
    format: str | None = None
    rate: Annotated[float, msgspec.Meta(gt=0, le=1e9)] | None = None  # Hz

    def __post_init__(self) -> None:
        if not isinstance(self.start, str | date | datetime | None):
            raise ValueError("start must be a date, or the name of the place where the file keeps one")
        try:
            ZoneInfo(self.timezone or "UTC")
        except (KeyError, ValueError, OSError):
            raise ValueError(f"timezone = {self.timezone!r} is unknown; expected one like 'Europe/Madrid'") from None


def find_time_columns(header: Sequence[str], clock: Clock, source: str) -> list[int]:
    """The column that tells time; or the date and the time of day; or the year, month and so on. Empty if none does."""
    if clock.column is not None:
        return [find_column(clock.column, header, source)]
    if clock.rate is not None:
        return []
    names = [*map(_bare, header)]
    for date_name, time_name in (
        ("date", "time"),
        ("日付", "時刻"),
        ("datum", "zeit"),
        ("date", "heure"),
        ("fecha", "hora"),
    ):
        if date_name in names and time_name in names:
            return [names.index(date_name), names.index(time_name)]
    parts: list[int] = []
    for pattern in _DATE_PARTS:
        places = [place for place, name in enumerate(names) if place not in parts and re.fullmatch(pattern, name)]
        if not places:
            break
        parts.append(places[0])
    if len(parts) > 3 or (len(parts) == 3 and "time" in names):
        return parts if len(parts) > 3 else [*parts, names.index("time")]
    for pattern in (_TIME, r".*(time|epoch|date).*", _COUNT):
        for index, name in enumerate(names):
            if re.fullmatch(pattern, name):
                return [index]
    return []


def confirm_time_columns(header: Sequence[str], row: Sequence[str], named: list[int], clock: Clock) -> list[int]:
    """Check the columns that their names suggest against what a row holds, and complete or replace them."""
    if clock.rate is not None and not named:
        return []
    contents = [content_of(cell) for cell in row[: len(header)]] + [None] * (len(header) - len(row))
    own = [contents[place] for place in named]
    if len(named) == 2 and own[1] == "stamp":
        return named[1:]
    if len(named) == 2 and own[0] == "stamp" and own[1] is None:
        return named[:1]
    if len(named) > 1 or own == ["stamp"] or (named and "%" in (clock.format or "") and own != ["date"]):
        return named

    def nearest(content: str, to: int) -> list[int]:
        places = (place for place, each in enumerate(contents) if each == content)
        return sorted(places, key=lambda place: abs(place - to - 0.4))[:1]

    if own == [None] and (clock.column or re.fullmatch(_TIME, _bare(header[named[0]]))):
        is_date = re.fullmatch(r"\s*(19|20)\d\d[01]\d[0-3]\d\s*", "".join(row[named[0] : named[0] + 1]))
        return named + nearest("time of day", named[0]) if is_date else named
    day = named if own == ["date"] else nearest("date", named[0] - 1 if named else 0)
    hour = named if own == ["time of day"] else nearest("time of day", day[0] if day else 0)
    if day and hour:
        return day + hour
    return named if clock.column else nearest("stamp", 0) or hour or named


def _bare(heading: str) -> str:
    return re.sub(r"[(\[].*", "", normalise(heading)).rsplit("/", 1)[-1]
