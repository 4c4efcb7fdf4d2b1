"""The device file of a tidal-stream turbine."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from wavetwin.devices import units
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.tidal import estimator, physics, schematic
from wavetwin.kinds.tidal.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.waves import GRAVITY, Waves

RIPPLE = 0.3  # of the mean torque, for three straight blades
OVERSPEED, OVERLOAD = 1.5, 2.0  # the default limits, in rated speeds and rated thrusts
Current = Annotated[float, units.unit("m/s"), units.POSITIVE]
_SHAFT = any_of("turbine_speed generator_torque", "turbine_speed generator_power", "generator_torque generator_power")


class RotorSection(Section):
    axis: Literal["horizontal", "vertical"] = "horizontal"
    diameter: units.Length
    height: units.Length | None = None  # this and the next two are of a vertical axis
    blades: Annotated[int, Field(ge=1, le=12, strict=True)] | None = None
    ripple: units.Share | None = None
    hub_height: units.Length
    inertia: Annotated[float, units.unit("kg*m^2"), units.POSITIVE]
    rated_current: Current
    tip_speed_ratio: Annotated[list[units.Ratio], Field(min_length=3, max_length=1000)]
    power_coefficient: list[Annotated[units.Coefficient, Field(le=1)]]
    thrust_coefficient: list[units.Ratio]

    @property
    def span(self) -> float:
        """m from its top to its bottom."""
        return self.height or self.diameter


class TideSection(Section):
    peak_current: Current


class TidalDevice(Device, Tunable):
    tuning_class: ClassVar = Tuning
    quantities: ClassVar = {
        "current_speed": Quantity("m/s", _SHAFT, floor=0.0),
        "rotor_thrust": Quantity("N", _SHAFT),
        "turbine_speed": Quantity("rad/s", _SHAFT, floor=0.0, rests_at_zero=True),
        "generator_torque": Quantity("N*m", _SHAFT, rests_at_zero=True, commanded=True),
        "generator_power": Quantity("W", _SHAFT, rests_at_zero=True, commanded=True),
    }
    takes_waves: ClassVar = False
    forecasts_without_waves: ClassVar = True
    event_quantities: ClassVar = {"turbine_overspeed": "turbine_speed", "rotor_overload": "rotor_thrust"}

    rotor: RotorSection
    tide: TideSection

    def check_possible(self) -> None:
        rotor, power = self.rotor, self.rotor.power_coefficient
        if rotor.axis == "vertical" and None in (rotor.height, rotor.blades):
            raise ValueError("[rotor] a vertical axis needs height and blades")
        if rotor.axis == "horizontal" and (rotor.height or rotor.blades or rotor.ripple):
            raise ValueError('[rotor] height, blades and ripple need axis = "vertical"')
        if not rotor.span / 2 < rotor.hub_height < self.site.water_depth - rotor.span / 2:
            raise ValueError(f"[rotor] hub_height = {rotor.hub_height:g} m puts the blades in the bed or in the air")
        if not len(rotor.tip_speed_ratio) == len(power) == len(rotor.thrust_coefficient):
            raise ValueError("[rotor] power_coefficient and thrust_coefficient need a value for each tip_speed_ratio")
        if (np.diff(rotor.tip_speed_ratio) <= 0).any():
            raise ValueError("[rotor] tip_speed_ratio must rise")
        if power[-1] >= power[-2]:
            raise ValueError("[rotor] power_coefficient must go past its peak, or nothing bounds the speed")
        if physics.spin_up_time(self._rotor()) < 1e-3 * rotor.diameter / rotor.rated_current:
            raise ValueError(f"[rotor] inertia = {rotor.inertia:g} kg m² is too small; include the geared generator")

    def default_rules(self) -> list[Rule]:
        rotor = self._rotor()
        thrust = physics.loads(rotor.rated_current, rotor.rated_speed, rotor)[1]
        return [
            upper_limit("turbine_overspeed", "turbine_speed", OVERSPEED * rotor.rated_speed, forecast=True),
            upper_limit("rotor_overload", "rotor_thrust", OVERLOAD * thrust, forecast=True),
        ]

    def natural_period(self) -> float:
        """Of the waves that reach the hub: those 2π times as long as it is deep."""
        return 2 * math.pi * math.sqrt((self.site.water_depth - self.rotor.hub_height) / GRAVITY)

    def model(self) -> Model:
        return estimator.model(self._rotor(), self.tuned())

    def simulated_failures(self) -> list[str]:
        return ["drivetrain_jam", "generator_trip", "turbine_degraded"]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        hub, span, depth = self.rotor.hub_height, self.rotor.span, self.site.water_depth
        return physics.respond(self._rotor(), hub, span, depth, self.tide.peak_current, sea, times, damage)

    def schematic(self) -> str:
        rotor, scale = self.rotor, schematic.DEPTH / self.site.water_depth
        return schematic.turbine(scale * rotor.hub_height, scale * rotor.diameter / 2, scale * rotor.span, rotor.blades)

    def _rotor(self) -> physics.Rotor:
        rotor, radius = self.rotor, self.rotor.diameter / 2
        ratios, best = np.array(rotor.tip_speed_ratio), int(np.argmax(rotor.power_coefficient))
        grid, torques = np.linspace(0, ratios[-1], physics.POINTS), rotor.power_coefficient / ratios
        area = rotor.diameter * rotor.height if rotor.height else math.pi * radius**2
        force_factor = self.site.water_density * area / 2
        return build(
            physics.Rotor,
            radius=radius,
            blades=rotor.blades or 0,
            ripple=(rotor.ripple or RIPPLE) if rotor.blades else 0.0,
            inertia=rotor.inertia,
            force_factor=force_factor,
            last_ratio=ratios[-1],
            torque_curve=np.interp(grid, ratios, torques),
            thrust_curve=np.interp(grid, ratios, rotor.thrust_coefficient),
            rated_current=rotor.rated_current,
            rated_speed=ratios[best] * rotor.rated_current / radius,
            rated_torque=force_factor * rotor.rated_current**2 * radius * torques[best],
        )
