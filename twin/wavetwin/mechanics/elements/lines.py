"""Mooring lines: taut, on a winch, or a catenary. Each has a tension and its limits, fatigues, and can part."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

from pydantic import model_validator

from wavetwin.devices import units
from wavetwin.devices.rules import Rule
from wavetwin.devices.sections import Site
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.mechanics import catenary
from wavetwin.mechanics.element import Behaviour, Element, Port, Surroundings, TakeOff
from wavetwin.mechanics.vectors import Vector
from wavetwin.numerics.compiled import build
from wavetwin.parts.line.wire import FatigueSection, Mooring, Wire, mooring_rules, mooring_tension

SAFETY_FACTOR = 1.67  # on the breaking load of an intact mooring, in a dynamic analysis (API RP 2SK)
STEEL = 7850.0  # kg/m³
AXIAL_DRAG, AXIAL_ADDED_MASS = 0.64, 0.5  # of studless chain, on its diameter by volume
LIFTED = 8.0  # times its height: to lift more of a chain takes over 30 times the weight that hangs straight down
SHORTEST_CROSSING = 0.03  # radians of the waves in which a pull runs along a chain. A stiffer one only costs time


class Line(Element, FatigueSection):
    """Its force is called NAME_tension."""

    breaking_load: units.Force | None = None

    @abstractmethod
    def rest_tension(self, site: Site) -> float:
        """N."""

    @abstractmethod
    def bounce_period(self, around: Surroundings) -> float:
        """s within which a snap follows slack."""

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        rest = self.rest_tension(around.site)
        if self.breaking_load and self.breaking_load / SAFETY_FACTOR <= rest:
            raise ValueError(f"breaking_load must be more than {SAFETY_FACTOR} times the tension at rest, {rest:.4g} N")
        overload = self.breaking_load and self.breaking_load / SAFETY_FACTOR
        return [
            replace(rule, line=name) for rule in mooring_rules(rest, self.bounce_period(around), overload, name=name)
        ]


def stretch(port: Port, line: Mooring) -> None:
    port.force += mooring_tension(port.gain * port.stroke, port.gain * port.speed, line)


class TautLine(Line):
    gained: ClassVar = "stiffness", "N/m"

    pretension: units.Force
    stiffness: units.Stiffness
    damping: units.Damping = 0.0

    def behaviour(self, around: Surroundings) -> Behaviour:
        wire = build(Wire, stiffness=self.stiffness, damping=self.damping)
        line = build(Mooring, wire=wire, pretension=self.pretension, rest_stretch=self.pretension / self.stiffness)
        return Behaviour(stretch, line, self.stiffness, self.damping)

    def rest_tension(self, site: Site) -> float:
        return self.pretension

    def bounce_period(self, around: Surroundings) -> float:
        return math.pi * math.sqrt(around.mass / self.stiffness)


class Drum:
    pretension: float  # N
    stiffness: float  # N/m of payout
    damping: float  # N s/m
    efficiency: float


def wind(port: Port, drum: Drum) -> None:
    held = drum.pretension + drum.stiffness * port.stroke
    port.force = max(port.force + held + port.working * port.gain * drum.damping * port.speed, 0.0)
    port.power = drum.efficiency * (port.force - max(held, 0.0)) * port.speed * (port.working > 0)


class Winch(Line, TakeOff):
    """A line on a drum that keeps it taut, and generates. Its stroke is the payout."""

    gained: ClassVar = "damping", "N*s/m"

    pretension: units.Force
    stiffness: Annotated[float, units.unit("N/m"), units.NOT_NEGATIVE] = 0.0
    damping: units.Damping

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.rated_force <= self.pretension:
            raise ValueError("rated_force must be more than pretension")
        return self

    def behaviour(self, around: Surroundings) -> Behaviour:
        values = {name: getattr(self, name) for name in Drum.__annotations__}
        return Behaviour(wind, build(Drum, **values), self.stiffness, self.damping)

    def rest_tension(self, site: Site) -> float:
        return self.pretension

    def bounce_period(self, around: Surroundings) -> float:
        return math.pi / around.frequency

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        most = min(self.rated_force, (self.breaking_load or math.inf) / SAFETY_FACTOR)
        slack, _, overload = mooring_rules(self.pretension, self.bounce_period(around), most, name=name)
        return [replace(slack, priority="warning", line=name), replace(overload, line=name)]  # it yields: nothing snaps


class Catenary(Line):
    """The defaults are those of studless steel chain."""

    length: units.Length
    linear_density: Annotated[float, units.unit("kg/m"), units.POSITIVE]  # in air
    axial_stiffness: units.Force  # EA
    diameter: units.Length | None = None  # of a rod of the same volume
    drag_coefficient: units.Coefficient = 1.33
    added_mass_coefficient: units.Coefficient = 1.0
    axial_drag_coefficient: units.Coefficient = AXIAL_DRAG
    axial_added_mass_coefficient: units.Coefficient = AXIAL_ADDED_MASS

    def behaviour(self, around: Surroundings) -> Behaviour:
        raise NotImplementedError("a catenary has nodes, and no law")

    def chain(self, site: Site, frequency: float = 0.0) -> catenary.Chain:
        """For waves of about `frequency` rad/s."""
        if self.at is None or self.anchor is None or self.to is not None:
            raise ValueError("a catenary needs body, at and an anchor on the bed")
        diameter = self.diameter or math.sqrt(4 * self.linear_density / STEEL / math.pi)
        (length, anchor), density = self._free_part(self.at, (*self.anchor, -site.water_depth)[:3]), site.water_density
        segment = length / catenary.SEGMENTS
        mass, displaced = self.linear_density * segment, density * math.pi / 4 * diameter**2 * segment
        if mass <= displaced:
            raise ValueError("it would float: linear_density is too low for its diameter")
        if self.at[2] - anchor[2] < segment:
            raise ValueError("it is too taut for so little height above its anchor; is it a taut_line?")
        stiffest = self.linear_density * (length * frequency / SHORTEST_CROSSING) ** 2 or math.inf
        return build(
            catenary.Chain,
            anchor=anchor,
            segment=segment,
            weight=(mass - displaced) * GRAVITY,
            stiffness=min(self.axial_stiffness * length / self.length, stiffest),  # with the stretch of the rest
            axial_mass=mass + self.axial_added_mass_coefficient * displaced,
            normal_mass=mass + self.added_mass_coefficient * displaced,
            axial_drag=density / 2 * self.axial_drag_coefficient * math.pi * diameter * segment,
            normal_drag=density / 2 * self.drag_coefficient * diameter * segment,
        )

    def _free_part(self, at: Vector, anchor: Any) -> tuple[float, Vector]:
        """The m of it that may leave the bed, and where those end. In shallow water the rest would waste the nodes."""
        if (chord := math.dist(at, anchor)) >= self.length:
            raise ValueError(
                f"length = {self.length:g} m does not reach its anchor, {chord:.5g} m away; is it a taut_line?"
            )
        if (height := at[2] - anchor[2]) <= 0:
            raise ValueError("at must be higher than the anchor")
        span = math.dist(at[:2], anchor[:2])
        hanging = 2 / 3 * height**2 / (self.length - span)  # of a shallow catenary
        lying = min(max(self.length - max(LIFTED * height, 2 * hanging), 0.0), span / 2 + max(span / 2 - height, 0.0))
        share = lying / span if lying else 0.0
        return self.length - lying, (
            anchor[0] + share * (at[0] - anchor[0]),
            anchor[1] + share * (at[1] - anchor[1]),
            anchor[2],
        )

    def hanging(self, site: Site, fairlead: Vector | None = None) -> catenary.Hanging:
        hanging = build(catenary.Hanging)
        catenary.hang(self.chain(site), fairlead or self.at or (0.0, 0.0, 0.0), hanging)
        return hanging

    def rest_tension(self, site: Site) -> float:
        return float(self.hanging(site).tension)

    def bounce_period(self, around: Surroundings) -> float:
        return 2 * math.sqrt(2 * around.site.water_depth / GRAVITY)  # twice its fall through the depth

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        """A chain goes slack in any storm, and its own weight takes it up again. Only its overload is a danger."""
        *passing, overload = super().rules(name, around)
        return [*(replace(rule, priority="warning") for rule in passing), overload]
