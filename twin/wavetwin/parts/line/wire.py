"""An elastic wire that can go slack, and the tension pulley that softens it."""

import math
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from wavetwin.devices import units
from wavetwin.devices.limits import Curve
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.devices.sections import Section
from wavetwin.diagnosis.modes import FailureMode
from wavetwin.filtering.model import Groups
from wavetwin.numerics.compiled import build, inlined


class FatigueSection(Section):
    fatigue_exponent: Annotated[units.Ratio, Field(ge=1, le=12)] = 4.0
    fatigue_range: Annotated[float, units.unit("N"), Field(ge=1e-6)] | None = None
    fatigue_cycles: units.Ratio | None = None

    @model_validator(mode="after")
    def _whole_point(self) -> Self:
        if (self.fatigue_range is None) != (self.fatigue_cycles is None):
            raise ValueError("fatigue_range and fatigue_cycles are one point of a curve: give both or neither")
        return self

    def fatigue_curve(self) -> Curve:
        return Curve("wire_tension", self.fatigue_exponent, self.fatigue_range, self.fatigue_cycles)


class WireSection(FatigueSection):
    stiffness: units.Stiffness
    damping: units.Damping = 0.0


class MooringSection(WireSection):
    """A taut line from a floating body to the bed, in the direction of its motion."""

    pretension: units.Force

    def rules(self, mass: float, slack_from: Groups = ()) -> list[Rule]:
        """For a body of this mass in kg."""
        return mooring_rules(self.pretension, math.pi * math.sqrt(mass / self.stiffness), slack_from=slack_from)


class TensionPulleySection(Section):
    spring_stiffness: units.Stiffness
    free_offset: units.Length
    spans: tuple[units.Length, units.Length]
    mass: units.ExtraMass = 0.0
    damping: units.Damping = 0.0


class Wire:
    stiffness: float  # N/m
    damping: float  # N s/m


class Mooring:
    """All zero where there is none."""

    wire: Wire
    pretension: float  # N
    rest_stretch: float  # m


def build_mooring(section: MooringSection | None) -> Mooring:
    if section is None:
        return build(Mooring)
    wire = build(Wire, stiffness=section.stiffness, damping=section.damping)
    return build(Mooring, wire=wire, pretension=section.pretension, rest_stretch=section.pretension / section.stiffness)


class TensionPulley:
    """A spring that pushes the wire aside between two spans. A zero `free_offset` means there is none."""

    stiffness: float  # N/m
    free_offset: float  # m
    first_span: float  # m
    second_span: float  # m
    mass: float  # kg
    damping: float  # N s/m


@inlined
def wire_tension(stretch: float, stretch_rate: float, wire: Wire) -> float:
    """Tension in N. A wire cannot push, so a slack one carries none."""
    return max(0.0, wire.stiffness * stretch + wire.damping * stretch_rate) if stretch > 0 else 0.0


@inlined
def mooring_tension(position: float, velocity: float, mooring: Mooring) -> float:
    """N, with the body `position` m from its rest."""
    return wire_tension(mooring.rest_stretch + position, velocity, mooring.wire)


@inlined
def detour(offset: float, pulley: TensionPulley) -> tuple[float, float]:
    """The extra wire in m that an offset takes up, Σ (√(l² + y²) − l), and its slope Σ y / √(l² + y²)."""
    first, second = math.sqrt(pulley.first_span**2 + offset**2), math.sqrt(pulley.second_span**2 + offset**2)
    return first + second - pulley.first_span - pulley.second_span, offset / first + offset / second


@inlined
def side_stiffness(tension: float, pulley: TensionPulley) -> float:
    """N/m with which spring and taut wire resist a small change of offset."""
    return pulley.stiffness + tension * (1 / pulley.first_span + 1 / pulley.second_span)


def settled_offset(tension: float, pulley: TensionPulley) -> float:
    """The offset in m at which k (y0 − y) balances the wire."""
    offset = 0.0
    for _ in range(200):
        push = pulley.stiffness * (pulley.free_offset - offset) - tension * detour(offset, pulley)[1]
        if (moved := offset + push / side_stiffness(tension, pulley)) == offset:
            break
        offset = moved
    return offset


def wire_rules(rest_tension: float, overload: float, bounce_period: float, slack_from: Groups = ()) -> list[Rule]:
    """Slack, the snap that can follow it, and overload. Tensions in N, the period in s.

    `slack_from` has the sensors that reveal slack, if some that reveal a high tension do not.
    """
    slack = Rule("wire_slack", "wire_tension", "below", 0.1 * rest_tension, rest_tension, forecast=True)
    return [
        replace(slack, observable_from=slack_from),
        Rule("wire_snap", "wire_tension", "above", rest_tension, after="wire_slack", window=bounce_period),
        upper_limit("wire_overload", "wire_tension", overload, rest_tension, forecast=True),
    ]


def mooring_rules(
    pretension: float, bounce_period: float, overload: float | None = None, slack_from: Groups = (), name: str = "wire"
) -> list[Rule]:
    """Any swing that slackens a soft line takes it to twice its pretension, so a snap is more than that."""
    slack, snap, over = wire_rules(pretension, overload or 3 * pretension, bounce_period, slack_from)
    rules = slack, replace(snap, limit=2.5 * pretension, after=f"{name}_slack"), over
    return [replace(each, kind=name + each.kind.removeprefix("wire"), quantity=f"{name}_tension") for each in rules]


def mooring_failures(path: str, mooring: Mooring) -> list[FailureMode]:
    """For the mooring at `path` in a model's constants."""
    gone = {f"{path}.wire.stiffness": 0.0, f"{path}.wire.damping": 0.0}
    return [FailureMode("wire_parted", gone, ("wire_tension",))] if mooring.pretension > 0 else []
