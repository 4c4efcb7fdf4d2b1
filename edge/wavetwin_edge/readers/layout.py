"""What to look for in a file, and the tally of what could not be read."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import msgspec

from wavetwin_edge.errors import InputError
from wavetwin_edge.settings import Table

FROM_NAME = "file name"  # as `[time] start`
_DATE_PARTS = (
    r"y{2,4}|year|yr|年",
    r"mm|month|mon?|月",
    r"dd|day|dy|日",
    r"hh?|hours?|hr|時",
    r"mm|min(ute)?s?|mn|mi|分",
    r"ss?|sec(ond)?s?|秒",
    r"ms|msec|millis(econd)?s?",
)


class UnreadableError(InputError):
    """A file that gives the record nothing. One that was only found in a folder is counted and passed over."""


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


@dataclass(frozen=True)
class Layout:
    columns: Sequence[str]  # none means all that the file has
    clock: Clock = field(default_factory=Clock)
    may_lack: bool = False  # some of the columns, which other files then have

    def find(self, header: Sequence[str], source: str) -> dict[str, str]:
        """The heading of each wanted column that the file has."""
        if not self.columns:
            return {heading.strip(): heading for heading in header if heading.strip()}
        places = {name: _place_of(name, header, source) for name in self.columns}
        missing = [name for name, place in places.items() if place is None]
        if missing and not (self.may_lack and len(missing) < len(places)):
            raise no_such_column(missing[0], header, source)
        return {name: header[place] for name, place in places.items() if place is not None}

    def clock_for(self, header: Sequence[str], found: int) -> Clock:
        """A file with only some of the columns, and not the named time, is from another logger with its own ways."""
        clock = self.clock
        if found >= len(self.columns):
            return clock
        if clock.column is None:
            foreign = clock.rate is not None and bool(find_time_columns(header, Clock(), ""))
        else:
            foreign = _place_of(clock.column, header, "") is None
        return Clock(timezone=clock.timezone) if foreign else clock


@dataclass
class Understood:
    """How one file was read."""

    form: str
    headings: Sequence[str]
    time: str  # in words
    columns: dict[str, str]  # each wanted column's heading
    units: dict[str, str]  # that the file states for them


@dataclass
class Tally:
    """Rows and values left out, by cause, with the first place of each; and how far reading has come."""

    skipped: dict[str, tuple[int, str]] = field(default_factory=dict)
    files_read: int = 0
    understood: Understood | None = None  # of the latest file
    kinds: dict[str, tuple[list[str], Understood]] = field(default_factory=dict)  # the files that were read alike

    def skip(self, cause: str, place: str, count: int = 1) -> None:
        if count:
            so_far, first = self.skipped.get(cause, (0, place))
            self.skipped[cause] = so_far + count, first

    def lines(self) -> list[str]:
        return [f"{cause}: {count} (first: {place})" for cause, (count, place) in self.skipped.items()]


def plain(name: str) -> str:
    """A header without the differences of case, spacing and width that people do not mean."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold().lstrip("#'")


def _place_of(name: str, header: Sequence[str], source: str) -> int | None:
    """The exact spelling wins. In a file with groups, a name that only one has needs no group."""
    loose, plainly = plain(name).lstrip("/"), [plain(heading).lstrip("/") for heading in header]
    for wanted, spelt in (
        (name.strip(), [heading.strip() for heading in header]),
        (loose, plainly),
        (loose, [re.sub(r"^[^(\[]*/", "", heading) for heading in plainly]),
    ):
        places = [index for index, heading in enumerate(spelt) if heading == wanted]
        if len(places) > 1:
            raise InputError(
                f"{source}: {len(places)} columns are named {name!r}; rename all but one, or give its group"
            )
        if places:
            return places[0]
    return None


def no_such_column(name: str, header: Sequence[str], source: str) -> UnreadableError:
    spelt = {plain(heading)[:100]: heading.strip() for heading in header[:2000]}
    close = [each for each in spelt if len(each) > 2 and (plain(name) in each or each in plain(name))]
    close = difflib.get_close_matches(plain(name), spelt, n=1) or close
    listed = ", ".join(repr(each[:40]) for each in header[:20]) or "none"
    hint = f"did you mean {spelt[close[0]][:100]!r}?" if close else f"it has {listed}"
    return UnreadableError(f"{source}: no column {name!r}; {hint}")


def find_column(name: str, header: Sequence[str], source: str) -> int:
    if (place := _place_of(name, header, source)) is None:
        raise no_such_column(name, header, source)
    return place


def find_time_columns(header: Sequence[str], clock: Clock, source: str) -> list[int]:
    """The column that tells time; or the date and the time of day; or the year, month and so on. Empty if none does."""
    if clock.column is not None:
        return [find_column(clock.column, header, source)]
    if clock.rate is not None:
        return []
    names = [re.sub(r"[(\[].*", "", plain(heading)).rsplit("/", 1)[-1] for heading in header]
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
    for pattern in (r"time|timestamp|datetime|t|date|utc|epoch|seconds|時刻|日時|時間", r".*(time|epoch|date).*"):
        for index, name in enumerate(names):
            if re.fullmatch(pattern, name):
                return [index]
    return []
