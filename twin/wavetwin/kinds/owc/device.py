"""The device file of an oscillating water column, fixed or afloat."""

import math
from collections.abc import Mapping, Set
from typing import ClassVar, Self

import numpy as np

from wavetwin.devices import units
from wavetwin.devices.adjustments import Option, Setting, proportional
from wavetwin.devices.limits import Curve
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.devices.uncertain_constants import Constant, Oscillator
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.owc import physics, priors, simulator
from wavetwin.kinds.owc.chamber import ChamberSection, Hydrodynamics, hydrodynamics
from wavetwin.kinds.owc.hull import HullSection, build_hull
from wavetwin.kinds.owc.schematic import schematic
from wavetwin.kinds.owc.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build
from wavetwin.parts import waves
from wavetwin.parts.air.turbine import (
    ATMOSPHERE,
    DISCHARGE,
    HEAT_RATIO,
    GeneratorSection,
    OrificeSection,
    RectifierSection,
    ReliefValveSection,
    RotorSection,
    TurbineSection,
    build_turbine,
    operate,
)
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.line.wire import MooringSection, build_mooring
from wavetwin.parts.waves import GRAVITY


class ValveSection(Section):
    close_speed: units.Speed
    open_speed: units.Speed


_WATER = any_of("chamber_pressure", "water_level", "air_flow", "wave_elevation")
_LOADED = [f"{air} {load}" for (air,) in _WATER for load in ("generator_torque", "generator_power")]
_SHAFT = any_of(*_LOADED, "generator_torque generator_power", *(f"{air} turbine_speed" for (air,) in _WATER))
_DRIVEN = any_of("chamber_pressure generator_torque", "chamber_pressure generator_power")
# The chamber's sensors tell so little of the hull's deepest troughs that they miss most slack.
_HEAVE = any_of("hull_heave", "hull_acceleration", "wave_elevation")
_ROTOR_QUANTITIES = ("turbine_speed", "generator_torque", "generator_power", "turbine_head")


class WaterColumnDevice(Device, Tunable):
    tuning_class: ClassVar = Tuning
    quantities: ClassVar = {
        "water_level": Quantity("m", _WATER, checked_by=any_of("chamber_pressure", "air_flow")),
        "chamber_pressure": Quantity("Pa", _WATER, checked_by=any_of("water_level", "air_flow")),
        "air_flow": Quantity("m^3/s", _WATER, checked_by=any_of("chamber_pressure"), rests_at_zero=True),
        "turbine_speed": Quantity("rad/s", _SHAFT, checked_by=_DRIVEN, floor=0.0, rests_at_zero=True),
        "generator_torque": Quantity(
            "N*m", (*_SHAFT, *any_of("generator_power turbine_speed")), rests_at_zero=True, commanded=True
        ),
        "generator_power": Quantity(
            "W", (*_SHAFT, *any_of("generator_torque turbine_speed")), rests_at_zero=True, commanded=True
        ),
        "wave_elevation": Quantity("m", _WATER),
        "turbine_head": Quantity(
            "1", any_of(*_LOADED, *(f"{air} turbine_speed" for (air,) in _WATER)), sensed=False, floor=0.0
        ),
        "valve_open": Quantity("1", switch=True),
        "sea_level": Quantity("m", switch=True, optional=True),
        "hull_heave": Quantity("m", (*_WATER, *any_of("wire_tension", "hull_acceleration")), optional=True),
        "hull_acceleration": Quantity("m/s^2", (*_WATER, *any_of("hull_heave")), optional=True),
        "wire_tension": Quantity(
            "N",
            (*_WATER, *any_of("hull_heave", "hull_acceleration")),
            checked_by=any_of("hull_heave"),
            floor=0.0,
            rests_at_zero=True,
            optional=True,
        ),
    }
    motions: ClassVar = ("water_level", "hull_heave")
    event_quantities: ClassVar = {
        "chamber_overpressure": "chamber_pressure",
        "turbine_overspeed": "turbine_speed",
        **dict.fromkeys(("water_ingress", "lip_exposed"), "water_level"),
        **dict.fromkeys(("wire_slack", "wire_overload"), "wire_tension"),
    }

    chamber: ChamberSection
    turbine: TurbineSection
    generator: GeneratorSection | None = None
    valve: ValveSection | None = None
    rectifier: RectifierSection | None = None
    relief_valve: ReliefValveSection | None = None
    hull: HullSection | None = None
    mooring: MooringSection | None = None

    def has(self, quantity: str) -> bool:
        if quantity in _ROTOR_QUANTITIES:
            return isinstance(self.turbine, RotorSection)
        parts = {"hull_heave": self.hull, "hull_acceleration": self.hull, "wire_tension": self.mooring}
        if quantity == "sea_level":  # a hull rides the tide
            return quantity in self.sensors and self.hull is None
        return super().has(quantity) and parts.get(quantity, self) is not None

    def observable(self, sensors: Set[str]) -> list[str]:
        known, tied = super().observable(sensors), set[str]()
        if self.generator is not None and "turbine_speed" in known:  # a stated law stands in for a load sensor
            tied = {"generator_torque", "generator_power"}
        elif self.generator is not None and "chamber_pressure" in sensors:
            tied = set(_ROTOR_QUANTITIES)
        return [name for name in self.quantities if name in known or name in tied]

    def check_possible(self) -> None:
        if self.chamber.draft >= self.site.water_depth:
            raise ValueError(
                f"[chamber] draft = {self.chamber.draft:g} m leaves no opening in {self.site.water_depth:g} m of water"
            )
        for name in ("generator", "valve", "rectifier"):
            if not isinstance(self.turbine, RotorSection) and getattr(self, name) is not None:
                raise ValueError(f"[{name}] needs a rotor, and [turbine] type = {self.turbine.type!r} has none")
        if self.chamber.level_drop and self.turbine.type != "sealed":
            raise ValueError("[chamber] level_drop needs [turbine] type = 'sealed', or the pressure would leak away")
        if self.chamber.level_drop * self.site.water_density * GRAVITY <= -0.8 * ATMOSPHERE:
            raise ValueError(f"[chamber] level_drop = {self.chamber.level_drop:g} m would take a near vacuum")
        if self.mooring and not self.hull:
            raise ValueError("[mooring] needs a [hull] to hold")
        if self.mooring and self.hull and self.mooring.stiffness > 1e8 * self.hull.waterplane_area:
            raise ValueError("[mooring] is so stiff that the hull cannot move; leave out both tables")
        if self.hull and self.hull.draft >= self.site.water_depth:
            raise ValueError(f"[hull] draft = {self.hull.draft:g} m grounds it in {self.site.water_depth:g} m of water")
        if self.hull and (self.chamber.shape or self.chamber.level_drop):
            raise ValueError("[hull] does not go with [chamber] shape or level_drop, which are for a fixed chamber")
        if self.valve and self.valve.open_speed >= self.valve.close_speed:
            raise ValueError(f"[valve] open_speed = {self.valve.open_speed:g} rad/s must be below close_speed")

    def default_rules(self) -> list[Rule]:
        chamber, turbine = self.chamber, self.turbine
        rules = [
            # At this pressure the air would hold the water down at the lip.
            upper_limit(
                "chamber_overpressure",
                "chamber_pressure",
                self.site.water_density * GRAVITY * chamber.length,
                signed=True,
                forecast=True,
            ),
            upper_limit("water_ingress", "water_level", 0.9 * chamber.air_height),
            Rule("lip_exposed", "water_level", "below", -chamber.length, priority="warning"),
        ]
        if isinstance(turbine, RotorSection):
            rules.append(upper_limit("turbine_overspeed", "turbine_speed", turbine.top_speed(), forecast=True))
            if (stall := turbine.stall_head()) is not None:
                rules.append(Rule("turbine_stall", "turbine_head", "above", stall, priority="advisory"))
        if self.hull and self.mooring:
            rules += self.mooring.rules(self.hull.mass, slack_from=_HEAVE)
        return rules

    def fatigue_curve(self) -> Curve | None:
        return self.mooring.fatigue_curve() if self.mooring else None

    def settings(self, hm0: float, tp: float) -> list[Setting]:
        if isinstance(self.turbine, RotorSection):
            return [proportional("generator.law_coefficient", "1", float(self._plant().control.coefficient))]
        if isinstance(self.turbine, OrificeSection):
            return [proportional("turbine.area_ratio", "1", self.turbine.area_ratio, most=1.0)]
        if self.turbine.type == "open" or self.hull:
            return []
        chamber, head = self.chamber, self.site.water_density * GRAVITY

        def lowered(by: float) -> Option:
            changes = {"chamber.level_drop": chamber.level_drop + by, "chamber.air_height": chamber.air_height + by}
            return Option((head * (chamber.level_drop + by),), changes)

        step = min(chamber.length, chamber.air_height) / 5
        ladders = [[lowered(sign * step * rung) for rung in (1, 2, 3)] for sign in (-1, 1)]
        return [Setting("chamber pressure", "Pa", (head * chamber.level_drop,), ladders, goal="water_level")]

    def as_found(self, estimates: Mapping[str, float]) -> Self:
        """A tide squeezes sealed air, so the mean pressure tells how high it stands."""
        if self.turbine.type != "sealed" or self.hull or not (pressure := estimates.get("chamber_pressure_offset")):
            return self
        chamber, drop = self.chamber, pressure / (self.site.water_density * GRAVITY)
        rise = pressure * chamber.surface / self._hydrodynamics().air_spring
        return self.with_constants(
            {
                "site.water_depth": self.site.water_depth + rise + drop,
                "chamber.draft": chamber.draft + rise + drop,
                "chamber.level_drop": chamber.level_drop + drop,
                "chamber.air_height": chamber.air_height - rise,
            }
        )

    def natural_period(self) -> float:
        return 2 * math.pi / self._hydrodynamics().frequency

    def schematic(self) -> str:
        return schematic(self._plant())

    def uncertain_constants(self) -> list[Constant]:
        constants = [
            Constant("chamber.air_volume_gain", "1", {"air_volume_gain": 1}),
            Constant("turbine.discharge_coefficient", "1", {"flow_gain": 1}),
            Constant("turbine.flow_gain", "1", {"flow_gain": 1}),
            Constant("turbine.power_gain", "1", {"turbine_gain": 1}),
            Constant("turbine.inertia", "kg*m^2", {"inertia_gain": 1}),
            Constant("turbine.friction", "N*m", equals="friction"),
            Constant("turbine.windage", "N*m*s^2", equals="windage"),
        ]
        return [constant for constant in constants if self.constant(constant.key) is not None]

    def oscillator(self) -> Oscillator:
        """With the chamber open to the air, and any hull held still."""
        density, area = self.site.water_density, self.chamber.surface
        return Oscillator(
            "chamber",
            {"water_level": 1.0},
            density * GRAVITY * area,
            density * area * (self.chamber.length + self.chamber.duct_length),
            0.0,
            density * area / 2,
        )

    def absorbed_power(self, values: Mapping[str, Floats]) -> Floats:
        return values["chamber_pressure"] * values["air_flow"]

    def small_wave_response(self, period: float) -> dict[str, float]:
        """Air and turbine are then a spring and a damper in series. A rotor is held at half its overspeed limit."""
        if self.rectifier:
            return self.model_copy(update={"rectifier": None}).small_wave_response(period)
        if self.hull:
            held = {"turbine.inertia": 1e29} if isinstance(self.turbine, RotorSection) else {}
            return Device.small_wave_response(self.with_constants(held), period)
        plant, water, frequency = self._plant(), self._hydrodynamics(), 2 * math.pi / period
        area, load = self.chamber.surface, complex(water.air_spring * (self.turbine.type == "sealed"))
        if isinstance(self.turbine, RotorSection):  # an orifice offers small flows no resistance
            conductance = operate(1e-6, plant.top_speed / 2, plant.air_density, plant.turbine)[1] / 1e-6
            load = 1 / (1 / water.air_spring + conductance / (1j * frequency * area**2))
        level = abs(water.level(frequency, load))
        return {"water_level": level, "mean_power": frequency * load.imag * level**2 / 2}

    def model(self) -> Model:
        noise = {name: channel.noise for name, channel in self.channels().items()}
        return priors.model(
            self._plant(),
            self._hydrodynamics().excitation,
            self._hull()[1],
            noise,
            self.generator is not None,
            self.tuned(),
        )

    def simulated_failures(self) -> list[str]:
        rotor = isinstance(self.turbine, RotorSection)
        fitted = {
            "wire_parted": self.mooring is not None,
            **dict.fromkeys(("drivetrain_jam", "generator_trip", "turbine_degraded"), rotor),
            "duct_blocked": self.turbine.type not in ("open", "sealed"),
            # With a level drop, the simulator's pressure is not that over the atmosphere's.
            "air_leak": self.turbine.type != "open" and not self.chamber.level_drop,
        }
        return [name for name, present in fitted.items() if present]

    def respond(self, sea: waves.Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        return simulator.respond(self._plant(), self._hydrodynamics().excitation, self._hull()[1], sea, times, damage)

    def _hydrodynamics(self) -> Hydrodynamics:
        return hydrodynamics(self.chamber, self.site, self.turbine.type == "sealed")

    def _hull(self) -> tuple[physics.Hull, waves.Transfer]:
        return build_hull(self.hull, self.site, self._hydrodynamics(), self._duct_mass())

    def _duct_mass(self) -> float:
        return self.site.water_density * self.chamber.surface * self.chamber.duct_length

    def _column(self) -> physics.Column:
        chamber, water, hull = self.chamber, self._hydrodynamics(), self._hull()[0]
        stiffness = water.stiffness + water.air_spring
        moored = self.mooring.stiffness if self.mooring else 0.0
        afloat = (stiffness + hull.stiffness + moored) / hull.mass if self.hull else 0.0
        return build(
            physics.Column,
            area=chamber.surface,
            draft=chamber.length,
            air_height=chamber.air_height,
            # Air under pressure is stiffer, as a smaller volume of free air would be.
            air_volume_gain=HEAT_RATIO * ATMOSPHERE * chamber.surface / (chamber.air_height * water.air_spring),
            mass=water.mass,
            duct_mass=self._duct_mass(),
            stiffness=water.stiffness,
            damping=water.damping,
            drag=self.site.water_density * chamber.drag_coefficient * chamber.surface / 2,
            frequency=water.frequency,
            sealed_frequency=math.sqrt(stiffness / water.mass + afloat),
        )

    def _plant(self) -> physics.Plant:
        control = build(physics.Control, exponent=2.0, most_torque=np.inf, close_speed=np.inf, open_speed=np.inf)
        top_speed = next((rule.limit for rule in self.rules() if rule.kind == "turbine_overspeed"), 0.0)
        if self.generator is not None:
            control.coefficient, control.exponent = (self.generator.law_coefficient, self.generator.law_exponent)
            control.most_torque = self.generator.max_torque or np.inf
        elif isinstance(self.turbine, RotorSection):
            control.coefficient = self.turbine.usual_law(self.site.air_density).law_coefficient
        if self.valve is not None:
            control.close_speed, control.open_speed = self.valve.close_speed, self.valve.open_speed
        turbine = build_turbine(self.turbine, self.chamber.surface)
        if self.rectifier is not None:
            turbine.threshold = 2 * self.rectifier.opening_pressure
        if (relief := self.relief_valve) is not None:
            turbine.relief_pressure, turbine.relief_area = relief.opening_pressure, DISCHARGE * relief.area
        return build(
            physics.Plant,
            column=self._column(),
            hull=self._hull()[0],
            mooring=build_mooring(self.mooring),
            turbine=turbine,
            control=control,
            air_density=self.site.air_density,
            top_speed=top_speed,
        )
