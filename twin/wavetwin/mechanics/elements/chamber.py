"""The air above an oscillating water column, and the orifice or turbine through which it breathes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import model_validator

from wavetwin.devices import units
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.diagnosis.modes import FailureMode
from wavetwin.filtering.model import any_of
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.mechanics.element import Behaviour, Element, OwnVariable, Port, Surroundings
from wavetwin.numerics.compiled import build
from wavetwin.parts.air import turbine
from wavetwin.parts.air.turbine import GeneratorSection, RotorSection, Turbine, TurbineSection

USUAL_HEAD = 0.2  # of the air's height: the usual pressure, as a head of water
USUAL_SPEED = 0.5  # of the overspeed limit
FIRST_ERROR = 0.5  # of those two, and of the usual torque
PRESSURE_WANDER, SPEED_WANDER, TORQUE_WANDER = 0.05, 0.005, 0.3  # curves are good to a few per cent; controllers differ
RESPONSE = 0.5  # radians in which a generator's torque follows its law
NEAR_ROOF = 0.9  # of the air's height


class Air:
    turbine: Turbine
    area: float  # m²
    height: float  # m
    density: float  # kg/m³
    law_coefficient: float  # the generator's torque is this × speed^exponent; zero without a rotor
    law_exponent: float
    most_torque: float  # N m
    response: float  # s in which that torque returns to its law
    tripped: float


class Breath:
    pressure: float  # Pa
    turbine_speed: float  # rad/s
    generator_torque: float  # N m


def breathe(port: Port, air: Air, state: Breath) -> None:
    if port.dt > 0:
        volume = air.area * turbine.air_height(port.stroke + port.speed * port.dt / 2, air.height)
        swept = air.area * port.speed
        state.pressure = turbine.breathe(
            state.pressure, swept, volume, state.turbine_speed, port.gain, air.density, air.turbine, port.dt
        )
    density, speed = air.density * max(turbine.compression(state.pressure), 1.0), max(state.turbine_speed, 0.0)
    _, flow, torque = turbine.operate(state.pressure, speed, density, air.turbine)
    port.force, port.power = port.force + air.area * state.pressure, state.pressure * port.gain * flow
    if air.law_coefficient > 0:
        wanted = min(air.law_coefficient * speed**air.law_exponent, air.most_torque)
        load = (1 - air.tripped) * (wanted + (state.generator_torque - wanted) / (1 + port.dt / air.response))
        loss = turbine.loss_torque(speed, air.turbine.friction, air.turbine.windage, air.turbine)
        state.turbine_speed += (torque - load - loss) / air.turbine.inertia * port.dt
        state.generator_torque, port.power = load, load * speed


class Chamber(Element):
    """On the mode of its water column, so its stroke is the level. Without a rotor, its power is that of the air."""

    delivers_power: ClassVar = True
    gained: ClassVar = "flow_gain", "1"

    area: units.Area
    air_height: units.Length
    turbine: TurbineSection
    generator: GeneratorSection | None = None
    flow_gain: units.Ratio = 1.0

    @model_validator(mode="after")
    def _has_shaft(self) -> Self:
        if self.generator and not isinstance(self.turbine, RotorSection):
            raise ValueError("generator needs a turbine with a rotor")
        return self

    def reported(self) -> Mapping[str, str]:
        rotor = {"turbine_speed": "rad/s", "generator_torque": "N*m"} if isinstance(self.turbine, RotorSection) else {}
        return {"pressure": "Pa", **rotor}

    def behaviour(self, around: Surroundings) -> Behaviour:
        density, pressure = around.site.air_density, USUAL_HEAD * self.air_height * around.site.water_density * GRAVITY
        air = build(
            Air,
            turbine=turbine.build_turbine(self.turbine, self.area),
            area=self.area,
            height=self.air_height,
            density=density,
        )
        air.turbine.flow[:] = self.flow_gain * air.turbine.flow
        air.turbine.opening = self.flow_gain * air.turbine.opening
        variables, speed = {"pressure": OwnVariable(0.0, FIRST_ERROR * pressure, wander=PRESSURE_WANDER)}, 0.0
        if isinstance(self.turbine, RotorSection):
            law, speed = self.generator or self.turbine.usual_law(density), USUAL_SPEED * self.turbine.top_speed()
            air.law_coefficient = law.law_coefficient
            air.law_exponent = law.law_exponent
            air.most_torque = law.max_torque or math.inf
            air.response = RESPONSE / around.frequency
            torque = min(law.law_coefficient * speed**law.law_exponent, air.most_torque)
            variables["turbine_speed"] = OwnVariable(speed, FIRST_ERROR * speed, 0.0, wander=SPEED_WANDER)
            variables["generator_torque"] = OwnVariable(torque, FIRST_ERROR * torque, wander=TORQUE_WANDER)
        spring = turbine.HEAT_RATIO * turbine.ATMOSPHERE * self.area / self.air_height
        return Behaviour(breathe, air, spring, variables=variables, failures=[*_failures(air, pressure, speed)])

    def rules(self, name: str, around: Surroundings) -> list[Rule]:
        rules = [upper_limit(f"{name}_ingress", f"{name}_stroke", NEAR_ROOF * self.air_height)]
        if isinstance(self.turbine, RotorSection):
            rules.append(
                upper_limit(f"{name}_overspeed", f"{name}_turbine_speed", self.turbine.top_speed(), forecast=True)
            )
        return rules


def _failures(air: Air, pressure: float, speed: float) -> Iterator[FailureMode]:
    aired, driven = any_of("pressure stroke", "pressure turbine_speed"), any_of("pressure turbine_speed")
    for mode in turbine.failure_modes("turbine", air.turbine, pressure, speed, air.density):
        yield replace(mode, seen_by=driven if mode.kind == "turbine_degraded" else aired)
    if air.law_coefficient > 0:
        yield FailureMode(
            "generator_trip", {"tripped": 1.0}, ("generator_torque", "power"), refuted_by=("pressure", "turbine_speed")
        )
