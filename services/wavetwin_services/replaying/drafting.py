"""`wavetwin new`: a kind's template, with the columns of a data file as its sensors and channels."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tomlkit

from wavetwin.devices import units
from wavetwin.devices.channels import MOST_CHANNELS, check_name
from wavetwin.devices.loading import kind_class
from wavetwin.filtering.model import Quantity
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import Values
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.record import read_files

COLUMNS = "# What the logger records"  # in a template, the line from which a data file replaces it
# Words in a heading that stand for one in a quantity's name.
_SYNONYMS = {
    "encoder": "angle", "rpm": "speed", "omega": "speed", "load": "tension", "amps": "current", "pres": "pressure",
    "press": "pressure", "accel": "acceleration", "acc": "acceleration", "wave": "elevation", "stroke": "position",
    "valve": "open", "lat": "latitude", "lon": "longitude", "long": "longitude", "lng": "longitude", "gen": "generator",
}  # fmt: skip
_HOUSEKEEPING = {"battery", "batt", "bat", "bilge", "supply", "solar", "wind", "cabinet", "ambient", "oil"}


@dataclass(frozen=True)
class _Column:
    heading: str
    name: str  # without its unit
    unit: str | None
    values: Values  # the first that are known

    @property
    def words(self) -> set[str]:
        own = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.heading).lower())
        return {*own, *(_SYNONYMS.get(word, word) for word in own)}


def draft(kind: str, source: Path | None) -> str:
    try:
        device_class = kind_class(kind)
    except ValueError as error:
        raise InputError(str(error)) from None
    if (template := device_class.template()) is None:
        raise InputError(f"the kind {kind} comes with no template.toml")
    if source is None:
        return template
    machine, columns = template.partition(COLUMNS)[0], _columns(source)
    example = device_class.model_validate(tomllib.loads(machine if device_class.has_model else template))
    fitted = example.model_copy(update={"sensors": dict.fromkeys(example.quantities)})
    sensors = _matched(
        {name: each for name, each in example.quantities.items() if each.sensed and fitted.has(name)}, columns
    )
    rest = [column for column in columns if not any(column is each for each in sensors.values())]
    tables = [
        *(_sensor_table(name, column, example.quantities[name]) for name, column in sensors.items()),
        *_circle_table(rest),
        *_channel_tables(rest[:MOST_CHANNELS], {*example.quantities}),
    ]
    return "\n".join(
        [f"{machine}{COLUMNS}. Check each guess: a column may be a sensor of the model, or a channel.\n", *tables]
    )


def _columns(source: Path) -> list[_Column]:
    tally = Tally()
    block = next(read_files([source], Layout(()), tally))
    stated = {name: unit for _, each in tally.kinds.values() for name, unit in each.units.items()}
    found = ((heading, values[np.isfinite(values)]) for heading, values in block.columns.items())
    return [
        _Column(heading, *_name_and_unit(heading, stated.get(heading)), values)
        for heading, values in found
        if len(values)
    ]


def _name_and_unit(heading: str, stated: str | None) -> tuple[str, str | None]:
    """A unit is stated by the file, or is a heading's last word, as in `load_kN`."""
    name, (stem, _, last) = re.sub(r"[(\[].*[)\]]\s*$", "", heading), heading.rpartition("_")
    if stated:
        return name, stated if _si_unit(stated) else None
    usual = re.fullmatch(r"[mkM]?(m|N|Nm|Pa|W|V|A|bar)|deg|rad|rpm|degC|C|Hz|psi", last)
    return (stem, last) if stem and usual else (name, None)


def _si_unit(unit: str) -> str | None:
    try:
        return units.si_unit_of(unit)
    except ValueError:
        return None


def _matched(quantities: Mapping[str, Quantity], columns: list[_Column]) -> dict[str, _Column]:
    """By the last word of a quantity's name and by its unit. Of two that fit, the one with more words in common."""
    scores = []
    for rank, (name, quantity) in enumerate(quantities.items()):
        own, last = {*name.split("_")}, re.sub(r"_\d+$", "", name).rpartition("_")[2]
        for place, column in enumerate(columns):
            numbered = {word for word in own if word.isdigit()} <= column.words
            if last in column.words and numbered and not column.words & _HOUSEKEEPING and _converts(column, quantity):
                scores.append((-len(own & column.words), rank, place, name))
    matched: dict[str, int] = {}
    for *_, place, name in sorted(scores):
        if name not in matched and place not in matched.values():
            matched[name] = place
    return {name: columns[matched[name]] for name in quantities if name in matched}


def _converts(column: _Column, quantity: Quantity) -> bool:
    try:
        return bool(units.factor(column.unit or quantity.unit, quantity.unit))
    except ValueError:
        return False


def _line(key: str, value: object, remark: str = "") -> str:
    return f"{key} = {tomlkit.item(value).as_string()}{remark and '  # '}{remark}\n"


def _sensor_table(name: str, column: _Column, quantity: Quantity) -> str:
    # White noise has second differences of √6 times its sd, and a normal median deviation is 0.6745 sd.
    bends = np.abs(np.diff(column.values, 2))
    noise = max(float(np.median(bends)) / 0.6745 / 6**0.5 if len(bends) else 0.0, 1e-3 * float(column.values.std()))
    unit = _line("unit", column.unit or quantity.unit, "" if column.unit else "a guess: the file does not say")
    noise_line = _line("noise", 0 if quantity.switch else float(f"{noise or 1e-3:.2g}"), "judged from the file")
    return f"[sensors.{name}]\n{_line('column', column.heading)}{unit * (quantity.unit != '1')}{noise_line}"


def _circle_table(columns: list[_Column]) -> Iterator[str]:
    """Takes its two columns out of the list."""
    fixes = {axis: next((each for each in columns if axis in each.words), None) for axis in ("latitude", "longitude")}
    centre = {
        axis: round(float(np.median(known)), 6)
        for axis, each in fixes.items()
        if each and len(known := each.values[each.values != 0])
    }  # zero is no fix
    if len(centre) == 2 and abs(centre["latitude"]) <= 85 and abs(centre["longitude"]) <= 180:
        lines = [_line(axis, degrees, "where the file has it") for axis, degrees in centre.items()]
        lines += [
            _line("radius", "100 m", "a guess"),
            *(_line(f"{axis}_column", each.heading) for axis, each in fixes.items() if each),
        ]
        columns[:] = [each for each in columns if not any(each is fix for fix in fixes.values())]
        yield "[watch_circle]\n" + "".join(lines)


def _channel_tables(columns: list[_Column], taken: set[str]) -> Iterator[str]:
    for number, column in enumerate(columns, 1):
        name = re.sub(r"[^a-z0-9]+", "_", column.name.lower()).strip("_")[:30]
        try:
            check_name(name, taken)
        except ValueError:
            name = f"{name}_{number}" if name[:1].isalpha() else f"channel_{number}"
        taken.add(name)
        unit = _line("unit", column.unit) if column.unit else '# unit = "V"  # the file gives none that is known\n'
        yield f"[channels.{name}]\n{_line('column', column.heading)}{unit}"
    if columns:
        example = f"1 {column.unit or ''}".strip()
        yield f'# [limits.low_{name[:30]}]\n# quantity = "{name}"\n# side = "below"\n# critical = "{example}"\n'
