"""What diagnosis costs: its share of a sound device's step, and the slowest sample of a bad record."""

import time

import numpy as np

from pages import table
from support.paths import EXAMPLES
from wavetwin import Twin, load_device, simulate

# Each example's sampling in Hz, and the heights in m of an ordinary sea and a high one.
SEAS = {
    "counterweight": (50, 1.0, 2.0), "owc": (10, 1.5, 3.5), "kaimei": (5, 1.5, 3.0), "buoy": (20, 1.5, 3.5),
    "hinge": (10, 1.2, 3.0), "tidal": (10, 1.5, 5.0), "overtopping": (10, 2.2, 4.5), "moored-buoy": (10, 2.0, 4.0),
}  # fmt: skip
DURATION, BAD_FROM, BAD_FOR = 1800, 200, 40  # s


def _seconds(device, trial, *, judged: bool) -> float:
    twin, readings, began = Twin(device, cross_checks=judged), device.to_si(trial.columns), time.process_time()
    twin.update(trial.time, readings)
    return time.process_time() - began


def _share(device, trial) -> str:
    plain, judged = (min(_seconds(device, trial, judged=each) for _ in range(2)) for each in (False, True))
    return f"{100 * max(1 - plain / judged, 0):.0f} %"


def _slowest(device, trial, rate: int) -> float:
    """ms. The readings are frozen, are zero, or are thrown about, and come one at a time."""
    good, bad, slowest = slice(BAD_FROM * rate), np.arange(BAD_FROM * rate, (BAD_FROM + BAD_FOR) * rate), 0.0
    readings, random = device.to_si(trial.columns), np.random.default_rng(0)
    for spoil in (lambda each: each[0] + 0 * each, np.zeros_like, lambda each: 3 * random.permutation(each)):
        twin, spoiled = Twin(device), {name: spoil(each[bad]) for name, each in readings.items()}
        twin.update(trial.time[good], {name: each[good] for name, each in readings.items()})
        for row, stamp in enumerate(trial.time[bad]):
            began = time.process_time()
            twin.update([stamp], {name: each[row : row + 1] for name, each in spoiled.items()})
            slowest = max(slowest, time.process_time() - began)
    return 1000 * slowest


def cost() -> str:
    rows = []
    for name, (rate, *heights) in SEAS.items():
        device = load_device(EXAMPLES / f"{name}.toml")
        trials = [simulate(device, hs=hs, tp=8, duration=DURATION, rate=rate) for hs in heights]
        shares = (_share(device, trial) for trial in trials)
        rows.append((f"`{name}.toml`", *shares, f"{_slowest(device, trials[0], rate):.0f} ms"))
    return table(["Example", "Share, ordinary sea", "Share, high sea", "Slowest sample of a bad record"], rows)
