"""Device files as the commands use them."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wavetwin import Device, DeviceError
from wavetwin.devices.loading import load_with_text, parse_device, read_device_text
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DeviceFile:
    device: Device
    text: str  # with any coefficients packed into it
    path: Path
    source: str  # as it was read


def open_device(path: Path, *, needs_sensors: bool = True) -> DeviceFile:
    try:
        source, (device, text) = read_device_text(path), load_with_text(path)
    except DeviceError as error:
        raise InputError(str(error)) from None
    if needs_sensors and not (device.sensors or device.monitored()):
        raise InputError(f"{path}: there is no [sensors.NAME] or [channels.NAME] table, and a twin needs one")
    columns = [sensor.column for sensor in device.sensors.values()]
    shared = [f"two sensors read the column {name!r}" for name in dict.fromkeys(columns) if columns.count(name) > 1]
    for warning in [*device.warnings(), *shared]:
        log.warning("%s: warning: %s", path, warning)
    return DeviceFile(device, text, path, source)


def open_model(path: Path, *, needs_sensors: bool = True) -> DeviceFile:
    """For the commands that work on the physics, and have no use for channels."""
    file = open_device(path, needs_sensors=False)
    if not file.device.has_model:
        raise InputError(f"{path}: this device has channels only; give it a kind, as `wavetwin new` does")
    if needs_sensors and not file.device.sensors:
        raise InputError(f"{path}: there is no [sensors.NAME] table, and a twin needs at least one")
    return replace(file, device=file.device.without_channels())


@functools.lru_cache(maxsize=64)
def parsed(text: str) -> Device:
    """From a text that needs no other file."""
    return parse_device(text, "the device file")


def open_devices(paths: Sequence[Path]) -> list[DeviceFile]:
    """A folder stands for all the device files in it."""
    files: dict[str, tuple[Path, DeviceFile]] = {}
    for given in paths:
        for path in sorted(given.glob("*.toml")) if given.is_dir() else [given]:
            file = open_device(path)
            if file.device.id in files:
                raise InputError(f"{path}: id = {file.device.id!r} is also that of {files[file.device.id][0]}")
            files[file.device.id] = path, file
    if not files:
        raise InputError(f"{paths[0]}: no device files here")
    return [file for _, file in files.values()]


def columns_of(device: Device) -> list[str]:
    """Those that its sensors and channels read."""
    return list(dict.fromkeys(each.column for each in (device.channels() | device.monitored()).values()))


def layout_of(device: Device) -> Layout:
    """What to look for in the device's data files."""
    return Layout.of(
        [each.column for each in device.sensors.values()], columns_of(device), Clock(**device.time.model_dump())
    )
