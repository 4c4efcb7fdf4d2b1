"""The sea as a wave buoy measured it."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wavetwin import Device
from wavetwin.analysis.sea_state import POINTS, SeaState, of_spectrum, resample
from wavetwin.devices import units
from wavetwin.hydrodynamics.waves import GRAVITY
from wavetwin.parts.waves import HIGHEST_HARMONIC, jonswap
from wavetwin_edge.core.clock import Clock
from wavetwin_edge.core.columns import normalise
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import EMPTY, SECOND, Samples, Values, concatenate, iso
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.archive import find_files
from wavetwin_edge.files.record import Surveyed, read_surveyed, survey
from wavetwin_services.analytics.metrics import sea_state_at, wave_step
from wavetwin_services.analytics.periods import LEAST_KNOWN

FARTHEST = 2700 * SECOND  # from a period's middle, for a buoy that reports once an hour
SPIKE = 4.0  # times what 95 % of the readings stay within: twice Hm0, far above any crest
HIGHEST, STEEPEST = 22.0, 0.12  # of any sea's Hm0, in m and over the wavelength. Records are 19 m and about 0.07
ENDS = 0.5  # of its peak, which a wave spectrum stays below at its lowest and highest frequencies
PEAK_OVER_MEAN = 1.286  # a JONSWAP sea's peak period over its zero-crossing period
_WITH_SPECTRA = "NDBC", "netCDF", "HDF5"
_SUMMARIES = ("WVHT", "DPD"), ("WVHT", "APD")
_DIRECTIONS = re.compile(r"^\w{5}[dijk]\d{4}\b|swdir|swr[12]")
_ELEVATION = re.compile(r"(outz|heave|(wave|surface)?elevation|eta|z)([(\[].*)?")


class Reference:
    """Spotter's or Datawell's displacements, any table of elevation, or NDBC's spectra or summaries."""

    def __init__(self, paths: Sequence[Path], device: Device) -> None:
        if not device.has_model:
            raise InputError(f"--waves: {device.id} has channels only, and so no performance to set against the sea")
        self._paths = paths
        self._device, self._site, self._step = device, device.site, wave_step(device)
        self._clock, self.tally = Clock(timezone=device.time.timezone), Tally()
        self._groups: dict[tuple[str, ...], list[Surveyed]] = defaultdict(list)
        for each in survey(find_files(paths), Layout([], self._clock), self.tally):
            names = list(each.understood.columns)
            wanted = [
                name for name in names if re.fullmatch(r"0?\.\d+", name) and each.understood.form in _WITH_SPECTRA
            ]
            if wanted and not self._is_energy(each, wanted):
                continue
            wanted = wanted or next(([*pair] for pair in _SUMMARIES if {*pair} <= {*names}), [])
            wanted = wanted or [name for name in names if _ELEVATION.fullmatch(normalise(name).rpartition("/")[2])][:1]
            if wanted:
                self._groups[tuple(wanted)].append(each)
            elif each.file.is_named:
                raise InputError(f"--waves {each.file}: found no column of heave or elevation, and none of NDBC's")
        if not self._groups:
            raise InputError(f"--waves {paths[0]}: found no file of a wave buoy")
        self.first = min(each.first for files in self._groups.values() for each in files)

    def _is_energy(self, surveyed: Surveyed, bands: list[str]) -> bool:
        """NDBC's tables of directions have the same header as its spectra, but do not die away at both ends."""
        block = next(read_surveyed([surveyed], Layout(bands, self._clock), Tally()))
        table = np.nan_to_num(np.column_stack(list(block.columns.values())))
        ends = np.maximum(table[:, 0], table[:, -1])
        if np.mean(ends > ENDS * table.max(axis=1)) <= 0.5 and not _DIRECTIONS.search(Path(str(surveyed.file)).name):
            return True
        if surveyed.file.is_named and len(self._paths) == 1:
            raise InputError(f"--waves {surveyed.file}: it holds the waves' directions or spread, not their energy")
        self.tally.skip("files of the waves' directions or spread", str(surveyed.file))
        return False

    def _if_possible(self, sea: SeaState | None, start: int) -> SeaState | None:
        if sea is None or sea.hm0 <= min(HIGHEST, STEEPEST * GRAVITY * sea.te**2 / math.tau):
            return sea
        self.tally.warn(
            f"--waves: Hm0 {sea.hm0:.3g} m with Te {sea.te:.3g} s cannot be, so the sea from {iso(start)} is left out; "
            "is the file's unit right?"
        )
        return None

    def seas(self, spans: Sequence[tuple[int, int]]) -> list[SeaState | None]:
        """In each span, of rising and separate ones. Displacements come before spectra, and those before summaries."""
        seas: list[SeaState | None] = [None] * len(spans)
        for names in sorted(self._groups, key=lambda names: (len(names) > 1, -len(names))):
            found = self._measured(names, spans) if len(names) == 1 else self._reported(names, spans)
            seas = [
                known or self._if_possible(sea, span[0]) for known, sea, span in zip(seas, found, spans, strict=True)
            ]
        return seas

    def _blocks(self, names: tuple[str, ...]) -> Iterator[Samples]:
        return read_surveyed(self._groups[names], Layout(names, self._clock), self.tally)

    def _measured(self, names: tuple[str, ...], spans: Sequence[tuple[int, int]]) -> Iterator[SeaState | None]:
        first = self._groups[names][0]
        try:
            metres = units.factor(first.understood.units.get(names[0]) or "m", "m")
        except ValueError as error:
            raise InputError(f"--waves {first.file}: {error}") from None
        blocks, held = self._blocks(names), EMPTY
        for start, end in spans:
            while not (len(held) and held.time[-1] >= end) and len(block := next(blocks, EMPTY)):
                held = concatenate([held[held.time >= start], block])
            within = held[(held.time >= start) & (held.time <= end)]
            within = within[np.isfinite(within.columns[names[0]])] if len(within) else within
            within = self._sound(within, within.columns[names[0]]) if len(within) > 1 else within
            if len(within) < 2:
                yield None
                continue
            seconds, span = (within.time - within.time[0]) / SECOND, (end - start) / SECOND
            # In whole steps of its own, because interpolating between them would shave the short waves.
            own = float((steps := np.diff(seconds))[steps < 1.5 * np.median(steps)].mean())
            step = own * max(math.floor(self._step / own), 1)
            elevation = metres * resample(np.round(seconds / own) * own, within.columns[names[0]], step, span)
            enough = np.isfinite(elevation).mean() >= LEAST_KNOWN
            yield sea_state_at(self._device, elevation, step) if enough else None

    def _sound(self, samples: Samples, heave: Values) -> Samples:
        """Without spikes, and without the spells in which the sensor was dead."""
        starts = np.flatnonzero(np.diff(heave, prepend=np.nan) != 0)
        lengths = np.diff(starts, append=len(heave))
        lasted = samples.time[starts + lengths - 1] - samples.time[starts]
        dead = np.repeat(lasted > POINTS * self._step * SECOND, lengths)
        spikes = np.zeros_like(dead)
        if not dead.all():
            distance = np.abs(heave - np.median(heave[~dead]))
            spikes = distance > SPIKE * np.percentile(distance[~dead], 95)
        for cause, rows in ("readings that stand still", dead & ~spikes), ("spikes", spikes):
            self.tally.skip(cause, iso(samples.time[np.argmax(rows)]), int(rows.sum()))
        return samples[~dead & ~spikes]

    def _reported(self, names: tuple[str, ...], spans: Sequence[tuple[int, int]]) -> Iterator[SeaState | None]:
        reports = concatenate(list(self._blocks(names)))
        table = np.column_stack(list(reports.columns.values()))
        usable = np.isfinite(table).all(axis=1) & (table > 0).any(axis=1) & (table[:, -1] >= (len(names) == 2))
        time, table = reports.time[usable], table[usable]
        state = functools.partial(of_spectrum, depth=self._site.water_depth, density=self._site.water_density)
        for start, end in spans:
            distance = np.abs(time - (start + end) // 2)
            if distance.min(initial=FARTHEST) >= FARTHEST:
                yield None
            elif len(row := table[np.argmin(distance)]) > 2:
                yield state(np.array(names, float), row)
            else:  # a height and a period, taken as those of a JONSWAP sea
                period = row[1] * (PEAK_OVER_MEAN if "APD" in names else 1.0)
                frequency = np.linspace(0.4, HIGHEST_HARMONIC, 181) / period
                shape = state(frequency, jonswap(frequency, 1 / period))
                yield replace(shape, hm0=float(row[0]), flux=shape.flux * math.pow(row[0] / shape.hm0, 2))

    def span(self) -> tuple[int, int]:
        """The first and the last time. It reads every file."""
        return self.first, max(int(block.time[-1]) for names in self._groups for block in self._blocks(names))
