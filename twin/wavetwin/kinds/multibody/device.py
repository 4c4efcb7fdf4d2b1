"""The device file of any rigid bodies, with their joints, force elements and sensors."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from wavetwin.devices.adjustments import Setting, proportional
from wavetwin.devices.limits import Curve
from wavetwin.devices.mistakes import Mistake
from wavetwin.devices.naming import suggestion
from wavetwin.devices.rules import Rule
from wavetwin.devices.schema import Channel, Device, Sensor
from wavetwin.devices.tuning import Tunable
from wavetwin.devices.uncertain_constants import Constant
from wavetwin.filtering.model import Model, Quantity
from wavetwin.hydrodynamics.files import read_database
from wavetwin.hydrodynamics.packing import pack_database, unpack_database
from wavetwin.hydrodynamics.trimming import trimmed
from wavetwin.kinds.multibody import consistency, mistakes, sections
from wavetwin.kinds.multibody.assembling import assemble
from wavetwin.kinds.multibody.families import EVENT_FAMILIES, FAMILIES
from wavetwin.kinds.multibody.geodesy import graticule
from wavetwin.kinds.multibody.outlines import outlines
from wavetwin.kinds.multibody.readouts import Readouts
from wavetwin.kinds.multibody.schematic import schematic
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.kinds.multibody.water import Water
from wavetwin.mechanics import linear, priors, simulator
from wavetwin.mechanics.assembly import Assembly, Part
from wavetwin.mechanics.element import Surroundings
from wavetwin.mechanics.elements.lines import Catenary, Line
from wavetwin.mechanics.mechanism import MOST_CHAINS, MOST_ELEMENTS
from wavetwin.mechanics.tuning import Tuning
from wavetwin.numerics.compiled import Floats
from wavetwin.parts.damage import SOUND, Damage
from wavetwin.parts.waves import Waves

MOST_SENSORS = 48


class MultibodyDevice(Tunable, Device):
    tuning_class: ClassVar = Tuning
    families: ClassVar = FAMILIES
    event_families: ClassVar = EVENT_FAMILIES

    site: sections.ChartedSite
    hydrodynamics: sections.HydrodynamicsSection
    bodies: Annotated[dict[str, sections.BodySection], Field(min_length=1, max_length=MOST_ELEMENTS)]
    modes: dict[str, sections.ModeSection] = Field(default_factory=dict)
    elements: dict[str, sections.AnyElement] = Field(default_factory=dict, max_length=MOST_ELEMENTS)
    sensors: dict[str, sections.MountedSensor] = Field(default_factory=dict, max_length=MOST_SENSORS)  # type: ignore[assignment]

    @functools.cached_property
    def quantities(self) -> Mapping[str, Quantity]:  # type: ignore[override]
        """A copy with fewer sensors keeps them, so that a sensor which is withheld can still be estimated."""
        quantities = self._readouts.quantities()
        if self.hydrodynamics.packed and self.assembly.loads.harmonics == 0:
            del quantities["wave_direction"]
        return quantities

    @property
    def motions(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(dict.fromkeys([*self._skeleton.motions, *(each.name for each in self._skeleton.coordinates)]))

    def has(self, quantity: str) -> bool:
        return quantity in self.quantities and self._is_wanted(quantity)

    def channels(self) -> dict[str, Channel]:
        channels = super().channels()
        for name, sensor in self.sensors.items():
            if sensor.type in ("latitude", "longitude"):
                origin, metres, _ = graticule(self.site, sensor.type)
                channels[name] = replace(
                    channels[name], gain=sensor.scale * metres, bias=sensor.offset - origin * metres
                )
        return channels

    def check_possible(self) -> None:
        for table in "bodies", "modes", "elements", "sensors":
            for name in getattr(self, table):
                try:
                    sections.check_name(name)
                except ValueError as error:
                    raise ValueError(f"[{table}] {error}") from None
        if sum(isinstance(each, Catenary) for each in self.elements.values()) > MOST_CHAINS:
            raise ValueError(f"[elements] has more than {MOST_CHAINS} catenaries")
        self._skeleton.mass()
        if self.quantities and self.hydrodynamics.packed:
            self.assembly.check()

    def warnings(self) -> list[str]:
        if not self.hydrodynamics.packed:
            return []
        return list(consistency.disagreements(self._skeleton, self._water, self.assembly, self.site))

    def remarks(self) -> list[str]:
        directional = len(self._water.excitation(self.hydrodynamics.symmetry)[0]) > 1
        return list(consistency.comparisons(self._skeleton, self._water, self.assembly, directional=directional))

    def coordinates(self) -> dict[str, str]:
        return {each.name: each.unit for each in self._skeleton.coordinates}

    def schematic(self) -> str:
        boxes = outlines(self.bodies, self.elements.values(), self.sensors.values(), self.site.water_density)
        return schematic(self._skeleton, self._parts, boxes, self.site, directional=self.has("wave_direction"))

    def main_quantities(self) -> list[str]:
        limited = (rule.quantity for rule in self.rules())
        names = *limited, "generator_power", "wave_elevation", *self.coordinates(), "wave_direction"
        return [name for name in dict.fromkeys(names) if self.has(name)]

    def fetch_hydrodynamics(self, device_file: Path) -> str | None:
        if (name := self.hydrodynamics.file) is None:
            return None
        try:
            database = read_database(device_file.parent / name, self.site.water_depth)
        except (OSError, ValueError) as error:
            raise ValueError(f"[hydrodynamics] file = {name!r}: {getattr(error, 'strerror', None) or error}") from None
        used = np.flatnonzero(Water(database, self._skeleton, self.modes, self.site).projection.any(axis=1))
        return pack_database(trimmed(database, used.tolist()))

    def default_rules(self) -> list[Rule]:
        return self._rules(self.assembly if self.hydrodynamics.packed else None)

    def natural_period(self) -> float:
        """At which it radiates most, in the motion that feels the waves most."""
        return 2 * np.pi / self.assembly.frequency

    def models_failure(self, kind: str) -> bool:
        """The other lines matter all the more once one has parted."""
        return kind == "wire_parted" or super().models_failure(kind)

    def absorbed_power(self, values: Mapping[str, Floats]) -> Floats:
        if not (take_offs := {name: each for name, each in self.elements.items() if each.delivers_power}):
            return np.zeros_like(values["wave_elevation"])
        forces = {
            name: values[f"{name}_{'tension' if isinstance(each, Line) else 'force'}"]
            for name, each in take_offs.items()
        }
        return np.asarray(sum(force * values[f"{name}_speed"] for name, force in forces.items()))

    def power_bound(self, frequency: Floats) -> Floats:
        return self.assembly.water.power_bound(frequency)

    def steady_swing(self, waves: Floats) -> float:
        """Of their mean, since a moored body also drifts and swings slowly."""
        drift = np.linspace(0, 1, waves.shape[1], endpoint=False) * np.diff(waves[:, 0]).mean()
        return float(np.ptp(waves.mean(axis=0) - drift))

    def small_wave_response(self, period: float) -> dict[str, float]:
        return linear.small_wave_response(self.assembly, period, self.motions)

    def settings(self, hm0: float, tp: float) -> list[Setting]:
        return [
            proportional(f"elements.{name}.{setting[0]}", setting[1], getattr(each, setting[0]))
            for name, each in self.elements.items()
            if (setting := each.setting())
        ]

    def fatigue_curves(self) -> list[Curve]:
        lines = ((name, each) for name, each in self.elements.items() if isinstance(each, Line))
        return [replace(each.fatigue_curve(), quantity=f"{name}_tension") for name, each in lines]

    def uncertain_constants(self) -> list[Constant]:
        constants = []
        for name, element in self.elements.items():
            if isinstance(element, Catenary):
                constants.append(Constant(f"elements.{name}.linear_density", "kg/m", {"chain_weight_gain": 1}))
            elif element.gained and getattr(element, element.gained[0]):
                constants.append(
                    Constant(f"elements.{name}.{element.gained[0]}", element.gained[1], {f"{name}_gain": 1})
                )
        return constants

    def boxes(self) -> list[list[str]]:
        shared = sections.boxes(self.sensors)
        return [*shared, *(each for each in super().boxes() if not any(each[0] in box for box in shared))]

    def possible_mistakes(self, means: Mapping[str, float]) -> Iterator[Mistake]:
        return mistakes.possible(self.sensors, self.elements, means)

    def learned_mistakes(self, learned: Mapping[str, tuple[float, float]]) -> Iterator[Mistake]:
        return mistakes.learned(self.sensors, learned)

    def model(self) -> Model:
        return priors.model(self.assembly, {name: each.noise for name, each in self.channels().items()}, self.tuned())

    def simulated_failures(self) -> list[str]:
        return [
            failure if len(parts) == 1 else f"{self._parts[part].name}:{failure}"
            for failure, parts in simulator.failures(self.assembly).items()
            for part in parts
        ]

    def respond(self, sea: Waves, times: Floats, damage: Damage = SOUND) -> dict[str, Floats]:
        return simulator.respond(self.assembly, sea, times, damage)

    @functools.cached_property
    def assembly(self) -> Assembly:
        readouts = {name: each for name, each in self._readouts.each.items() if self._is_wanted(name)}
        symmetry, columns = self.hydrodynamics.symmetry, self._readouts.columns
        return assemble(self._skeleton, self._water, symmetry, self._parts, readouts, columns, self.site)

    def _check_sensor(self, name: str, sensor: Sensor) -> None:
        if name not in (sensed := [each for each, quantity in self.quantities.items() if quantity.sensed]):
            raise ValueError(f"[sensors.{name}] needs a type, or the name of a quantity; {suggestion(name, sensed)}")

    def _is_wanted(self, quantity: str) -> bool:
        return quantity not in self._readouts.optional or quantity in self._wanted

    def _rules(self, assembly: Assembly | None) -> list[Rule]:
        """Without the hydrodynamics, only their names and limits are right."""
        rules, rough = [], Surroundings(self.site, sum(body.mass for body in self.bodies.values()), 1.0)
        for index, (name, element) in enumerate(self.elements.items()):
            try:
                rules += element.rules(name, assembly.surroundings(index) if assembly else rough)
            except ValueError as error:
                raise ValueError(f"[elements.{name}] {error}") from None
        return rules

    @functools.cached_property
    def _wanted(self) -> set[Any]:
        """The quantities that a sensor or a limit needs."""
        limited = (str(each.get("quantity")) for each in self.limits.values() if isinstance(each, dict))
        return {*self.sensors, *limited, *(rule.quantity for rule in self._rules(None))}

    @functools.cached_property
    def _skeleton(self) -> Skeleton:
        return Skeleton(self.bodies, self.modes, self.site.water_depth)

    @functools.cached_property
    def _parts(self) -> list[Part]:
        parts = []
        for name, element in self.elements.items():
            try:
                parts.append(Part(name, element, self._skeleton.fitting(element), f"{name}_gain", name))
            except ValueError as error:
                raise ValueError(f"[elements.{name}] {error}") from None
        return parts

    @functools.cached_property
    def _readouts(self) -> Readouts:
        return Readouts(self._skeleton, self._parts, self.sensors, self.site)

    @functools.cached_property
    def _water(self) -> Water:
        return Water(unpack_database(self.hydrodynamics.packed or ""), self._skeleton, self.modes, self.site)
