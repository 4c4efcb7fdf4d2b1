"""The ways in which a date and a time of day are written."""

import functools
import re
import unicodedata
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Literal, NamedTuple

from wavetwin_edge.core.samples import SECOND
from wavetwin_edge.core.zones import OFFSET, zone_named

LONGEST_STAMP = 100  # characters
DAY = 86400 * SECOND

# How English, German, French and Spanish names begin.
_MONTHS = (
    "jan|ene", "feb|fév", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil", "aug|aoû|ago", "sep",
    "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_NAME = r"[a-zäéû]{3,10}"
_DATE = (
    rf"(?:(?P<compact>\d{{8}})|(?P<a>\d{{1,4}}|{_NAME})[-/._ ]+(?P<b>\d\d?|{_NAME})[-/.,_ ]+(?P<c>\d{{1,4}})"
    r"|(?P<year>\d{4})[-/: ](?P<ordinal>\d{3})(?!\d))"
)
_CLOCK = (
    r"(?:(?P<hour>\d{1,4}(?=:)|\d\d?)(?P<mark>[:._-])(?P<minute>\d\d?)"
    r"(?:(?P=mark)(?P<second>\d\d?)(?:[.,](?P<fraction>\d+)|(?P=mark)(?P<milli>\d{3}|\d{6}))?)?"
    r"|(?P<hhmm>\d{3,4}?)(?:(?P<ss>\d\d)(?:[.,](?P<part>\d+)|(?<=\d{6})(?P<mmm>\d{3}))?)?)"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = rf" ?\(?(?P<zone>{OFFSET}|[a-z]{{1,4}})?\)?"
_STAMP = re.compile(rf"{_DATE}(?:(?:[t_,:/ -]+|(?<=\d{{8}})){_CLOCK})?{_ZONE}")
_TIME_OF_DAY = re.compile(rf"(?=\d+:\d\d?(?![.,\d])){_CLOCK}{_ZONE}")
# Rarer spellings, and how each becomes a usual one.
_REWRITES = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"^(?:'|l?dt#|tod#|date_and_time#)|(?<=\d)(?:st|nd|rd|th)\b| ?\[[\w/+-]+\]$|(?<=\d) \([\w ]{5,}\)$", ""),
        (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? *", ""),
        (r"[年月] ?", "-"),
        (r"日 ?| at |\s+", " "),
        (r"(\d)[h時] ?(\d\d?)(?:(?:min|[m分:]) ?(\d[\d.,]*)[s秒]?|[m分])?", lambda at: f"{at[1]}:{at[2]}:{at[3] or 0}"),
        (rf"^(\d\d?)({_NAME})(\d{{4}}|\d\d)\b", r"\1 \2 \3"),
        (r"^(\d{4}):(\d\d):(\d\d) ", r"\1-\2-\3 "),
        (rf"^({_NAME} \d\d?) (\d\d?:\S+(?: \S+)?) (\d{{4}})$", r"\1 \3 \2"),
        (r"^(\d\d?:[\d:.,]*\d(?: ?[ap]m)?),? (\S+[-/. ]\S.*)$", r"\2 \1"),
    )
]


class Written(NamedTuple):
    """A stamp taken apart. Which of a date's numbers is the day may yet have to be settled."""

    date: tuple[str, str, str] | None
    clock: int | None  # ns since midnight
    zone: tzinfo | None


def take_apart(cell: str) -> Written | None:
    if len(cell) > LONGEST_STAMP:
        return None
    text = cell.strip().lower()
    if not (match := _STAMP.fullmatch(text) or _TIME_OF_DAY.fullmatch(text)):
        if epoch := re.fullmatch(r"/date\((\d{10,13})(?:[-+]\d{4})?\)/", text):  # .NET's, in ms since 1970
            return take_apart((datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=int(epoch[1]))).isoformat())
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
        for pattern, usual in _REWRITES:
            text = pattern.sub(usual, text).strip()
        if not (match := _STAMP.fullmatch(text) or _TIME_OF_DAY.fullmatch(text)):
            return None
    try:
        zone = zone_named(match["zone"]) if match["zone"] else None
        dated = match.re is _STAMP
        written = Written(_date(match) if dated else None, _clock(match, 24 if dated else 9999), zone)
    except (ValueError, OverflowError):
        return None
    return None if match["zone"] and not zone else written


def content_of(cell: str) -> Literal["stamp", "date", "time of day"] | None:
    """Plain numbers are none of these."""
    if re.fullmatch(r"[-+]?\d*[.,]?\d*", cell.strip()) or not (written := take_apart(cell)):
        return None
    if written.date is None:
        return "time of day"
    if not any(midnight(written.date, order) is not None for order in ("dmy", "mdy")):
        return None
    return "date" if written.clock is None else "stamp"


@functools.lru_cache(maxsize=256)
def midnight(parts: tuple[str, str, str], order: str) -> int | None:
    """ns since 1970. The `order`, such as "dmy", counts only where a long year or a month's name does not show it."""
    first, second, _ = parts
    order = "ymd" if len(first) == 4 and first.isdigit() else "mdy" if first.isalpha() else order
    year, month, day = (parts[("dmy" if second.isalpha() and order == "mdy" else order).index(each)] for each in "ymd")
    try:
        number = next((place for place, names in enumerate(_MONTHS, 1) if re.match(names, month)), None) or int(month)
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        return (date(century + int(year), number, int(day)) - date(1970, 1, 1)).days * DAY
    except ValueError:
        return None


def _date(match: re.Match[str]) -> tuple[str, str, str]:
    if digits := match["compact"]:
        return digits[:4], digits[4:6], digits[6:]
    if match["ordinal"]:
        day = date(int(match["year"]), 1, 1) + timedelta(int(match["ordinal"]) - 1)
        if day.year != int(match["year"]):
            raise ValueError("no day of that year")
        return match["year"], str(day.month), str(day.day)
    return match["a"], match["b"], match["c"]


def _clock(match: re.Match[str], most_hours: int) -> int | None:
    if match["hhmm"]:
        hour, minute, second = *divmod(int(match["hhmm"]), 100), int(match["ss"] or 0)
    elif match["hour"]:
        hour, minute, second = int(match["hour"]), int(match["minute"]), int(match["second"] or 0)
    else:
        return None
    if minute > 59 or second > 59 or hour + (minute + second > 0) > most_hours:
        raise ValueError("no time of day")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    fraction = match["fraction"] or match["milli"] or match["part"] or match["mmm"] or ""
    return (hour * 3600 + minute * 60 + second) * SECOND + int(fraction[:9].ljust(9, "0"))
