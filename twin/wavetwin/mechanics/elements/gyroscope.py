"""A gyroscopic take-off: a flywheel in a gimbal, which the hull's turning makes precess against a generator.

    I ε'' = H δ' cos ε − k sin ε − c ε' − friction        and the hull feels −H ε' cos ε

H is the flywheel's angular momentum, ε the gimbal's angle and δ the hull's.
"""

import math
from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from wavetwin.compiled import build
from wavetwin.devices import units
from wavetwin.diagnosis.modes import FailureMode
from wavetwin.events import Rule, upper_limit
from wavetwin.mechanics.element import Behaviour, Element, OwnVariable, Port, Surroundings

Inertia = Annotated[float, units.unit("kg*m^2"), units.POSITIVE]
FIRST_ANGLE = 0.3  # rad, by which the gimbal may be from rest
RATE_WANDER = 0.03  # bearings drag, and the flywheel's speed is not quite steady
CONSTANTS_ERROR = 0.1  # of the gimbal's inertia and stiffness
SEIZED = 1000.0  # times the generator's damping


class Gimbal:
    coupling: float  # N s: H over the lever
    inertia: float  # kg m²
    stiffness: float  # N m
    damping: float  # N m s, of the generator
    friction: float  # N m s
    efficiency: float


class Swing:
    angle: float  # rad
    rate: float  # rad/s


def precess(port: Port, gimbal: Gimbal, state: Swing) -> None:
    """The trapezoidal rule, which neither makes nor loses energy."""
    load, dt = port.gain * gimbal.damping, port.dt
    midway, drag = state.angle + state.rate * dt / 2, (load + gimbal.friction) * dt / 2
    torque = gimbal.coupling * port.speed * math.cos(midway) - gimbal.stiffness * math.sin(midway)
    state.rate = (state.rate * (gimbal.inertia - min(drag, gimbal.inertia)) + torque * dt) / (
        max(gimbal.inertia, drag) + drag  # a seized gimbal would ring
    )
    state.angle = midway + state.rate * dt / 2
    port.force += gimbal.coupling * state.rate * math.cos(state.angle)
    port.power = gimbal.efficiency * load * state.rate**2


class Gyroscope(Element):
    delivers_power: ClassVar = True
    gained: ClassVar = "damping", "N*m*s"

    flywheel_inertia: Inertia
    flywheel_speed: units.Speed
    gimbal_inertia: Inertia
    stiffness: Annotated[units.Torque, units.POSITIVE]
    damping: Annotated[float, units.unit("N*m*s"), units.POSITIVE]
    friction: Annotated[float, units.unit("N*m*s"), units.NOT_NEGATIVE] = 0.0
    efficiency: units.Share = 1.0
    travel: Annotated[float, units.unit("rad"), Field(gt=0, le=math.pi)]
    rated_rate: units.Speed

    def reported(self) -> Mapping[str, str]:
        return {"angle": "rad", "rate": "rad/s"}

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        return [
            upper_limit(f"{name}_overtravel", f"{name}_angle", self.travel, signed=True, forecast=True),
            upper_limit(f"{name}_overspeed", f"{name}_rate", self.rated_rate, signed=True, forecast=True),
        ]

    def symbol(self, name: str) -> str:
        return f"""<circle class="wire" data-load="{name}_angle" r="17"/>
<g data-turn="{name}_angle 1"><path class="spokes" d="M0 -16V16"/>
  <rect class="machine" x="-12" y="-4" width="24" height="8" rx="2"/></g>"""

    def behaviour(self, around: Surroundings) -> Behaviour:
        if self.mode is None or self.mode.endswith(("surge", "sway", "heave", "stroke")):
            raise ValueError('a gyroscope needs a mode that turns, such as mode = "pitch"')
        coupling, inertia = self.flywheel_inertia * self.flywheel_speed / self.lever, self.gimbal_inertia
        own = {key: getattr(self, key) for key in ("stiffness", "damping", "friction", "efficiency")}
        natural = math.sqrt(self.stiffness / inertia)
        return Behaviour(
            precess,
            build(Gimbal, coupling=coupling, inertia=inertia, **own),
            stiffness=coupling**2 / inertia,  # in a quick motion, as the gimbal's inertia then rules
            frequency=max(natural, self.damping / inertia),
            variables={
                "angle": OwnVariable(0.0, FIRST_ANGLE),
                "rate": OwnVariable(0.0, FIRST_ANGLE * natural, wander=RATE_WANDER),
            },
            error=CONSTANTS_ERROR,
            failures=[
                FailureMode("generator_trip", {"damping": 0.0}, ("power",), refuted_by=("angle",)),
                FailureMode("drivetrain_jam", {"friction": SEIZED * self.damping}, ("angle", "rate", "power")),
            ],
        )
