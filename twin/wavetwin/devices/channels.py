"""What is monitored without a model: the tables `[channels.NAME]` and `[watch_circle]`."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from wavetwin.devices import units
from wavetwin.devices.geodesy import metres_per_degree
from wavetwin.devices.sections import ColumnName, Number, Scaled, Section
from wavetwin.filtering.channel import Channel
from wavetwin.numerics.compiled import Floats

MOST_CHANNELS = 200
NORTH, EAST, DISTANCE = "station_north", "station_east", "station_distance"  # m from the watch circle's centre
FARTHEST_ZERO = 100e3  # m. Farther from the centre, a coordinate of exactly zero is a receiver without a fix


@dataclass(frozen=True, kw_only=True)
class Monitored(Channel):
    """A channel in SI units."""

    unit: str
    timeout: float | None = None  # s without a reading after which it is missing; by default from its own rate
    bit: int | None = None

    def to_si(self, raw: Floats) -> Floats:
        if self.bit is None:
            return super().to_si(raw)
        with np.errstate(invalid="ignore"):
            return np.where(raw == np.floor(raw), np.floor(raw / 2.0**self.bit) % 2, np.nan)


@dataclass(frozen=True, kw_only=True)
class Coordinate(Monitored):
    """A latitude or a longitude, as metres from a centre."""

    def to_si(self, raw: Floats) -> Floats:
        no_fix = ~(np.abs(raw) <= 360) | ((raw == 0) & (abs(self.bias) > FARTHEST_ZERO))
        turn = 360 * self.gain
        return np.asarray((super().to_si(np.where(no_fix, np.nan, raw)) + turn / 2) % turn - turn / 2)


class ChannelSection(Scaled):
    noise: Annotated[Number, units.NOT_NEGATIVE] = 0.0
    bit: Annotated[int, Field(strict=True, ge=0, le=52)] | None = None  # of a status word, from the lowest
    timeout: Annotated[float, units.unit("s"), units.POSITIVE, Field(le=1e7)] | None = None

    @model_validator(mode="after")
    def _convertible(self) -> Self:
        if self.bit is not None and (self.unit or self.scale != 1 or self.offset):
            raise ValueError("a bit is 0 or 1, so it takes no unit, scale or offset")
        self.in_si()
        return self

    def in_si(self) -> Monitored:
        try:
            si_unit = units.si_unit_of(self.unit or "1")
        except ValueError as error:
            raise ValueError(f"unit: {error}") from None
        factor, zero = units.conversion(self.unit or "1", si_unit)
        low, high = (bound * factor + zero for bound in self.range or (-np.inf, np.inf))
        gain, bias, noise = self.scale * factor, self.offset * factor + zero, self.noise * factor
        return Monitored(self.column, gain, bias, noise, low, high, unit=si_unit, timeout=self.timeout, bit=self.bit)


class WatchCircle(Section):
    latitude: Annotated[Number, Field(ge=-85, le=85)]  # degrees, of its centre
    longitude: Annotated[Number, Field(ge=-180, le=180)]
    radius: Annotated[units.Length, Field(le=50e3)]
    latitude_column: ColumnName = "latitude"
    longitude_column: ColumnName = "longitude"
    timeout: Annotated[float, units.unit("s"), units.POSITIVE, Field(le=1e7)] | None = None

    def in_si(self) -> dict[str, Monitored]:
        axes = (NORTH, self.latitude_column, self.latitude), (EAST, self.longitude_column, self.longitude)
        return {
            name: Coordinate(column, metres, -centre * metres, 0.0, -np.inf, np.inf, unit="m", timeout=self.timeout)
            for (name, column, centre), metres in zip(axes, metres_per_degree(self.latitude), strict=True)
        }


def check_name(name: str, taken: Collection[str]) -> None:
    """It becomes the name of columns and of InfluxDB's fields, beside those that are `taken`."""
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
        raise ValueError("needs a name of up to 40 small letters, digits and '_', starting with a letter")
    if name.endswith(("_sd", "_flag")):
        raise ValueError("needs a name that ends in neither _sd nor _flag, which are added to it")
    if re.sub("_(min|max)$", "", name) in taken or name in ("time", "samples", NORTH, EAST, DISTANCE):
        raise ValueError("needs a name of its own; a quantity that the model uses goes under [sensors]")
