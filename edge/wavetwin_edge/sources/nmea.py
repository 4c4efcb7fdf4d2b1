"""NMEA 0183 sentences."""

import functools
import math
import operator
import re
from collections.abc import Mapping
from typing import Any

from wavetwin_edge.core.tally import Tally
from wavetwin_edge.core.values import NumberReader

LONGEST_SENTENCE = 1024  # characters. The standard says 82, and many instruments send more
_SENTENCE = re.compile(r"(?:\\[^\\]*\\)?[$!]([^*]*)(?:\*(\w\w))?")  # after any tag block
_FIELD = re.compile(r"([A-Z][A-Z0-9]{2,9})\.(\S.*)")


class ChecksumError(ValueError):
    pass


def checked(line: str) -> tuple[str, bool] | None:
    """The text between `$` and `*`, and whether it had a checksum. None if the line is no sentence."""
    if not (match := _SENTENCE.fullmatch(line.strip())):
        return None
    if match[2] and match[2].upper() != f"{functools.reduce(operator.xor, map(ord, match[1]), 0):02X}":
        raise ChecksumError
    return match[1], bool(match[2])


def check_field(spec: str) -> None:
    """Such as "GGA.latitude", "PWEC.2" or "XDR.CABINET"."""
    import pynmea2

    if not (match := _FIELD.fullmatch(spec)):
        raise ValueError(f'{spec!r} should be a sentence and its field, such as "GGA.latitude" or "PWEC.2"')
    sentence, field = match.groups()
    known = None if sentence.startswith("P") else pynmea2.TalkerSentence.sentence_types.get(sentence[-3:])
    names = [*getattr(known, "name_to_idx", ()), *(each for each in ("latitude", "longitude") if hasattr(known, each))]
    if not (field in names or (field.isdigit() and int(field)) or sentence.endswith("XDR")):
        others = f", or one of {', '.join(names)}" if names else ""
        raise ValueError(f"{spec!r}: {sentence} has no field {field!r}; give its number, from 1{others}")


class SentenceReader:
    def __init__(self, fields: Mapping[str, str], needs_checksum: bool, source: str, tally: Tally) -> None:
        """`fields` says where each column lies."""
        self._fields = {name: spec.split(".", 1) for name, spec in fields.items()}
        self._numbers = {name: NumberReader(name) for name in fields}
        self._needs_checksum, self._source, self._tally = needs_checksum, source, tally

    def read(self, line: str) -> dict[str, float]:
        """Nothing for a sentence that is not wanted. NaN for what its sender marks as not valid."""
        try:
            sentence = checked(line) if len(line) <= LONGEST_SENTENCE else None
        except ChecksumError:
            return self._skip("sentences with a wrong checksum", line)
        if sentence is None:
            return self._skip("lines that are no NMEA sentence", line)
        address, *cells = sentence[0].split(",")
        talked = address if address.startswith("P") else address[2:]  # a maker's own sentence has no talker
        wanted = {name: field for name, (kind, field) in self._fields.items() if kind in (address, talked)}
        if wanted and self._needs_checksum and not sentence[1]:
            return self._skip("sentences with no checksum", line)
        parsed, values = _parsed(sentence[0]) if wanted else None, {}
        for name, field in wanted.items():
            if (cell := _cell(field, cells, parsed)) is not None:
                if (value := self._numbers[name].read(cell)) is None:
                    self._skip("values that are not numbers", line)
                values[name] = value if value is not None and _is_valid(parsed) else math.nan
        return values

    def _skip(self, cause: str, line: str) -> dict[str, float]:
        self._tally.skip(cause, f"{self._source}, {line[:90]!r}")
        return {}


def _parsed(body: str) -> Any:
    """None unless it is a standard sentence."""
    import pynmea2

    try:
        return None if body.startswith("P") else pynmea2.parse(f"${body}")
    except pynmea2.ParseError:
        return None


def _cell(field: str, cells: list[str], parsed: Any) -> str | None:
    """None if this sentence does not have it, as when it is another transducer's."""
    if field.isdigit():
        return "".join(cells[int(field) - 1 : int(field)])
    if parsed is None:
        return None
    if parsed.sentence_type == "XDR":  # in fours: type, value, unit and name
        return next((value for value, name in zip(cells[1::4], cells[3::4], strict=False) if name == field), None)
    if field in ("latitude", "longitude") and field not in parsed.name_to_idx:
        try:  # pynmea2 gives zero for an empty one
            return (
                repr(getattr(parsed, field))
                if getattr(parsed, field[:3]) and getattr(parsed, f"{field[:3]}_dir") in tuple("NSEW")
                else ""
            )
        except ValueError:
            return "?"
    return "".join(cells[parsed.name_to_idx[field] : parsed.name_to_idx[field] + 1])


def _is_valid(parsed: Any) -> bool:
    """A receiver without a fix may go on sending its last position."""
    names = getattr(parsed, "name_to_idx", {})
    if "gps_qual" in names:
        return parsed.gps_qual in (1, 2, 3, 4, 5, 9)  # not dead reckoning, a manual entry or a simulator
    return not any(getattr(parsed, name) == "V" for name in ("status", "valid") if name in names)
