"""What WAMIT's `.out` file says before its first period: the scales, the depth, and each body's hydrostatics."""

import math
import re
from dataclasses import dataclass

import numpy as np

from wavetwin.hydrodynamics.database import MOST_MODES, PanelBody
from wavetwin.hydrodynamics.formats.axes import about_z
from wavetwin.hydrodynamics.formats.reading import listed, point
from wavetwin.numerics.compiled import Floats

FOOT = 0.3048
GRAVITY_IN_FEET = (32.0, 32.3)  # its value is all that shows WAMIT's unit of length
SCALES = re.compile(r"Gravity:\s*(\S{1,30})\s+Length scale:\s*(\S{1,30})")

_ORIGIN = re.compile(r"XBODY\s*=\s*(\S{1,30})\s*YBODY\s*=\s*(\S{1,30})\s*ZBODY\s*=\s*(\S{1,30})\s*PHIBODY\s*=\s*(\S+)")
_MESH = re.compile(r"(?i)(?:Data File:|\bN= *\d+)[ \t]+(\S{1,200})\.gdf")
_RESTORING = re.compile(r"C\(([345]),\1\)[C(),\d]{0,20}:(.*)")


@dataclass(frozen=True)
class Header:
    gravity: float  # m/s²
    length_scale: float  # m
    depth: float | None  # m
    bodies: tuple[PanelBody, ...]
    bearings: tuple[float, ...]  # rad
    restoring: tuple[Floats | None, ...]  # 6 × 6 for each body, with no dimension


def fortran_number(cell: str) -> float:
    """NaN unless it is finite. Fortran drops the E from an exponent of three digits."""
    try:
        value = float(cell)
    except ValueError:
        parts = re.fullmatch(r"([-+]?\d?\.\d+)[Dd]?([-+]\d+)", cell)
        value = float(f"{parts[1]}e{parts[2]}") if parts else math.nan
    return value if math.isfinite(value) else math.nan


def read_header(text: str) -> Header:
    gravities, lengths = zip(*SCALES.findall(text), strict=True)
    gravity, length = (fortran_number(_only(*each)) for each in (("gravities", gravities), ("length scales", lengths)))
    if not (1e-3 < length < 1e4 and 1 < gravity < 100):
        raise ValueError(f"has an impossible length scale or gravity: {length:g} and {gravity:g}")
    unit = FOOT if GRAVITY_IN_FEET[0] < gravity < GRAVITY_IN_FEET[1] else 1.0
    depth = None
    if depths := re.findall(r"Water depth:\s*(\S+)", text):
        stated = _only("water depths", tuple(depths))
        depth = math.inf if stated.lower() == "infinite" else fortran_number(stated) * unit

    head = text.partition("Wave period")[0]
    blocks = re.split(r"Body number:", head, maxsplit=MOST_MODES + 1)[1:] or [head]
    if len(blocks) > MOST_MODES:
        raise ValueError(f"has more than {MOST_MODES} bodies")
    names = [re.split(r"[/\\]", mesh)[-1] for mesh in _MESH.findall(head)]
    if not len(names) == len({name.lower() for name in names if name}) == len(blocks):
        names = [f"body {number + 1}" for number in range(len(blocks))]
    bodies, bearings = zip(*(_body(*each, unit) for each in zip(names, blocks, strict=True)), strict=True)
    return Header(gravity * unit, length * unit, depth, bodies, bearings, tuple(map(_restoring, blocks)))


def _only(name: str, values: tuple[str, ...]) -> str:
    if len(distinct := list(dict.fromkeys(values))) > 1:
        raise ValueError(f"joins runs with several {name}: {listed(distinct)}")
    return values[0]


def _numbers(line: str) -> Floats:
    return np.array([fortran_number(cell) for cell in line.split()[:6]])


def _body(name: str, block: str, unit: float) -> tuple[PanelBody, float]:
    """And its bearing in rad."""

    def after(label: str) -> Floats:
        found = re.search(rf"{label}\s*\([\w,]{{,20}}\):(.*)", block)
        return _numbers(found[1] if found else "")

    origin = _ORIGIN.search(block)
    place = _numbers(" ".join(origin.groups())) if origin else np.array([np.nan, np.nan, np.nan, 0])
    if "XBODY" in block and not np.isfinite(place).all():
        raise ValueError(f"is damaged in the line of XBODY for {name!r}")
    centre, bearing = place[:3] * unit, math.radians(place[3])
    volumes, offset = after("Volumes"), after("Center of Gravity")
    volume = float(np.median(volumes)) * unit**3 if len(volumes) and np.isfinite(volumes).all() else None
    # Radii are printed for the first form of the force control file, in which the body floats freely.
    mass = volume if "Radii of gyration" in block else None
    centre_of_mass = point(centre + about_z(bearing) @ offset * unit) if len(offset) == 3 else None
    return PanelBody(name, point(centre), volume, mass, centre_of_mass), bearing


def _restoring(block: str) -> Floats | None:
    if not (rows := _RESTORING.findall(block)):
        return None
    matrix = np.zeros((6, 6))
    for mode, line in rows:
        first = int(mode) - 1
        values = _numbers(line)[: min(3, 6 - first)]
        if not len(values) or np.isnan(values).any():
            raise ValueError(f"is damaged in the line of C({mode},{mode})")
        matrix[first, first : first + len(values)] = values
    matrix[:5, :5] += np.triu(matrix[:5, :5], 1).T  # yaw causes moments, but feels none
    return matrix
