"""A hydrodynamic database: what a panel method gives for all the modes of all the bodies of a device."""

import math
from dataclasses import dataclass

import numpy as np

from wavetwin.hydrodynamics.coefficients import Complexes
from wavetwin.numerics.compiled import Floats

RIGID_MODES = ("surge", "sway", "heave", "roll", "pitch", "yaw")
MOST_MODES = 48
LONGEST_NAME = 100
LARGEST_VALUE = 1e30  # leaves room in single precision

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

    def __post_init__(self) -> None:
        self._check_bodies_and_modes()
        self._check_tables()

    def _check_bodies_and_modes(self) -> None:
        if max(len(self.modes), len(self.bodies)) > MOST_MODES:
            raise ValueError(f"has more than {MOST_MODES} modes or bodies")
        names = [body.name for body in self.bodies] + [mode.name for mode in self.modes]
        if not all(0 < len(name) <= LONGEST_NAME and name.isprintable() for name in names):
            raise ValueError(f"has a name that is empty, unprintable or longer than {LONGEST_NAME} characters")
        for mode in self.modes:
            if not 0 <= mode.body < len(self.bodies):
                raise ValueError(f"gives the mode {mode.name!r} to no body")
            if self.modes.count(mode) > 1:
                raise ValueError(f"gives the mode {mode.name!r} of {self.bodies[mode.body].name!r} twice")
        for body in self.bodies:
            values = [*(body.centre or ()), *(body.centre_of_mass or ()), body.volume or 0, body.mass or 0]
            if not all(abs(value) < LARGEST_VALUE for value in values):
                raise ValueError(f"has a centre, volume or mass of {body.name!r} that is not a number")

    def _check_tables(self) -> None:
        count, headings, modes = self.frequency.size, self.heading.size, len(self.modes)
        tables = [
            (self.frequency, (count,)),
            (self.heading, (headings,)),
            (self.added_mass, (count, modes, modes)),
            (self.damping, (count, modes, modes)),
            (self.excitation, (count, headings, modes)),
            *([] if self.stiffness is None else [(self.stiffness, (modes, modes))]),
        ]
        if any(table.shape != shape or not table.size for table, shape in tables):
            raise ValueError("has tables that are empty or of unequal sizes")
        if not all((np.abs(table) < LARGEST_VALUE).all() for table, _ in tables):
            raise ValueError("has values that are not numbers, or are impossibly large")
        if not (np.diff(self.frequency, prepend=0) > 0).all():
            raise ValueError("gives a frequency twice")
        if self.heading[0] < 0 or not (np.diff(self.heading, append=math.tau) > 0).all():
            raise ValueError("has headings that do not rise from 0 to under 2π")
        if self.depth is not None and not self.depth > 0:
            raise ValueError(f"has an impossible water depth: {self.depth:g}")
