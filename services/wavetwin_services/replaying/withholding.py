"""Hiding sensors from the twin, to score it against them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from wavetwin import Device
from wavetwin.devices.naming import suggestion
from wavetwin.filtering.delays import without_delay
from wavetwin.numerics.compiled import Floats, Integers
from wavetwin.twin import NEW_RECORD
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import LATEST, SECOND, Samples

Withheld = Mapping[str, float]  # the seconds, from the start of each stretch, after which a sensor is hidden


def parse_withheld(options: Sequence[str], device: Device) -> Withheld:
    """Each is `SENSOR[@SECONDS]`."""
    by_column = {sensor.column: name for name, sensor in device.sensors.items()}
    withheld = {}
    for option in options:
        name, _, after = option.partition("@")
        name = name if name in device.sensors else by_column.get(name, name)
        if name not in device.sensors:
            raise InputError(f"--withhold {option}: {device.id} has no such sensor; {suggestion(name, device.sensors)}")
        try:
            withheld[name] = float(after or 0)
        except ValueError:
            withheld[name] = math.nan
        if not 0 <= withheld[name] < 1e9:
            raise InputError(f"--withhold {option}: expected the seconds from the start after the @, as in {name}@300")
    if withheld and all(withheld.get(name) == 0 for name in device.sensors):
        raise InputError("--withhold leaves the twin no sensor")
    return withheld


def without(device: Device, withheld: Withheld) -> Device:
    """A sensor that is withheld throughout is not fitted; one withheld later is a sensor that falls silent."""
    sensors = {name: sensor for name, sensor in device.sensors.items() if withheld.get(name) != 0}
    return device.model_copy(update={"sensors": sensors})


def split_readings(device: Device, blocks: Iterable[Samples], withheld: Withheld) -> Iterator[Samples]:
    """Readings by quantity, with what is hidden moved to `NAME withheld`."""
    previous = origin = -LATEST
    for block in blocks:
        readings = device.to_si(block.columns)
        if withheld:
            begins = np.diff(block.time, prepend=previous) > NEW_RECORD
            origins = np.maximum.accumulate(np.where(begins, block.time, origin))
            previous, origin = int(block.time[-1]), int(origins[-1])
            for name, after in withheld.items():
                hidden = block.time - origins >= after * SECOND
                readings[f"{name} withheld"] = np.where(hidden, readings[name], np.nan)
                readings[name] = np.where(hidden, np.nan, readings[name])
        yield Samples(block.time, readings)


def hidden_readings(device: Device, split: Samples, time: Integers) -> dict[str, Floats]:
    """What the withheld sensors say of some of the samples' times, with their delays taken out."""
    rows = np.searchsorted(split.time, time)
    return {
        name: without_delay(split.time, np.asarray(split.columns[f"{name} withheld"], float), sensor.delay)[rows]
        for name, sensor in device.sensors.items()
        if f"{name} withheld" in split.columns
    }
