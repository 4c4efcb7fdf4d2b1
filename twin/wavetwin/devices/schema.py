"""What every device file has, and what a kind must add to it."""

import functools
from abc import abstractmethod
from collections.abc import Mapping, Set
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from wavetwin.analysis.advice import Setting
from wavetwin.analysis.fatigue import Curve
from wavetwin.analysis.response import simulated_response
from wavetwin.calibration.constants import Constant, Oscillator
from wavetwin.compiled import Floats
from wavetwin.devices import units
from wavetwin.devices.limits import apply_limits
from wavetwin.devices.naming import suggestion
from wavetwin.events import Rule
from wavetwin.filtering.model import Model, Quantity
from wavetwin.parts.waves import Waves, crest_bound

DEVICE_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"  # safe in a topic, a path and a tag
Number = Annotated[float, Field(strict=True)]


class Section(BaseModel):
    """One table of a device file."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        # Checked first, or a misspelt key would be reported as a missing one.
        if isinstance(table, dict):
            for key in table:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key {key!r}; {suggestion(key, cls.model_fields)}")
        return table


class Site(Section):
    water_depth: Annotated[units.Length, Field(le=12_000)]
    water_density: units.Density = 1025.0
    air_density: units.Density = 1.225


class Clock(Section):
    """How the logger's files tell time."""

    column: str | None = None
    start: datetime | date | str | None = Field(default=None, union_mode="smart")
    timezone: str | None = None
    format: str | None = None
    rate: Annotated[float, units.unit("Hz"), units.POSITIVE] | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("is not a time zone; expected a name such as 'Europe/Madrid'") from None
        return name


class Sensor(Section):
    """A reading is `column * scale + offset`, in `unit`. `noise` and `range` are in that unit too."""

    column: Annotated[str, Field(min_length=1, max_length=200)]
    unit: str | None = None
    noise: Annotated[Number, units.NOT_NEGATIVE]
    scale: Number = 1.0
    offset: Number = 0.0
    range: tuple[Number, Number] | None = None

    @field_validator("noise", "offset", mode="before")
    @classmethod
    def _bare(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError("should be a bare number, in the sensor's unit")
        return value

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale = 0 would erase every reading")
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError(f"range = {list(self.range)} must be [lowest, highest]")
        return self


@dataclass(frozen=True)
class Channel:
    """A fitted sensor in SI units: the quantity is `raw * gain + bias`."""

    column: str
    gain: float
    bias: float
    noise: float
    low: float
    high: float

    def to_si(self, raw: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return raw * self.gain + self.bias


class Device(Section):
    """A validated device file. Each kind is a subclass."""

    quantities: ClassVar[Mapping[str, Quantity]]
    takes_waves: ClassVar[bool] = True  # whether its power comes from them
    power_quantity: ClassVar[str] = "generator_power"  # what the device delivers
    motions: ClassVar[tuple[str, ...]] = ()  # the quantities that `response` gives
    event_quantities: ClassVar[Mapping[str, str]] = {}  # the events that a dashboard draws, and what each watches

    id: Annotated[str, Field(pattern=DEVICE_ID)]
    kind: str
    site: Site
    time: Clock = Clock()
    limits: dict[str, Any] = {}
    sensors: dict[str, Sensor] = {}

    @abstractmethod
    def check_possible(self) -> None:
        """Raise a ValueError that names the key if no such device can exist."""

    @abstractmethod
    def default_rules(self) -> list[Rule]:
        """The kind's events, with limits worked out from its physics."""

    @abstractmethod
    def model(self) -> Model:
        """The reduced model that the filter runs."""

    @abstractmethod
    def respond(self, sea: Waves, times: Floats) -> dict[str, Floats]:
        """Every quantity at `times` (s) by the full physics, starting from rest."""

    @abstractmethod
    def natural_period(self) -> float:
        """s. It sets the scale of the waves that matter."""

    def absorbed_power(self, values: Mapping[str, Floats]) -> Floats:
        """W taken from the waves, given the quantities."""
        return values["generator_power"]

    def power_bound(self, frequency: Floats) -> Floats:
        """The most W that any control could absorb from waves of 1 m amplitude, against ω."""
        return crest_bound(frequency, self.site.water_depth, self.site.water_density)

    def wave_response(self, period: float, amplitude: float) -> dict[str, float]:
        """Each motion per metre of a regular wave's amplitude, and `mean_power` in W."""
        return simulated_response(self, period, amplitude)

    def small_wave_response(self, period: float) -> dict[str, float]:
        """The limit of `wave_response` in small waves, with power scaled to an amplitude of one metre."""
        amplitude = 1e-5 * self.natural_period() ** 2
        found = self.wave_response(period, amplitude)
        return {name: value / amplitude**2 if name.endswith("_power") else value for name, value in found.items()}

    def settings(self, hm0: float, tp: float) -> list[Setting]:
        """What an operator could change to suit a sea of this height (m) and peak period (s)."""
        return []

    def as_found(self, estimates: Mapping[str, float]) -> Self:
        """The device as the twin's latest estimates show it, such as at the present tide."""
        return self

    def fetch_hydrodynamics(self, device_file: Path) -> str | None:
        """The text of `[hydrodynamics] packed`, if the kind needs it and the device file lacks it."""
        return None

    def fatigue_curve(self) -> Curve | None:
        """The load whose cycles wear the device, if there is one."""
        return None

    def schematic(self) -> str | None:
        """An SVG drawing that the console moves with the estimates. `web/static/schematic.js` lists how."""
        return None

    def uncertain_constants(self) -> list[Constant]:
        """What calibration can fit to records."""
        return []

    def oscillator(self) -> Oscillator | None:
        """The device in a free-decay test, if it can have one."""
        return None

    def warnings(self) -> list[str]:
        """What is allowed but probably a mistake."""
        return []

    def has(self, quantity: str) -> bool:
        """Whether this device has the part that the quantity belongs to."""
        return quantity in self.quantities

    def reported(self) -> dict[str, Quantity]:
        """The quantities that have columns in the output."""
        return {name: quantity for name, quantity in self.quantities.items() if self.has(name) or not quantity.optional}

    def revealed(self, sensors: Set[str]) -> list[str]:
        """The quantities that these sensors can reveal."""
        return [
            name
            for name, quantity in self.quantities.items()
            if self.has(name) and (name in sensors or any(sensors >= group for group in quantity.revealed_by))
        ]

    def hidden_without(self, failed: Set[str]) -> set[str]:
        """The quantities that are no longer revealed once these sensors have failed."""
        return set(self.revealed(self.sensors.keys())) - set(self.revealed(self.sensors.keys() - failed))

    def rules(self) -> list[Rule]:
        """The kind's events, with the file's `[limits]` in place of the defaults."""
        limitable = {name: quantity.unit for name, quantity in self.quantities.items() if self.has(name)}
        return apply_limits(self.default_rules(), self.limits, limitable)

    def channels(self) -> dict[str, Channel]:
        """The fitted sensors by quantity, in the kind's order."""
        channels = {}
        for name, quantity in self.quantities.items():
            if (sensor := self.sensors.get(name)) is None:
                continue
            try:
                factor = units.factor(sensor.unit or quantity.unit, quantity.unit)
            except ValueError as error:
                raise ValueError(f"[sensors.{name}] unit: {error}") from None
            low, high = (bound * factor for bound in sensor.range or (-np.inf, np.inf))
            channels[name] = Channel(
                sensor.column, sensor.scale * factor, sensor.offset * factor, sensor.noise * factor, low, high
            )
        return channels

    def to_si(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """A logger's columns as readings by quantity. Columns that no sensor uses are left out."""
        return {
            name: each.to_si(columns[each.column]) for name, each in self.channels().items() if each.column in columns
        }

    def constant(self, key: str) -> Any:
        """The value at a dotted key such as `float.mass`, or None."""
        value: Any = self
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
        return value

    def with_constants(self, values: Mapping[str, Any]) -> Self:
        """A validated copy with other values at some dotted keys."""
        table = self.model_dump(exclude_none=True)
        for key, value in values.items():
            *path, last = key.split(".")
            functools.reduce(lambda inner, part: inner.setdefault(part, {}), path, table)[last] = value
        return self.model_validate(table)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        self.check_possible()
        measurable = [name for name, quantity in self.quantities.items() if quantity.sensed and self.has(name)]
        for name in self.sensors:
            if name not in measurable:
                raise ValueError(f"[sensors.{name}] is no sensor of this device; {suggestion(name, measurable)}")
        self.channels()
        self.rules()
        return self
