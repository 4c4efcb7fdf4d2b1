"""The device file of a moving body."""

import functools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from wavetwin.devices import units
from wavetwin.devices.adjustments import Setting, proportional
from wavetwin.devices.limits import Curve
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.devices.uncertain_constants import Constant
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.hydrodynamics.coefficients import Coefficients, pack, unpack
from wavetwin.hydrodynamics.files import RIGID_MODES, read_coefficients
from wavetwin.hydrodynamics.radiation import strongest_frequency
from wavetwin.kinds.body.assembling import assemble
from wavetwin.kinds.body.schematic import schematic
from wavetwin.mechanics import linear, priors, simulator
from wavetwin.mechanics.assembly import STIFFEST, Assembly
from wavetwin.mechanics.element import Element
from wavetwin.mechanics.elements import lines, passive, take_offs
from wavetwin.mechanics.tuning import Tuning
from wavetwin.numerics.compiled import Floats
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.line.wire import MooringSection
from wavetwin.parts.waves import Waves


class HydrodynamicsSection(Section):
    file: str | None = None
    packed: str | None = None
    mode: Annotated[int, Field(ge=1, strict=True)] | Annotated[str, Field(max_length=100)] = "heave"


class BodySection(Section):
    mass: units.Mass | None = None
    inertia: Annotated[float, units.unit("kg*m^2"), units.POSITIVE] | None = None
    lever: units.Length | None = None
    stiffness: Annotated[float, units.unit("N/m"), units.NOT_NEGATIVE] | None = None
    righting_moment: units.Torque | None = None
    drag_area: Annotated[float, units.unit("m^2"), units.NOT_NEGATIVE] = 0.0


class EndStopSection(Section):
    travel: units.Length
    stiffness: units.Stiffness | None = None
    damping: units.Damping | None = None


class LinearSection(Section):
    type: Literal["linear"]
    damping: units.Damping
    rated_force: units.Force
    efficiency: units.Share = 1.0


class HydraulicSection(Section):
    type: Literal["hydraulic"]
    piston_area: units.Area
    precharge: units.Pressure
    gas_volume: Annotated[float, units.unit("m^3"), units.POSITIVE]
    motor_conductance: Annotated[float, units.unit("m^3/s/Pa"), units.POSITIVE]
    rated_force: units.Force
    efficiency: units.Share = 1.0


_MOVED = any_of("position", "velocity", "acceleration", "wire_tension", "wave_elevation", "pto_force")
_MOTION = any_of("position", "velocity")


class BodyDevice(Tunable, Device):
    tuning_class: ClassVar = Tuning
    quantities: ClassVar = {
        "position": Quantity("m", _MOVED, checked_by=any_of("velocity")),
        "velocity": Quantity("m/s", _MOVED, checked_by=any_of("position"), rests_at_zero=True),
        "acceleration": Quantity("m/s^2", _MOVED, rests_at_zero=True, optional=True),
        "pto_force": Quantity("N", _MOVED, rests_at_zero=True, commanded=True),
        "excitation_force": Quantity("N", _MOVED, sensed=False),
        "wire_tension": Quantity("N", _MOVED, checked_by=_MOTION, floor=0.0, rests_at_zero=True),
        "generator_power": Quantity("W", _MOVED, rests_at_zero=True, commanded=True),
        "wave_elevation": Quantity("m", _MOVED),
        "accumulator_pressure": Quantity("Pa", _MOVED, rests_at_zero=True, optional=True, commanded=True),
    }
    motions: ClassVar = ("position",)
    event_quantities: ClassVar = {
        "end_stop": "position",
        "pto_overload": "pto_force",
        **dict.fromkeys(("wire_slack", "wire_overload"), "wire_tension"),
    }

    hydrodynamics: HydrodynamicsSection
    body: BodySection
    end_stop: EndStopSection | None = None
    pto: Annotated[LinearSection | HydraulicSection, Field(discriminator="type")] | None = None
    tether: MooringSection | None = None

    def has(self, quantity: str) -> bool:
        fitted = {
            "wire_tension": self.tether is not None,
            "accumulator_pressure": isinstance(self.pto, HydraulicSection),
            **dict.fromkeys(("pto_force", "generator_power"), self.pto is not None),
        }
        return super().has(quantity) and fitted.get(quantity, True)

    def check_possible(self) -> None:
        water, body = self.hydrodynamics, self.body
        if (water.file is None) == (water.packed is None):
            raise ValueError("[hydrodynamics] needs file, the output of a panel method; or packed, but not both")
        if (body.mass is None) == (body.inertia is None) or (body.inertia is None) != (body.lever is None):
            raise ValueError("[body] needs mass if it moves in a line, or inertia and lever if it turns")
        if (body.stiffness if body.lever else body.righting_moment) is not None:
            raise ValueError(
                "[body] stiffness is for a body that moves in a line, and righting_moment for one that turns"
            )
        mode = (
            RIGID_MODES[water.mode - 1] if isinstance(water.mode, int) and water.mode <= 6 else str(water.mode).lower()
        )
        if mode in RIGID_MODES and (mode in RIGID_MODES[3:]) != (body.lever is not None):
            raise ValueError(f"[body] needs {'mass' if body.lever else 'inertia and lever'} to move in {mode}")
        if isinstance(self.pto, HydraulicSection) and self.pto.precharge * self.pto.piston_area >= self.pto.rated_force:
            raise ValueError("[pto] precharge × piston_area must be less than rated_force")
        if isinstance(self.pto, HydraulicSection) and self.end_stop is None:
            raise ValueError("[pto] type = 'hydraulic' needs [end_stop] travel, which is the ram's stroke each way")
        if water.packed is None:
            return
        if self._water().subject != str(water.mode):
            raise ValueError(f"[hydrodynamics] packed is for mode {self._water().subject}; give file again instead")
        if self._stiffness() <= 0 and self.tether is None:
            key = "righting_moment" if body.lever else "stiffness"
            raise ValueError(f"[body] needs {key}: nothing else brings the body back to its rest")
        if self.assembly.fastest > STIFFEST * self.assembly.frequency:
            raise ValueError("[body] is far too light for the stiffness and damping of what holds it; check the units")

    def fetch_hydrodynamics(self, device_file: Path) -> str | None:
        if (name := self.hydrodynamics.file) is None:
            return None
        try:
            turns = self.body.lever is not None
            path, depth = device_file.parent / name, self.site.water_depth
            return pack(read_coefficients(path, self.hydrodynamics.mode, turns=turns, depth=depth))
        except (OSError, ValueError) as error:
            raise ValueError(f"[hydrodynamics] file = {name!r}: {getattr(error, 'strerror', None) or error}") from None

    def default_rules(self) -> list[Rule]:
        rules = []
        if self.end_stop:
            rules.append(upper_limit("end_stop", "position", self.end_stop.travel, signed=True, forecast=True))
        if self.pto:
            rules.append(upper_limit("pto_overload", "pto_force", self.pto.rated_force, signed=True, forecast=True))
        return rules + (self.tether.rules(self._mass()) if self.tether else [])

    def natural_period(self) -> float:
        """At which it radiates most, and so feels the waves most. A flap may have no resonance among them."""
        return 2 * math.pi / strongest_frequency(self._water())

    def absorbed_power(self, values: Mapping[str, Floats]) -> Floats:
        return -values["pto_force"] * values["velocity"]

    def power_bound(self, frequency: Floats) -> Floats:
        return self._water().power_bound(frequency)

    def small_wave_response(self, period: float) -> dict[str, float]:
        """Small waves never open a ram's check valves, so it takes no power."""
        found = linear.small_wave_response(self.assembly, period, self.motions)
        return found | {"mean_power": 0.0} if isinstance(self.pto, HydraulicSection) else found

    def settings(self, hm0: float, tp: float) -> list[Setting]:
        if isinstance(self.pto, LinearSection):
            return [proportional("pto.damping", "N*s/m", self.pto.damping)]
        return [proportional("pto.motor_conductance", "m^3/s/Pa", self.pto.motor_conductance)] if self.pto else []

    def fatigue_curve(self) -> Curve | None:
        return self.tether.fatigue_curve() if self.tether else None

    def schematic(self) -> str:
        return schematic(
            float(self.assembly.travel[0]),
            self.assembly.frequency,
            self.tether is not None,
            self.body.lever,
            str(self.hydrodynamics.mode).lower() in ("pitch", "5", "flap"),
        )

    def uncertain_constants(self) -> list[Constant]:
        constants = [
            Constant("pto.damping", "N*s/m", {"load_gain": 1}),
            Constant("pto.motor_conductance", "m^3/s/Pa", {"load_gain": 1}),
            Constant("tether.stiffness", "N/m", {"tether_gain": 1}),
        ]
        return [constant for constant in constants if self.constant(constant.key)]

    def model(self) -> Model:
        return priors.model(self.assembly, self._noise(), self.tuned())

    def simulated_failures(self) -> list[str]:
        return list(simulator.failures(self.assembly))

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        return simulator.respond(self.assembly, sea, times, damage)

    @functools.cached_property
    def assembly(self) -> Assembly:
        return assemble(
            self._mass(), self._stiffness(), self._water(), dict(self._elements()), self._noise(), self.site
        )

    def coordinates(self) -> dict[str, str]:
        return {"position": "m"}

    def _noise(self) -> dict[str, float]:
        return {name: channel.noise for name, channel in self.channels().items()}

    def _water(self) -> Coefficients:
        return unpack(self.hydrodynamics.packed or "", self.site.water_density, self.body.lever or 1.0)

    def _mass(self) -> float:
        return self.body.mass or (self.body.inertia or 0) / (self.body.lever or 1) ** 2

    def _stiffness(self) -> float:
        body = self.body
        if body.righting_moment is not None and body.lever:
            return body.righting_moment / body.lever**2
        return self._water().stiffness if body.stiffness is None else body.stiffness

    def _elements(self) -> Iterator[tuple[str, Element]]:
        if isinstance(self.pto, LinearSection):
            yield "load", take_offs.Linear(**self.pto.model_dump())
        elif self.pto and self.end_stop:
            yield "load", take_offs.Hydraulic(**self.pto.model_dump(), travel=self.end_stop.travel)
        if self.tether:
            yield "tether", lines.TautLine(type="taut_line", **self.tether.model_dump())
        if self.end_stop:
            yield "stop", passive.EndStop(type="end_stop", **self.end_stop.model_dump())
        if self.body.drag_area:
            yield "drag", passive.Drag(type="drag", area=self.body.drag_area)
