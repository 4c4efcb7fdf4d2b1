"""The device file of a tidal-stream turbine."""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from wavetwin.compiled import Floats, build
from wavetwin.devices import units
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.events import Rule, upper_limit
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.tidal import estimator, physics
from wavetwin.kinds.tidal.tuning import Tuning
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.waves import GRAVITY, Waves

OVERSPEED, OVERLOAD = 1.5, 2.0  # the default limits, in rated speeds and rated thrusts
Current = Annotated[float, units.unit("m/s"), units.POSITIVE]
_SHAFT = any_of("turbine_speed generator_torque", "turbine_speed generator_power", "generator_torque generator_power")


class RotorSection(Section):
    diameter: units.Length
    hub_height: units.Length
    inertia: Annotated[float, units.unit("kg*m^2"), units.POSITIVE]
    rated_current: Current
    tip_speed_ratio: Annotated[list[units.Ratio], Field(min_length=3, max_length=1000)]
    power_coefficient: list[Annotated[units.Coefficient, Field(le=1)]]
    thrust_coefficient: list[units.Ratio]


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
    event_quantities: ClassVar = {"turbine_overspeed": "turbine_speed", "rotor_overload": "rotor_thrust"}

    rotor: RotorSection
    tide: TideSection

    def check_possible(self) -> None:
        rotor, power = self.rotor, self.rotor.power_coefficient
        if not rotor.diameter / 2 < rotor.hub_height < self.site.water_depth - rotor.diameter / 2:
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
            upper_limit("turbine_overspeed", "turbine_speed", OVERSPEED * rotor.rated_speed),
            upper_limit("rotor_overload", "rotor_thrust", OVERLOAD * thrust),
        ]

    def natural_period(self) -> float:
        """Of the waves that reach the hub: those 2π times as long as it is deep."""
        return 2 * math.pi * math.sqrt((self.site.water_depth - self.rotor.hub_height) / GRAVITY)

    def model(self) -> Model:
        return estimator.model(self._rotor(), self.tuned())

    def simulated_failures(self) -> list[str]:
        return ["drivetrain_jam", "generator_trip", "turbine_degraded"]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        hub, depth = self.rotor.hub_height, self.site.water_depth
        return physics.respond(self._rotor(), hub, depth, self.tide.peak_current, sea, times, damage)

    def _rotor(self) -> physics.Rotor:
        rotor, radius = self.rotor, self.rotor.diameter / 2
        ratios, best = np.array(rotor.tip_speed_ratio), int(np.argmax(rotor.power_coefficient))
        grid, torques = np.linspace(0, ratios[-1], physics.POINTS), rotor.power_coefficient / ratios
        force_factor = self.site.water_density * math.pi * radius**2 / 2
        return build(
            physics.Rotor,
            radius=radius,
            inertia=rotor.inertia,
            force_factor=force_factor,
            last_ratio=ratios[-1],
            torque_curve=np.interp(grid, ratios, torques),
            thrust_curve=np.interp(grid, ratios, rotor.thrust_coefficient),
            rated_current=rotor.rated_current,
            rated_speed=ratios[best] * rotor.rated_current / radius,
            rated_torque=force_factor * rotor.rated_current**2 * radius * torques[best],
        )
