"""The base class of every kind: a validated device file."""

import functools
import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from wavetwin.devices.adjustments import Adjustable
from wavetwin.devices.channels import check_name
from wavetwin.devices.drawing import Drawable
from wavetwin.devices.dynamics import Dynamics
from wavetwin.devices.limits import Limited
from wavetwin.devices.mistakes import Installed
from wavetwin.devices.naming import suggestion
from wavetwin.devices.sections import DEVICE_ID, Clock, Number, Section, Sensor, Site
from wavetwin.devices.uncertain_constants import Calibratable
from wavetwin.filtering.channel import Channel

__all__ = ["DEVICE_ID", "Channel", "Clock", "Device", "Number", "Section", "Sensor", "Site"]


class Device(Dynamics, Limited, Calibratable, Adjustable, Drawable, Installed):
    """A validated device file. Each kind is a subclass, and each base class has one side of what a kind provides."""

    @abstractmethod
    def check_possible(self) -> None:
        """Raise a ValueError that names the key if no such device can exist."""

    def warnings(self) -> list[str]:
        """What is allowed but probably a mistake."""
        return []

    def remarks(self) -> list[str]:
        """Sentences for `wavetwin check`: what was assumed or compared, and is probably right."""
        return []

    def fetch_hydrodynamics(self, device_file: Path) -> str | None:
        """The text of `[hydrodynamics] packed`, if the kind needs it and the device file lacks it."""
        return None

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

    def physics(self) -> Self:
        """Without its limits and channels, and how its files tell time: all that the model's state rests on."""
        return self.without_channels().model_copy(update={"limits": {}, "time": Clock()})

    def without_channels(self) -> Self:
        """Or their limits."""
        gone = {rule.kind for rule in self.rules() if rule.channel}
        limits = {kind: value for kind, value in self.limits.items() if kind not in gone}
        return self.model_copy(
            update={"channel_tables": {}, "watch_circle": None, "controller": None, "limits": limits}
        )

    @classmethod
    def template(cls) -> str | None:
        """A commented device file for `wavetwin new`: by default `template.toml`, beside the kind's class."""
        path = Path(inspect.getfile(cls)).with_name("template.toml")
        return path.read_text(encoding="utf-8") if path.is_file() else None

    @model_validator(mode="after")
    def _validate_whole(self) -> Self:
        """All its problems, one on each line."""
        self.check_possible()
        checks: list[Callable[[], object]] = [
            functools.partial(self._check_sensor, *each) for each in self.sensors.items()
        ]
        checks += [functools.partial(self._check_channel, name) for name in self.channel_tables]
        problems = []
        for check in *checks, self.rules:
            try:
                check()
            except ValueError as error:
                problems.append(str(error))
        if problems:
            raise ValueError("\n".join(problems))
        return self

    def _check_channel(self, name: str) -> None:
        try:
            others = {*self.quantities, *(self.controller.in_si() if self.controller else ())}
            check_name(name, others | (self.channel_tables.keys() - {name}))
        except ValueError as error:
            raise ValueError(f"[channels.{name}] {error}") from None

    def _check_sensor(self, name: str, sensor: Sensor) -> None:
        sensed = [each for each, quantity in self.quantities.items() if quantity.sensed]
        if name in sensed and self.has(name):
            self.model_copy(update={"sensors": {name: sensor}}).channels()
            return
        # Some quantities exist only once their sensor is fitted.
        fitted = self.model_copy(update={"sensors": dict.fromkeys(sensed, sensor)})
        cause = ", whose file lacks the part that it measures" if name in sensed else ""
        hint = suggestion("" if cause else name, filter(fitted.has, sensed))
        raise ValueError(f"[sensors.{name}] is no sensor of this device{cause}; {hint}")
