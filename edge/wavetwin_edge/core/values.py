"""Numbers as loggers and instruments write them. Files, lines and JSON all read them here."""

import math
import re
import unicodedata
from collections.abc import Collection

import numpy as np

from wavetwin_edge.core.samples import Values

NO_VALUE = {"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "null", "none", "mm"}
NO_VALUE_NUMBERS = (-9999.0, -9999.9, -9999.99, -99999.0, -999999.0, -2147483648.0)
CAMPBELL_NO_VALUE = (-7999.0, 7999.0, -6999.0)  # the ends of its two-byte numbers
HUGE = 9e36  # netCDF's default fill, SCPI's overload and the largest float32 all lie beyond this
SWITCHES = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
DECIMAL_COMMA = re.compile(r"[-+]?(\d+|\d{1,3}(\.\d{3})+),\d+([eE][-+]?\d+)?")
THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
LONGEST_NUMBER = 100  # characters
_WITH_UNIT = re.compile(
    r"(?i)(.*[\d.]) ?([kmμu]?(?:gf?|n[.·*]?m?|v(?:dc)?|a|w|pa|bar|m|m/s2?|hz|ohm|ω|v/v)"
    r"|[cest%]|(?-i:K)|cm|tf|lbf?s?|psi|rpm|rad(?:/s)?|deg[cf]?|deg/s|°[cfnesw]?|°/s|kn?ts?|db)"
)


def without_codes(values: Values, codes: Collection[float] = ()) -> Values:
    """In place, with NaN for what stands for a missing value."""
    sizes = np.abs(values)
    if codes or (sizes >= -NO_VALUE_NUMBERS[0]).any():
        values[np.isin(values, [*NO_VALUE_NUMBERS, *codes]) | ((sizes > HUGE) & (sizes < np.inf))] = np.nan
    return values


def split_unit(cell: str) -> tuple[str, str]:
    """A number without the spaces that instruments put into it, and the unit that follows it."""
    text = unicodedata.normalize("NFKC", cell[: LONGEST_NUMBER + 1]).strip(" \t\r\n\0\2\3").replace("−", "-")
    number, unit = found.groups() if (found := _WITH_UNIT.fullmatch(text)) and "x" not in text.lower() else (text, "")
    return re.sub(r"(?<=\d)[ '](?=\d{3})|(?<=^[-+]) +", "", number).lower(), unit


class NumberReader:
    """Of one column."""

    def __init__(self, heading: str) -> None:
        self._is_position = bool(re.search(r"(?i)(?<![a-z])(lat(itude)?|lon(g|gitude)?|lng)(?![a-z])", heading))
        self.unit = ""  # that its numbers carry

    def read(self, cell: str, decimal_comma: bool | None = None) -> float | None:
        """NaN for a missing value. None for what is no number, or has another unit than the column's first."""
        text, unit = split_unit(cell)
        if text in NO_VALUE:
            return math.nan
        if negative := re.fullmatch(r"\((\d.*)\)|(\d.*)-", text):  # as a spreadsheet may write it
            text = f"-{negative[1] or negative[2]}"
        if decimal_comma and DECIMAL_COMMA.fullmatch(text):
            text = text.replace(".", "").replace(",", ".")
        elif THOUSANDS.fullmatch(text):
            text = text.replace(",", "")
        if hexadecimal := re.fullmatch(r"(?:0x|16#)([0-9a-f]{1,13})", text):
            return float(int(hexadecimal[1], 16))
        value = SWITCHES.get(text, to_float(re.sub(r"(?<=[\d.])d(?=[-+]\d)", "e", text)))  # Fortran's exponent
        if math.isnan(value) or len(cell) > LONGEST_NUMBER:
            return None
        if self._is_position and (side := unit.lstrip("°").upper()) in ("N", "E", "S", "W"):
            return -value if side in "SW" else value
        self.unit = self.unit or unit
        return value if unit in ("", self.unit) else None


def to_float(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan
