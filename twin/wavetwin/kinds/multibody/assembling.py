"""From a multibody device's tables and its hydrodynamics to its mechanism."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavetwin.hydrodynamics.coefficients import Complexes
from wavetwin.hydrodynamics.wave_loads import WaveLoads
from wavetwin.hydrodynamics.waves import GRAVITY, wavenumber
from wavetwin.kinds.multibody.readouts import Column
from wavetwin.kinds.multibody.sections import ChartedSite
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.kinds.multibody.water import Water
from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Assembly, Part, Readout
from wavetwin.mechanics.element import TakeOff
from wavetwin.mechanics.elements.lines import Line
from wavetwin.mechanics.elements.passive import Damper, Drag
from wavetwin.mechanics.kinematics import GENERALISED, GROUND
from wavetwin.mechanics.mechanism import ON_MODE
from wavetwin.numerics.compiled import Floats

LARGEST_TURN = 0.5  # rad, the scale of a rotation at the most
EXCURSION = 0.25  # of the depth, and at most ten times its heave: how far a moored body wanders
USUAL_CURRENT, DEEP = 0.05, 40.0  # a Froude number, on the depth in m up to that: 1 m/s at sea
# Readings beyond these are impossible.
FARTHEST = 2000.0  # times the scale of the waves, for a level position: a device that is adrift is still seen
LARGEST = 10.0  # times that scale, gravity, or an element's rating
STRONGEST = 200.0  # times a line's tension at rest


def assemble(
    skeleton: Skeleton,
    water: Water,
    symmetry: str | None,
    parts: Sequence[Part],
    readouts: Mapping[str, Readout],
    columns: Sequence[Column],
    site: ChartedSite,
) -> Assembly:
    if not water.projection.any():
        raise ValueError("[bodies] nothing that moves is in the hydrodynamics; check in_file")
    frequency, (headings, table), count = water.database.frequency, water.excitation(symmetry), skeleton.count
    others = (
        _pressure(each.at, frequency, headings, site) if each.at else table @ water.body_load(each.body, each.mode)
        for each in columns
    )
    loads = WaveLoads.fit(frequency, headings, np.dstack([table @ water.projection, *others]))
    heading = site.wave_direction if len(headings) > 1 else float(headings[0])
    coefficients, mass = water.coefficients(loads.at(frequency, heading)[:, :count]), water.mass()
    inertia = np.diag(mass) + np.diagonal(coefficients.added_mass, axis1=1, axis2=2).mean(axis=0)
    if (inertia <= 0).any():
        raise ValueError(f"{skeleton.coordinates[int(inertia.argmin())].name} has no mass")
    # The sea is followed by a force that does not depend on its heading, if there is one.
    forces = np.abs(loads.series[:, 0, :count]) ** 2 + 1e-3 * np.abs(coefficients.excitation) ** 2
    principal = int(np.argmax(np.trapezoid(forces, frequency, axis=0) / inertia))
    modes = [each.mode for each in skeleton.coordinates]
    tide_force, links = water.tide_force(), skeleton.tree.links
    rising = [
        row
        for row in range(count)
        if tide_force[row] and links[row].joint != GENERALISED and modes[row] in ("heave", None)
    ]
    on_bed = [row for row in rising if modes[row] or not skeleton.floats(row + 1)]  # free, or jointed to the bed
    assembly = Assembly(
        site=site,
        tree=skeleton.tree,
        mass=mass,
        stiffness=water.stiffness(),
        tables=coefficients,
        loads=loads,
        heading=heading,
        principal=principal,
        travel=np.ones(count),
        parts=parts,
        readouts=readouts,
        drifting=[place for place, mode in enumerate(modes) if mode in ("surge", "sway", "yaw")],
        current=site.current or USUAL_CURRENT * math.sqrt(GRAVITY * min(site.water_depth, DEEP)),
        tidal=rising if any(modes[each] is None or _feels_tide(parts, readouts, each) for each in on_bed) else (),
        tide_force=tide_force,
    )
    size = GRAVITY / assembly.frequency**2
    travel = np.array([LARGEST_TURN if each.unit == "rad" else size for each in skeleton.coordinates])
    for place in (place for place, mode in enumerate(modes) if mode in ("surge", "sway")):
        travel[place] = np.clip(EXCURSION * site.water_depth, size, LARGEST * size)
    ranges = {name: _range(each, parts, site, assembly.frequency) for name, each in readouts.items()}
    return replace(assembly, travel=travel, ranges=ranges)


def _feels_tide(parts: Sequence[Part], readouts: Mapping[str, Readout], heave: int) -> bool:
    """Whether something ties it to the bed, or measures its height against the land."""
    held = (part.fitting for part in parts if not isinstance(part.element, Drag | Damper))
    heights = (each for each in readouts.values() if each.reads == probes.DISPLACEMENT and each.axis[2])
    return any(each.leverage[heave] if each.form == ON_MODE else each.other_frame == GROUND for each in held) or any(
        each.tide == 0 for each in heights
    )


def _pressure(at: tuple[float, float, float], frequency: Floats, headings: Floats, site: ChartedSite) -> Complexes:
    """Pa, of the undisturbed wave."""
    k, depth = wavenumber(frequency, site.water_depth)[:, None], site.water_depth
    decay = np.exp(k * at[2]) * (1 + np.exp(-2 * k * (depth + at[2]))) / (1 + np.exp(-2 * k * depth))
    phase = np.exp(-1j * k * (at[0] * np.cos(headings) + at[1] * np.sin(headings)))
    return np.asarray(site.water_density * GRAVITY * decay * phase)


def _range(readout: Readout, parts: Sequence[Part], site: ChartedSite, frequency: float) -> tuple[float, float]:
    size = GRAVITY / frequency**2
    element = parts[readout.index].element if readout.reads in (probes.FORCE, probes.POWER) else None
    rated = sum(each.element.rated_force for each in parts if isinstance(each.element, TakeOff))
    if readout.reads == probes.FORCE and isinstance(element, Line):
        return -(rest := element.rest_tension(site)), max(STRONGEST * rest, element.breaking_load or 0.0)
    level = readout.reads == probes.DISPLACEMENT and readout.axis[2] == 0
    scales = {
        "m": FARTHEST / LARGEST * size if level else size,
        "m/s": size * frequency,
        "m/s^2": GRAVITY,
        "rad": math.pi / LARGEST * 2,
        "rad/s": frequency,
        "N": element.rated_force
        if isinstance(element, TakeOff)
        else site.water_density * GRAVITY * (LARGEST * size) ** 3,
        "W": rated * size * frequency or math.inf,
        "Pa": site.water_density * GRAVITY * size,
    }
    reach = (
        LARGEST * scales.get(readout.unit, math.inf) if readout.reads not in (probes.SEA, probes.VARIABLE) else math.inf
    )
    return readout.zero - reach, readout.zero + reach
