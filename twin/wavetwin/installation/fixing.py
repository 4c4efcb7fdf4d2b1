"""Writing what mends some mistakes into a device file."""

import functools
import re
import tomllib
from collections.abc import Sequence
from typing import Any

import tomlkit

from wavetwin.devices.mistakes import Mistake


def fixed(text: str, mistakes: Sequence[Mistake]) -> str:
    """The user's comments stay. What was done is said at the end, since an inline table has no room for that."""
    ending, text, notes = "\r\n" if "\r\n" in text else "\n", text.replace("\r\n", "\n"), []
    for mistake in mistakes:
        document: Any = tomlkit.parse(text)
        for key, value in mistake.changes.items():
            *path, last = key.split(".")
            functools.reduce(lambda table, part: table.setdefault(part, {}), path, document)[last] = value
        text = tomlkit.dumps(document)
        text = _renamed(text, mistake.sensors[0], mistake.read_as) if mistake.read_as else text
        notes += [f"Mended: {mistake.words}", *(f"  This fits as well: {each}" for each in mistake.rivals)]
    comments = "".join(f"# {' '.join(each.splitlines())}\n" for each in notes)
    return (f"{text.rstrip()}\n\n{comments}" if notes else text).replace("\n", ending)


def _renamed(text: str, old: str, new: str) -> str:
    """Wherever the name is a key of `sensors`, which it may be in a heading, an inline table or many dotted keys."""
    for match in reversed([*re.finditer(rf"\b{re.escape(old)}\b", text)]):
        tried = text[: match.start()] + new + text[match.end() :]
        if tomllib.loads(tried)["sensors"].get(new) != tomllib.loads(text)["sensors"].get(new):
            text = tried
    return text
