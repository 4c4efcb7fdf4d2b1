"""LabVIEW's TDMS. A column is `group/channel`; its time is a channel, or its own waveform properties."""

import contextlib
import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin_edge.core.layout import Layout
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files.archive import File
from wavetwin_edge.files.arrays import Column, Stretch, library, read_arrays, reading

NO_DATE = np.datetime64("1905")  # LabVIEW counts from 1904, which is what an unset start reads as


def read_tdms(file: File, layout: Layout, tally: Tally) -> Iterator[Samples]:
    nptdms = library("nptdms", "npTDMS", file)
    library("nptdms.log", "npTDMS", file).log_manager.set_level(logging.ERROR)
    with file.on_disk() as path, reading("TDMS", file), nptdms.TdmsFile.open(path) as opened:
        if opened.file_status.incomplete_final_segment:
            tally.skip("last segments that were cut off", str(file))
        channels = {f"{group.name}/{each.name}": each for group in opened.groups() for each in group.channels()}
        timing = _timing_changes(path) if any("wf_increment" in each.properties for each in channels.values()) else {}
        columns = {name: _column(each, timing.get(each.path, [])) for name, each in channels.items() if len(each)}
        yield from read_arrays("TDMS", columns, opened.properties, str(file), layout, tally)


def _timing_changes(path: Path) -> dict[str, list[tuple[int, dict[str, Any]]]]:
    """By channel: each row from which a segment gives its waveform properties anew. npTDMS keeps only the last."""
    from nptdms.reader import TdmsReader

    changes, rows = defaultdict(list), dict[str, int]()

    class Reader(TdmsReader):  # type: ignore[misc]
        def _update_object_properties(self, properties: Any, *rest: Any) -> None:
            super()._update_object_properties(properties, *rest)
            for name, own in (properties or {}).items():
                if any(key.startswith("wf_") for key, _ in own):
                    changes[name].append((rows.get(name, 0), dict(self.object_metadata[name].properties)))
            rows.update((name, each.num_values) for name, each in self.object_metadata.items())

    with contextlib.closing(Reader(str(path))) as reader:
        reader.read_metadata()
    return changes


def _column(channel: Any, changes: Sequence[tuple[int, Mapping[str, Any]]]) -> Column:
    unit = {"units": channel.properties.get("unit_string", "")}
    return Column(len(channel), channel.dtype, channel.__getitem__, unit, is_utc=True, waveform=_stretches(changes))


def _stretches(changes: Sequence[tuple[int, Mapping[str, Any]]]) -> tuple[Stretch, ...]:
    """A start that is only repeated, or that lies within a step of where the samples have come to, begins none."""
    stretches: list[Stretch] = []
    stated = None
    for row, properties in changes:
        if not (step := float(properties.get("wf_increment", 0))) > 0:
            continue
        before, stated = stated, _start(properties)
        if not stretches or (stretches[-1].start is None and stated is not None):
            stretches = [Stretch(0, stated, step)]
            continue
        last = stretches[-1]
        reached = (last.start or 0) + round((row - last.row) * last.step * SECOND)
        if stated is not None and stated != before and abs(stated - reached) > step * SECOND:
            stretches.append(Stretch(row, stated, step))
        elif step != last.step:
            stretches.append(Stretch(row, reached, step))
    return tuple(stretches)


def _start(properties: Mapping[str, Any]) -> int | None:
    began = properties.get("wf_start_time", NO_DATE)
    began = began.as_datetime64() if hasattr(began, "as_datetime64") else began
    if not began > NO_DATE:
        return None
    return int(np.datetime64(began, "ns").astype(np.int64)) + round(
        float(properties.get("wf_start_offset", 0)) * SECOND
    )
