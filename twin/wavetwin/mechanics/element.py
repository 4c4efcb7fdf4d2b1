"""The interface of a force element: one table of `[elements]`, named in the `wavetwin.elements` entry point."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

from wavetwin.devices import units
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.devices.sections import Section, Site
from wavetwin.diagnosis.modes import FailureMode
from wavetwin.filtering.model import Variable
from wavetwin.mechanics.laws import Law, Port

__all__ = ["Behaviour", "Element", "OwnVariable", "Port", "Surroundings", "TakeOff"]

Place = Annotated[float, units.unit("m")]
Point = tuple[Place, Place, Place]


@dataclass(frozen=True)
class Surroundings:
    """What an element may size its defaults by."""

    site: Site
    mass: float  # kg that it has to move, with the added mass
    frequency: float  # rad/s, of the waves that matter


@dataclass(frozen=True)
class OwnVariable(Variable):
    """One field of an element's own state."""

    wander: float = 0.01  # of its value: how far it strays from the law in a radian


@dataclass(frozen=True)
class Behaviour:
    """An element's equations, as simulator, filter and `response` all run them."""

    law: Law  # `law(port, constants)`, or `law(port, constants, state)`: annotated, and in what Numba can compile
    constants: Any  # a record, from `wavetwin.compiled.build`
    stiffness: float = 0.0  # N/m and
    damping: float = 0.0  # N s/m, at the most. They bound the time step
    frequency: float = 0.0  # rad/s of its own fastest motion, likewise
    variables: Mapping[str, OwnVariable] = field(default_factory=dict)
    failures: Sequence[FailureMode] = ()  # its own, by dotted names in `constants`
    error: float = 0.0  # the share by which its other constants may be wrong, which nothing can learn


class Element(Section):
    """It acts on a `mode`; or between the point `at` of a `body` and an `anchor`, on the bed or on the body `to`."""

    delivers_power: ClassVar[bool] = False
    gained: ClassVar[tuple[str, str] | None] = None  # the key that `port.gain` multiplies, and its unit
    commanded: ClassVar[tuple[str, ...]] = ()  # the reported fields that a controller sets, and that a trip makes zero

    type: str
    mode: str | None = None
    lever: units.Length = 1.0  # m of stroke for each radian, on a mode that turns
    body: str | None = None
    at: Point | None = None
    anchor: Point | tuple[Place, Place] | None = None
    to: str | None = None

    @abstractmethod
    def behaviour(self, around: Surroundings) -> Behaviour:
        """Raise a ValueError that names the key if no such element can exist."""

    def setting(self) -> tuple[str, str] | None:
        """The key that advice may suggest changing, and its unit."""
        return self.gained if self.delivers_power else None

    def reported(self) -> Mapping[str, str]:
        """The fields of its state that are quantities, with their SI units."""
        return {}

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        """Its limits. Its quantities are NAME_force, NAME_stroke, NAME_speed, and NAME_FIELD for those `reported`."""
        return []

    def symbol(self, name: str) -> str:
        """SVG within 18 units of the origin, which the console draws on the body that it acts on."""
        return f'<circle class="wire" data-load="{name}_force" r="11"/>' if self.delivers_power else ""


class TakeOff(Element):
    """An element whose force a controller may take away from the law, and which can trip or jam."""

    delivers_power: ClassVar = True

    rated_force: units.Force
    efficiency: units.Share = 1.0

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        return [upper_limit(f"{name}_overload", f"{name}_force", self.rated_force, signed=True, forecast=True)]
