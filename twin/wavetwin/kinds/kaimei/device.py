"""The device file of a hull with many chambers."""

import itertools
import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from wavetwin.devices import units
from wavetwin.devices.adjustments import RUNG, RUNGS, Option, Setting
from wavetwin.devices.rules import Rule, upper_limit
from wavetwin.devices.schema import Device, Section
from wavetwin.devices.tuning import Tunable
from wavetwin.devices.uncertain_constants import Constant
from wavetwin.filtering.model import Model, Quantity, any_of
from wavetwin.hydrodynamics.barge import Barge
from wavetwin.hydrodynamics.coefficients import pack, unpack
from wavetwin.kinds.kaimei import estimator, linear, simulator
from wavetwin.kinds.kaimei.schematic import schematic
from wavetwin.kinds.kaimei.tuning import Tuning
from wavetwin.numerics.compiled import Floats
from wavetwin.parts.air.turbine import DISCHARGE
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.waves import GRAVITY, Waves

Place = Annotated[float, units.unit("m")]
_NUMBERS = range(1, linear.MOST_CHAMBERS + 1)
_WATER = any_of(*(f"{sensor}_{number}" for sensor in ("chamber_pressure", "water_level") for number in _NUMBERS))

log = logging.getLogger(__name__)


class HullSection(Section):
    length: units.Length
    width: units.Length
    draft: units.Length
    air_height: units.Length
    fixed: Annotated[bool, Field(strict=True)] = False
    gyration_radius: units.Length | None = None
    metacentric_height: units.Length | None = None
    drag_coefficient: units.Coefficient = 1.0
    discharge_coefficient: units.Ratio = DISCHARGE


class ChamberSection(Section):
    x: Place
    y: Place = 0.0
    length: units.Length
    width: units.Length
    area_ratio: units.Share


class HydrodynamicsSection(Section):
    packed: str


class KaimeiDevice(Device, Tunable):
    tuning_class: ClassVar = Tuning
    quantities: ClassVar = {
        "highest_level": Quantity("m", _WATER, sensed=False),
        "lowest_level": Quantity("m", _WATER, sensed=False),
        "peak_pressure": Quantity("Pa", _WATER, sensed=False, floor=0.0),
        "air_power": Quantity("W", _WATER, sensed=False, floor=0.0),
        "wave_elevation": Quantity("m", _WATER),
        "hull_heave": Quantity("m", _WATER, optional=True),
        "hull_pitch": Quantity("rad", _WATER, optional=True),
        "hull_acceleration": Quantity("m/s^2", _WATER, optional=True),
        **{f"water_level_{number}": Quantity("m", _WATER, optional=True) for number in _NUMBERS},
        **{f"chamber_pressure_{number}": Quantity("Pa", _WATER, optional=True) for number in _NUMBERS},
    }
    power_quantity: ClassVar = "air_power"
    motions: ClassVar = ("hull_heave", "hull_pitch", "highest_level")
    event_quantities: ClassVar = {
        "chamber_overpressure": "peak_pressure",
        "water_ingress": "highest_level",
        "lip_exposed": "lowest_level",
    }

    hull: HullSection
    chambers: Annotated[tuple[ChamberSection, ...], Field(min_length=1, max_length=linear.MOST_CHAMBERS)]
    hydrodynamics: HydrodynamicsSection | None = None

    def has(self, quantity: str) -> bool:
        number = quantity.rpartition("_")[2]
        absent = int(number) > len(self.chambers) if number.isdigit() else self.hull.fixed and "hull" in quantity
        return super().has(quantity) and not absent

    def check_possible(self) -> None:
        hull, slack = self.hull, 1 + 1e-6
        if hull.draft >= self.site.water_depth:
            raise ValueError(f"[hull] draft = {hull.draft:g} m grounds it in {self.site.water_depth:g} m of water")
        if not hull.length / 40 <= hull.width <= hull.length or not hull.length / 200 <= hull.draft <= hull.length / 4:
            raise ValueError("[hull] must be 1 to 40 times as long as wide, and 4 to 200 times as long as its draft")
        if hull.air_height < 1e-5 * hull.draft:
            raise ValueError(f"[hull] air_height = {hull.air_height:g} m leaves no room for air")
        for number, each in enumerate(self.chambers, 1):
            if 2 * abs(each.x) + each.length > slack * hull.length or 2 * abs(each.y) + each.width > slack * hull.width:
                raise ValueError(f"[[chambers]] number {number} lies outside the hull; x and y are from its middle")
            if min(each.length, each.width) < hull.length / 200:
                raise ValueError(f"[[chambers]] number {number} is narrower than 1/200 of the hull's length")
        for (first, one), (second, other) in itertools.combinations(enumerate(self.chambers, 1), 2):
            apart = abs(one.x - other.x) / (one.length + other.length), abs(one.y - other.y) / (one.width + other.width)
            if 2 * slack * max(apart) < 1:
                raise ValueError(f"[[chambers]] numbers {first} and {second} overlap")
        if not hull.fixed and min(np.linalg.eigvalsh(each)[0] / each[0, 0] for each in self._rigid()) < 1e-6:
            raise ValueError(
                "[hull] has too little buoyancy, metacentric_height or gyration_radius beside its chambers"
            )

    def fetch_hydrodynamics(self, device_file: Path) -> str | None:
        """Capytaine's results are kept beside the device file, and used while the geometry stays the same."""
        barge, cache = self._barge(), device_file.with_suffix(".hydrodynamics")
        if self.hydrodynamics and unpack(self.hydrodynamics.packed).subject == repr(barge):
            return None
        try:
            if unpack(packed := cache.read_text("ascii").strip()).subject == repr(barge):
                return packed
        except (OSError, ValueError):
            pass  # worked out anew
        try:
            packed = pack(barge.solve(barge.frequencies()))
        except ImportError:
            raise ValueError(
                f"{cache.name} is missing or is for another geometry; making it needs Capytaine, from the extra [panel]"
            ) from None
        try:
            cache.write_text(f"{packed}\n", "ascii")
        except OSError as error:
            log.warning("%s: %s; the hydrodynamics will be worked out again next time", cache, error.strerror)
        return packed

    def default_rules(self) -> list[Rule]:
        head = self.site.water_density * GRAVITY * self.hull.draft
        return [
            upper_limit("chamber_overpressure", "peak_pressure", head, forecast=True),
            upper_limit("water_ingress", "highest_level", 0.9 * self.hull.air_height),
            Rule("lip_exposed", "lowest_level", "below", -self.hull.draft, priority="warning"),
        ]

    def natural_period(self) -> float:
        """Of waves half as long as the hull."""
        return math.sqrt(math.pi * self.hull.length / GRAVITY)

    def absorbed_power(self, values: Mapping[str, Floats]) -> Floats:
        return values["air_power"]

    def power_bound(self, frequency: Floats) -> Floats:
        return self._vessel().water.power_bound(frequency)

    def wave_response(self, period: float, amplitude: float) -> dict[str, float]:
        """By Kudo's equivalent damping. `best_power` is with the best load on each chamber."""
        vessel, frequency, count = self._vessel(), 2 * math.pi / period, len(self.chambers)
        if frequency > vessel.water.frequency[-1]:
            raise ValueError(
                f"periods: the hull's hydrodynamics end at {2 * math.pi / vessel.water.frequency[-1]:.3g} s"
            )
        motion = linear.move(vessel, frequency, amplitude)
        sizes = (np.abs(motion.velocity) / frequency / amplitude).tolist()
        return {
            **dict(zip(("hull_heave", "hull_pitch"), sizes[count:], strict=False)),
            "highest_level": max(sizes[:count]),
            "mean_power": motion.power,
            "best_power": linear.move(
                vessel, frequency, amplitude, linear.best_loads(vessel, frequency, amplitude)
            ).power,
        }

    def settings(self, hm0: float, tp: float) -> list[Setting]:
        """Kudo's loads for a regular wave with the sea's energy; or the present orifices, all wider or narrower."""
        vessel, present = self._vessel(), np.array([chamber.area_ratio for chamber in self.chambers])
        frequency = min(2 * math.pi / (0.9 * tp), vessel.water.frequency[-1])
        loads = linear.best_loads(vessel, frequency, amplitude := hm0 / math.sqrt(8))
        flow_speed = linear.move(vessel, frequency, amplitude, loads).flow_speed
        best = np.clip(present * np.sqrt(vessel.orifice_damping(flow_speed) / loads), present / 5, present * 5)

        def option(ratios: Floats) -> Option:
            values = np.minimum(ratios, 1).tolist()
            chambers = [
                each.model_dump() | {"area_ratio": value} for each, value in zip(self.chambers, values, strict=True)
            ]
            return Option(tuple(values), {"chambers": chambers})

        ladders = [[option(best), option(best * math.sqrt(RUNG))]]
        ladders += [[option(present * RUNG ** (sign * rung / 2)) for rung in range(1, RUNGS + 1)] for sign in (-1, 1)]
        return [Setting("[[chambers]] area_ratio", "1", tuple(present.tolist()), ladders)]

    def schematic(self) -> str:
        return schematic(self._barge(), self.hull.air_height)

    def uncertain_constants(self) -> list[Constant]:
        return [Constant("hull.discharge_coefficient", "1", {"flow_gain": 1})]

    def model(self) -> Model:
        noise = {name: channel.noise for name, channel in self.channels().items()}
        return estimator.model(
            self._vessel(), self.hull.length, 2 * math.pi / self.natural_period(), noise, self.tuned()
        )

    def simulated_failures(self) -> list[str]:
        return ["duct_blocked", "air_leak"]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        return simulator.respond(self._vessel(), sea, times, damage)

    def _barge(self) -> Barge:
        patches = tuple((each.x, each.y, each.length, each.width) for each in self.chambers)
        return Barge(self.hull.length, self.hull.width, self.hull.draft, self.site.water_depth, patches)

    def _rigid(self) -> tuple[Floats, Floats]:
        """Mass and stiffness of the hull with the water in it. Unless given, they are those of a uniform box."""
        hull, density = self.hull, self.site.water_density
        area, x = np.array([(each.length * each.width, each.x) for each in self.chambers]).T
        shapes = np.column_stack([np.eye(len(x)), np.ones_like(x), x])  # how each mode lifts each column
        waterplane, square = shapes.T @ (area[:, None] * shapes), hull.length**2 / 12
        waterplane[-2:, -2:] = hull.length * hull.width * np.eye(2)
        mass, stiffness = density * hull.draft * waterplane, density * GRAVITY * waterplane
        mass[-1, -1] *= hull.gyration_radius**2 if hull.gyration_radius else square
        stiffness[-1, -1] *= hull.metacentric_height * hull.draft if hull.metacentric_height else square
        return mass, stiffness

    def _vessel(self) -> linear.Vessel:
        assert self.hydrodynamics is not None, "load_device fetches them"
        hull, density, modes = self.hull, self.site.water_density, len(self.chambers) + 2 * (not self.hull.fixed)
        area, ratio = np.array([(each.length * each.width, each.area_ratio) for each in self.chambers]).T
        mass, stiffness = (matrix[:modes, :modes] for matrix in self._rigid())
        return linear.Vessel(
            water=unpack(self.hydrodynamics.packed, density, modes=modes),
            mass=mass,
            stiffness=stiffness,
            area=area,
            orifice=hull.discharge_coefficient * ratio * area,
            drag=density * hull.drag_coefficient / 2,
            air_height=hull.air_height,
            air_density=self.site.air_density,
            draft=hull.draft,
        )
