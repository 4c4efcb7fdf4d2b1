"""The moored buoy: on records from a separate simulator, and over a fleet: python -m validation.moored [RUNS]."""

import functools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy.signal import lfilter

from pages import table
from validation import fleet
from validation.scoring import score
from validation.studies import SHARED, Result
from wavetwin import Device, Event, Twin, load_device, simulate
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.hydrodynamics.packing import pack_database, unpack_database

RECORDS = "buoy-moderate", "buoy-storm", "buoy-line-parts"
UNMEASURED = "line_1_tension", "line_3_tension"
SETTLING = 30.0  # s that are not scored
RATE, DURATION = 10, 600  # Hz and s of the fleet's trials
LINES = "line_1", "line_2", "line_3", "tether"


@functools.cache
def buoy() -> Device:
    return load_device(fleet.EXAMPLES / "moored-buoy.toml")


def _followed(name: str, time: np.ndarray, columns: dict, truth: dict) -> Result:
    device = buoy()
    update, rows = Twin(device).update(time, device.to_si(columns)), time - time[0] > SETTLING * 1e9
    scored = (*UNMEASURED, "tether_tension", "heave", "pitch", "wave_elevation")
    return Result(
        name, update, truth, {each: score(update, each, truth[each], truth[each].mean(), rows) for each in scored}
    )


def record(name: str) -> Result:
    sensors, truth = (
        pl.read_csv(SHARED / "moored" / name / f"{each}.csv.gz", infer_schema=False) for each in ("sensors", "truth")
    )
    columns, true = (
        {key: frame[key].cast(float).to_numpy() for key in frame.columns[1:]} for frame in (sensors, truth)
    )
    return _followed(name, np.arange(len(sensors)) * 10**9 // RATE, columns, true)


def peak(result: Result, name: str) -> float:
    """The largest estimate over the largest true value."""
    rows = result.update.time > SETTLING * 1e9
    return float(np.nanmax(result.update.columns[name][rows]) / result.truth[name][rows].max())


def named(result: Result) -> list[Event]:
    kinds = *FAILURES, "sensor_fault", "model_mismatch", "setup_error"
    return [event for event in result.update.events if event.kind in kinds]


def records_table(results: list[Result]) -> str:
    def cell(result: Result, name: str) -> str:
        found = result.scores[name]
        return f"{found.error:.2f}, {100 * found.inside:.0f} %" + f", {100 * (peak(result, name) - 1):+.0f} %" * (
            "tension" in name
        )

    names = list(results[0].scores)
    rows = [[f"`{name}`", *(cell(each, name) for each in results)] for name in names]
    events = (
        ", ".join(f"`{event.kind}` ({event.detail}) at {event.start / 1e9:.0f} s" for event in named(each))
        for each in results
    )
    return table(
        ["Error, inside 2 sd, largest value", *(f"`{each.name}`" for each in results)],
        [*rows, ["Failures", *(each or "none" for each in events)]],
    )


@dataclass(frozen=True)
class Run:
    result: Result
    line: str  # that parts, if one does
    at: float  # s
    direction: float  # rad


def wrong(device: Device, random: np.random.Generator) -> Device:
    """Constants and coefficients up to 10 % off, and each chain's length up to 0.4 m."""

    def off() -> float:
        return random.uniform(0.9, 1.1)

    water = unpack_database(device.hydrodynamics.packed)
    wrong = replace(water, **{name: getattr(water, name) * off() for name in ("added_mass", "damping", "excitation")})
    changes = {"hydrodynamics.packed": pack_database(wrong), "site.wave_direction": random.uniform(-math.pi, math.pi)}
    changes["bodies.buoy.gyration_radii"] = [each * off() for each in device.bodies["buoy"].gyration_radii]
    changes |= {
        f"elements.tether.{key}": device.constant(f"elements.tether.{key}") * off() for key in ("stiffness", "damping")
    }
    shared = {key: off() for key in ("linear_density", "drag_coefficient", "axial_stiffness")}
    for line in LINES[:3]:
        changes |= {
            f"elements.{line}.{key}": device.constant(f"elements.{line}.{key}") * share for key, share in shared.items()
        }
        changes[f"elements.{line}.length"] = device.constant(f"elements.{line}.length") + random.uniform(-0.4, 0.4)
    return device.with_constants(changes)


def logged(device: Device, columns: dict, random: np.random.Generator) -> dict:
    """With the IMU's biases, and with GNSS that wanders and gives one fix a second."""
    columns, channels = dict(columns), device.channels()
    for name, sensor in device.sensors.items():
        values = columns[sensor.column]
        if sensor.type in ("accelerometer", "gyro"):
            columns[sensor.column] = values + random.normal(0, 2.5 * sensor.noise)
        elif sensor.wander:
            kept = math.exp(-1 / RATE / sensor.wander_time)
            wander = lfilter(
                [math.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(values)), zi=[random.normal()]
            )[0]
            columns[sensor.column] = np.where(
                np.arange(len(values)) % RATE, np.nan, values + sensor.wander * wander / channels[name].gain
            )
    return columns


def run(number: int) -> Run:
    """In every other trial a line parts."""
    random = np.random.default_rng([1, number])
    true, hs, at = wrong(buoy(), random), random.uniform(1, 4.5), DURATION * random.uniform(0.4, 0.6)
    line, tp = LINES[number // 2 % len(LINES)] * (number % 2), math.sqrt(hs) * random.uniform(4, 6)
    fail = [f"{line}:wire_parted@{at}"] if line else []
    trial = simulate(true, hs=hs, tp=max(tp, 5.5), duration=DURATION, rate=RATE, seed=number, fail=fail)
    result = _followed(f"hs {hs:.1f} tp {tp:.1f}", trial.time, logged(true, trial.columns, random), trial.truth)
    return Run(result, line, at, true.site.wave_direction)


def delay(each: Run) -> float:
    """s until the line that parted is named. Infinite if it is not, or if another is too."""
    parted = [event for event in named(each.result) if event.kind == "wire_parted"]
    right = [event.detail.split(",")[0] for event in parted] == [each.line] and parted[0].start / 1e9 > each.at
    return parted[0].start / 1e9 - each.at if right else math.inf


def fleet_table(runs: list[Run]) -> str:
    sound = [each.result for each in runs if not each.line]
    errors, inside = (
        [getattr(each.scores[name], field) for each in sound for name in UNMEASURED] for field in ("error", "inside")
    )
    peaks = [abs(peak(each, name) - 1) for each in sound for name in UNMEASURED]
    turns = [
        abs(math.remainder(each.result.update.columns["wave_direction"][-1] - each.direction, math.tau))
        for each in runs
        if not each.line
    ]
    rows = [
        ("Error of the lines with no load cell", f"{np.median(errors):.2f}", f"{max(errors):.2f}"),
        ("Inside 2 sd", f"{100 * np.median(inside):.0f} %", f"{100 * min(inside):.0f} %"),
        ("Error of their largest tension", f"{100 * np.median(peaks):.0f} %", f"{100 * max(peaks):.0f} %"),
        ("Error of the waves' direction", f"{math.degrees(np.median(turns)):.1f}°", f"{math.degrees(max(turns)):.1f}°"),
        (
            "Faults and failures raised in a sound trial",
            *(f"{pick([len(named(each)) for each in sound]):.0f}" for pick in (np.median, max)),
        ),
    ]
    for title, lines in ("chain", LINES[:3]), ("tether", LINES[3:]):
        delays = [delay(each) for each in runs if each.line in lines]
        found = [each for each in delays if each < math.inf]
        figures = (f"{pick(found):.0f} s" if found else "" for pick in (np.median, max))
        rows.append((f"A parted {title}, named rightly in {len(found)} of {len(delays)}, after", *figures))
    return table(["", "Median", "Worst"], rows)


def study(count: int = 48) -> list[Run]:
    with ProcessPoolExecutor(2) as pool:
        return list(pool.map(run, range(count)))


if __name__ == "__main__":
    runs = study(*map(int, sys.argv[1:]))
    for number, each in enumerate(runs):
        scores = [f"{each.result.scores[name].error:.2f} {peak(each.result, name):.2f}" for name in UNMEASURED]
        events = [
            (event.kind, event.sensor, event.detail, round(event.start / 1e9 - each.at), bool(event.end))
            for event in named(each.result)
        ]
        print(number, each.result.name, f"{math.degrees(each.direction):.0f}°", each.line, *scores, *events[:5])
    print(fleet_table(runs))
