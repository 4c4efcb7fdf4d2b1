"""A device as it would be without some mistakes, and its readings."""

from collections.abc import Iterable

import numpy as np

from wavetwin.devices.mistakes import Mistake, all_changes
from wavetwin.devices.schema import Device
from wavetwin.numerics.compiled import Floats

OF_READINGS = "column", "scale", "offset", "delay"  # the keys of a sensor that leave the model as it is


class Mending:
    """Raises ValueError if no such device can exist."""

    def __init__(self, stated: Device, mistakes: Iterable[Mistake], *, moves: bool = True) -> None:
        """Unless it `moves` a sensor to what that truly measures, it does without it, and keeps the same outputs."""
        self.stated, self.mistakes = stated, tuple(mistakes)
        self.moves = {each.sensors[0]: each.read_as for each in self.mistakes if each.read_as and moves}
        left_out = [each.sensors[0] for each in self.mistakes if each.read_as and not moves]
        changes = all_changes(self.mistakes)
        own = {f"sensors.{name}.{key}" for name in stated.sensors for key in OF_READINGS}
        self.of_model = {key: value for key, value in changes.items() if key not in own}
        device = stated.with_constants(self.of_model) if self.of_model else stated
        sensors = {
            self.moves.get(name, name): sensor.model_copy(
                update={key: changes[path] for key in OF_READINGS if (path := f"sensors.{name}.{key}") in changes}
            )
            for name, sensor in device.sensors.items()
        }
        # A copy keeps the hydrodynamics that have been worked out.
        self.device = device.model_copy(update={"sensors": sensors}) if self.mistakes else stated
        self.device = self.device.with_constants({}) if self.moves else self.device
        before, after = stated.channels(), self.device.channels()
        names, columns = [self.moves.get(name, name) for name in before], [each.column for each in before.values()]
        # For each of its sensors, the place among the stated ones of the sensor that has its column.
        self.sources = [
            names.index(name) if columns[names.index(name)] == each.column else columns.index(each.column)
            for name, each in after.items()
        ]
        pairs = [(each, [*before.values()][source]) for each, source in zip(after.values(), self.sources, strict=True)]
        self.gains = np.array([new.gain / old.gain for new, old in pairs])
        self.left_out = np.isin([*after], left_out)
        self._zeros = np.array([old.bias for _, old in pairs]), np.array([new.bias for new, _ in pairs])

    def readings(self, table: Floats) -> Floats:
        """From a column for each stated sensor, one for each of its own."""
        if not self.mistakes:
            return table
        with np.errstate(over="ignore", invalid="ignore"):
            mended = (table[:, self.sources] - self._zeros[0]) * self.gains + self._zeros[1]
        return np.ascontiguousarray(np.where(self.left_out, np.nan, mended))
