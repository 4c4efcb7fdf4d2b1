"""Numbers and names as people read them."""

import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo


def words(name: str) -> str:
    return name.replace("pto_", "PTO_").replace("_", " ")


def title(name: str) -> str:
    return words(name)[:1].upper() + words(name)[1:]


def prefixed(unit: str, size: float) -> tuple[str, float]:
    """A unit in which numbers of this size are short, and what to divide by."""
    if unit in ("K", "fraction"):
        return ("°C", 1.0) if unit == "K" else ("%", 0.01)
    pretty = unit.replace("ohm", "Ω").replace("*", " ").replace("^2", "²").replace("^3", "³")
    if unit in ("N", "Pa", "W", "N*m", "N/m", "N*s/m", "W/m", "Wh", "W/K", "V/m") and size >= 3000:
        return (f"M{pretty}", 1e6) if size >= 3e6 else (f"k{pretty}", 1e3)
    return "" if unit == "1" else pretty, 1.0


def zero_of(unit: str) -> float:
    """What to take off a value before `prefixed` scales it."""
    return 273.15 if unit == "K" else 0.0


def moment(time: int, zone: str | None = None) -> str:
    """From ns since 1970, with the local time too if there is a `zone`."""
    utc = datetime.fromtimestamp(time // 10**9, UTC)
    return f"{utc:%Y-%m-%d %H:%M:%S} UTC" + (f" ({utc.astimezone(ZoneInfo(zone)):%H:%M} in {zone})" if zone else "")


def percent(share: float) -> str:
    return f"{100 * share:.{2 if 0 < share < 0.01 else 1 if 0 < share < 0.1 or 0.99 < share < 1 else 0}f} %"


def duration(seconds: float) -> str:
    name, size = next(
        (each for each in (("days", 86400), ("h", 3600), ("min", 60)) if seconds >= 2 * each[1]), ("s", 1)
    )
    return f"{amount(seconds / size)} {name}"


def amount(
    value: float | None, unit: str = "1", size: float | None = None, digits: int = 3, difference: bool = False
) -> str:
    if value is None or math.isnan(value):
        return "–"
    label, scale = prefixed(unit, abs(value) if size is None else size)
    value = round(value - zero_of(unit), 9) if unit == "K" and not difference else value
    return f"{float(f'{value / scale:.{digits}g}'):g} {label}".strip().replace("-", "−")
