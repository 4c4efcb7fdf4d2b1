"""Time zones as stamps, headings and preambles name them."""

import functools
import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

# Hours ahead of UTC. AST, CST and IST are left out: each has several meanings.
_ABBREVIATIONS = {
    "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "awst": 8, "jst": 9, "kst": 9, "acst": 9.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
    "hst": -10, "akst": -9, "akdt": -8, "pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "est": -5, "edt": -4,
}  # fmt: skip
UNCLEAR = {"ast", "cst", "cdt", "ist", "local", "localtime", "lt", "lst", "ldt", "tai"}
OFFSET = r"(?:utc|gmt)? ?[-+](?:\d\d?(?::\d\d)?|\d{4})"


@functools.lru_cache(maxsize=256)
def zone_named(name: str) -> tzinfo | None:
    """Such as `JST`, `UTC+9`, `-05:00` or `Europe/Madrid`."""
    text = name.strip().lower().replace("−", "-")
    hours: float | None = _ABBREVIATIONS.get(text)
    if re.fullmatch(OFFSET, text):
        whole, minutes = re.findall(r"(\d\d?):?(\d\d)?$", text)[0]
        hours = (int(whole) + int(minutes or 0) / 60) * (-1 if "-" in text else 1)
    if hours is not None:
        return UTC if hours == 0 else timezone(timedelta(hours=hours)) if abs(hours) < 24 else None
    try:
        return ZoneInfo(name.strip()) if re.fullmatch(r"[A-Z]\w+(/[\w-]+){1,2}", name.strip()) else None
    except (KeyError, ValueError, OSError):
        return None


def zone_in(text: str) -> tzinfo | None:
    """The one that a heading or a remark mentions."""
    offsets = re.findall(r"(?i)(?:utc|gmt) ?[-+−] ?\d[\d:]{0,4}|(?<![\w:])[-+]\d\d:?\d\d\b", text)
    names = re.findall(r"[A-Z]\w+(?:/[\w-]+){1,2}", text)
    found = (zone_named(each.replace(" ", "")) for each in (*offsets, *names, *words_of(text)))
    return next((zone for zone in found if zone), None)


def words_of(text: str) -> list[str]:
    """In small letters. `TimeUTC` and `UTCTime` have two."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", text).lower())
