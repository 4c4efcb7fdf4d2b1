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


@dataclass
class Tally:
    """Rows and values left out, by cause, with the first place of each; and how far reading has come."""

    skipped: dict[str, tuple[int, str]] = field(default_factory=dict)
    bytes_read: float = 0

    def skip(self, cause: str, place: str, count: int = 1) -> None:
        if count:
            so_far, first = self.skipped.get(cause, (0, place))
            self.skipped[cause] = so_far + count, first

    def lines(self) -> list[str]:
        return [f"{cause}: {count} (first: {place})" for cause, (count, place) in self.skipped.items()]


def plain(name: str) -> str:
    """A header without the differences of case, spacing and width that people do not mean."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name)).casefold().lstrip("#'")


def find_column(name: str, header: Sequence[str], source: str) -> int:
    """Where `name` is in `header`; the exact spelling wins."""
    for spell in (str.strip, plain):
        places = [index for index, heading in enumerate(header) if spell(heading) == spell(name)]
        if len(places) > 1:
            raise InputError(f"{source}: {len(places)} columns are named {name!r}; rename all but one")
        if places:
            return places[0]
    close = difflib.get_close_matches(name, header, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"it has {', '.join(repr(each[:40]) for each in header[:20])}"
    raise InputError(f"{source}: no column {name!r}; {hint}")


def find_time_columns(header: Sequence[str], clock: Clock, source: str) -> list[int]:
    """The column that tells time, or those of the date and the time of day. Empty if none does."""
    if clock.column is not None:
        return [find_column(clock.column, header, source)]
    if clock.rate is not None:
        return []
    names = [re.sub(r"[(\[].*", "", plain(heading.rsplit("/", 1)[-1])) for heading in header]
    if "date" in names and "time" in names:
        return [names.index("date"), names.index("time")]
    for pattern in (r"time|timestamp|datetime|t|date|utc|epoch|seconds|時刻|日時", r".*(time|epoch|date).*"):
        for index, name in enumerate(names):
            if re.fullmatch(pattern, name):
                return [index]
    return []
