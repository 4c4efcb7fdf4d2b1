"""Every sensor of every design with each mistake of installation: python -m validation.first_day [SEED [DESIGN...]].

The machines are sound, and their true constants differ from their files.
"""

import itertools
import math
import sys
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from pages import table
from validation import moored, sound
from validation.breakages import SEED, as_built, designed
from wavetwin import Device, Twin, Update, simulate
from wavetwin.devices import units
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.installation.catalogue import UNITS

DUE, SCORED = 180.0, 100.0  # s until a mistake must be absorbed or named, and for which the estimates are then scored
SLOW = {"tidal": 3, "vertical axis": 2, "barrage": 12, "ocean thermal": 12}  # times as long, as they have no waves
LAG, ZERO = 0.5, 4.0  # s, and sd of the readings
MISTAKES = "sign", "unit", "zero", "lag"
PAIRS = 2  # trials of each design with two mistakes
# The others are these with fewer sensors, or have too many to take one by one.
DESIGNS = [name for name in sound.EVERY if name not in ("kaimei", "moored column")]
HIDDEN = {"moored buoy": "line_1_tension", "ocean thermal": "net_power", "gyroscope": "wave_elevation"}
HIDDEN["polymer"] = "wave_elevation"
OUTCOMES = "absorbed", "named", "unexplained", "misnamed", "invisible"

Readings = dict[str, np.ndarray]


@dataclass(frozen=True)
class Run:
    design: str
    mistakes: tuple[tuple[str, str], ...]  # each a sensor, and what is wrong with it
    outcome: str
    failures: tuple[str, ...]  # that were raised, even if withdrawn
    wrong: float  # the share of the time for which the quantity that matters most is sure and wrong
    said: str


def spoilt(device: Device, time: np.ndarray, readings: Readings, sensor: str, how: str, random) -> Readings:
    values, quantity, known = readings[sensor], device.quantities[sensor], np.isfinite(readings[sensor])
    if how == "sign":
        values = quantity.switch - values
    elif how == "zero":
        values = values + ZERO * values[known].std()
    elif how == "lag":
        values = np.where(known, np.interp(time - LAG * 1e9, time[known], values[known]), np.nan)
    else:
        stated = units.factor(device.sensors[sensor].unit or quantity.unit, quantity.unit)
        sizes = [each / stated for each in UNITS.get(quantity.unit, {}).values() if abs(math.log(each / stated)) > 1]
        values = values / random.choice(sizes or [0.1, 10.0])
    return readings | {sensor: values}


def _mistakes(device: Device) -> Iterator[tuple[str, str]]:
    """An instrument has one clock, and one sensor of each sort in it stands for the others."""
    sorts = {getattr(each, "type", None) or name: name for name, each in reversed(device.sensors.items())}
    for name, how in itertools.product(sorts.values(), MISTAKES):
        is_alone = [name] in device.boxes()
        if how == "sign" or not (device.quantities[name].switch or (how == "lag" and not is_alone)):
            yield name, how


def _outcome(mistakes: Sequence[tuple[str, str]], update: Update, due: int, is_as_good: bool) -> tuple[str, str]:
    found = [each for each in update.events if each.kind.startswith("setup_") and each.start <= due and not each.end]
    errors, said = [each for each in found if each.kind == "setup_error"], "; ".join(each.detail for each in found)
    if any(name in each.detail and each.parts for each in errors for name, _ in mistakes):
        return "named", said
    if errors:
        return "unexplained" if "never fitted" in said else "misnamed", said
    return "absorbed" if is_as_good else "invisible", said


def _runs(job: tuple[str, int]) -> list[Run]:
    name, seed = job
    design, random = sound.EVERY[name], np.random.default_rng([seed, zlib.crc32(f"first day {name}".encode())])
    device, due = designed(design), round(DUE * SLOW.get(name, 1) * 1e9)
    true = moored.wrong(device, random) if name == "moored buoy" else as_built(device, random)
    sea = {"hs": random.uniform(*design.heights[:2]), "tp": random.uniform(*design.periods), "rate": design.rate}
    trial = simulate(true, duration=(DUE + SCORED) * SLOW.get(name, 1), seed=int(random.integers(1 << 30)), **sea)
    clean = device.to_si(moored.logged(true, trial.columns, random) if name == "moored buoy" else trial.columns)
    hidden = HIDDEN.get(name, design.hidden)
    rows, truth = trial.time > due, trial.truth[hidden]

    def errors(update: Update) -> np.ndarray:
        return np.abs(update.columns[hidden] - truth)[rows]

    usual = math.sqrt(np.nanmean(errors(Twin(device).update(trial.time, clean)) ** 2))
    singles, runs = [*_mistakes(device)], []
    pairs = [each for each in itertools.combinations(singles, 2) if each[0][0] != each[1][0]]
    for mistakes in [*zip(singles), *(pairs[each] for each in random.choice(len(pairs), PAIRS, replace=False))]:
        readings = clean
        for sensor, how in mistakes:
            readings = spoilt(device, trial.time, readings, sensor, how, random)
        update = Twin(device).update(trial.time, readings)
        error = errors(update)
        is_as_good = math.sqrt(np.mean(error**2)) <= 1.3 * usual + 0.05 * truth.std()
        wrong = float(np.mean(error > 3 * update.columns[f"{hidden}_sd"][rows] + 0.02 * truth.std()))
        outcome, said = _outcome(mistakes, update, due, is_as_good)
        failures = tuple(each.kind for each in update.events if each.kind in FAILURES)
        runs.append(Run(name, mistakes, outcome, failures, wrong, said))
    return runs


def study(seed: int = SEED, designs: Sequence[str] = DESIGNS) -> list[Run]:
    with ProcessPoolExecutor(2) as pool:
        jobs = [(name, seed) for name in sorted(designs, key=lambda name: name != "moored buoy")]  # the longest first
        return [run for runs in pool.map(_runs, jobs) for run in runs]


def is_sure_and_wrong(run: Run) -> bool:
    return run.wrong > 0.1


def outcome_table(runs: Sequence[Run]) -> str:
    singles = [each for each in runs if len(each.mistakes) == 1]
    groups = {f"Wrong {how}": [each for each in singles if each.mistakes[0][1] == how] for how in MISTAKES[:-1]}
    groups[f"Lag of {LAG:g} s"] = [each for each in singles if each.mistakes[0][1] == "lag"]
    groups |= {"Any one": singles, "Two at once": [each for each in runs if len(each.mistakes) > 1]}
    rows = []
    for name, group in groups.items():
        counts = Counter(each.outcome for each in group)
        shares = (f"{100 * counts[each] / len(group):.0f} %" for each in OUTCOMES)
        rows.append(
            [name, len(group), *shares, sum(bool(each.failures) for each in group), sum(map(is_sure_and_wrong, group))]
        )
    header = ["Mistake", "Trials", *map(str.capitalize, OUTCOMES), "With a false failure", "Sure and wrong"]
    return table(header, rows)


if __name__ == "__main__":
    found = study(*map(int, sys.argv[1:2]), *filter(None, [sys.argv[2:]]))
    for each in found:
        if each.failures or is_sure_and_wrong(each) or each.outcome == "misnamed":
            print(
                each.design,
                each.mistakes,
                each.outcome,
                *each.failures,
                f"{each.wrong:.0%}",
                each.said[:150],
                sep=" | ",
            )
    print(outcome_table(found))
