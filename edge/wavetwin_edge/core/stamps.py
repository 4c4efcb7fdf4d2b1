"""Time stamps, however a logger spells them, as nanoseconds since 1970 in UTC."""

import re
import time
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from wavetwin_edge.core.clock import FROM_NAME, Clock
from wavetwin_edge.core.columns import find_column
from wavetwin_edge.core.errors import InputError, UnreadableError
from wavetwin_edge.core.samples import HOUR, LATEST, MINUTE, SECOND, Times, Values
from wavetwin_edge.core.spellings import DAY, Written, midnight, take_apart
from wavetwin_edge.core.stated import Stated
from wavetwin_edge.core.values import to_float

NO_TIME = np.iinfo(np.int64).min
UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1, "min": MINUTE, "h": HOUR, "excel": DAY, "matlab": DAY}
DAYS_TO_1970 = {"excel": 25569, "matlab": 719529}
YEAR = 365 * DAY
EPOCH_SIZED = 3e8 * SECOND  # no record lasts so long, so a larger number counts from an epoch
FAR_AHEAD = 15 * YEAR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DIGITS_ONLY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d(\d{3}|\.\d+)?")  # and yet a date
_IN_NAME = re.compile(r"((?:19|20)\d\d)\D?(\d\d)\D?(\d\d)(?:\D?(\d\d)\D?(\d\d)(?:\D?(\d\d))?)?(Z?)")
_UTC_ISO = re.compile(r"(?:(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?Z?\n)*")


def nanoseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def joined_stamps(parts: Sequence[Sequence[str]]) -> Sequence[str]:
    """Columns of a date and a time of day, or of a year, a month and so on, as one."""

    def join(year: str, month: str, day: str, *clock: str) -> str:
        try:
            date = f"{float(year) + (0 if float(year) > 99 else 2000 if float(year) < 70 else 1900):.0f}"
            date += f"-{month.removesuffix('.0')}-{float(day):.0f}"
            if ":" in clock[0]:
                return f"{date} {clock[0]}"
            hour, minute, second, milli = (float(part.replace(",", ".")) for part in (*clock, "0", "0", "0")[:4])
            return f"{date} {hour:02.0f}:{minute:02.0f}:{second + milli / 1000:012.9f}"
        except ValueError:
            return ""

    if len(parts) == 1:
        return parts[0]
    rows = zip(*([cell.strip() for cell in part] for part in parts), strict=True)
    return [" ".join(row) if len(row) == 2 else join(*row) for row in rows]


class StampReader:
    """Of one file or stream. What its first stamps show (unit, order of day and month) holds for the rest."""

    def __init__(
        self, clock: Clock, source: str, stated: Stated | None = None, warn: Callable[[str], None] = lambda _: None
    ) -> None:
        self._clock, self._source, self._stated = clock, source, (stated := stated or Stated())
        self._warnings = warn
        self._zone: tzinfo = ZoneInfo(clock.timezone) if clock.timezone else UTC
        self._unit = UNITS.get(clock.format or "")
        self._days_to_1970 = DAYS_TO_1970.get(clock.format or "")
        self._order: str | None = None
        self._are_numbers: bool | None = False if "%" in (clock.format or "") else None
        self._origin: int | None = None  # of numbers, or of times of day
        self._previous: int | None = None  # time of day
        self._counted = 0
        self.latest = -LATEST  # of the local stamps
        self.now: int | None = None  # when live stamps came
        self.start = self._given_start()
        self._zone = stated.zone or self._zone  # the file's own word is nearer to it than the device file's
        if stated.unclear_zone and not clock.timezone:
            self._warn(f"the zone of {stated.unclear_zone[:60]!r} is not known, so UTC is taken; give [time] timezone")

    def _warn(self, doubt: str) -> None:
        self._warnings(f"{self._source}: {doubt}")

    def _given_start(self) -> int | None:
        start, notes = self._clock.start, self._stated.notes
        if start == FROM_NAME:
            if not (named := _IN_NAME.findall(self._source.rpartition("/")[2])):
                raise InputError(
                    f"{self._source}: its start must be in its name, such as 2026-03-14T12h00Z or 20260314_120000"
                )
            return self._date("{}-{}-{} {:0>2}:{:0>2}:{:0>2}{}".format(*named[-1]))
        if start is None or isinstance(start, date):
            return self._date(start.isoformat()) if start else None
        if take_apart(start) or not notes:
            return self._date(start)
        return self._date(notes[list(notes)[find_column(start, list(notes), self._source)]])

    def _date(self, text: str) -> int:
        self._settle_order([text])
        if (moment := self._parse(text)) == NO_TIME:
            raise InputError(f"{self._source}: [time] start gives {text[:60]!r}, which is not a date")
        return moment

    def _record_start(self) -> int:
        """For times that have no date. Zero if nothing says."""
        if self.start is None and self._stated.start:
            try:
                self.start = self._date(self._stated.start)
            except InputError:
                self._warn(f"its start, {self._stated.start!r}, is ambiguous and is not used; give [time] start")
        elif self.start is None and (remark := self._stated.unclear_date):
            self._warn(f"{remark[:80]!r} is not taken for its start; give [time] start")
        self.start = self.start or 0
        return self.start

    def count(self, rows: int) -> Times:
        """Stamps for rows that have none, at `[time] rate`."""
        if (rate := self._clock.rate or self._stated.rate) is None:
            raise UnreadableError(
                f"{self._source}: found no time column; name it with [time] column, or give [time] rate"
            )
        self._counted += rows
        return self.from_offsets(np.arange(self._counted - rows, self._counted) / rate, SECOND)

    def from_cells(self, cells: Sequence[str]) -> Times:
        """Numbers or dates, whichever most of the first are."""
        if self._are_numbers is None:
            numbers = np.isfinite([to_float(cell.replace(",", ".")) for cell in cells[:100]])
            if numbers.any():
                self._are_numbers = numbers.mean() >= 0.5 and not _DIGITS_ONLY.fullmatch(
                    cells[int(numbers.argmax())].strip()
                )
        if self._are_numbers:
            return self.from_numbers(np.array([to_float(cell.replace(",", ".")) for cell in cells]))
        found = self.from_text(cells)
        if (found != NO_TIME).any():
            self._are_numbers = False
        return found

    def from_numbers(self, numbers: Any) -> Times:
        """Counts from the start; or, where their size shows it, epoch or spreadsheet time."""
        if len(finite := numbers[np.isfinite(numbers)]) == 0:
            return np.full(len(numbers), NO_TIME)
        if self._stated.since and self._unit is None:
            return self.from_epoch(numbers, (self._stated.unit or SECOND) / SECOND, self._stated.since)
        self._unit = self._unit or self._guess_unit(finite)
        if self._days_to_1970:  # a float's days are exact to a microsecond, or MATLAB's to ten
            millis = np.round((numbers - self._days_to_1970) * 864e5, 1)
            return self.from_wall_clock(self.from_offsets(millis, 10**6, 0))
        if self._origin is None:
            self._origin = self._origin_of(float(np.median(finite[:9])) * self._unit)
        return self.from_offsets(numbers, self._unit, self._origin)

    def _origin_of(self, first: float) -> int:
        """`first` is in ns. A start that is given for a logger's short counts must not shift its epoch times."""
        now = time.time_ns()
        if abs(first) <= EPOCH_SIZED:
            return self._record_start()
        if self.start is not None and self.start + first < now + YEAR:
            return self.start
        if now + FAR_AHEAD < first < LATEST and self._clock.format is None:
            raise InputError(
                f"{self._source}: counted from 1970, its times are in the year {1970 + first / YEAR:.0f}; if they "
                "count from another date, give [time] start: 1904-01-01 for LabVIEW, or 1900-01-01 for NTP"
            )
        return 0

    def from_epoch(self, numbers: Any, seconds: float, epoch: str) -> Times:
        """Steps of so many seconds since a date, which is UTC unless it says otherwise."""
        if (
            year := re.match(r"(\d{1,4})-0?1-0?1(?:[ T]0+:0+(?::0+(?:\.0*)?)?)? ?(?:Z|UTC)?$", epoch.strip())
        ) and not 1850 < int(year[1]) < 2100:
            shift = (date(max(int(year[1]), 1), 1, 1) - _EPOCH.date()).days * 86400 / seconds
            return self.from_offsets(numbers + shift, round(seconds * SECOND), 0)
        return self.from_offsets(numbers, round(seconds * SECOND), StampReader(Clock(), self._source)._date(epoch))

    def from_wall_clock(self, local: Times) -> Times:
        """Times that were read as UTC, but are those of the file's zone."""
        if self._zone is UTC:
            return local
        return np.array([each if each == NO_TIME else self._from_local(each) for each in local.tolist()], np.int64)

    def from_text(self, cells: Sequence[str]) -> Times:
        """`NO_TIME` where a cell is no date or time of day."""
        if self._zone is UTC and self._clock.format is None and _UTC_ISO.fullmatch("\n".join(cells) + "\n"):
            try:
                return np.array([cell.removesuffix("Z") for cell in cells], "datetime64[ns]").astype(np.int64)
            except ValueError:
                pass  # such as a 61st second: find it one cell at a time
        if self._clock.format is not None and self._clock.format not in UNITS:
            return np.array([self._parse_as(cell.strip(), self._clock.format) for cell in cells], np.int64)
        self._settle_order(cells)
        written = [take_apart(cell) for cell in cells]
        undated = self._previous is not None or not any(each and each.date for each in written)
        read = self._time_of_day if undated and self._order is None else self._moment
        return np.array([read(each) if each else NO_TIME for each in written], np.int64)

    def _guess_unit(self, numbers: Values) -> int:
        size = float(np.median(numbers))
        step = float(np.median(np.abs(np.diff(numbers.astype(float))))) if len(numbers) > 1 else 1.0
        stated = self._stated.unit
        for days in DAYS_TO_1970.values():
            if self.start is None and -5000 < size - days < 55_000 and (stated == DAY or (not stated and step < 2e-4)):
                self._days_to_1970 = days
                return DAY
        if stated and size * stated < LATEST:
            return stated
        if self._stated.unclear_unit and size < 1e9:
            self._warn(
                f"the unit of {self._stated.unclear_unit[:60]!r} is not known, so it is guessed; give [time] format"
            )
        if step >= 1e6 and abs(float(numbers[0])) < step:  # from zero, in steps that no other unit would take
            return 1
        return UNITS["ns" if size > 1e17 else "us" if size > 1e14 else "ms" if size > 1e11 else "s"]

    def from_offsets(self, numbers: Any, unit: int, start: int | None = None) -> Times:
        """Counts of `unit` nanoseconds from a start, by default the file's."""
        start = self._record_start() if start is None else start
        usable = np.abs(numbers.astype(float) + start / unit) < 0.99 * LATEST / unit
        if numbers.dtype.kind in "iu":
            return np.where(usable, numbers.astype(np.int64) * unit + start, NO_TIME)
        fraction, whole = np.modf(np.where(usable, numbers, 0.0))
        # A float holds epoch time to a fraction of a microsecond only.
        ticks = np.round(fraction * unit, -3 if np.abs(whole).max(initial=0) * unit > 1e16 else 0)
        return np.where(usable, whole.astype(np.int64) * unit + ticks.astype(np.int64) + start, NO_TIME)

    def _settle_order(self, cells: Sequence[str]) -> None:
        if self._order is not None:
            return
        ambiguous = None
        for cell in cells:
            if not (match := re.search(r"(?<![\w:./-])(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?![\d./-])", cell[:100])):
                continue
            if int(match[1]) > 12 or int(match[3]) > 12 or match[2] == ".":
                self._order = self._with_short_year((match[1], match[3], match[4]), match[2], cell.strip()[:40])
                return
            if int(match[1]) != int(match[3]):
                ambiguous = ambiguous or cell
        if ambiguous:
            raise InputError(
                f"{self._source}: {ambiguous.strip()[:40]!r} could have the day or the month first; "
                'settle it with [time] format, such as "%d/%m/%Y %H:%M:%S.%f"'
            )

    def _with_short_year(self, parts: tuple[str, str, str], mark: str, shown: str) -> str:
        """The order of a date whose month is not in doubt. Its first number may yet be the year."""
        usual = "dmy" if int(parts[1]) <= 12 else "mdy"
        last, first = (midnight(parts, order) for order in (usual, "ymd"))
        if len(parts[2]) == 4 or first is None or first == last or first > time.time_ns() + YEAR:
            return usual
        if last is None:
            return "ymd"
        doubt = (
            f'{shown!r} could have the year first or last; settle it with [time] format, such as "%y/%m/%d %H:%M:%S.%f"'
        )
        if (first > last and mark != ".") or last > time.time_ns() + YEAR:
            raise InputError(f"{self._source}: {doubt}")
        if mark != ".":
            self._warn(f"{doubt}. It is taken to be last")
        return usual

    def _parse(self, cell: str) -> int:
        return self._moment(written) if (written := take_apart(cell)) else NO_TIME

    def _moment(self, written: Written) -> int:
        day = midnight(written.date, self._order or "dmy") if written.date else None
        return NO_TIME if day is None else self._from_local(day + (written.clock or 0), written.zone)

    def _time_of_day(self, written: Written) -> int:
        """On the day of the start, and on later days as midnight passes; or else the time since the start."""
        if written.date or (clock := written.clock) is None:
            return NO_TIME
        if self._origin is None or self._previous is None:
            live = self.start is None and self.now is not None
            start = (self.now or 0) if live else self._record_start()
            offset = (_EPOCH + timedelta(seconds=start // SECOND)).astimezone(written.zone or self._zone).utcoffset()
            wall = start + (offset or timedelta()) // timedelta(seconds=1) * SECOND
            has_elapsed = not live and clock < min(abs(clock - wall % DAY), HOUR) and wall % DAY < DAY - HOUR
            self._origin, self._previous = (
                wall if has_elapsed else wall - wall % DAY,
                clock if has_elapsed else wall % DAY,
            )
            if wall % DAY == 0:  # a date alone
                self._previous = clock
        days = 1 if clock < self._previous - DAY // 2 else -1 if DAY > clock > self._previous + DAY - HOUR else 0
        self._origin, self._previous = self._origin + days * DAY, clock
        return self._from_local(self._origin + clock, written.zone)

    def _parse_as(self, cell: str, pattern: str) -> int:
        # Many loggers leave out a fraction of zero.
        for attempt in (pattern, pattern.replace(".%f", "")):
            try:
                moment = datetime.strptime(cell, attempt)  # noqa: DTZ007 (the zone is applied below)
            except (ValueError, re.error):
                continue
            wall = nanoseconds(moment.replace(tzinfo=UTC))
            if not re.search("%[dYyjcx]", pattern):
                return self._time_of_day(Written(None, wall % DAY, moment.tzinfo))
            return self._from_local(wall, moment.tzinfo)
        return NO_TIME

    def _from_local(self, local: int, zone: tzinfo | None = None) -> int:
        """When the clocks go back an hour comes twice. It is the one that is now, or the second if time would else
        step back.
        """
        if abs(local) > LATEST - DAY:
            return NO_TIME
        if (zone := zone or self._zone) is UTC:
            return local
        wall = (_EPOCH + timedelta(seconds=local // SECOND)).replace(tzinfo=zone)
        first, second = (nanoseconds(wall.replace(fold=fold)) + local % SECOND for fold in (0, 1))
        present = [each for each in (first, second) if self.now is not None and abs(each - self.now) < 10 * MINUTE]
        self.latest = present[0] if present else second if first < self.latest - MINUTE and second > first else first
        return self.latest
