"""Reading device files, with a clear line for each thing that is wrong."""

import codecs
import re
import tomllib
from importlib.metadata import entry_points
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wavetwin.devices.naming import suggestion
from wavetwin.devices.schema import Device

LARGEST_FILE = 2048 * 1024  # with its packed coefficients
MOST_PROBLEMS = 30  # that are listed
_WITHOUT_A_MODEL = {"id", "site", "time", "limits", "channels", "watch_circle"}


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
    if "kind" not in table and table.keys() & {"channels", "watch_circle"} and table.keys() <= _WITHOUT_A_MODEL:
        table["kind"] = "monitor"
    try:
        device_class = kind_class(table.get("kind"))
    except ValueError as error:
        raise DeviceError(f"{source}: {error}") from None
    try:
        return device_class.model_validate(table)
    except ValidationError as error:
        problems = [*_problems(error, table), *_hidden_problems(device_class, error, table)]
        lines = [f"{source}: {line}" for line in dict.fromkeys(problems)]
        more = [f"and {len(lines) - MOST_PROBLEMS} more"] * (len(lines) > MOST_PROBLEMS)
        raise DeviceError("\n".join(lines[:MOST_PROBLEMS] + more)) from None


def kind_class(kind: object) -> type[Device]:
    kinds = entry_points(group="wavetwin.kinds")
    if not isinstance(kind, str) or kind not in kinds.names:
        problem = "kind is missing" if kind is None else f"kind = {kind!r} is unknown"
        raise ValueError(f"{problem}; {suggestion(str(kind or ''), kinds.names)}")
    device_class: type[Device] = kinds[kind].load()
    return device_class


def _problems(error: ValidationError, table: dict[str, Any]) -> list[str]:
    """One for each place: a value that may have several types gets a complaint for each."""
    by_place: dict[str, str] = {}
    for problem in error.errors():
        for line in describe(problem, table).splitlines():
            by_place.setdefault(line.partition(": ")[0] if " = " in line else line, line)
    return list(by_place.values())


def _hidden_problems(device_class: type[Device], error: ValidationError, table: dict[str, Any]) -> list[str]:
    """Sensors and limits are checked only on a sound machine, so the template's tables stand in for faulty ones."""
    template, mended, gone = tomllib.loads(device_class.template() or ""), dict(table), set()
    for problem in error.errors():
        name, entry = (*(problem["loc"] or [problem["input"]]), None)[:2]
        if not isinstance(name, str):
            return []  # they have been checked
        if name in ("sensors", "channels") and isinstance(mended.get(name), dict) and entry in table[name]:
            mended[name] = {key: value for key, value in mended[name].items() if key != entry}
            gone.add(entry)
        elif name in template and name not in ("sensors", "channels", "limits"):
            mended[name] = template[name]
        else:
            mended.pop(name, None)
    try:
        device_class.model_validate(mended)
    except ValidationError as later:
        # Which parts and limits there are may depend on what was replaced.
        sure = re.compile(r"\[(sensors|limits|channels)\b(?!.*(lacks the part|at rest|must come before))")
        events = "|".join(device_class.event_quantities) or ".*"
        return [
            line
            for line in _problems(later, mended)
            if sure.match(line)
            and not re.search(rf"'({events})' is no event of", line)
            and not any(f"= {each!r}" in line for each in gone)
        ]
    return []


def describe(problem: Any, table: dict[str, Any]) -> str:
    """One of pydantic's complaints as `[table] key = value: cause`."""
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
