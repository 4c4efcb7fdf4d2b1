"""The tables that every device file has."""

from datetime import date, datetime
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    field_validator,
    model_validator,
)

from wavetwin.devices import units
from wavetwin.devices.naming import suggestion

DEVICE_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"  # safe in a topic, a path and a tag
LONGEST_DELAY = 2.0  # s, either way. More is a wrong clock, and too late to say much of the present wave
Number = Annotated[float, Field(strict=True)]
ColumnName = Annotated[str, Field(min_length=1, max_length=200)]


class Section(BaseModel):
    """One table of a device file."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid", serialize_by_alias=True)

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """With a hint. A key that is misspelt is not reported as missing too."""
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        if not (unknown := [key for key in table if key not in keys] if isinstance(table, dict) else []):
            return validate(table)
        hints = {key: suggestion(str(key), keys) for key in unknown}
        errors: list[Any] = [
            {"type": "value_error", "loc": (), "input": key, "ctx": {"error": f"unknown key {key!r}; {hint}"}}
            for key, hint in hints.items()
        ]
        try:
            validate({key: value for key, value in table.items() if key in keys})
        except ValidationError as error:
            for each in error.errors():
                meant = each["type"] == "missing" and f"did you mean {each['loc'][0]!r}?" in hints.values()
                errors += [each] * (bool(each["loc"]) and not meant)
        raise ValidationError.from_exception_data(cls.__name__, errors)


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


class Scaled(Section):
    """A reading is `column * scale + offset`, in `unit`. `noise` and `range` are in that unit too."""

    column: ColumnName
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


class Sensor(Scaled):
    """A reading stamped t describes the time t - `delay`."""

    delay: Annotated[float, units.unit("s")] = 0.0

    @field_validator("delay")
    @classmethod
    def _short(cls, delay: float) -> float:
        if abs(delay) > LONGEST_DELAY:
            raise ValueError(f"should be at most {LONGEST_DELAY:g} s either way; beyond that, set the logger's clock")
        return delay
