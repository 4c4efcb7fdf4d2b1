"""Units in device files. Everything past this border is SI."""

import contextlib
import functools
import math
import re
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator, Field

if TYPE_CHECKING:
    import pint

LONGEST_UNIT = 40
# Pint evaluates arithmetic, so only names, products, quotients and one-digit powers are let through.
_FACTOR = r"[()]*(?:[^\W\d]\w*|[%°]\w*|1)\)*(?:(?:\^|\*\*)-?\d(?:\.5)?)?\)*"
_UNIT = re.compile(rf"{_FACTOR}(?:(?: *[*/·] *| +){_FACTOR})*")
_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) *(.*)")
# Pint takes most of a second to load, which the units of most files need not wait for.
USUAL = {
    (prefix + name, name): size
    for name in ("m", "m/s", "N", "N/m", "N*m", "N*s/m", "N*m*s", "N*m/A", "Pa", "W", "A", "ohm", "s", "Hz")
    for prefix, size in (("", 1.0), ("m", 1e-3), ("k", 1e3), ("M", 1e6))
} | {
    ("cm", "m"): 1e-2,
    ("t", "kg"): 1e3,
    ("kg*m^2", "kg*m^2"): 1.0,
    ("bar", "Pa"): 1e5,
    ("deg", "rad"): math.pi / 180,
    ("deg/s", "rad/s"): math.pi / 180,
    ("rpm", "rad/s"): math.pi / 30,
}
_ACCELERATIONS = {"g": 9.80665, "mg": 9.80665e-3}  # m/s². Pint would take these for masses
# N, as load cells are marked.
_WEIGHTS = dict.fromkeys(("t", "tonnes", "tonne", "Te"), 9806.65) | {"lbs": 4.4482216152605}
FRACTION = "fraction"  # the SI unit 1, of a share that people read in per cent
# What people type, and Pint does not know or takes for something else.
_SPELLINGS = {
    "Nm": "N*m", "kNm": "kN*m", "MNm": "MN*m", "Nms": "N*m*s", "kNms": "kN*m*s", "Ns": "N*s", "kNs": "kN*s",
    "MNs": "MN*s", "kgm": "kg*m", "KN": "kN", "KNm": "kN*m", "KW": "kW", "Kw": "kW", "KPa": "kPa", "kpa": "kPa",
    "Kg": "kg", "RPM": "rpm", "Deg": "deg", "DEG": "deg", "Volts": "V", "Volt": "V", "VDC": "V", "Vdc": "V",
    "Amps": "A", "Amp": "A", "Ohm": "ohm", "Ohms": "ohm", "Bar": "bar", "barg": "bar", "psig": "psi", "PSI": "psi",
    "Watts": "W", "hz": "Hz", "RH": "", "rh": "", FRACTION: "1",
}  # fmt: skip
_CELSIUS, _FAHRENHEIT = (1.0, 273.15), (5 / 9, 273.15 - 32 * 5 / 9)  # K for a degree, and at zero
_TEMPERATURES = {"k": (1.0, 0.0), "c": _CELSIUS, "celsius": _CELSIUS, "f": _FAHRENHEIT, "fahrenheit": _FAHRENHEIT}
# A channel takes the first of these that fits. Levels in decibels stay as they are.
_CHANNEL_UNITS = (
    "rad", "rad/s", "1", "m", "m/s", "m/s^2", "N", "Pa", "W", "V", "A", "ohm", "s", "Hz", "kg", "N*m", "A*s", "m^3",
    "m^3/s", "kg/s", "kg/m^3", "m^2", "W/m^2", "S/m", "T", "N/m",
)  # fmt: skip


@functools.cache
def _registry() -> "pint.UnitRegistry[float]":
    import pint

    return pint.UnitRegistry()


def _respelt(unit: str) -> str:
    """As Pint reads it: `Nm/A` is N*m/A, and `kg.m2` is kg*m^2."""
    unit = re.sub(r"(?<=[a-zA-Z])[.-](?=[a-zA-Z])", "*", unit.strip().replace("²", "2").replace("³", "3"))
    unit = re.sub(r"(?<=[ms])([234])\b", r"^\1", unit)
    return re.sub(r"[A-Za-z]+", lambda name: _SPELLINGS.get(name[0], name[0]), unit).strip()


def _temperature(unit: str) -> tuple[float, float] | None:
    return _TEMPERATURES.get(re.sub(r"^(°|º|deg(rees?)?)[ _]?", "", unit.strip().lower().replace("kelvin", "k")))


def conversion(unit: str, si_unit: str) -> tuple[float, float]:
    """The factor, and then the offset, that take a number in `unit` to `si_unit`."""
    return (si_unit == "K" and _temperature(unit)) or (factor(unit, si_unit), 0.0)


@functools.lru_cache(maxsize=256)
def si_unit_of(unit: str) -> str:
    """For a channel, which may be any quantity."""
    if unit in (*_CHANNEL_UNITS, "dB", "dBm"):
        return unit
    if _temperature(unit):
        return "K"
    if _respelt(unit[:LONGEST_UNIT]) in ("%", "percent"):
        return FRACTION
    for si_unit in ["J"] if unit.endswith(("J", "Wh")) else _CHANNEL_UNITS:
        with contextlib.suppress(ValueError):
            factor(unit, si_unit)
            return si_unit
    raise ValueError(f"{unit[:LONGEST_UNIT]!r} is not a known unit; leave it out for a plain number")


@functools.lru_cache(maxsize=256)
def factor(unit: str, si_unit: str) -> float:
    """What a number in `unit` is multiplied by to give `si_unit`."""
    if unit == si_unit:
        return 1.0
    if (usual := USUAL.get((unit.replace(" ", "*"), si_unit))) is not None:
        return usual
    if si_unit == "K" and (temperature := _temperature(unit)):
        return temperature[0]  # of a difference
    if si_unit == "m/s^2" and unit in _ACCELERATIONS:
        return _ACCELERATIONS[unit]
    if si_unit == "N" and unit in _WEIGHTS:
        return _WEIGHTS[unit]
    unknown = ValueError(f"{unit[:LONGEST_UNIT]!r} is not a known unit; expected one like {si_unit}")
    if len(unit) > LONGEST_UNIT or not _UNIT.fullmatch(spelt := _respelt(unit)):
        raise unknown
    if re.search(r"\btons?\b", unit):
        raise ValueError(f"{unit!r} could be a short, a long or a metric ton; write t for 1000 kg")
    registry = _registry()
    try:
        given = registry.Quantity(1.0, registry.parse_units(spelt)).to_root_units()
    except Exception:  # pint's parser raises many unrelated types
        raise unknown from None
    wanted = registry.Quantity(1.0, _respelt(si_unit)).to_root_units()
    # Pint drops the radian, and would take 50 Hz for 50 rad/s.
    lacks_angle = si_unit.startswith("rad") and given.units != wanted.units
    if given.dimensionality != wanted.dimensionality or lacks_angle:
        raise ValueError(f"{unit!r} cannot be converted to {si_unit}")
    return float(given.magnitude / wanted.magnitude)


def split_amount(text: str) -> tuple[float | None, str]:
    match = _AMOUNT.fullmatch(text.strip())
    return (float(match[1]), match[2]) if match else (None, "")


def to_si(value: object, si_unit: str, difference: bool = False) -> float:
    """A bare number, which is SI, or text such as "19 t". Only for a temperature does a `difference` differ."""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30:
        return float(value)
    number, given = split_amount(value) if isinstance(value, str) else (None, "")
    if number is None:
        raise ValueError(f'expected a number in {si_unit}, or one with its unit such as "2 {si_unit}"')
    gain, zero = conversion(given or si_unit, si_unit)
    return to_si(number * gain + zero * (not difference), si_unit)


def unit(si_unit: str) -> BeforeValidator:
    """Marks a field as a physical amount: `Annotated[float, unit("kg")]`."""
    return BeforeValidator(functools.partial(to_si, si_unit=si_unit))


POSITIVE: Any = Field(gt=0)
NOT_NEGATIVE: Any = Field(ge=0)

Length = Annotated[float, unit("m"), POSITIVE]
Mass = Annotated[float, unit("kg"), POSITIVE]
ExtraMass = Annotated[float, unit("kg"), NOT_NEGATIVE]
Area = Annotated[float, unit("m^2"), POSITIVE]
Force = Annotated[float, unit("N"), POSITIVE]
Pressure = Annotated[float, unit("Pa"), POSITIVE]
Density = Annotated[float, unit("kg/m^3"), POSITIVE]
Stiffness = Annotated[float, unit("N/m"), POSITIVE]
Damping = Annotated[float, unit("N*s/m"), NOT_NEGATIVE]
Torque = Annotated[float, unit("N*m"), NOT_NEGATIVE]
Speed = Annotated[float, unit("rad/s"), POSITIVE]
Ratio = Annotated[float, unit("1"), POSITIVE]
Share = Annotated[Ratio, Field(le=1)]
Coefficient = Annotated[float, unit("1"), NOT_NEGATIVE]
