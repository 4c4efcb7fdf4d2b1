"""WAMIT's `.out` file: its tables for each period. They have no dimension, and are in each body's own axes."""

import cmath
import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from wavetwin.hydrodynamics.database import RIGID_MODES, Mode
from wavetwin.hydrodynamics.formats.reading import Reading, check_size, tidied
from wavetwin.hydrodynamics.formats.wamit_header import fortran_number, read_header

LARGEST_CONFIGURATION = 1024**2
_PERIOD = re.compile(r"Wave period \(sec\)\s*=")
_TITLE = re.compile(r"[A-Z]{4}")
_GENERALISED_COUNT = re.compile(r"(?im)^[ \t]*(?:NEWMDS|NMODESFSP) *(?:\( *(\d{1,3}) *\) *)?= *(\d{1,3})")

Forces = dict[tuple[float, int], complex]  # by heading in degrees and mode number


@dataclass
class _Period:
    seconds: float
    radiation: dict[tuple[int, int], tuple[float, float]] = field(default_factory=dict)
    forces: Forces = field(default_factory=dict)


def read_wamit(text: str, path: Path) -> Reading:
    header = read_header(text)
    periods, numbers, headings = _periods(text)
    mode_place, heading_place = ({each: place for place, each in enumerate(axis)} for axis in (numbers, headings))
    # Pairs of modes that symmetry keeps apart are not printed.
    radiation = np.tile(np.diag(np.full(len(numbers), np.nan))[..., None], (len(periods), 1, 1, 2))
    force = np.full((len(periods), len(headings), len(numbers)), np.nan, complex)
    for row, period in enumerate(periods):
        for (influenced, radiating), values in period.radiation.items():
            radiation[row, mode_place[influenced], mode_place[radiating]] = values
        for (heading, number), value in period.forces.items():
            force[row, heading_place[heading], mode_place[number]] = value

    modes = _modes(numbers, len(header.bodies), path.with_suffix(".cfg"))
    stiffness = None
    if any(matrix is not None for matrix in header.restoring):
        stiffness = np.zeros((len(modes), len(modes)))
        for body, matrix in enumerate(header.restoring):
            own = [place for place, mode in enumerate(modes) if mode.body == body and mode.name in RIGID_MODES]
            rigid = [RIGID_MODES.index(modes[place].name) for place in own]
            if matrix is not None:
                stiffness[np.ix_(own, own)] = matrix[np.ix_(rigid, rigid)]

    length, gravity = header.length_scale, header.gravity
    lever = np.array([length if mode.name in RIGID_MODES[3:] else 1.0 for mode in modes])
    levers, frequency = np.outer(lever, lever), math.tau / np.array([period.seconds for period in periods])
    reading = tidied(
        bodies=header.bodies,
        modes=modes,
        numbers=numbers,
        depth=header.depth,
        frequency=frequency,
        heading=np.radians(headings),
        added_mass=radiation[..., 0] * length**3 * levers,
        damping=radiation[..., 1] * length**3 * levers * frequency[:, None, None],
        excitation=force * gravity * length**2 * lever,
        stiffness=None if stiffness is None else stiffness * gravity * length**2 * levers,
    )
    return replace(reading, bearings=header.bearings, length_scale=length)


def _periods(text: str) -> tuple[list[_Period], list[int], list[float]]:
    """And the mode numbers and headings in them. Zero and infinite periods have another title, and are passed over."""
    check_size(frequencies=text.count("Wave period (sec)"))
    periods, numbers, headings = [], set[int](), set[float]()
    for block in _PERIOD.split(text)[1:]:
        periods.append(period := _period(block.partition("Wave period")[0]))
        numbers.update(*period.radiation, (number for _, number in period.forces))
        headings.update(heading for heading, _ in period.forces)
        check_size(len(periods), len(headings), len(numbers))
    if not headings:
        raise ValueError("has no added mass, damping and exciting force for any mode")
    return periods, sorted(numbers), sorted(headings)


def _period(block: str) -> _Period:
    first, *lines = block.split("\n")
    if lines and re.search(r"\s\d{1,2}$|\s-\d{1,2}$", lines[-1]):
        lines.pop()  # the file may be cut within this phase
    period = _Period(fortran_number("".join(first.split()[:1])))
    forces: dict[str, Forces] = {"DIFFRACTION": {}, "HASKIND": {}}
    section, heading = "ADDED-MASS", math.nan
    for line in lines:
        if not (cells := line.split()):
            continue
        if not _is_mode(cells[0]):
            if "Wave Heading" in line:
                heading = fortran_number(line.partition(":")[2].strip())
            elif _TITLE.search(line):
                section = cells[0] if "EXCITING FORCES" in line or "ADDED-MASS" in line else ""
        elif section == "ADDED-MASS" and len(cells) > 1 and _is_mode(cells[1]):
            mass, damping = map(fortran_number, cells[2:]) if len(cells) == 4 else (math.nan, math.nan)
            period.radiation[int(cells[0]), int(cells[1])] = mass, damping
        elif section in forces and len(cells) == 3 and math.isfinite(heading):
            phase = math.radians(fortran_number(cells[2]))
            forces[section][heading, int(cells[0])] = fortran_number(cells[1]) * cmath.exp(1j * phase)
            if len(forces[section]) % 1000 == 0:
                check_size(headings=len({each for each, _ in forces[section]}))
    period.forces = forces["DIFFRACTION"] or forces["HASKIND"]
    return period


def _is_mode(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 4 and int(cell) > 0


def _modes(numbers: list[int], bodies: int, configuration: Path) -> list[Mode]:
    """Each body has six numbers and then those of its generalised modes, whose count only the `.cfg` file gives."""
    extra = [0] * bodies
    if bodies > 1 and configuration.is_file() and configuration.stat().st_size < LARGEST_CONFIGURATION:
        for body, count in _GENERALISED_COUNT.findall(configuration.read_text("latin-1")):
            if 0 <= (place := int(body or 1) - 1) < bodies:
                extra[place] += int(count)
    if numbers[-1] > 6 * bodies + sum(extra):  # so only the first six are known to be rigid
        return [Mode(0, RIGID_MODES[each - 1]) if each <= 6 else Mode(bodies - 1, f"mode {each}") for each in numbers]
    slots = [(body, place) for body in range(bodies) for place in range(6 + extra[body])]
    found = [(number, *slots[number - 1]) for number in numbers]
    return [Mode(body, RIGID_MODES[place] if place < 6 else f"mode {number}") for number, body, place in found]
