"""The hull of a floating water column. It heaves, and the air sees the level relative to it."""

import math

import numpy as np

from wavetwin.devices import units
from wavetwin.devices.schema import Section, Site
from wavetwin.kinds.owc.chamber import Hydrodynamics
from wavetwin.kinds.owc.physics import Hull
from wavetwin.numerics.compiled import build
from wavetwin.parts import waves


class HullSection(Section):
    mass: units.Mass
    waterplane_area: units.Area
    draft: units.Length
    added_mass: units.ExtraMass | None = None
    drag_coefficient: units.Coefficient = 1.0


def build_hull(
    section: HullSection | None, site: Site, column: Hydrodynamics, duct_mass: float
) -> tuple[Hull, waves.Transfer]:
    """With the wave force on it, over its stiffness."""
    if section is None:
        return build(Hull), np.ones_like
    density, area = site.water_density, section.waterplane_area
    stiffness, added = density * waves.GRAVITY * area, section.added_mass
    if added is None:
        added = 4 / 3 * density * (area / math.pi) ** 1.5  # of a disc wetted on one side

    def excitation(damping: float) -> waves.Transfer:
        return waves.heave_excitation(site.water_depth, section.draft, stiffness, added, damping)

    # By Haskind's relation, two bodies radiate in the ratio of the wave forces on them.
    at = np.array([column.frequency])
    felt = abs(column.excitation(at)[0])
    radiance = stiffness * excitation(0.0)(at)[0].real / (column.stiffness * max(felt, 0.05))
    hull = build(
        Hull,
        mass=section.mass + added + duct_mass,
        stiffness=stiffness,
        radiance=radiance,
        drag=density * section.drag_coefficient * area / 2,
        draft=section.draft,
    )
    return hull, excitation(radiance**2 * column.damping)
