"""Air turbines and orifices, and the compressible air that feeds them."""

import itertools
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from wavetwin.devices import units
from wavetwin.devices.sections import Number, Section
from wavetwin.diagnosis.modes import WEAR, FailureMode, grades
from wavetwin.filtering.model import any_of
from wavetwin.numerics.compiled import Floats, build, inlined
from wavetwin.parts.drivetrain.shaft import DEGRADED, FOULED, driven
from wavetwin.parts.oscillator import implicit_share

ATMOSPHERE = 101325.0  # Pa
HEAT_RATIO = 1.4
DISCHARGE = 0.65  # of a sharp-edged orifice
MOST_POINTS = 64
FASTEST_TIP = 180.0  # m/s; past this, shock waves and root stress set in
DUCT_AIR = 0.05  # of a chamber's: the duct keeps some even when the water reaches the roof
BLOCKED = *grades(0.55, 0.12), 0.06, 0.02  # of the flow
LEAKS = grades(0.5, 10.0)  # times the orifice that passes as much as the turbine

Curve = Annotated[tuple[Number, ...], Field(min_length=2, max_length=MOST_POINTS)]


class GeneratorSection(Section):
    """The control law: torque = law_coefficient × speed^law_exponent, in SI units."""

    law_coefficient: units.Ratio
    law_exponent: Annotated[units.Coefficient, Field(le=6)] = 2.0
    max_torque: Annotated[units.Torque, units.POSITIVE] | None = None


class RotorSection(Section):
    """Φ and Π against Ψ. The two gains scale those curves, and are what calibration fits."""

    type: Literal["wells", "impulse"]
    diameter: units.Length
    inertia: Annotated[float, units.unit("kg*m^2"), units.POSITIVE]
    pressure_coefficient: Curve
    flow_coefficient: Curve
    power_coefficient: Curve
    friction: units.Torque = 0.0
    windage: Annotated[float, units.unit("N*m*s^2"), units.NOT_NEGATIVE] = 0.0
    flow_gain: units.Ratio = 1.0
    power_gain: units.Ratio = 1.0

    @model_validator(mode="after")
    def _curves_fit_together(self) -> Self:
        points = len(self.pressure_coefficient)
        for key in ("flow_coefficient", "power_coefficient"):
            if len(getattr(self, key)) != points:
                raise ValueError(f"{key} has {len(getattr(self, key))} values, but pressure_coefficient has {points}")
        for key in ("pressure_coefficient", "flow_coefficient"):
            curve = getattr(self, key)
            if curve[0] != 0 or any(first >= second for first, second in itertools.pairwise(curve)):
                raise ValueError(f"{key} must start at 0 and rise")
        if not 0 < (best := self.efficiencies().max()) <= 1:
            raise ValueError(f"power_coefficient gives a best efficiency of {best:.3g}; it must lie between 0 and 1")
        return self

    def efficiencies(self) -> Floats:
        """At each point but the first."""
        supplied = np.multiply(self.pressure_coefficient, self.flow_coefficient)
        return np.asarray(self.power_coefficient[1:] / supplied[1:])

    def top_speed(self) -> float:
        """rad/s."""
        return 2 * FASTEST_TIP / self.diameter

    def usual_law(self, air_density: float) -> GeneratorSection:
        """It holds the turbine at its best efficiency."""
        best = self.power_coefficient[1 + int(np.argmax(self.efficiencies()))]
        return GeneratorSection(law_coefficient=best * air_density * self.diameter**5)

    def stall_head(self) -> float | None:
        """The Ψ past which a Wells turbine's power first falls."""
        falls = np.flatnonzero((np.diff(self.power_coefficient) < 0) & (np.array(self.power_coefficient[:-1]) > 0))
        return self.pressure_coefficient[falls[0]] if self.type == "wells" and len(falls) else None


class OrificeSection(Section):
    type: Literal["orifice"]
    area_ratio: units.Share
    discharge_coefficient: units.Ratio = DISCHARGE


class NoTurbineSection(Section):
    type: Literal["open", "sealed"]


TurbineSection = Annotated[RotorSection | OrificeSection | NoTurbineSection, Field(discriminator="type")]


class RectifierSection(Section):
    """Four check valves that send the air one way through the turbine. It passes two of them."""

    opening_pressure: Annotated[float, units.unit("Pa"), units.NOT_NEGATIVE]


class ReliefValveSection(Section):
    """Beside the turbine. It vents either way, as an orifice under the pressure beyond its setting."""

    opening_pressure: units.Pressure
    area: units.Area


class Turbine:
    """Past the last point of its curves it acts as an orifice. A plain orifice has one point, at zero."""

    diameter: float  # m
    inertia: float  # kg m²
    friction: float  # N m
    windage: float  # N m s²
    slowest: float  # rad/s; the curves lose their meaning at rest
    points: float
    opening: float  # Φ / √Ψ past the last point
    leverage: float  # Π / Ψ past the last point
    threshold: float  # Pa that the valves in series take
    relief_pressure: float  # Pa
    relief_area: float  # m², effective; zero without a relief valve
    head: Annotated[Floats, MOST_POINTS]  # Ψ
    flow: Annotated[Floats, MOST_POINTS]  # Φ
    power: Annotated[Floats, MOST_POINTS]  # Π
    lost_head: float  # the share of the pressure that a blockage takes. The curves then allow for it


def build_turbine(section: TurbineSection, chamber_area: float) -> Turbine:
    if not isinstance(section, RotorSection):
        share = (
            section.discharge_coefficient * section.area_ratio
            if isinstance(section, OrificeSection)
            else section.type == "open"
        )
        opening = math.sqrt(2) * share * chamber_area
        return build(Turbine, diameter=1.0, inertia=1.0, slowest=1.0, points=1, opening=opening)
    points = len(section.pressure_coefficient)
    turbine = build(
        Turbine,
        diameter=section.diameter,
        inertia=section.inertia,
        friction=section.friction,
        windage=section.windage,
        slowest=0.1 / section.diameter,
        points=points,
    )
    turbine.head[:points] = section.pressure_coefficient
    turbine.flow[:points] = np.multiply(section.flow_coefficient, section.flow_gain)
    turbine.power[:points] = np.multiply(section.power_coefficient, section.power_gain)
    turbine.opening = turbine.flow[points - 1] / math.sqrt(turbine.head[points - 1])
    turbine.leverage = turbine.power[points - 1] / turbine.head[points - 1]
    return turbine


@inlined
def air_height(level: float, at_rest: float) -> float:
    """m of air above the water."""
    return max(at_rest - level, DUCT_AIR * at_rest)


@inlined
def loss_torque(speed: float, friction: float, windage: float, turbine: Turbine) -> float:
    """N m. Dry friction fades out as the rotor stops."""
    return friction * speed / math.sqrt(speed**2 + (10 * turbine.slowest) ** 2) + windage * speed * abs(speed)


@inlined
def compression(pressure: float) -> float:
    """The chamber's air density over that outside: isentropic, to second order in the pressure."""
    share = max(pressure / ATMOSPHERE, -0.9) / HEAT_RATIO
    return 1 + share / (1 + (HEAT_RATIO - 1) / 2 * share)


@inlined
def operate(pressure: float, speed: float, density: float, turbine: Turbine) -> tuple[float, float, float]:
    """Ψ, flow out in m³/s and torque in N m. `density` is that of the air going in."""
    speed = max(speed, turbine.slowest)
    tip = speed * turbine.diameter
    head, last = max(abs(pressure) - turbine.threshold, 0.0) / (density * tip**2), int(turbine.points) - 1
    if head >= turbine.head[last]:
        flow, power = turbine.opening * math.sqrt(head), turbine.leverage * head
    else:
        low = 0
        while turbine.head[low + 1] < head:
            low += 1
        share = (head - turbine.head[low]) / (turbine.head[low + 1] - turbine.head[low])
        flow = turbine.flow[low] + share * (turbine.flow[low + 1] - turbine.flow[low])
        power = turbine.power[low] + share * (turbine.power[low + 1] - turbine.power[low])
    return (
        head * (1 - turbine.lost_head),
        math.copysign(flow * tip * turbine.diameter**2, pressure),
        power * density * tip**2 * turbine.diameter**3,
    )


@inlined
def _vent(sealed: float, venting: float, speed: float, density: float, turbine: Turbine) -> float:
    """Solves p + venting × flow(p) = sealed, exactly."""
    if abs(sealed) <= turbine.threshold:
        return sealed
    tip = max(speed, turbine.slowest) * turbine.diameter
    scale = density * tip**2
    target, weight = (abs(sealed) - turbine.threshold) / scale, venting * tip * turbine.diameter**2 / scale
    below = 0.0
    for high in range(1, int(turbine.points)):
        above = turbine.head[high] + weight * turbine.flow[high]
        if above >= target:
            width = turbine.head[high] - turbine.head[high - 1]
            head = turbine.head[high] - width * (above - target) / (above - below)
            return math.copysign(turbine.threshold + scale * head, sealed)
        below = above
    half = weight * turbine.opening / 2
    return math.copysign(turbine.threshold + scale * (math.sqrt(half**2 + target) - half) ** 2, sealed)


@inlined
def relief_flow(pressure: float, density: float, turbine: Turbine) -> float:
    """m³/s out."""
    beyond = max(abs(pressure) - turbine.relief_pressure, 0.0)
    return math.copysign(turbine.relief_area * math.sqrt(2 * beyond / density), pressure)


@inlined
def breathe(
    pressure: float,
    swept: float,
    volume: float,
    speed: float,
    passage: float,
    air_density: float,
    turbine: Turbine,
    dt: float,
) -> float:
    """The chamber's pressure after `dt`: p' = γ (p + p0) / V × (swept − flow out), flows in m³/s.

    `passage` scales the turbine's flow, and is zero behind a shut valve. The step is implicit,
    because in a small chamber the air settles far faster than the water moves.
    """
    squeeze = compression(pressure)
    density = air_density * max(squeeze, 1.0)
    expansion = 1 / min(squeeze, 1.0)  # of air that is drawn in
    passage *= expansion
    rise = HEAT_RATIO * max(pressure + ATMOSPHERE, 0.1 * ATMOSPHERE) / volume * dt
    flow = passage * operate(pressure, speed, density, turbine)[1]
    share = implicit_share(rise * flow / pressure) if pressure != 0 else 1.0
    sealed = pressure + rise * (swept - (1 - share) * flow)
    pressure = _vent(sealed, rise * share * passage, speed, density, turbine)
    if turbine.relief_area > 0 and abs(pressure) > turbine.relief_pressure:
        shut = math.copysign(turbine.relief_pressure, pressure)
        for _ in range(20):  # bisection, between the valve's setting and the pressure without it
            middle = (shut + pressure) / 2
            outflow = share * passage * operate(middle, speed, density, turbine)[1]
            outflow += expansion * relief_flow(middle, density, turbine)
            shut, pressure = (shut, middle) if (middle + rise * outflow - sealed) * middle > 0 else (middle, pressure)
    return pressure


def _throttled(path: str, turbine: Turbine, flow: float, torque: float) -> dict[str, Any]:
    """The curves with these shares of the flow, and of the torque beyond the churning of still air."""
    churning = turbine.power[0]
    return {
        f"{path}.flow": flow * turbine.flow,
        f"{path}.opening": flow * turbine.opening,
        f"{path}.power": churning + torque * (turbine.power - churning),
        f"{path}.leverage": torque * turbine.leverage,
    }


def failure_modes(path: str, turbine: Turbine, pressure: float, speed: float, density: float) -> list[FailureMode]:
    """For the turbine at `path` in a model's constants, at a usual pressure in Pa and speed in rad/s."""
    area = operate(pressure, speed, density, turbine)[1] / math.sqrt(2 * pressure / density)
    gains, has_rotor = ("flow_gain", "turbine_gain"), turbine.points > 1
    # To a pressure gauge alone, a blockage looks like a rising sea and a leak like a dying one.
    others = "water_level", "turbine_speed", "wave_elevation", "hull_heave"
    air = any_of(
        "chamber_pressure air_flow",
        *(f"{first} {other}" for first in ("chamber_pressure", "air_flow") for other in others),
    )
    modes = [FailureMode(WEAR, _throttled(path, turbine, share, 1.0)) for share in (FOULED, 1 / FOULED)]
    for share in BLOCKED:  # the blockage takes the rest of the pressure too
        blocked = _throttled(path, turbine, share, share**2) | {f"{path}.lost_head": 1 - share}
        modes.append(FailureMode("duct_blocked", blocked, relearns=gains, seen_by=air))
    for share in LEAKS:
        vent = {f"{path}.relief_pressure": 0.0, f"{path}.relief_area": share * area}
        modes.append(FailureMode("air_leak", vent, relearns=gains, seen_by=air))
    for kind, share in [(WEAR, FOULED), *(("turbine_degraded", each) for each in DEGRADED)] if has_rotor else []:
        modes.append(
            FailureMode(
                kind,
                _throttled(path, turbine, 1.0, share),
                relearns=gains,
                seen_by=driven("chamber_pressure", "air_flow"),
            )
        )
    return modes if area > 0 else []
