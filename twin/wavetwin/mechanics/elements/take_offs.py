"""Power take-offs: a linear generator, one whose force is only measured, and a hydraulic circuit."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from wavetwin.devices import units
from wavetwin.mechanics.element import Behaviour, OwnVariable, Port, Surroundings, TakeOff
from wavetwin.numerics.compiled import build, clip
from wavetwin.parts.air.turbine import HEAT_RATIO

OIL_MODULUS = 1e9  # Pa, with hoses and a little air
FREE_MOTOR = 30.0  # times its usual flow at the same pressure: only its own losses brake an unloaded hydraulic motor
FIRST_LOAD, FIRST_PRESSURE = 0.2, 0.1  # of the rated ones: how far a ram and its accumulator may be from rest
RAM_WANDER = 0.03  # seals drag, and valves open late
PRESSURE_WANDER = 0.006  # leaks and heat
USUAL_DAMPING = 0.5  # of the inertia's impedance: what a controller is taken to apply until its force is seen


class Generator:
    damping: float  # N s/m
    efficiency: float


def generate(port: Port, generator: Generator) -> None:
    port.force += port.working * port.gain * generator.damping * port.speed
    port.power = generator.efficiency * port.force * port.speed * (port.working > 0)


class Linear(TakeOff):
    gained: ClassVar = "damping", "N*s/m"

    damping: units.Damping

    def behaviour(self, around: Surroundings) -> Behaviour:
        constants = build(Generator, damping=self.damping, efficiency=self.efficiency)
        return Behaviour(generate, constants, damping=self.damping)


class Measured(TakeOff):
    """Its force is whatever its sensor reads. A damper, which the filter learns, stands in when that is lost."""

    def behaviour(self, around: Surroundings) -> Behaviour:
        damping = USUAL_DAMPING * around.mass * around.frequency
        return Behaviour(generate, build(Generator, damping=damping, efficiency=self.efficiency), damping=damping)


class Circuit:
    area: float  # m², of the ram
    oil_stiffness: float  # N/m, of the ram while its check valves are shut
    precharge: float  # Pa
    gas_volume: float  # m³, at that pressure
    conductance: float  # m³/s through the motor for each Pa above the precharge
    efficiency: float


class Charge:
    ram: float  # N
    pressure: float  # Pa, in the accumulator


def pump(port: Port, circuit: Circuit, state: Charge) -> None:
    """The ram is a spring of oil until its pressure opens the check valves, and then pumps into the accumulator."""
    pressure, area = max(state.pressure, circuit.precharge), circuit.area
    conductance = port.gain * circuit.conductance / max(port.working, 1 / FREE_MOTOR)
    flow = conductance * (pressure - circuit.precharge)
    if port.dt > 0:
        squeezed = state.ram + circuit.oil_stiffness * port.speed * port.dt
        pumped = area * max(abs(squeezed) - area * pressure, 0.0) / circuit.oil_stiffness
        gas = circuit.gas_volume * (circuit.precharge / pressure) ** (1 / HEAT_RATIO)
        # Implicit in the motor's flow and in the ram's own spring, so that a small accumulator stays stable.
        give = gas / (HEAT_RATIO * pressure) + conductance * port.dt + (pumped > 0) * area**2 / circuit.oil_stiffness
        state.pressure = pressure + (pumped - flow * port.dt) / give
        state.ram = clip(squeezed, -area * state.pressure, area * state.pressure)
    port.force += state.ram
    port.power = circuit.efficiency * port.working * pressure * flow


class Hydraulic(TakeOff):
    gained: ClassVar = "motor_conductance", "m^3/s/Pa"

    piston_area: units.Area
    travel: units.Length
    precharge: units.Pressure
    gas_volume: Annotated[float, units.unit("m^3"), units.POSITIVE]
    motor_conductance: Annotated[float, units.unit("m^3/s/Pa"), units.POSITIVE]

    @model_validator(mode="after")
    def _can_move(self) -> Self:
        if self.precharge * self.piston_area >= self.rated_force:
            raise ValueError("precharge × piston_area must be less than rated_force")
        return self

    def reported(self) -> Mapping[str, str]:
        return {"pressure": "Pa"}

    def behaviour(self, around: Surroundings) -> Behaviour:
        circuit = build(
            Circuit,
            area=self.piston_area,
            oil_stiffness=OIL_MODULUS * self.piston_area / self.travel,
            precharge=self.precharge,
            gas_volume=self.gas_volume,
            conductance=self.motor_conductance,
            efficiency=self.efficiency,
        )
        unknown = FIRST_PRESSURE * self.rated_force / self.piston_area
        variables = {
            "ram": OwnVariable(0.0, FIRST_LOAD * self.rated_force, wander=RAM_WANDER),
            "pressure": OwnVariable(self.precharge, unknown, self.precharge, wander=PRESSURE_WANDER),
        }
        return Behaviour(pump, circuit, stiffness=circuit.oil_stiffness, variables=variables)
