"""A hydrodynamic database, or one mode of it, from the file of WAMIT, Capytaine or BEMIO, or from a plain table."""

import codecs
import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from wavetwin.devices.naming import suggestion
from wavetwin.hydrodynamics.coefficients import Coefficients
from wavetwin.hydrodynamics.database import RIGID_MODES, Database
from wavetwin.hydrodynamics.formats import bemio, capytaine, containers, table, table_rows, wamit, wamit_header
from wavetwin.hydrodynamics.formats.axes import in_global_axes
from wavetwin.hydrodynamics.formats.reading import LARGEST_FILE, Reading, listed
from wavetwin.hydrodynamics.trimming import useful_frequencies

__all__ = ["RIGID_MODES", "read_coefficients", "read_database"]

KEPT_FOR_ONE_MODE = 150  # frequencies

log = logging.getLogger(__name__)


def read_database(path: Path, depth: float | None = None) -> Database:
    """Of several water depths, the one nearest to `depth` (m) is read. A ValueError's text follows the file's name."""
    return in_global_axes(_read(path, depth))


def read_coefficients(path: Path, mode: str | int, *, turns: bool, depth: float | None = None) -> Coefficients:
    """One mode, in its body's own axes, with waves from the heading nearest to zero.

    `mode` is a name, or a number from 1 as the file counts. `turns` says whether a generalised mode is a rotation.
    """
    reading = _read(path, depth)
    database, place = reading.database, _place(reading, mode)
    nearest = int(np.argmin(np.minimum(database.heading, math.tau - database.heading)))
    _say_what_was_chosen(path, database, mode, place, nearest)
    database = replace(database, heading=database.heading[[nearest]], excitation=database.excitation[:, [nearest]])
    count = useful_frequencies(database, [place])
    rows, own = slice(0, count, 1 + count // KEPT_FOR_ONE_MODE), slice(place, place + 1)
    lever = reading.length_scale if turns and database.modes[place].name not in RIGID_MODES else 1.0
    return Coefficients(
        str(mode),
        database.frequency[rows].copy(),
        database.added_mass[rows, own, own] * lever**2,
        database.damping[rows, own, own] * lever**2,
        database.excitation[rows, 0, own] * lever,
        0.0 if database.stiffness is None else float(database.stiffness[place, place]),
    )


def _say_what_was_chosen(path: Path, database: Database, mode: str | int, place: int, heading: int) -> None:
    alike = [f"{database.bodies[each.body].name}__{mode}" for each in database.modes if each.name == str(mode).lower()]
    if len(alike) > 1:
        body = database.bodies[database.modes[place].body].name
        log.warning(
            "%s: several bodies have that mode, and that of %r is used; choose from %s", path, body, listed(alike)
        )
    if len(database.heading) > 1 or database.heading[0]:
        degrees = np.degrees(database.heading).round(3)
        log.warning("%s: of the wave headings %s°, that of %g° is used", path, listed(degrees), degrees[heading])


def _place(reading: Reading, mode: str | int) -> int:
    """A name is like `spar__heave`. With no body, it is the first body's, or else a generalised mode of any."""
    bodies, modes = reading.database.bodies, reading.database.modes
    if isinstance(mode, int):
        if mode not in reading.numbers:
            raise ValueError(f"has no mode {mode}, only {listed(reading.numbers)}")
        return reading.numbers.index(mode)
    names = {f"{bodies[each.body].name}__{each.name}".lower(): place for place, each in enumerate(modes)}
    short: dict[str, int] = {}
    for place, each in enumerate(modes):
        if each.body == 0 or each.name not in RIGID_MODES:
            short.setdefault(each.name, place)
    if (found := (names | short).get(mode.lower())) is None:
        raise ValueError(f"has no mode {mode!r}; {suggestion(mode, names | short if len(bodies) > 1 else short)}")
    return found


def _read(path: Path, depth: float | None) -> Reading:
    if path.stat().st_size > LARGEST_FILE:
        raise ValueError(f"is larger than {LARGEST_FILE // 1024**2} MB")
    with path.open("rb") as file:
        if not (start := file.read(4)):
            raise ValueError("is empty")
    with np.errstate(all="ignore"):  # what overflows is no longer finite, and is dropped or refused as such
        if (classic := start in (b"CDF\x01", b"CDF\x02", b"CDF\x05")) or start == b"\x89HDF":
            with containers.opened(path, classic=classic) as arrays:
                return (
                    bemio.read_bemio(arrays) if bemio.PARAMETERS in arrays else capytaine.read_capytaine(arrays, depth)
                )
        text = _decoded(path.read_bytes())
        if header := table_rows.find_header(text):
            return table.read_table(table_rows.read_rows(text, *header))
        if wamit_header.SCALES.search(text):
            return wamit.read_wamit(text, path)
    raise ValueError(
        "is neither WAMIT's .out file, Capytaine's netCDF, BEMIO's .h5, nor a table with the columns quantity and value"
    )


def _decoded(content: bytes) -> str:
    """With plain line ends. Only names can suffer from a wrong guess at the code page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")
