"""Reading device files, with one clear message for whatever is wrong."""

import codecs
import tomllib
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wavetwin.devices.schema import Device
from wavetwin.naming import suggestion

LARGEST_FILE = 2048 * 1024  # with its packed coefficients


class DeviceError(ValueError):
    """A device file that cannot be used. The message names the file, the key and the cause."""


def load_device(path: str | PathLike[str]) -> Device:
    """Read and validate a device file."""
    return load_with_text(Path(path))[0]


def load_with_text(path: Path) -> tuple[Device, str]:
    """The text has any hydrodynamic coefficients packed into it, so that a copy of it needs no other file."""
    text = read_device_text(path)
    device = parse_device(text, str(path))
    try:
        packed = device.fetch_hydrodynamics(path)
    except ValueError as error:
        raise DeviceError(f"{path}: {error}") from None
    if packed is None:
        return device, text
    import tomlkit  # slow to load

    document = tomlkit.parse(text)
    table = document.setdefault("hydrodynamics", {})
    table.pop("file", None)
    table["packed"] = packed
    return parse_device(text := tomlkit.dumps(document), str(path)), text


def read_device_text(path: str | PathLike[str]) -> str:
    try:
        with Path(path).open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise DeviceError(f"{path}: {error.strerror}") from None
    if len(content) > LARGEST_FILE:
        raise DeviceError(f"{path}: a device file is at most {LARGEST_FILE // 1024} kB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DeviceError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None


def parse_device(text: str, source: str) -> Device:
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise DeviceError(f"{source}: not valid TOML: {error}") from None
    except RecursionError:
        raise DeviceError(f"{source}: not valid TOML: nested too deeply") from None
    kinds = entry_points(group="wavetwin.kinds")
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in kinds.names:
        problem = "kind is missing" if kind is None else f"kind = {kind!r} is unknown"
        raise DeviceError(f"{source}: {problem}; {suggestion(str(kind or ''), kinds.names)}")
    device_class: type[Device] = kinds[kind].load()
    try:
        return device_class.model_validate(table)
    except ValidationError as error:
        raise DeviceError(f"{source}: {describe(error, table)}") from None


def describe(error: ValidationError, table: dict[str, Any]) -> str:
    """The first of pydantic's complaints as `[table] key = value: cause`."""
    problem = error.errors()[0]
    path: list[str] = []
    value: Any = table
    for part in problem["loc"]:  # also holds list indices and the names of union members
        if isinstance(value, dict) and part in value:
            path.append(str(part))
            value = value[part]
        elif isinstance(value, list) and isinstance(part, int) and part < len(value) and isinstance(value[part], dict):
            path.append(str(part + 1))
            value = value[part]
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if problem["type"] == "string_pattern_mismatch":
        cause = "use up to 64 letters, digits, '-', '_' and '.', starting with a letter or digit"
    elif problem["type"] == "union_tag_not_found":
        cause = "type is missing"
    elif problem["type"] in ("model_type", "dict_type", "model_attributes_type"):
        cause = "should be a table"
    if isinstance(value, dict):
        if problem["type"] == "missing":
            cause = f"{problem['loc'][-1]} is missing"
        return f"[{'.'.join(path)}] {cause}" if path else cause
    section = f"[{'.'.join(path[:-1])}] " if len(path) > 1 else ""
    return f"{section}{path[-1]} = {repr(value)[:60]}: {cause}"
