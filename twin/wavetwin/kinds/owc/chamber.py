"""The chamber of a water column: its table in the device file, and its hydrodynamics."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from wavetwin.devices import units
from wavetwin.devices.schema import Section, Site
from wavetwin.hydrodynamics.hollow_cylinder import HollowCylinder
from wavetwin.numerics.compiled import Floats
from wavetwin.parts import waves
from wavetwin.parts.air.turbine import ATMOSPHERE, HEAT_RATIO
from wavetwin.parts.oscillator import radiation_share
from wavetwin.parts.waves import GRAVITY

END_CORRECTION = 0.6133  # of the radius: the water outside an unflanged pipe that moves with it
SHORTEST_WAVE = 3.3  # wavenumber × radius; at 3.83 the water sloshes in a ring, which no piston can follow


class ChamberSection(Section):
    shape: Literal["cylinder"] | None = None
    area: units.Area | None = None
    diameter: units.Length | None = None
    draft: units.Length
    air_height: units.Length
    level_drop: Annotated[float, units.unit("m")] = 0.0
    duct_length: Annotated[float, units.unit("m"), units.NOT_NEGATIVE] = 0.0
    air_volume_gain: units.Ratio = 1.0
    added_mass: units.ExtraMass | None = None
    radiation_damping: units.Damping | None = None
    drag_coefficient: units.Coefficient = 1.0

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.area is None) == (self.diameter is None):
            raise ValueError("needs either area or diameter")
        if self.level_drop >= self.draft:
            raise ValueError(f"level_drop = {self.level_drop:g} m would blow the air out under the lip")
        if self.air_height * self.air_volume_gain < 1e-4 * self.draft or self.surface > (1e4 * self.draft) ** 2:
            raise ValueError("is far too wide, or has far too little air, for its draft; check the units")
        if self.shape and self.duct_length:
            raise ValueError("duct_length does not go with shape = 'cylinder', which is open at the bottom")
        return self

    @property
    def surface(self) -> float:
        """m²."""
        return self.area or math.pi * (self.diameter or 0) ** 2 / 4

    @property
    def length(self) -> float:
        """m, of the column of water inside."""
        return self.draft - self.level_drop


@dataclass(frozen=True)
class Hydrodynamics:
    """The column as a piston with constant coefficients, and the wave force that goes with them."""

    stiffness: float  # N/m, hydrostatic
    air_spring: float  # N/m, with the air shut in
    mass: float  # kg, with the added mass
    damping: float  # N s/m
    excitation: waves.Transfer  # over the stiffness
    cylinder: HollowCylinder | None = None

    @property
    def frequency(self) -> float:
        return math.sqrt(self.stiffness / self.mass)

    def impedance(self, frequency: Floats) -> NDArray[Any]:
        """N/m against ω, as the simulator has it."""
        radiation = 1j * frequency * self.damping * radiation_share(frequency, self.frequency)
        return np.asarray(self.stiffness - frequency**2 * self.mass + radiation)

    def level(self, frequency: float, load: complex) -> complex:
        """Per metre of a small wave, where the air answers with `load` newtons a metre."""
        if self.cylinder is not None:
            by_wave, by_pressure = self.cylinder.solve(frequency)
            return by_wave / (1 - by_pressure * load / self.stiffness)
        at = np.array([frequency])
        return complex((self.stiffness * self.excitation(at) / (self.impedance(at) + load))[0])


@functools.lru_cache(maxsize=256)
def hydrodynamics(chamber: ChamberSection, site: Site, sealed: bool) -> Hydrodynamics:
    density, area, depth = site.water_density, chamber.surface, site.water_depth
    stiffness, radius = density * GRAVITY * area, math.sqrt(area / math.pi)
    inside = density * area * (chamber.length + chamber.duct_length)
    pressure = ATMOSPHERE + density * GRAVITY * chamber.level_drop
    air_spring = HEAT_RATIO * pressure * area / (chamber.air_height * chamber.air_volume_gain)
    if chamber.shape == "cylinder":
        return _of_cylinder(
            chamber, HollowCylinder(radius, chamber.draft, depth, chamber.level_drop), stiffness, air_spring, sealed
        )
    added = density * area * END_CORRECTION * radius if chamber.added_mass is None else chamber.added_mass
    damping = chamber.radiation_damping
    if damping is None:
        undamped = waves.heave_excitation(depth, chamber.draft, stiffness, added, 0.0)
        damping = waves.haskind_damping(math.sqrt(stiffness / (inside + added)), stiffness, undamped, depth, density)
    return Hydrodynamics(
        stiffness,
        air_spring,
        inside + added,
        damping,
        waves.heave_excitation(depth, chamber.draft, stiffness, added, damping),
    )


def _of_cylinder(
    chamber: ChamberSection, cylinder: HollowCylinder, stiffness: float, air_spring: float, sealed: bool
) -> Hydrodynamics:
    """The coefficients are those at resonance. The force makes up for them elsewhere, so that an open or a sealed
    cylinder moves in small waves as the exact theory has it."""
    k = np.linspace(0.02, SHORTEST_WAVE, 100) / cylinder.radius
    grid = np.sqrt(GRAVITY * k * np.tanh(k * cylinder.depth))
    by_wave, by_pressure = np.array([cylinder.solve(frequency) for frequency in grid]).T
    impedance, load = -stiffness / by_pressure, air_spring if sealed else 0.0
    resonance = int(np.argmax(np.append((impedance.real + load)[:-1] < 0, True)))
    near = min(resonance, len(grid) // 2)  # stiff air puts it among the sloshing, where a piston means nothing
    inside = stiffness / GRAVITY * chamber.length
    mass, damping = (stiffness - impedance[near].real) / grid[near] ** 2, impedance[near].imag / grid[near]
    piston = Hydrodynamics(stiffness, air_spring, max(mass, inside), max(damping, 0.0), np.ones_like)
    force = by_wave * impedance / stiffness * (piston.impedance(grid) + load) / (impedance + load)
    return Hydrodynamics(
        stiffness,
        air_spring,
        piston.mass if chamber.added_mass is None else inside + chamber.added_mass,
        piston.damping if chamber.radiation_damping is None else chamber.radiation_damping,
        lambda frequency: np.interp(frequency, [0, *grid], [1, *force], right=0),
        cylinder if chamber.added_mass is None and chamber.radiation_damping is None else None,
    )
