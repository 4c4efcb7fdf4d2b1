"""The ways of wave buoys' files: Datawell's, NDBC's and CDIP's."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from wavetwin_edge.core.clock import FROM_NAME, Clock
from wavetwin_edge.core.errors import UnreadableError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.rows import Row
from wavetwin_edge.core.samples import Samples
from wavetwin_edge.files.arrays import Column

_SPECTRA = ("time", "frequency", "spectral_wave_density"), ("waveTime", "waveFrequency", "waveEnergyDensity")
DATAWELL_HEADER = ["status", "heave", "north", "west"]
DATAWELL_UNITS = ["", "cm", "cm", "cm"]
DATAWELL_CLOCK = Clock(start=FROM_NAME, rate=1.28)
# NDBC fills a missing value's field with nines, so 99 is missing in some columns and a true reading in others.
_NDBC_MISSING = {999: ("WDIR", "WD", "MWD", "ATMP", "WTMP", "DEWP"), 9999: ("PRES", "BAR")}


def is_datawell(name: str, lines: Sequence[str]) -> bool:
    return ".raw" in name.lower() and bool(re.fullmatch(r" *\d+([,;\t] *-?\d+){3} *", lines[0]))


def is_ndbc(header: Sequence[str]) -> bool:
    return [cell.lstrip("#")[:2] for cell in header[:4]] == ["YY", "MM", "DD", "hh"]


def unpaired(header: Sequence[str], rows: Iterator[Row], source: str) -> tuple[list[str], Iterator[Row]]:
    """NDBC's real-time spectra follow each value with its frequency. Returns them under a header of those."""
    if "spec_1" not in header:
        raise UnreadableError(f"{source}: it holds the waves' directions, not their energy")
    first = next(rows, (0, []))
    frequencies = first[1][7::2]  # after five parts of a date, and the frequency that parts swell from wind sea
    return [*header[:5], *(each.strip("()") for each in frequencies)], (
        (line, cells[:5] + cells[6::2] if cells[7::2] == frequencies else cells[:1])
        for line, cells in itertools.chain([first], rows)
    )


def without_bad_status(samples: Samples) -> Samples:
    """Datawell's status is 0 for a good sample and 1 for a repaired one."""
    bad = samples.columns["status"] > 1
    moved = {name: np.where(bad, np.nan, values) for name, values in samples.columns.items() if name != "status"}
    return Samples(samples.time, samples.columns | moved)


def without_nines(samples: Samples) -> Samples:
    for name, values in samples.columns.items():
        usual = 999 if name.strip()[:1] in ".0" else 99  # a spectrum's columns are named by their frequencies
        values[values == next((nines for nines, names in _NDBC_MISSING.items() if name.upper() in names), usual)] = (
            np.nan
        )
    return samples


def spectra_of(variables: Mapping[str, Any], attributes: Callable[[Any], Mapping[str, Any]]) -> dict[str, Column]:
    """A wave buoy's spectra as NDBC and CDIP keep them: a column for each frequency, named by it, and their time."""
    for time, frequency, density in _SPECTRA:
        if all(name in variables for name in (time, frequency, density)):
            table = np.reshape(variables[density][:], (len(times := variables[time][:]), -1))
            bands = zip(variables[frequency][:], table.T, strict=True)
            return {
                "time": Column(len(times), times.dtype, times.__getitem__, attributes(variables[time])),
                **{
                    f"{hertz:.4f}": Column(len(times), values.dtype, values.__getitem__, attributes(variables[density]))
                    for hertz, values in bands
                },
            }
    return {}


def with_spectra(columns: dict[str, Column], spectra: dict[str, Column], layout: Layout) -> dict[str, Column]:
    """They stand for the file, unless other columns are asked for."""
    return spectra if spectra and {*layout.columns} <= spectra.keys() else columns
