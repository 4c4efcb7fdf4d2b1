"""Running recorded files through a twin."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console
from rich.progress import Progress

from wavetwin import Device, Event, Twin
from wavetwin.devices.naming import suggestion
from wavetwin.filtering.engine import Engine
from wavetwin_edge.errors import InputError
from wavetwin_edge.readers.files import read_files
from wavetwin_edge.readers.layout import Tally
from wavetwin_edge.samples import SECOND, Samples
from wavetwin_services.devices import layout_of
from wavetwin_services.offline.outputs import Outputs
from wavetwin_services.store.events import key

if TYPE_CHECKING:
    from wavetwin_services.offline.to_influx import InfluxRun

log = logging.getLogger(__name__)


def parse_withheld(options: Sequence[str], device: Device) -> dict[str, float]:
    """`SENSOR[@SECONDS]` as the seconds from the start after which each sensor is withheld."""
    by_column = {sensor.column: name for name, sensor in device.sensors.items()}
    withheld = {}
    for option in options:
        name, _, after = option.partition("@")
        name = name if name in device.sensors else by_column.get(name, name)
        if name not in device.sensors:
            raise InputError(f"--withhold {option}: {device.id} has no such sensor; {suggestion(name, device.sensors)}")
        try:
            withheld[name] = float(after or 0)
        except ValueError:
            withheld[name] = math.nan
        if not 0 <= withheld[name] < 1e9:
            raise InputError(f"--withhold {option}: expected the seconds from the start after the @, as in {name}@300")
    if all(withheld.get(name) == 0 for name in device.sensors):
        raise InputError("--withhold leaves the twin no sensor")
    return withheld


def replay_files(
    device: Device,
    files: Sequence[Path],
    out: Path,
    withheld: Mapping[str, float],
    engine: Engine,
    influx: "InfluxRun | None" = None,
) -> dict[str, Any]:
    """Write the output folder, and return its summary."""
    tally = Tally()
    blocks = read_files(files, layout_of(device), tally)
    # A sensor that is withheld throughout is not fitted; one withheld later is a sensor that falls silent.
    fitted = device.model_copy(
        update={"sensors": {name: sensor for name, sensor in device.sensors.items() if withheld.get(name) != 0}}
    )
    twin, channels = Twin(fitted, engine=engine), device.channels()
    events: dict[tuple[int, str, str], Event] = {}
    console, origin = Console(stderr=True), None
    with (
        Outputs(out, fitted, twin.units, list(fitted.channels())) as outputs,
        Progress(console=console, transient=True, disable=not console.is_terminal) as progress,
    ):
        task = progress.add_task("Replaying", total=sum(file.stat().st_size for file in files))
        for block in blocks:
            origin = int(block.time[0]) if origin is None else origin
            readings, unseen = device.to_si(block.columns), {}
            for name, after in withheld.items():
                hidden = block.time - origin >= after * SECOND
                unseen[name] = np.where(hidden, readings[name], np.nan), channels[name].noise
                readings[name] = np.where(hidden, np.nan, readings[name])
            update = twin.update(block.time, {name: readings[name] for name in fitted.sensors})
            outputs.add(Samples(update.time, update.columns), unseen)
            if influx:
                influx.add(Samples(update.time, update.columns))
            events |= {key(event): event for event in update.events}
            progress.update(task, completed=0)
        for line in tally.lines():
            log.warning("Left out %s", line)
        summary = outputs.finish(
            sorted(events.values(), key=key),
            {
                "withheld": {name: {"after": after, **outputs.summary.score(name)} for name, after in withheld.items()},
                "skipped": {cause: {"count": count, "first": place} for cause, (count, place) in tally.skipped.items()},
            },
        )
    if influx:
        influx.flush(list(events.values()))
    return summary
