"""What a file says of itself: in the heading of its time, and in the lines above its header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo

from wavetwin_edge.core.samples import HOUR, MINUTE, SECOND
from wavetwin_edge.core.spellings import DAY, content_of
from wavetwin_edge.core.zones import UNCLEAR, words_of, zone_in

_UNITS = {
    r"ns|nsecs?|nanos(ec(ond)?s?)?": 1,
    r"[uµμ]s(ecs?)?|micros(ec(ond)?s?)?": 10**3,
    r"ms|msecs?|millis(ec(ond)?s?)?|ミリ秒": 10**6,
    r"s|secs?|seconds?|sek|秒": SECOND,
    r"mins?|minutes?|分": MINUTE,
    r"h|hrs?|hours?|std": HOUR,
    r"d|days?": DAY,
}
# Beside a number, these say nothing against seconds or an epoch.
_HARMLESS = re.compile(r"utc|gmt|unix|posix|epoch|elapsed|rel(ative)?|abs(olute)?|time|ts|excel|matlab|datenum|serial")
_START = re.compile(
    r"((test|log(ging)?|record(ing)?|measurement|acquisition|run|file|trigger) )?"
    r"((start(ed|ing)?|begin|recorded|t0)( (at|on))?( ?(date|time(stamp)?|and))*|(date|time(stamp)?|and| )+)"
    r"|datum|(uhr)?zeit|startzeit|fecha|hora|heure|(測定)?(開始)?(日時|日付|時刻)"
)
_MISSING = re.compile(r".*\b(missing|no ?data|fill ?value|null|nan|invalid|bad|error (value|code))\b.*")
_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Stated:
    unit: int | None = None  # ns in one count of the time
    zone: tzinfo | None = None
    since: str | None = None  # the date from which the time itself says that it counts
    start: str | None = None  # that of the record
    rate: float | None = None  # Hz
    missing: tuple[float, ...] = ()  # codes for a missing value
    notes: Mapping[str, str] = field(default_factory=dict)  # the preamble's entries, for `[time] start` to name
    unclear_unit: str = ""  # and so on: what was seen and not understood
    unclear_zone: str = ""
    unclear_date: str = ""

    def with_heading(self, heading: str, unit: str = "") -> "Stated":
        """`unit` is what the file gives for the time beside its heading."""
        text = f"{heading[:200]} [{unit[:200]}]" if unit.strip() else heading[:200]
        since = re.search(r"(?i)since[ _]+(\d{1,4}-\d[^)\]]*)", text)
        text = text[: since.start()] if since else text
        words = words_of(text)
        counted = [] if re.search(r"(?i)h+:m+|m+:s+", text) else [*reversed(words), *re.findall(r"(?i)\bm[s]\b", text)]
        units = (size for word in counted for names, size in _UNITS.items() if re.fullmatch(names, word.lower()))
        size, zone = next(units, None), zone_in(text)
        scaled = re.search(r"[(\[][^)\]]*\d[^)\]]*[)\]]", text) and not zone  # such as [10 ms] or [1/100 s]
        if scaled and size and (factor := re.search(r"[(\[] *[x×*]? *(1/)?(\d+\.?\d*) *[^\W\d]+ *[)\]]", text)):
            scaled, times = None, float(factor[2]) or 1.0
            size = round(size / times if factor[1] else size * times) or None
        bracketed = words_of(" ".join(re.findall(r"[(\[](.*?)[)\]]", text)))
        is_unclear = scaled or not (size or zone or all(map(_HARMLESS.fullmatch, bracketed)))
        return replace(
            self,
            unit=None if scaled else size,
            zone=zone or self.zone,
            since=since[1].strip() if since else None,
            unclear_unit=text if is_unclear else "",
            unclear_zone=text if not zone and UNCLEAR & {*words} else self.unclear_zone,
        )


def read_preamble(lines: Sequence[str]) -> Stated:
    """Entries are a name and a value, such as `Start time: 2026-03-14 12:00` or `Sample rate,50 Hz`."""
    notes, found, starts = dict[str, str](), Stated(), dict[str | None, str]()
    for line in (each[:300].replace('"', "").strip("#%*/; \t\r\n,") for each in lines):
        entry = re.fullmatch(r"(\D+?\d?(?:\([^)]*\))?) *(?:[:=,;\t|]+|\s(?=[-+]?\d)) *(.+)", line)
        key, value = ("", line) if content_of(line) or not entry else (entry[1].strip(), entry[2].strip(",; \t"))
        name, joined = " ".join(words_of(re.sub(r"[(\[].*", "", key))), re.sub(r"[,;\t]+(?=\d\d?:)", " ", value)
        notes.setdefault(key, joined)
        if (content := content_of(joined)) and (not key or key.lower() == "t0" or _START.fullmatch(name)):
            starts.setdefault(content, joined)
            found = replace(found, zone=found.zone or zone_in(key))
        elif content in ("date", "stamp") or re.search(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}", line):
            found = replace(found, unclear_date=found.unclear_date or line)
        elif re.search(r"time ?zone|\btz\b|utc offset", name):
            zone = zone_in(f"UTC{value}" if re.fullmatch(r"[-+]\d\d?", value) else value)
            found = replace(found, zone=zone, unclear_zone="" if zone else line)
        elif _MISSING.fullmatch(name) and re.fullmatch(rf"{_NUMBER}([,; ]+{_NUMBER})*", value):
            if not re.search(r"\b(count|number|rows|samples|points|lines)\b", name):
                found = replace(found, missing=(*found.missing, *filter(None, map(float, re.findall(_NUMBER, value)))))
        elif re.fullmatch(r"(sampl\w+|scan) ?(rate|freq\w*)|fs|rate", name):
            rate = re.fullmatch(r"(?i)(\d+\.?\d*) *(k?)(?:hz|s/s)", value + "hz" * ("hz" in key.lower()))
            found = replace(found, rate=(float(rate[1]) * (1000 if rate[2] else 1) or None) if rate else None)
    dated = "date" in starts and f"{starts['date']} {starts.get('time of day', '')}".strip()
    return replace(found, start=starts.get("stamp") or dated or None, notes=notes)
