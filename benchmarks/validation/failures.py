"""How the twin names simulated failures, over a fleet with wrong constants: python -m validation.failures --help."""

import argparse
import functools
import math
import re
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from pages import table
from validation import fleet
from validation.papers import ALSO_UNCERTAIN, miscalculated
from wavetwin import Device, Event, Trial, Twin, load_device, simulate
from wavetwin.failures import FAILURES
from wavetwin.parts.sensor_failures import SENSOR_FAILURES

# From the least that a crew would want to hear of.
SEVERITIES = {
    "wire_parted": (0.25, 1.0), "drivetrain_jam": (0.9, 0.99), "generator_trip": (1.0, 1.0),
    "duct_blocked": (0.75, 0.98), "air_leak": (0.3, 1.0), "turbine_degraded": (0.4, 0.7),
    "silent": (1.0, 1.0), "drift": (0.1, 0.5), "gain": (0.4, 0.7), "slip": (0.2, 0.5), "saturate": (0.6, 0.9),
    "runaway": (0.03, 0.3), "noisy": (0.3, 1.0),
}  # fmt: skip
SEED = 1  # the method was designed mainly on the trials of seed 0
SEIZURES = 0.5  # of the jams
MOMENTS = 0.4, 0.6  # of the record
# Heights through a sound record: in ordinary heights, or for a storm in its own.
WEATHER = {
    "steady": (1, 1),
    "calm": (1, 1, 0.3, 0, 0, 0, 0.3, 1, 1, 0, 0, 1),
    "storm": (0.4, 0.7, 1, 1, 0.6, 1, 0.4),
}
SETTLING = 60.0  # s at the start of a sound record in which the estimates are not scored
BATCHES = 60  # the first last a second, and later ones this share of the wait so far
PROVISIONAL = 30.0  # s within which a sensor's fault that gives way to a machine's failure is not counted
SENSOR, OTHER_SENSOR, NOTHING = "that sensor", "another sensor", "nothing"


@dataclass(frozen=True)
class Design:
    base: str  # one of the fleet's designs, or an example's file
    hidden: str  # the quantity that matters most
    heights: tuple[float, float, float]  # m: the least and most of an ordinary sea, and a storm
    periods: tuple[float, float]  # s
    rate: float  # Hz
    duration: float  # s of a trial with a failure
    sound_records: int
    sound_duration: float = 1800.0  # s
    added: tuple[str, float] | None = None  # a sensor, with its noise in SI units
    machine_trials: int = 5  # of each failure
    sensor_trials: int = 2  # of each way to fail


_FLOAT = Design("bare wire", "wire_tension", (0.5, 1.4, 2.4), (5, 8), 50, 240, 6)
_COLUMN = Design("wells", "water_level", (1.3, 2.6, 3.8), (7, 11), 10, 480, 21)
_BODY = Design("buoy.toml", "excitation_force", (1.0, 2.2, 3.8), (6, 10), 10, 400, 12)
_GAUGE = "water_level", 0.01
DESIGNS = {
    "float": _FLOAT,
    "float with load cell": replace(_FLOAT, added=("wire_tension", 40.0)),
    "tension pulley": replace(_FLOAT, base="tension pulley", sound_records=3, sensor_trials=1),
    "wells": _COLUMN,
    "wells with gauge": replace(_COLUMN, added=_GAUGE),
    "impulse": replace(_COLUMN, base="impulse"),
    "orifice with gauge": replace(_COLUMN, base="orifice", added=_GAUGE),
    "bent duct buoy": replace(_COLUMN, base="bbdb.toml", periods=(6, 9), sound_records=12),
    "buoy": _BODY,
    "flap": replace(_BODY, base="flap.toml", periods=(8, 11)),
    "hinge": replace(_BODY, base="hinge.toml", periods=(4.5, 7), heights=(0.8, 1.8, 3.0)),
    # Its sound records are long enough to pass through slack water.
    "tidal": Design("tidal.toml", "rotor_thrust", (0.5, 3, 5), (8, 12), 5, 480, 3, 4 * 3600),
    "reservoir": Design("overtopping.toml", "inflow", (2.2, 3.2, 4.5), (7, 10), 5, 720, 27),
    "bench": Design("mbari.toml", "wire_tension", (0.6, 1.4, 2.2), (6, 10), 50, 180, 3),
    "kaimei": Design("kaimei.toml", "water_level_1", (1.2, 2.2, 3.2), (6, 9), 5, 300, 3, 400, None, 2, 0),
}


@dataclass(frozen=True)
class Case:
    design: str
    what: str  # a machine's failure, a sensor's way to fail, or the weather of a sound record
    number: int
    seed: int


@dataclass(frozen=True)
class Outcome:
    case: Case
    sensors: tuple[str, ...]
    hs: float  # m, at most
    tp: float  # s
    hours: float
    fail: str  # as `simulate` takes it; empty if nothing broke
    first: Event | None  # the first failure named once it broke, as first reported
    delay: float  # s until that report
    provisional: bool  # whether a sensor was blamed for some seconds before that
    at_end: tuple[Event, ...]
    false: tuple[Event, ...]  # failures of the machine that had not happened, and sensors blamed before anything broke
    blamed: tuple[str, ...]  # sound sensors, at the end
    critical: bool  # whether a critical failure of the machine was named once it broke
    wear: int  # warnings of it
    sure_and_wrong: float  # share of the time after it broke

    @property
    def sensor(self) -> str:
        return self.fail.partition("@")[0].rpartition(":")[0]

    @property
    def named(self) -> str:
        """The column of the confusion matrix."""
        if self.first is None:
            return NOTHING
        if self.first.kind in FAILURES:
            return self.first.kind
        return SENSOR if self.first.sensor == self.sensor else OTHER_SENSOR

    @property
    def right(self) -> bool:
        return self.named == (SENSOR if self.sensor else self.case.what)

    @property
    def mentioned(self) -> bool:
        """Whether the truth was named first, or as another explanation that fits."""
        words = f"the {self.sensor} sensor" if self.sensor else self.case.what
        return self.right or (self.first is not None and words in self.first.detail)

    @property
    def right_at_end(self) -> bool:
        return (self.sensor or self.case.what) in map(_name, self.at_end)

    def line(self) -> str:
        case, first = self.case, self.first
        sensors = " ".join(dict.fromkeys(re.sub(r"\d+$", "N", name) for name in self.sensors))
        parts = [f"{case.design} [{sensors}] hs {self.hs:.1f} tp {self.tp:.1f}", self.fail or case.what]
        if self.fail:
            parts.append(f"first {_name(first)} ({first.detail}) after {self.delay:.1f} s" if first else "not named")
        false = [f"{_name(event)}@{event.start / 1e9:.0f}" for event in self.false]
        lists = {"at end": [*map(_name, self.at_end)], "false": false[:5] + ["..."] * (len(false) > 5)}
        parts += [f"{key} {' '.join(names)}" for key, names in (lists | {"blamed": self.blamed}).items() if names]
        verdict = "ok" if self.right or not self.fail else "also" if self.mentioned else "WRONG" if first else "MISSED"
        if verdict == "ok" and (self.false or self.blamed):
            verdict = "FALSE"
        return f"{verdict:6} {' | '.join(parts)} | sure and wrong {self.sure_and_wrong:.0%}"


def _name(event: Event) -> str:
    return event.sensor if event.kind == "sensor_fault" else event.kind


@functools.cache
def device_of(name: str) -> Device:
    design = DESIGNS[name]
    device = fleet.design(design.base) if design.base in fleet.DESIGNS else load_device(fleet.EXAMPLES / design.base)
    if design.added is None:
        return device
    sensor, noise = design.added
    return device.with_constants({f"sensors.{sensor}": {"column": sensor, "noise": noise}})


def cases(seed: int = SEED, designs: Iterable[str] = DESIGNS) -> Iterator[Case]:
    for name in designs:
        design = DESIGNS[name]
        counts = dict.fromkeys(device_of(name).simulated_failures(), design.machine_trials)
        counts |= dict.fromkeys(SENSOR_FAILURES, design.sensor_trials)
        counts |= dict.fromkeys(WEATHER, design.sound_records // len(WEATHER))
        yield from (Case(name, what, number, seed) for what, count in counts.items() for number in range(count))


def _draw_failure(case: Case, device: Device, random: np.random.Generator) -> tuple[str, float]:
    """As `simulate` takes it, and its time in s."""
    name, at = case.what, round(DESIGNS[case.design].duration * random.uniform(*MOMENTS), 1)
    severity = random.uniform(*SEVERITIES.get(name, (1, 1)))
    if name == "drivetrain_jam" and random.random() < SEIZURES:
        severity = 1.0
    if name in SENSOR_FAILURES:
        if SENSOR_FAILURES[name].signed:
            severity *= random.choice([-1, 1])
        name = f"{random.choice([each for each in device.sensors if not device.quantities[each].switch])}:{name}"
    return f"{name}@{at:g}" + f":{severity:.3g}" * (case.what in SEVERITIES), at


def trial_of(case: Case) -> tuple[Trial, float, float, str, float]:
    """With its greatest height in m, its period in s, its failure, and that failure's time in s."""
    design, device = DESIGNS[case.design], device_of(case.design)
    random = np.random.default_rng([case.seed, zlib.crc32(f"{case.design} {case.what}".encode()), case.number])
    true = miscalculated(fleet.multiplied(device, fleet.wrong_by(random, fleet.UNCERTAIN + ALSO_UNCERTAIN)), random)
    height, tp = random.uniform(*design.heights[:2]), random.uniform(*design.periods)
    if case.what in WEATHER:
        height = design.heights[2] if case.what == "storm" else height
        shares, duration, fail, at = WEATHER[case.what], design.sound_duration, "", math.inf
    else:
        shares, duration, (fail, at) = (1,), design.duration, _draw_failure(case, device, random)
    # A sensor's zero is off by about its noise, unless it defines where the machine stands.
    zeros = {
        f"sensors.{name}.offset": sensor.offset + sensor.noise * random.uniform(-1, 1)
        for name, sensor in device.sensors.items()
        if not device.quantities[name].counter
    }
    trial = simulate(
        true.with_constants(zeros),
        hs=np.multiply(shares, height),
        tp=tp,
        duration=duration,
        rate=design.rate,
        seed=int(random.integers(1 << 30)),
        fail=[fail] if fail else [],
    )
    return trial, height, tp, fail, at


def run(case: Case) -> Outcome:
    """From the failure until it is named the twin gets short batches, since an event's start may be dated back."""
    design, device, (trial, hs, tp, fail, at) = DESIGNS[case.design], device_of(case.design), trial_of(case)
    twin, readings, seconds = Twin(device), device.to_si(trial.columns), trial.time / 1e9
    broken = int(np.searchsorted(seconds, at, side="right"))
    latest: dict[tuple, Event] = {}
    early: set[tuple] = set()
    worn: set[tuple] = set()
    first, delay, start, estimates = None, math.nan, 0, []
    while start < len(seconds):
        batch = max(round(design.rate), (start - broken) // BATCHES)
        stop = broken if start < broken else len(seconds) if first else min(start + batch, len(seconds))
        update = twin.update(trial.time[start:stop], {name: values[start:stop] for name, values in readings.items()})
        estimates.append([update.columns[design.hidden], update.columns[f"{design.hidden}_sd"]])
        worn |= {event.key for event in update.events if event.kind == "parameter_drift"}
        named = [event for event in update.events if event.kind in FAILURES or event.kind == "sensor_fault"]
        if start < broken:
            early = {event.key for event in named}
        elif first is None and (new := [event for event in named if event.key not in latest]):
            first = min(new, key=lambda event: (event.start, event.kind not in FAILURES))
            delay = (first.start / 1e9 if first.start >= trial.time[start] else seconds[stop - 1]) - at
        latest |= {event.key: event for event in named}
        start = stop
    (value, sd), truth = np.concatenate(estimates, axis=1), trial.truth[design.hidden]
    wrong = np.abs(value - truth) > 3 * sd + 0.02 * truth.std()
    events, sensor = list(latest.values()), fail.partition("@")[0].rpartition(":")[0]
    at_end = tuple(event for event in events if event.end is None)
    machine = [event for event in events if event.kind in FAILURES and event.key not in early]
    withdrawn = first and first.kind not in FAILURES and machine and latest[first.key].end is not None
    provisional = bool(withdrawn and latest[first.key].end <= machine[0].start < first.start + PROVISIONAL * 1e9)
    if provisional:
        first, delay = machine[0], machine[0].start / 1e9 - at
    return Outcome(
        case=case,
        sensors=tuple(device.sensors),
        hs=hs,
        tp=tp,
        hours=len(seconds) / design.rate / 3600,
        fail=fail,
        first=first,
        delay=delay,
        provisional=provisional,
        at_end=at_end,
        false=(*(each for each in events if each.key in early), *(each for each in machine if each.kind != case.what)),
        blamed=tuple(event.sensor for event in at_end if event.kind == "sensor_fault" and event.sensor != sensor),
        critical=any(map(_is_critical, machine)),
        wear=len(worn),
        sure_and_wrong=float(wrong[seconds > (at if fail else SETTLING)].mean()),
    )


def _is_critical(event: Event) -> bool:
    return event.kind in FAILURES and FAILURES[event.kind].priority == "critical"


def study(chosen: Sequence[Case], jobs: int = 1) -> Iterator[Outcome]:
    """In order. Each case has its own random numbers, so neither `jobs` nor a filter changes its outcome."""
    if jobs == 1:
        yield from map(run, chosen)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(run, chosen, chunksize=4)


def _grouped(outcomes: Sequence[Outcome], key: Callable[[Outcome], str], order: Iterable[str]) -> dict[str, list]:
    groups = {name: [each for each in outcomes if key(each) == name] for name in order}
    return {name: group for name, group in (groups | {"All": list(outcomes)}).items() if group}


def _by_failure(outcomes: Sequence[Outcome]) -> dict[str, list]:
    groups = _grouped(outcomes, lambda each: each.case.what, [*FAILURES, *SENSOR_FAILURES])
    return {f"sensor: {name}" if name in SENSOR_FAILURES else name: group for name, group in groups.items()}


def _share(flags: Iterable[float]) -> str:
    return f"{100 * np.mean(list(flags)):.0f} %"


def confusion_table(broken: Sequence[Outcome]) -> str:
    columns = [*FAILURES, SENSOR, OTHER_SENSOR, NOTHING]
    counts = {name: Counter(each.named for each in group) for name, group in _by_failure(broken).items()}
    rows = ([name, *(count[column] or "" for column in columns)] for name, count in counts.items() if name != "All")
    return table(["What broke, and what was named first", *columns], rows)


def delay_table(groups: dict[str, list], title: str) -> str:
    """The delays are those of the trials in which the truth was named first, or as another explanation."""

    def row(name: str, group: list[Outcome]) -> list[object]:
        delays = [each.delay for each in group if each.mentioned]
        dangerous = [each for each in group if not each.sensor and FAILURES[each.case.what].priority == "critical"]
        return [
            name,
            len(group),
            *(_share(getattr(each, flag) for each in group) for flag in ("right", "mentioned", "right_at_end")),
            *(f"{np.quantile(delays, share):.1f}" if delays else "" for share in (0.5, 0.9, 1)),
            sum(not each.critical for each in dangerous) if dangerous else "",
            sum(any(event.kind in FAILURES for event in each.false) for each in group),
            sum(each.provisional for each in group),
            sum(bool(each.blamed) for each in group),
            _share(each.sure_and_wrong for each in group),
        ]

    header = [
        title, "Trials", "Named first", "Named or listed", "Named at the end", "Median delay, s", "90th percentile, s",
        "Longest, s", "No critical failure named", "With a false failure", "A sensor blamed first",
        "Sound sensor left blamed", "Sure and wrong",
    ]  # fmt: skip
    return table(header, (row(name, group) for name, group in groups.items()))


def false_alarm_table(sound: Sequence[Outcome]) -> str:
    def row(name: str, group: list[Outcome]) -> list[object]:
        false = [event for each in group for event in each.false]
        critical, sensors = sum(map(_is_critical, false)), sum(event.kind == "sensor_fault" for event in false)
        hours, wrong = sum(each.hours for each in group), _share(each.sure_and_wrong for each in group)
        return [
            name,
            f"{hours:.1f}",
            critical,
            len(false) - critical - sensors,
            sensors,
            sum(each.wear for each in group),
            wrong,
        ]

    groups = _grouped(sound, lambda each: each.case.design, DESIGNS)
    groups.pop("All", None)
    groups |= _grouped(sound, lambda each: f"All, {each.case.what}", [f"All, {name}" for name in WEATHER])
    header = ["Sound device", "Hours", "Critical failures", "Other failures", "Sensor faults", "Wear", "Sure and wrong"]
    return table(header, (row(name, group) for name, group in groups.items()))


def tables(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """For `pages.fill_in`."""
    broken, sound = [each for each in outcomes if each.fail], [each for each in outcomes if not each.fail]
    parts = {}
    if broken:
        parts["confusion"] = confusion_table(broken)
        parts["failure delays"] = delay_table(_by_failure(broken), "What broke")
        parts["failures by device"] = delay_table(_grouped(broken, lambda each: each.case.design, DESIGNS), "Device")
    if sound:
        parts["false alarms"] = false_alarm_table(sound)
    return parts


def main() -> None:
    groups = {"machine": FAILURES, "sensor": SENSOR_FAILURES, "sound": WEATHER}
    names = [*groups, *FAILURES, *SENSOR_FAILURES, *WEATHER]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--design", nargs="+", choices=DESIGNS, default=DESIGNS, metavar="NAME", help="%(choices)s")
    parser.add_argument("--failure", nargs="+", choices=names, default=groups, metavar="NAME", help="%(choices)s")
    parser.add_argument("--most", type=int, default=math.inf, help="trials of each design and failure")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--lines", action="store_true", help="a line for each trial, as with any filter")
    options, began = parser.parse_args(), time.monotonic()
    wanted = {each for name in options.failure for each in groups.get(name, [name])}
    chosen = [
        case for case in cases(options.seed, options.design) if case.what in wanted and case.number < options.most
    ]
    outcomes = []
    for outcome in study(chosen, options.jobs):
        outcomes.append(outcome)
        if options.lines or options.design is not DESIGNS or options.failure is not groups:
            print(outcome.line(), flush=True)
    for part in tables(outcomes).values():
        print(f"\n{part}")
    print(f"\n{len(outcomes)} trials in {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    main()
