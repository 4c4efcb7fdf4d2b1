"""The filter's step, the start of a command, and replay."""

import os
import statistics
import subprocess
import time

from pages import table
from performance.measuring import repeated, scratch, timed
from performance.plain_filterpy import plain_step
from support.paths import EXAMPLES, PIER, ROOT
from support.trials import START, logged, pier, write_csv
from wavetwin import Twin, load_device, simulate
from wavetwin_services.report.tables import write_samples

# Each kind's example, and its sampling in Hz.
KINDS = {"counterweight": 50, "owc": 10, "mighty-whale": 10, "kaimei": 5, "buoy": 20, "tidal": 10, "overtopping": 10}
KINDS |= {"moored-buoy": 10}
RELEASE = "2cc321e"  # 0.1
STORM = [0, 1.0, 2.0, 1.4, 0.8, 1.8, 1.0, 0, 0]  # m, through a record that can be repeated


def _twin_step(device, trial):
    """A twin that has run, and the µs that each sample took."""
    twin, readings, began = Twin(device), device.to_si(trial.columns), time.perf_counter()
    twin.update(trial.time, readings)
    return twin, (time.perf_counter() - began) / len(trial.time) * 1e6


def steps() -> str:
    rows = []
    for name, rate in KINDS.items():
        device = load_device(EXAMPLES / f"{name}.toml")
        trial = simulate(device, hs=1.5, tp=7, duration=600, rate=rate)
        twins, costs = zip(*(_twin_step(device, trial) for _ in range(3)), strict=True)
        plain, ours = twins[0]._model._bank.filter, min(costs)
        theirs = min(plain_step(plain, 1 / rate) for _ in range(3))
        rows.append(
            (f"`{name}.toml`", len(plain.setup.slots), f"{ours:.1f} µs", f"{theirs:,.0f} µs", f"{theirs / ours:.0f}")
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
            ours, compared = min(timed(*replay)[0] for _ in range(3)), ("not run", "")
            if minutes == 10:  # FilterPy would need over twenty minutes for the hour
                theirs = timed(*replay, "--engine", "filterpy")[0]
                compared = f"{theirs:.0f} s", f"{theirs / ours:.0f}"
            rows.append((f"{minutes} minutes", f"{ours:.1f} s", *compared))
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


def _release(folder):
    """Release 0.1's example, and an environment in which the command runs that release's code."""
    folder.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    packages = os.pathsep.join(str(folder / each) for each in ("twin", "edge", "services"))
    return folder / PIER.relative_to(ROOT), {**os.environ, "PYTHONPATH": packages}


def day() -> str:
    tenth, results = logged(simulate(pier(), hs=STORM * 4, tp=6, duration=8640)), []
    with scratch() as processes:
        out, (example, env) = ("--out", processes.folder / "out"), _release(processes.folder / "release")
        timed("replay", example, _record(processes.folder, 1), *out, env=env)  # it compiles
        for count in 1, 10:
            with (file := processes.folder / "day.csv").open("wb") as written:
                write_samples(written, repeated(tenth, START, count), list(tenth.columns))
            results.append(timed("replay", PIER, file, *out))
        before, its_memory = timed("replay", example, file, *out, env=env)
    (short, small), (long, large) = results
    rows = [
        ("2.4 hours", f"{short:.0f} s", f"{small:.0f} MB"),
        ("24 hours", f"{long:.0f} s", f"{large:.0f} MB"),
        ("The same 24 hours with release 0.1, which has no diagnosis", f"{before:.0f} s", f"{its_memory:.0f} MB"),
    ]
    return table(["Record at 50 Hz", "Time", "Peak memory"], rows)
