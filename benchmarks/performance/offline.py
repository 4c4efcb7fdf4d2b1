"""The filter's step, the start of a command, and replay."""

import os
import statistics
import time

from pages import table
from performance.measuring import repeated, scratch, timed
from support.paths import EXAMPLES, PIER
from support.trials import START, logged, pier, write_csv
from wavetwin import Twin, load_device, simulate
from wavetwin_services.report.tables import write_samples

# Each kind's example, and its sampling in Hz.
KINDS = {"counterweight": 50, "owc": 10, "mighty-whale": 10, "kaimei": 5, "buoy": 20, "tidal": 10, "overtopping": 10}
KINDS |= {"moored-buoy": 10}
STORM = [0, 1.0, 2.0, 1.4, 0.8, 1.8, 1.0, 0, 0]  # m, through a record that can be repeated


def steps() -> str:
    rows = []
    for name, rate in KINDS.items():
        device = load_device(EXAMPLES / f"{name}.toml")
        trial, costs = simulate(device, hs=1.5, tp=7, duration=6000 / rate, rate=rate), []
        for engine, count in ("numba", 6000), ("filterpy", 30 if name in ("kaimei", "moored-buoy") else 400):
            readings = {name: values[:count] for name, values in device.to_si(trial.columns).items()}
            times = []
            for twin in [Twin(device, engine=engine, cross_checks=engine == "numba") for _ in range(3)]:
                began = time.perf_counter()
                twin.update(trial.time[:count], readings)
                times.append((time.perf_counter() - began) / count * 1e6)
            costs.append(min(times))
        states = len(twin._model._filter.setup.slots)
        rows.append(
            (f"`{name}.toml`", states, f"{costs[0]:.1f} µs", f"{costs[1]:,.0f} µs", f"{costs[1] / costs[0]:.0f}")
        )
    return table(["Example", "States", "wavetwin", "FilterPy", "Times faster"], rows)


def _record(folder, minutes):
    return write_csv(folder / f"{minutes}.csv", logged(simulate(pier(), hs=STORM, tp=6, duration=60 * minutes)))


def start() -> str:
    with scratch() as processes:
        folder = processes.folder
        replay = "replay", PIER, _record(folder, 10), "--out", folder / "out"
        env = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
        first = timed(*replay, env=env)[0]
        helped, replayed = (
            statistics.median(timed(*each, env=env)[0] for _ in range(5)) for each in (["--help"], replay)
        )
    rows = [
        ("`wavetwin --help`", f"{helped:.2f} s", "0.5 s"),
        ("Ten minutes at 50 Hz, replayed", f"{replayed:.1f} s", "4 s"),
        ("The same the first time, with compiling", f"{first:.0f} s", ""),
    ]
    return table(["", "Takes", "Target"], rows)


def against_filterpy() -> str:
    rows = []
    with scratch() as processes:
        for minutes in 10, 60:
            replay = "replay", PIER, _record(processes.folder, minutes), "--out", processes.folder / "out"
            ours, theirs = min(timed(*replay)[0] for _ in range(3)), timed(*replay, "--engine", "filterpy")[0]
            rows.append((f"{minutes} minutes", f"{ours:.1f} s", f"{theirs:.0f} s", f"{theirs / ours:.0f}"))
    return table(["Record", "wavetwin", "`--engine filterpy`", "Times faster"], rows)


def mooring() -> str:
    device, minutes, rows = load_device(path := EXAMPLES / "moored-buoy.toml"), 60, []
    with scratch() as processes:
        for hs in 2, 4:
            trial = simulate(device, hs=hs, tp=9, duration=60 * minutes, rate=10)
            file = write_csv(processes.folder / "moored.csv", logged(trial))
            seconds = min(timed("replay", path, file, "--out", processes.folder / "out")[0] for _ in range(2))
            rows.append((f"{hs} m", f"{seconds:.1f} s", f"{60 * minutes / seconds:.0f}", "200"))
    return table(["An hour at 10 Hz, in a sea of", "Takes", "Times real time", "Target"], rows)


def day() -> str:
    tenth, results = logged(simulate(pier(), hs=STORM * 4, tp=6, duration=8640)), []
    with scratch() as processes:
        for count in 1, 10:
            with (file := processes.folder / "day.csv").open("wb") as written:
                write_samples(written, repeated(tenth, START, count), list(tenth.columns))
            results.append(timed("replay", PIER, file, "--out", processes.folder / "out"))
    (short, small), (long, large) = results
    rows = [
        ("2.4 hours", f"{short:.0f} s", f"{small:.0f} MB"),
        ("24 hours", f"{long:.0f} s", f"{large:.0f} MB"),
        ("Ratio", f"{long / short:.1f}", f"{large / small:.2f}"),
    ]
    return table(["Record at 50 Hz", "Time", "Peak memory"], rows)
