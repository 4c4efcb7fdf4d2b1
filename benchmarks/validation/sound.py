"""Sound machines, on which nothing may be named: python -m validation.sound [SEED].

Every kind is run with every sensible subset of its sensors, in steady seas, storms and calms. So is each measured
record, with every subset of the sensors that it has.
"""

import itertools
import math
import sys
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from pages import table
from validation import fleet, moored, ntnu
from validation.breakages import DESIGNS, SEED, Design, as_built, designed
from validation.studies import SHARED, _only, _read
from wavetwin import Device, Twin, load_device, simulate
from wavetwin.diagnosis.failures import FAILURES
from wavetwin_services.site.device_files import layout_of

# Heights through a record: in ordinary heights, or for a storm in its own.
WEATHER = {"steady": (1, 1), "calm": (1, 1, 0.3, 0, 0, 0, 0.3, 1, 1, 0, 0, 1), "storm": (0.4, 0.7, 1, 1, 0.6, 1, 0.4)}
_HULL = Design("moored-buoy.toml", "heave", (1.0, 2.5, 4.5), (6, 10), 10, 400)
_SLOW = Design("barrage.toml", "turbine_flow", (0.5, 1, 2), (15, 20), 0.2, 0)
OTHERS = {
    "gyroscope": replace(_HULL, base="gyroscope.toml", heights=(0.8, 1.6, 2.6), periods=(5, 8)),
    "polymer": replace(_HULL, base="polymer.toml", heights=(1.0, 2.0, 3.0), rate=20),
    "moored buoy": replace(_HULL, added=("heave", 0.01)),
    "moored column": replace(_HULL, base="moored-column.toml"),
    "vertical axis": replace(DESIGNS["tidal"], base="vertical-axis.toml", rate=20),
    "barrage": _SLOW,
    "ocean thermal": replace(_SLOW, base="ocean-thermal.toml"),
}
EVERY = {name: each for name, each in DESIGNS.items() if name not in ("float", "wells")} | OTHERS
DURATIONS = {"tidal": 4 * 3600, "barrage": 13 * 3600, "ocean thermal": 4 * 3600, "kaimei": 300}  # s
DURATION, OF_HULLS = 900, 450  # s, of the others
# Sensors that come in one box, by how their names begin.
BOXES = ("accel", "gyro"), ("gnss",), ("chamber_pressure_",), ("hull_heave", "hull_pitch"), ("warm",), ("cold",)
MOST_FOR_ALL = 4  # boxes. Of more, each is tried alone and each is left out
CHAIN_RATE, CHAIN_TURNS = 50, 20  # Hz, and turns of each of Lindahl's circles


@dataclass(frozen=True)
class Record:
    group: str
    name: str
    device: Device  # as its file has it
    time: np.ndarray
    readings: dict[str, np.ndarray]


@dataclass(frozen=True)
class Run:
    group: str
    name: str
    hours: float
    failures: tuple[str, ...]
    blamed: tuple[str, ...]


def subsets(device: Device) -> list[tuple[str, ...]]:
    """A switch is always kept."""
    boxes: dict[object, list[str]] = {}
    for name in (each for each in device.sensors if not device.quantities[each].switch):
        boxes.setdefault(next((box for box in BOXES if name.startswith(box)), name), []).append(name)
    count, switches = len(boxes), [each for each in device.sensors if device.quantities[each].switch]
    sizes = range(1, count + 1) if count <= MOST_FOR_ALL else (1, count - 1, count)
    chosen = (each for size in sizes for each in itertools.combinations(boxes.values(), size))
    return [(*itertools.chain(*each), *switches) for each in chosen]


def simulated(name: str, weather: str, seed: int) -> Iterator[Record]:
    """One sea, seen through each subset."""
    design, random = EVERY[name], np.random.default_rng([seed, zlib.crc32(f"{name} {weather}".encode())])
    device, is_moored = designed(design), name.startswith("moored")
    true = moored.wrong(device, random) if name == "moored buoy" else as_built(device, random)
    height = design.heights[2] if weather == "storm" else random.uniform(*design.heights[:2])
    sea = {"hs": np.multiply(WEATHER[weather], height), "tp": random.uniform(*design.periods), "rate": design.rate}
    duration = DURATIONS.get(name, OF_HULLS if is_moored else DURATION)
    trial = simulate(true, duration=duration, seed=int(random.integers(1 << 30)), **sea)
    columns = moored.logged(true, trial.columns, random) if is_moored else trial.columns
    return _through_subsets(Record(name, weather, device, trial.time, device.to_si(columns)))


def _through_subsets(record: Record) -> Iterator[Record]:
    for sensors in subsets(record.device):
        try:
            device = _only(record.device, *sensors).with_constants({})
        except ValueError:  # no such file can be written
            continue
        readings = {each: record.readings[each] for each in sensors}
        yield Record(record.group, f"{record.name}: {' '.join(sensors)}", device, record.time, readings)


def _logged(group: str, device: Device, paths: Sequence[Path]) -> Iterator[Record]:
    for path in sorted(paths):
        samples = _read(path, layout_of(device))
        yield from _through_subsets(Record(group, path.name, device, samples.time, device.to_si(samples.columns)))


def _flume() -> Iterator[Record]:
    device = load_device(ntnu.FOLDER / "device.toml")
    device = device.with_constants({"sensors.acceleration": ntnu.ACCELEROMETER})
    for path in sorted(ntnu.FOLDER.glob("*.csv.gz")):
        columns = {each.name: each.to_numpy() for each in pl.read_csv(path, infer_schema=False).cast(float)}
        time = np.round(columns["time"] * 1e9).astype(np.int64)
        yield from _through_subsets(Record("NTNU", path.name, device, time, device.to_si(columns)))


def chain(period: float, radius: float, *, published: bool = True, weighed: bool = False) -> Record:
    """One of Lindahl's circles, with the `published` coefficients or the defaults. Only one was `weighed`."""
    folder = SHARED / "field/lindahl"
    device, measured = load_device(folder / "device.toml"), pl.read_csv(folder / "tension.csv")
    table = device.model_dump(exclude_none=True)
    table["elements"]["chain"] = {
        key: value for key, value in table["elements"]["chain"].items() if published or "coefficient" not in key
    }
    table["sensors"] = {name: each for name, each in table["sensors"].items() if weighed or name != "chain_tension"}
    seconds, rate = np.arange(round(CHAIN_TURNS * period * CHAIN_RATE)) / CHAIN_RATE, 2 * math.pi / period
    x, z = radius * np.cos(rate * (seconds + 2.945)), -radius * np.sin(rate * (seconds + 2.945))
    tension = np.interp(seconds % (4 * period), measured["time"], measured["tension"])  # it has four whole turns
    columns = {"x": x, "z": z, "ax": -(rate**2) * x, "az": 9.81 - rate**2 * z, "tension": tension}
    device, random = type(device).model_validate(table), np.random.default_rng(0)
    readings = {
        name: values + random.normal(0, device.sensors[name].noise * (name != "chain_tension"), len(values))
        for name, values in device.to_si(columns).items()
    }
    name = f"{period:g} s, {radius:g} m" + ", default coefficients" * (not published) + ", load cell" * weighed
    return Record("Lindahl", name, device, np.round(seconds * 1e9).astype(np.int64), readings)


def measured(group: str) -> Iterator[Record]:
    folder = SHARED / "field" / group.lower()
    if group == "Lindahl":
        circles = pl.read_csv(folder / "peaks.csv").select("period", "radius").rows()
        yield from (chain(*each, published=published) for each in circles for published in (True, False))
        yield from (chain(3.5, 0.2, published=published, weighed=True) for published in (True, False))
    elif group == "NTNU":
        yield from _flume()
    else:
        file, pattern = {
            "Mutriku": (folder / "device.toml", "*.h5"),
            "MBARI": (fleet.EXAMPLES / "mbari.toml", "*.csv.gz"),
            "MaRINET2": (Path(__file__).with_name("marinet2.toml"), "*.csv"),
        }[group]
        yield from _logged(group, load_device(file), list(folder.glob(pattern)))


MEASURED = "Mutriku", "MBARI", "NTNU", "MaRINET2", "Lindahl"


def followed(record: Record) -> Run:
    """A sensor that gives no readings is truly missing."""
    events = Twin(record.device).update(record.time, record.readings).events
    failures = (f"{each.kind}@{(each.start - record.time[0]) / 1e9:.0f}" for each in events if each.kind in FAILURES)
    blamed = (
        f"{each.sensor}@{(each.start - record.time[0]) / 1e9:.0f} ({each.detail})"
        for each in events
        if each.kind in ("sensor_fault", "setup_error") and each.detail != "missing"
    )
    return Run(record.group, record.name, np.ptp(record.time) / 3.6e12, tuple(failures), tuple(blamed))


def _runs(job: tuple) -> list[Run]:
    return [*map(followed, simulated(*job) if len(job) > 1 else measured(*job))]


def study(seed: int = SEED) -> list[Run]:
    jobs = [*itertools.product(EVERY, WEATHER, [seed]), *([each] for each in MEASURED if SHARED.is_dir())]
    with ProcessPoolExecutor(2) as pool:
        return [run for runs in pool.map(_runs, jobs) for run in runs]


def false_alarm_table(runs: Sequence[Run]) -> str:
    groups = {name: [each for each in runs if each.group == name] for name in EVERY}
    groups["All simulated"] = [each for each in runs if each.group in EVERY]
    groups |= {f"Measured: {name}": [each for each in runs if each.group == name] for name in MEASURED}
    rows = (
        [name, len(group), f"{sum(each.hours for each in group):.1f}"]
        + [sum(bool(getattr(each, field)) for each in group) for field in ("failures", "blamed")]
        for name, group in groups.items()
    )
    return table(["Sound device", "Runs", "Hours", "With a machine failure", "With a blamed sensor"], rows)


if __name__ == "__main__":
    found = study(*map(int, sys.argv[1:]))
    for each in (each for each in found if each.failures or each.blamed):
        print(each.group, each.name, *each.failures[:3], *each.blamed[:3], sep=" | ")
    print(false_alarm_table(found))
