"""The device file of a drive train on a test bench."""

import math
from collections.abc import Set
from typing import Annotated, ClassVar

from wavetwin.devices import units
from wavetwin.devices.limits import Curve
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.devices.schema import Device, Section, Site
from wavetwin.devices.tuning import Tunable
from wavetwin.devices.uncertain_constants import Constant
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.kinds.bench import estimator, physics
from wavetwin.kinds.bench.schematic import schematic
from wavetwin.kinds.bench.tuning import Tuning
from wavetwin.numerics.compiled import Floats, build
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.drivetrain.drive import Driven
from wavetwin.parts.line.wire import FatigueSection, wire_rules
from wavetwin.parts.waves import Waves

DAMPER = 0.5  # of the rated force at the rated speed: how a simulated generator without a resistor brakes
DEEP_WATER = Site(water_depth=1000.0)  # for the waves that the machine plays


class BenchSection(Section):
    travel: units.Length
    rated_speed: Annotated[float, units.unit("m/s"), units.POSITIVE]
    rated_force: units.Force


_PLACED = any_of("stroke", "pulley_angle")
_PACED = (*_PLACED, *any_of("line_speed"))
_LOADED = (*_PACED, *any_of("generator_current", "generator_torque"))


class BenchDevice(Driven, Tunable, Device):
    quantities: ClassVar = {
        "wire_tension": Quantity("N", _LOADED, checked_by=_PACED, rests_at_zero=True),
        "stroke": Quantity("m", optional=True, rests_anywhere=True),
        "pulley_angle": Quantity("rad", counter=True, optional=True, rests_anywhere=True),
        "line_speed": Quantity("m/s", _PACED, rests_anywhere=True),
        "excursion": Quantity("m", _PLACED, sensed=False, optional=True),
        "holding_force": Quantity("N", _PLACED, optional=True, rests_anywhere=True, commanded=True),
        "generator_current": Quantity("A", _LOADED, checked_by=_PACED, rests_at_zero=True, commanded=True),
        "generator_torque": Quantity(
            "N*m", _LOADED, checked_by=_PACED, rests_at_zero=True, optional=True, commanded=True
        ),
        "generator_power": Quantity("W", _PACED, rests_at_zero=True, commanded=True),
    }
    takes_waves: ClassVar = False
    tuning_class: ClassVar = Tuning
    motions: ClassVar = ("stroke", "pulley_angle")
    event_quantities: ClassVar = {
        **dict.fromkeys(("wire_slack", "wire_overload"), "wire_tension"),
        "line_overspeed": "line_speed",
        "end_stop": "excursion",
    }

    site: Site = DEEP_WATER
    bench: BenchSection
    wire: FatigueSection = FatigueSection()

    def has(self, quantity: str) -> bool:
        return super().has("stroke" if quantity == "excursion" else quantity)

    def observable(self, sensors: Set[str]) -> list[str]:
        """Where only a sensor knows what holds the line, the load needs that sensor or its own."""
        unheld = not (self.counterweight or self.spring or "holding_force" in sensors)
        unknown = {"holding_force", "wire_tension"} - sensors if unheld else set()
        return [name for name in super().observable(sensors) if name not in unknown]

    def check_possible(self) -> None:
        self.check_drive()
        if self.preload() >= self.bench.rated_force:
            raise ValueError(
                f"[bench] rated_force = {self.bench.rated_force:g} N cannot move a line held by {self.preload():g} N"
            )

    def warnings(self) -> list[str]:
        return self.drive_warnings()

    def default_rules(self) -> list[Rule]:
        bench, rest = self.bench, self.preload()
        speed = upper_limit("line_overspeed", "line_speed", bench.rated_speed, signed=True)
        if self.ram:
            load = upper_limit("wire_overload", "wire_tension", bench.rated_force, signed=True)
            return [load, speed, Rule("end_stop", "excursion", "either", bench.travel / 2)]
        # Slack comes of the line's acceleration, which the generator's sensors do not reveal.
        slack = wire_rules(rest, bench.rated_force, 0.0, slack_from=_PACED)[:1] if rest else []
        return [*slack, upper_limit("wire_overload", "wire_tension", bench.rated_force, rest), speed]

    def natural_period(self) -> float:
        """Of a sine that takes the whole travel at the rated speed."""
        return math.pi * self.bench.travel / self.bench.rated_speed

    def fatigue_curve(self) -> Curve:
        return self.wire.fatigue_curve()

    def schematic(self) -> str:
        return schematic(self._bench(), self.ram is not None, self.counterweight is not None)

    def uncertain_constants(self) -> list[Constant]:
        constants = [
            Constant("generator.torque_constant", "N*m/A", {"torque_gain": 1}),
            Constant("generator.voltage_constant", "V*s/rad", {"torque_gain": 1}),
            Constant("generator.resistance", "ohm", {"current_gain": -1, "torque_gain": 1}, rival="current_deviation"),
            Constant("pulley.damping", "N*m*s", equals="damping"),
            Constant("pulley.friction", "N*m", equals="dry_friction"),
            Constant("pulley.inertia", "kg*m^2", equals="inertia"),
            Constant("ram.damping", "N*s/m", equals="damping"),
            Constant("ram.friction", "N", equals="dry_friction"),
            Constant("ram.mass", "kg", equals="inertia"),
            Constant("spring.stiffness", "N/m", {"holding_gain": 1}),
        ]
        return [constant for constant in constants if self.constant(constant.key) is not None]

    def model(self) -> Model:
        bench, noise = self._bench(), {name: channel.noise for name, channel in self.channels().items()}
        carried = self.counterweight.mass * bench.drive.radius**2 if self.counterweight else 0.0
        return estimator.model(bench, carried, self._line_preload(), self.ram is not None, noise, self.tuned())

    def simulated_failures(self) -> list[str]:
        return ["wire_parted"] * (self._line_preload() > 0) + ["drivetrain_jam", "generator_trip"]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        bench = self._bench(DAMPER * self.bench.rated_force / self.bench.rated_speed)
        return physics.respond(bench, sea, times, damage)

    def _line_preload(self) -> float:
        """N that would run the line in if it parted."""
        return self.preload() if self.pulley else 0.0

    def _bench(self, damper: float = 0.0) -> physics.Bench:
        bench = self.bench
        return build(
            physics.Bench,
            drive=self.drive(self.tuned().creep * bench.rated_speed, damper),
            travel=bench.travel,
            middle=bench.travel / 2 if self.ram else 0.0,
            speed=bench.rated_speed,
            force=bench.rated_force,
            frequency=2 * math.pi / self.natural_period(),
        )
