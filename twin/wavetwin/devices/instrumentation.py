"""A device's quantities, the sensors that measure some of them, and what those make observable."""

from collections.abc import Mapping, Set
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from wavetwin.devices import units
from wavetwin.devices.channels import DISTANCE, MOST_CHANNELS, ChannelSection, Monitored, WatchCircle
from wavetwin.devices.controller import ControllerSection
from wavetwin.devices.sections import DEVICE_ID, Clock, Section, Sensor, Site
from wavetwin.filtering import observability
from wavetwin.filtering.channel import Channel
from wavetwin.filtering.model import Quantity
from wavetwin.numerics.compiled import Floats


class Instrumented(Section):
    quantities: ClassVar[Mapping[str, Quantity]]

    id: Annotated[str, Field(pattern=DEVICE_ID)]
    kind: str
    site: Site
    time: Clock = Clock()
    limits: dict[str, Any] = Field(default_factory=dict)
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    # The method `channels` is older than the table, and gives the sensors.
    channel_tables: dict[str, ChannelSection] = Field(default_factory=dict, alias="channels", max_length=MOST_CHANNELS)
    watch_circle: WatchCircle | None = None
    controller: ControllerSection | None = None

    def has(self, quantity: str) -> bool:
        """Whether this device has the part that the quantity belongs to."""
        return quantity in self.quantities

    def reported(self) -> dict[str, Quantity]:
        """The quantities that have columns in the output."""
        return {name: quantity for name, quantity in self.quantities.items() if self.has(name) or not quantity.optional}

    def channels(self) -> dict[str, Channel]:
        """The fitted sensors by quantity, in the kind's order."""
        channels = {}
        for name, quantity in self.quantities.items():
            if (sensor := self.sensors.get(name)) is None:
                continue
            try:
                factor, zero = units.conversion(sensor.unit or quantity.unit, quantity.unit)
            except ValueError as error:
                raise ValueError(f"[sensors.{name}] unit: {error}") from None
            low, high = (bound * factor + zero for bound in sensor.range or (-np.inf, np.inf))
            if quantity.switch and sensor.delay > 0:
                raise ValueError(
                    f"[sensors.{name}] delay: a switch drives the model as it is read, so a late one cannot be"
                    " compensated; leave its delay out"
                )
            gain, bias, noise = sensor.scale * factor, sensor.offset * factor + zero, sensor.noise * factor
            channels[name] = Channel(sensor.column, gain, bias, noise, low, high, sensor.delay)
        return channels

    def monitored(self) -> dict[str, Monitored]:
        """The `[channels]` by name, then the controller's state and the two coordinates of a watch circle."""
        channels = {name: table.in_si() for name, table in self.channel_tables.items()}
        for table in self.controller, self.watch_circle:
            channels |= table.in_si() if table else {}
        return channels

    def monitored_units(self) -> dict[str, str]:
        """The SI unit of all that is reported without the model."""
        return {name: each.unit for name, each in self.monitored().items()} | (
            {DISTANCE: "m"} if self.watch_circle else {}
        )

    def unit_of(self, name: str) -> str:
        """The SI unit of a quantity or a channel."""
        return self.quantities[name].unit if name in self.quantities else self.monitored_units()[name]

    def to_si(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """A logger's columns as readings by quantity or channel. Columns that neither uses are left out."""
        read = {**self.channels(), **self.monitored()}
        return {name: each.to_si(columns[each.column]) for name, each in read.items() if each.column in columns}

    def observable(self, sensors: Set[str]) -> list[str]:
        """The quantities that can be estimated from these sensors."""
        return [name for name in observability.observable(self.quantities, sensors) if self.has(name)]

    def unobservable_without(self, failed: Set[str]) -> set[str]:
        """The quantities that are no longer observable once these sensors have failed."""
        return set(self.observable(self.sensors.keys())) - set(self.observable(self.sensors.keys() - failed))

    revealed, hidden_without = observable, unobservable_without  # their names in release 0.1

    def __init_subclass__(cls, **options: Any) -> None:
        """A kind may override either name of such a pair, and both then give its answer."""
        super().__init_subclass__(**options)
        for pair in ("observable", "revealed"), ("unobservable_without", "hidden_without"):
            for name, other in pair, pair[::-1]:
                if name in vars(cls) and other not in vars(cls):
                    setattr(cls, other, vars(cls)[name])
