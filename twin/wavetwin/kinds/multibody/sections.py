"""The tables of a multibody device file. Points are in m at rest: x and y level, z up from the still water."""

import math
import re
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SerializeAsAny, model_validator

from wavetwin.devices import units
from wavetwin.devices.naming import suggestion
from wavetwin.devices.sections import Number, Section, Sensor, Site
from wavetwin.mechanics.element import Element, Point

Angle = Annotated[float, units.unit("rad"), Field(ge=-2 * math.pi, le=2 * math.pi)]
Inertia = Annotated[float, units.unit("kg*m^2"), units.POSITIVE]
Reference = Annotated[int, Field(ge=1, strict=True)] | Annotated[str, Field(max_length=100)]
RigidMode = Literal["surge", "sway", "heave", "roll", "pitch", "yaw"]
_RESERVED = r"time|chain_(weight|drag|inertia)|.*_(sd|flag|offset|gain|min|max)"  # as columns of the output have them


def check_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or re.fullmatch(_RESERVED, name):
        raise ValueError(
            f"{name[:50]!r} cannot be a name: use up to 40 small letters, digits and '_', starting with a letter and"
            " not ending in _sd, _flag, _offset, _gain, _min or _max; time, chain_weight, chain_drag and chain_inertia"
            " are taken"
        )
    return name


def _direction(axis: Any) -> Any:
    if not isinstance(axis, str):
        return axis
    if not re.fullmatch(r"-?[xyz]", axis):
        raise ValueError('should be "x", "y" or "z", with or without a minus sign; or three numbers')
    return tuple((-1.0 if axis[0] == "-" else 1.0) * (axis[-1] == each) for each in "xyz")


def _of_unit_length(axis: tuple[float, float, float]) -> tuple[float, float, float]:
    if not 1e-9 < (length := math.hypot(*axis)) < 1e9:
        raise ValueError("has no direction")
    return axis[0] / length, axis[1] / length, axis[2] / length


def _element(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    types, name = entry_points(group="wavetwin.elements"), table.get("type")
    if not isinstance(name, str) or name not in types.names:
        problem = "type is missing" if name is None else f"type = {repr(name)[:50]} is unknown"
        raise ValueError(f"{problem}; {suggestion(str(name or ''), types.names)}")
    return types[name].load().model_validate(table)


Axis = Annotated[tuple[Number, Number, Number], BeforeValidator(_direction), AfterValidator(_of_unit_length)]
AnyElement = Annotated[SerializeAsAny[Element], BeforeValidator(_element)]


class ChartedSite(Site):
    latitude: Annotated[Number, Field(ge=-85, le=85)] | None = None  # degrees, of the origin
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    current: Annotated[float, units.unit("m/s"), units.POSITIVE, Field(le=10)] | None = None  # its usual speed
    bearing: Angle = math.pi / 2  # of the x axis, clockwise from north
    wave_direction: Angle = 0.0  # towards which simulated waves travel, anticlockwise from x


class HydrodynamicsSection(Section):
    file: str | None = None
    packed: str | None = None
    symmetry: Literal["axial", "port_starboard"] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.packed is None):
            raise ValueError("needs file, the output of a panel method; or packed, but not both")
        return self


class JointSection(Section):
    type: Literal["fixed", "slider", "hinge"]
    to: str | None = None  # a body; else the bed
    axis: Axis | None = None
    at: Point | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = {"fixed": set(), "slider": {"axis"}, "hinge": {"axis", "at"}}[self.type]
        if {key for key in ("axis", "at") if getattr(self, key) is not None} != needed:
            raise ValueError("a hinge takes axis and at, a slider takes axis, and a fixed joint neither")
        return self


class StiffnessSection(Section):
    heave: Annotated[float, units.unit("N/m"), units.NOT_NEGATIVE] | None = None
    roll: Annotated[float, units.unit("N*m")] | None = None
    pitch: Annotated[float, units.unit("N*m")] | None = None


class BodySection(Section):
    mass: units.Mass
    centre_of_mass: Point
    inertia: tuple[Inertia, Inertia, Inertia] | None = None
    gyration_radii: tuple[units.Length, units.Length, units.Length] | None = None
    modes: Annotated[tuple[RigidMode, ...], Field(min_length=1)] | None = None
    joint: JointSection | None = None
    in_file: Literal[False] | Reference | None = None
    rotation_centre: Point | None = None
    volume: Annotated[float, units.unit("m^3"), units.POSITIVE] | None = None
    stiffness: StiffnessSection = StiffnessSection()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.inertia and self.gyration_radii:
            raise ValueError("give inertia or gyration_radii, but not both")
        if self.modes and self.joint:
            raise ValueError("a body on a joint moves as that allows, so leave modes out")
        return self

    def inertias(self) -> list[float] | None:
        """kg m², about its centre of mass."""
        return (
            [*self.inertia]
            if self.inertia
            else self.gyration_radii and [self.mass * each**2 for each in self.gyration_radii]
        )


class ModeSection(Section):
    """A generalised mode. Its numbers are in SI units for one `unit` of it."""

    in_file: Reference | None = None
    unit: Literal["m", "rad"] = "m"
    mass: Annotated[Number, units.NOT_NEGATIVE] = 0.0
    stiffness: Number | None = None
    # A water column: a piston that rises within a body from its mouth `at`, up to the still water.
    area: units.Area | None = None
    at: Point | None = None
    body: str | None = None

    @model_validator(mode="after")
    def _whole_column(self) -> Self:
        if (self.area is None) != (self.at is None) or (self.body and not self.at):
            raise ValueError("a water column needs both area and at, the centre of its mouth")
        if self.at and (self.at[2] >= 0 or self.unit != "m" or self.stiffness is not None):
            raise ValueError("a water column's mouth is under water, it moves in m, and its area gives its stiffness")
        return self


class MountedSensor(Sensor):
    """Without a `type`, it measures the quantity that it is named after. `bias` and `wander` are sd, in its unit."""

    type: Literal["accelerometer", "gyro", "inclinometer", "position", "latitude", "longitude", "pressure"] | None = (
        None
    )
    body: str | None = None
    at: Point | None = None
    axis: Axis | None = None
    bias: Annotated[Number, units.NOT_NEGATIVE] | None = None
    wander: Annotated[Number, units.NOT_NEGATIVE] | None = None
    wander_time: Annotated[float, units.unit("s"), Field(ge=1)] = 60.0

    @model_validator(mode="after")
    def _mounted(self) -> Self:
        if self.type is None and (self.body or self.at or self.axis):
            raise ValueError("body, at and axis need a type")
        if self.type in ("accelerometer", "position", "latitude", "longitude", "pressure") and self.at is None:
            raise ValueError("at is missing: where it is mounted")
        if self.type and (self.axis is None) != (self.type in ("latitude", "longitude", "pressure")):
            raise ValueError("axis is missing" if self.axis is None else f"a sensor of {self.type} has no axis")
        if self.type in ("latitude", "longitude") and self.unit:
            raise ValueError("leave unit out: its column is in decimal degrees, and its errors are in m")
        return self


def boxes(sensors: Mapping[str, MountedSensor]) -> list[list[str]]:
    """The sensors that share a place: each IMU's, then each antenna's.

    A gyro or an inclinometer that has no place is part of its body's first IMU.
    """
    imus, antennas = dict[Any, list[str]](), dict[Any, list[str]]()
    for name, sensor in sensors.items():
        if sensor.type in ("accelerometer", "latitude", "longitude"):
            (imus if sensor.type == "accelerometer" else antennas).setdefault((sensor.body, sensor.at), []).append(name)
    for name, sensor in sensors.items():
        fitting = (box for (body, at), box in imus.items() if body == sensor.body and sensor.at in (None, at))
        if sensor.type in ("gyro", "inclinometer"):
            next(fitting, []).append(name)
    return [*imus.values(), *antennas.values()]
