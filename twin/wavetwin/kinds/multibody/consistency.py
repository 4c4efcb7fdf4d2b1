"""Where a multibody device and its hydrodynamics disagree."""

import math
from collections.abc import Iterator

import numpy as np

from wavetwin.hydrodynamics.waves import GRAVITY, wavenumber
from wavetwin.kinds.multibody.sections import ChartedSite
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.kinds.multibody.water import Water
from wavetwin.mechanics.assembly import Assembly
from wavetwin.mechanics.elements.lines import Line

MESH_ERROR = 0.03  # of the weight: a coarse mesh's volume is off by about this much
ROUNDING = 1e-5  # of the weight, in a level direction, where the mesh plays no part
UNBALANCED = 0.05  # of all the lines' pulls on a coordinate
OTHER_WAVELENGTH = 0.05  # the share by which another depth may change it
LONG_WAVES = 0.6  # the frequency of the longest waves that matter, over that at which the device radiates most
OTHER_CENTRE = 0.05  # of the body's size
OTHER_HEADING = math.radians(10)


def disagreements(skeleton: Skeleton, water: Water, assembly: Assembly, site: ChartedSite) -> Iterator[str]:
    yield from _imbalances(skeleton, water, assembly)
    yield from _other_depth(water.database.depth, site.water_depth, LONG_WAVES * assembly.frequency)
    yield from _centres(skeleton, water, site)
    if "wave_direction" in site.model_fields_set and (
        math.cos(assembly.heading - site.wave_direction) < math.cos(OTHER_HEADING)
    ):
        yield (
            f"[site] wave_direction is {math.degrees(site.wave_direction):.0f}°, but the nearest heading in the"
            f" hydrodynamics is {math.degrees(assembly.heading):.0f}°, and that is used"
        )


def comparisons(skeleton: Skeleton, water: Water, assembly: Assembly, *, directional: bool) -> Iterator[str]:
    """What was compared or assumed, though it may well be right."""
    for name, lift in water.lifts().items():
        mass = skeleton.bodies[name].mass
        if lift is None:
            yield f"[bodies.{name}] has no volume, nor have the hydrodynamics, so its buoyancy is taken to balance."
        elif name in water.bodies:
            yield f"The body {name} displaces {_mass(mass + lift / GRAVITY)}, and its own mass is {_mass(mass)}."
    preload = assembly.mechanism().preload
    for coordinate, pull in zip(skeleton.coordinates, preload, strict=False):
        if coordinate.mode == "heave" and pull > 0:
            yield f"At rest, {coordinate.body} is pulled down by the weight of {_mass(pull / GRAVITY)}."
    if not directional:
        yield (
            f"The waves are taken to travel towards {math.degrees(assembly.heading):.0f}° from x, since the headings"
            " in the hydrodynamics do not go round.\nTo estimate their direction, add headings, or state"
            " [hydrodynamics] symmetry."
        )


def _mass(kilograms: float) -> str:
    return f"{kilograms / 1000:.4g} t" if abs(kilograms) >= 1000 else f"{kilograms:.4g} kg"


def _imbalances(skeleton: Skeleton, water: Water, assembly: Assembly) -> Iterator[str]:
    """The model takes the file's position for rest, whatever the forces there add up to."""
    bodies, lifts = skeleton.bodies, water.lifts()
    rises = np.array([skeleton.jacobian(name, body.centre_of_mass)[2] for name, body in bodies.items()])
    masses = np.array([body.mass for body in bodies.values()])
    unknown = np.abs(rises[[lift is None for lift in lifts.values()]]).sum(axis=0) > 0
    lifted, pulls = np.array([lift or 0.0 for lift in lifts.values()]) @ rises, assembly.mechanism().preload
    tensions = [
        each.element.rest_tension(assembly.site) if isinstance(each.element, Line) else 0 for each in assembly.parts
    ]
    allowed = UNBALANCED * (np.array(tensions) @ np.abs(assembly.leverages))
    # A weight, or its moment at the radius of gyration.
    weights = GRAVITY * np.sqrt(np.diag(assembly.mass) * masses.sum())
    for place, coordinate in enumerate(skeleton.coordinates):
        left, level = lifted[place] - pulls[place], place in assembly.drifting
        if coordinate.body is None or unknown[place]:
            continue
        if abs(left) <= allowed[place] + (ROUNDING if level else MESH_ERROR) * weights[place]:
            continue
        if coordinate.mode == "heave":
            carried = float(masses @ rises[:, place])
            yield (
                f"[bodies.{coordinate.body}] would not float where the hydrodynamics have it: it displaces"
                f" {_mass(carried + lifted[place] / GRAVITY)}, but bears {_mass(carried)} of mass and"
                f" {_mass(pulls[place] / GRAVITY)} of downward pull; check mass, volume and the lines"
            )
        else:
            yield (
                f"the forces at rest do not balance in {coordinate.name}, by {left / 1000:.4g}"
                f" {'kN' if coordinate.unit == 'm' else 'kN m'}, and the twin takes a steady load to make up for that;"
                " check the masses, and the lines' anchors, lengths and pretensions"
            )


def _other_depth(theirs: float | None, ours: float, frequency: float) -> Iterator[str]:
    if theirs is None:
        return
    here = float(wavenumber(np.array([frequency]), ours)[0])
    there = frequency**2 / GRAVITY if math.isinf(theirs) else float(wavenumber(np.array([frequency]), theirs)[0])
    if (change := abs(here / there - 1)) > OTHER_WAVELENGTH:
        yield (
            f"the hydrodynamics are for {'deep water' if math.isinf(theirs) else f'a depth of {theirs:g} m'}, but"
            f" [site] water_depth is {ours:g} m; that changes the length of a wave of"
            f" {2 * math.pi / frequency:.3g} s by {100 * change:.0f} %"
        )


def _centres(skeleton: Skeleton, water: Water, site: ChartedSite) -> Iterator[str]:
    for name, wetted in water.bodies.items():
        body, theirs = skeleton.bodies[name], wetted.panels.centre_of_mass
        if not skeleton.jacobian(name, body.centre_of_mass)[3:].any():
            continue
        if not (body.rotation_centre or wetted.panels.centre):
            yield (
                f"[bodies.{name}] the hydrodynamics do not say about which point it turns, so its centre of mass is"
                " assumed; give rotation_centre"
            )
        size = (body.mass / site.water_density) ** (1 / 3)
        if theirs and math.dist(theirs, body.centre_of_mass) > OTHER_CENTRE * size:
            listed = ", ".join(f"{round(each, 3) + 0.0:g}" for each in theirs)
            yield (
                f"[bodies.{name}] centre_of_mass is {math.dist(theirs, body.centre_of_mass):.3g} m from that in the"
                f" hydrodynamics, [{listed}], and is used in its place; check that both have the same origin"
            )
