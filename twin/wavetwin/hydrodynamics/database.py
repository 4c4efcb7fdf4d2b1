"""A hydrodynamic database: what a panel method gives for all the modes of all the bodies of a device."""

from dataclasses import dataclass

from wavetwin.compiled import Floats
from wavetwin.hydrodynamics.coefficients import Complexes

RIGID_MODES = ("surge", "sway", "heave", "roll", "pitch", "yaw")

Point = tuple[float, float, float]  # m, in the global axes, with z up from the still water


@dataclass(frozen=True)
class PanelBody:
    """A body as the file describes it. What the file does not say is None."""

    name: str
    centre: Point | None = None  # about which its rigid modes turn
    volume: float | None = None  # m³, displaced
    # The weight that the file's hydrostatic stiffness includes.
    mass: float | None = None  # over the water's density
    centre_of_mass: Point | None = None


@dataclass(frozen=True)
class Mode:
    body: int  # its place among the bodies
    name: str  # one of `RIGID_MODES`, along or about the global axes; or that of a generalised mode


@dataclass(frozen=True, eq=False)
class Database:
    """In SI units over the water's density. Phases are those of exp(iωt), with the wave's crest at the origin."""

    bodies: tuple[PanelBody, ...]
    modes: tuple[Mode, ...]
    depth: float | None  # m; infinite in deep water
    frequency: Floats  # rad/s, rising
    heading: Floats  # rad towards which the waves travel, anticlockwise from x; rising, from 0 to under 2π
    added_mass: Floats  # frequency × influenced mode × radiating mode
    damping: Floats
    excitation: Complexes  # frequency × heading × mode, per metre of wave
    stiffness: Floats | None  # mode × mode, by buoyancy and weight
