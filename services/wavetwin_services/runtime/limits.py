"""Limits that operators change: they lie over the device file, which stays as it is."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import tomlkit

from wavetwin import Device, DeviceError
from wavetwin.devices import units
from wavetwin.devices.rules import Rule
from wavetwin_services.formatting import amount, title, words
from wavetwin_services.site.device_files import DeviceFile, parsed
from wavetwin_services.store import overrides
from wavetwin_services.store.database import Connection

_FIELDS = {"critical": "limit", "warning": "warning level", "delay": "delay"}

log = logging.getLogger(__name__)


def with_overrides(db: Connection, file: DeviceFile) -> DeviceFile:
    """An override lapses once the file's own entry is edited, or once it no longer suits the rest of the file."""
    for kind, (settings, in_file) in overrides.read(db, file.device.id).items():
        try:
            if file.device.limits.get(kind) != in_file:
                raise DeviceError("the file now sets it otherwise")
            file = with_limit(file, kind, settings)
        except DeviceError as error:
            log.warning("%s: the operator's change to %s no longer holds: %s", file.path, kind, error)
            overrides.drop(db, file.device.id, kind)
    return file


def with_limit(file: DeviceFile, kind: str, settings: Mapping[str, Any]) -> DeviceFile:
    """DeviceError if the limit cannot be."""
    document = tomlkit.parse(file.text).unwrap()
    document.setdefault("limits", {})[kind] = dict(settings)
    return replace(file, device=parsed(text := tomlkit.dumps(document)), text=text)


def merged(device: Device, rule: Rule, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The limit's whole table. A change to None leaves its key out."""
    entry = device.limits.get(rule.kind, {})
    table = dict(entry) if isinstance(entry, dict) else {"critical": entry, "priority": rule.priority}
    if changes.get("critical") is not None:
        table.pop("priority", None)
    return {key: value for key, value in (table | dict(changes)).items() if value is not None}


def objection(device: Device, rule: Rule, settings: Mapping[str, Any]) -> str | None:
    """The usual reasons why a limit's table is refused, in an operator's words."""
    unit, levels = device.unit_of(rule.quantity), {"critical": rule.limit}
    for key in (key for key in _FIELDS if key in settings):
        try:
            levels[key] = units.to_si(settings[key], "s" if key == "delay" else unit)
        except ValueError as error:
            why = "write it with a decimal point, and no comma" if "," in str(settings[key]) else error
            return f"the {_FIELDS[key]} cannot be read: {why}"
    size, sign = (abs if rule.side == "either" else float), -1 if rule.side == "below" else 1
    for key in (key for key in ("critical", "warning") if key in levels):
        if sign * (levels[key] - size(rule.normal)) <= 0:
            side, rest = "below" if sign < 0 else "above", amount(rule.normal, unit)
            return f"the {_FIELDS[key]} must be {side} {rest}, which is the {words(rule.quantity)} at rest"
    if "warning" in levels and sign * (levels["critical"] - levels["warning"]) <= 0:
        warning, limit = (amount(levels[key], unit, digits=4) for key in ("warning", "critical"))
        return f"the warning level, {warning}, must come before the limit, {limit}"
    return None


def describe_changes(before: Device, after: Device) -> list[str]:
    """A sentence for each limit that differs."""
    old, new = ({rule.kind: rule for rule in device.rules()} for device in (before, after))
    sentences = [f"{title(kind)} is no longer a limit." for kind in old if kind not in new]
    for kind, rule in new.items():
        now, was = _in_words(after, rule), _in_words(before, old[kind]) if kind in old else {}
        if parts := [
            f"{key} {f'from {was[key]} to ' if was else ''}{now[key]}" for key in now if now[key] != was.get(key)
        ]:
            sentences.append(f"{title(kind)}: {', '.join(parts)}.")
    return sentences


def _in_words(device: Device, rule: Rule) -> dict[str, str]:
    unit = device.unit_of(rule.quantity)
    return {
        "limit": amount(rule.limit, unit, digits=5),
        "warning": "none" if rule.warning is None else amount(rule.warning, unit, digits=5),
        "priority": rule.priority,
        "delay": amount(rule.delay, "s"),
        "deadband": "default" if rule.deadband is None else amount(rule.deadband, unit, difference=True),
    }
