"""The device file of a `monitor`."""

from collections.abc import Mapping
from typing import ClassVar, NoReturn

from wavetwin.devices.rules import Rule
from wavetwin.devices.schema import Device, Site
from wavetwin.filtering.model import Quantity
from wavetwin.hydrodynamics.waves import Waves
from wavetwin.numerics.compiled import Floats


class MonitorDevice(Device):
    quantities: ClassVar[Mapping[str, Quantity]] = {}
    takes_waves: ClassVar[bool] = False
    has_model: ClassVar[bool] = False

    kind: str = "monitor"
    site: Site = Site(water_depth=100.0)  # which nothing uses

    def check_possible(self) -> None:
        if self.sensors:
            raise ValueError("[sensors] feed a model, which needs a kind; without one, list the columns as [channels]")
        if not self.monitored():
            raise ValueError("there is no [channels.NAME] or [watch_circle] table, and a monitor needs one")

    def default_rules(self) -> list[Rule]:
        return []

    def model(self) -> NoReturn:
        raise ValueError(f"{self.id} has channels only, and no model")

    def respond(self, sea: Waves, times: Floats) -> NoReturn:
        self.model()

    def natural_period(self) -> NoReturn:
        self.model()
