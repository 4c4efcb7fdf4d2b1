"""Springs, dampers, end stops and drag."""

import math
from typing import Annotated, ClassVar

from wavetwin.devices import units
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.mechanics.element import Behaviour, Element, Port, Surroundings
from wavetwin.numerics.compiled import build
from wavetwin.parts.line.wire import Wire, wire_tension

STOP_FREQUENCY = 6.0  # of a body on its end stop unless that is given, over the frequency of its waves
STOP_DAMPING = 0.2  # likewise, over √(stiffness × mass): a tenth of the critical damping
STOP_ERROR = 0.3  # of an end stop's force, whose stiffness is seldom known


class Resistance:
    preload: float  # N
    stiffness: float  # N/m
    damping: float  # N s/m
    drag: float  # N s²/m²


def resist(port: Port, element: Resistance) -> None:
    moving = (element.damping + element.drag * abs(port.speed)) * port.speed
    port.force += element.preload + port.gain * (element.stiffness * port.stroke + moving)


class Spring(Element):
    gained: ClassVar = "stiffness", "N/m"

    stiffness: Annotated[float, units.unit("N/m")]
    preload: Annotated[float, units.unit("N")] = 0.0

    def behaviour(self, around: Surroundings) -> Behaviour:
        constants = build(Resistance, preload=self.preload, stiffness=self.stiffness)
        return Behaviour(resist, constants, stiffness=abs(self.stiffness))


class Damper(Element):
    gained: ClassVar = "damping", "N*s/m"

    damping: units.Damping

    def behaviour(self, around: Surroundings) -> Behaviour:
        return Behaviour(resist, build(Resistance, damping=self.damping), damping=self.damping)


class Drag(Element):
    """On the speed through still water."""

    area: Annotated[float, units.unit("m^2"), units.NOT_NEGATIVE]
    coefficient: units.Coefficient = 1.0

    def behaviour(self, around: Surroundings) -> Behaviour:
        return Behaviour(resist, build(Resistance, drag=around.site.water_density * self.coefficient * self.area / 2))


class Buffer:
    travel: float  # m either way
    stop: Wire  # it pushes as a wire pulls: only one way


def stop(port: Port, buffer: Buffer) -> None:
    side = math.copysign(1.0, port.stroke)
    push = wire_tension(abs(port.stroke) - buffer.travel, side * port.speed, buffer.stop)
    port.force, port.error = port.force + side * push, STOP_ERROR * push


class EndStop(Element):
    travel: units.Length
    stiffness: units.Stiffness | None = None
    damping: units.Damping | None = None

    def behaviour(self, around: Surroundings) -> Behaviour:
        stiffness = self.stiffness or around.mass * (STOP_FREQUENCY * around.frequency) ** 2
        damping = STOP_DAMPING * math.sqrt(stiffness * around.mass) if self.damping is None else self.damping
        constants = build(Buffer, travel=self.travel, stop=build(Wire, stiffness=stiffness, damping=damping))
        return Behaviour(stop, constants, stiffness, damping)

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        return [upper_limit(name, f"{name}_stroke", self.travel, signed=True, forecast=True)]
