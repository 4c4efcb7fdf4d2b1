"""The quantities of a multibody device: its motions, its elements' own, and one for each mounted sensor."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavetwin.devices import units
from wavetwin.filtering.model import Quantity, any_of
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.kinds.multibody.geodesy import graticule
from wavetwin.kinds.multibody.sections import ChartedSite, MountedSensor, boxes
from wavetwin.kinds.multibody.skeleton import AXES, Skeleton
from wavetwin.mechanics import probes
from wavetwin.mechanics.assembly import Part, Readout
from wavetwin.mechanics.elements.lines import Catenary, Line
from wavetwin.mechanics.failures import showing
from wavetwin.mechanics.vectors import Vector, dot

# The sd of a sensor's error unless the file gives it, in SI units: those of usual MEMS and of plain GNSS.
BIAS = {"accelerometer": 0.005 * GRAVITY, "gyro": 0.005, "inclinometer": 0.005}
GNSS_WANDER = 1.5
DIFFRACTED = 0.3  # of the waves' pressure on a hull: the model has only that of the undisturbed wave
_MOUNTED = {
    "accelerometer": ("m/s^2", probes.SPECIFIC_FORCE),
    "gyro": ("rad/s", probes.SPIN),
    "inclinometer": ("rad", probes.TILT),
    **dict.fromkeys(("position", "latitude", "longitude"), ("m", probes.DISPLACEMENT)),
    "pressure": ("Pa", probes.DISPLACEMENT),
}
_OF_A_LOAD = probes.FORCE, probes.POWER, probes.TOTAL_POWER, probes.VARIABLE

Named = Iterator[tuple[str, Readout]]


@dataclass(frozen=True)
class Column:
    """A load of the waves besides those on the coordinates: on a body in one mode, or their pressure at a point."""

    body: str = ""
    mode: int = 0
    at: Vector | None = None


class Readouts:
    def __init__(
        self, skeleton: Skeleton, parts: Sequence[Part], sensors: Mapping[str, MountedSensor], site: ChartedSite
    ) -> None:
        self._skeleton, self._parts, self._sensors, self._site = skeleton, parts, sensors, site
        self.columns, self.optional, self.each = list[Column](), set[str](), dict[str, Readout]()
        for name, readout in (*self._motions(), *self._elements(), *self._excitations(), *self._mounted()):
            if name in self.each or name.startswith(("wave_", "tracked_wave_")):
                raise ValueError(
                    f"two quantities would be called {name}; rename a body, a mode, an element or a sensor"
                )
            self.each[name] = readout
        if (gauge := sensors.get("wave_elevation")) and (gauge.bias, gauge.wander) != (None, None):
            raise ValueError("[sensors.wave_elevation] takes no bias or wander: its datum is learned with the tide")
        self.each |= {name: self._with_errors(name, self.each[name]) for name in sensors if name in self.each}
        for number, box in enumerate(boxes(sensors), 1):
            self.each |= {name: replace(self.each[name], box=f"mounting_{number}") for name in box}

    def quantities(self) -> dict[str, Quantity]:
        fitted = {name: self.each[name] for name in self._sensors if name in self.each}
        moved = any_of(*(name for name, each in fitted.items() if each.reads not in _OF_A_LOAD))
        felt = (
            *moved,
            *any_of(
                "wave_elevation",
                *(
                    name
                    for name, each in fitted.items()
                    if each.reads in (probes.FORCE, probes.VARIABLE) and not each.commanded
                ),
            ),
        )
        inertial = any_of(*(name for name, each in fitted.items() if each.reads == probes.SPECIFIC_FORCE))
        quantities = {}
        for name, readout in self.each.items():
            element = self._parts[readout.index].element if readout.reads in (probes.FORCE, probes.VARIABLE) else None
            is_line = readout.reads == probes.FORCE and isinstance(element, Line)
            quantities[name] = Quantity(
                readout.unit,
                showing(element, fitted) if isinstance(element, Catenary) else felt,
                checked_by=inertial if is_line or readout.reads in (probes.DISPLACEMENT, probes.STROKE) else (),
                sensed=readout.reads != probes.SEA,
                floor=0.0 if is_line else -np.inf,
                rests_at_zero=readout.reads in (*_OF_A_LOAD, probes.SPEED)
                and readout.unit not in ("rad/s", "rad", "1"),
                rings=isinstance(element, Catenary),
                optional=name in self.optional,
                commanded=readout.reads in (probes.POWER, probes.TOTAL_POWER)
                or readout.commanded
                or (element is not None and element.delivers_power and readout.unit in ("N", "N*m")),
            )
        return quantities | {
            "wave_elevation": Quantity("m", felt),
            "wave_direction": Quantity("rad", moved, sensed=False),
        }

    def _motions(self) -> Named:
        skeleton = self._skeleton
        for name, (body, mode) in skeleton.motions.items():
            frame, axis = skeleton.frames[body], AXES[mode % 3]
            if mode < 3:
                tide = -axis[2] * skeleton.floats(frame)
                yield (
                    name,
                    Readout("m", probes.DISPLACEMENT, frame, skeleton.bodies[body].centre_of_mass, axis, tide=tide),
                )
            else:
                yield name, Readout("rad", probes.ANGLE, frame, axis=axis)
        for place, coordinate in enumerate(skeleton.coordinates):
            if coordinate.mode is None:
                yield coordinate.name, Readout(coordinate.unit, probes.POSITION, place)

    def _elements(self) -> Named:
        for index, part in enumerate(self._parts):
            is_line, is_take_off = isinstance(part.element, Line), part.element.delivers_power
            own = [("tension" if is_line else "force", Readout("N", probes.FORCE, index), is_line or is_take_off)]
            if not isinstance(part.element, Catenary):
                own += [
                    ("stroke", Readout("m", probes.STROKE, index), is_take_off),
                    ("speed", Readout("m/s", probes.SPEED, index), is_take_off),
                ]
            own += [
                (name, Readout(unit, probes.VARIABLE, index, own=name, commanded=name in part.element.commanded), True)
                for name, unit in part.element.reported().items()
            ]
            own += [("power", Readout("W", probes.POWER, index), False)] * is_take_off
            self.optional |= {f"{part.name}_{name}" for name, _, always in own if not always}
            yield from ((f"{part.name}_{name}", readout) for name, readout, _ in own)
        if any(part.element.delivers_power for part in self._parts):
            yield "generator_power", Readout("W", probes.TOTAL_POWER)

    def _excitations(self) -> Named:
        skeleton = self._skeleton
        places = {each.name: place for place, each in enumerate(skeleton.coordinates)}
        jointed = any(body.joint for body in skeleton.bodies.values())
        for name, (body, mode) in skeleton.motions.items():
            if skeleton.bodies[body].in_file is not False:
                column = self._column(Column(body, mode)) if jointed else places[name]
                yield f"{name}_excitation", Readout("N" if mode < 3 else "N*m", probes.SEA, column=column)

    def _column(self, column: Column) -> int:
        self.columns.append(column)
        return self._skeleton.count + len(self.columns) - 1

    def _mounted(self) -> Named:
        for name, sensor in self._sensors.items():
            try:
                yield from [(name, self._mount(sensor, sensor.type))] if sensor.type else ()
            except ValueError as error:
                raise ValueError(f"[sensors.{name}] {error}") from None

    def _mount(self, sensor: MountedSensor, kind: str) -> Readout:
        frame, at = self._skeleton.frame(sensor.body), sensor.at or (0.0, 0.0, 0.0)
        axis = graticule(self._site, kind)[2] if kind in ("latitude", "longitude") else sensor.axis or AXES[2]
        readout = Readout(*_MOUNTED[kind], frame, at, axis)
        if kind == "pressure":
            if at[2] >= 0:
                raise ValueError("at must be under water")
            weight, column = self._site.water_density * GRAVITY, self._column(Column(at=at))
            return replace(
                readout, scale=-weight, zero=-weight * at[2], tide=-1.0, column=column, unmodelled=DIFFRACTED
            )
        return replace(readout, zero=dot(at, axis)) if readout.reads == probes.DISPLACEMENT else readout

    def _with_errors(self, name: str, readout: Readout) -> Readout:
        sensor = self._sensors[name]
        try:
            factor = units.factor(sensor.unit or readout.unit, readout.unit)
        except ValueError as error:
            raise ValueError(f"[sensors.{name}] unit: {error}") from None
        bias = BIAS.get(sensor.type or "", factor * sensor.noise) if sensor.bias is None else factor * sensor.bias
        wander = (
            GNSS_WANDER * (sensor.type in ("latitude", "longitude"))
            if sensor.wander is None
            else factor * sensor.wander
        )
        # A zero that is only as uncertain as the noise is not worth a state, unless the model integrates it.
        stated = (
            sensor.bias is not None or sensor.type in BIAS or (readout.reads, readout.unit) == (probes.VARIABLE, "Pa")
        )
        readout = replace(readout, bias=bias * stated, bias_learned_from=any_of(name))
        return replace(readout, wander=wander, wander_time=sensor.wander_time) if wander else readout
