"""Simulated trials in which one thing breaks, on designs whose true constants differ from their files."""

import functools
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from validation import fleet
from validation.papers import ALSO_UNCERTAIN, miscalculated
from wavetwin import Device, Trial, load_device, simulate
from wavetwin.parts.sensor_failures import SENSOR_FAILURES

# From the least that a crew would want to hear of.
SEVERITIES = {
    "wire_parted": (0.25, 1.0), "drivetrain_jam": (0.9, 0.99), "generator_trip": (1.0, 1.0),
    "duct_blocked": (0.75, 0.98), "air_leak": (0.3, 1.0), "turbine_degraded": (0.4, 0.7),
    "silent": (1.0, 1.0), "drift": (0.1, 0.5), "gain": (0.4, 0.7), "slip": (0.2, 0.5), "saturate": (0.6, 0.9),
    "runaway": (0.03, 0.3), "noisy": (0.3, 1.0),
}  # fmt: skip
SEED = 3  # the judge was designed on the trials of other seeds
SEIZURES = 0.5  # of the jams
MOMENTS = 0.4, 0.6  # of the record
GRADUAL = "air_leak", "turbine_degraded", "drift"  # which may take twice as long to be named
DEADLINE = 60.0, 10.0  # s, and at least so many natural periods


@dataclass(frozen=True)
class Design:
    base: str  # one of the fleet's designs, or an example's file
    hidden: str  # the quantity that matters most
    heights: tuple[float, float, float]  # m: the least and most of an ordinary sea, and a storm
    periods: tuple[float, float]  # s
    rate: float  # Hz
    duration: float  # s of a trial with a failure
    added: tuple[str, float] | None = None  # a sensor, with its noise in SI units
    machine_trials: int = 5  # of each failure
    sensor_trials: int = 2  # of each way to fail


_FLOAT = Design("bare wire", "wire_tension", (0.5, 1.4, 2.4), (5, 8), 50, 240)
_COLUMN = Design("wells", "water_level", (1.3, 2.6, 3.8), (7, 11), 10, 480)
_BODY = Design("buoy.toml", "excitation_force", (1.0, 2.2, 3.8), (6, 10), 10, 400)
_GAUGE = "water_level", 0.01
DESIGNS = {
    "float": _FLOAT,
    "float with load cell": replace(_FLOAT, added=("wire_tension", 40.0)),
    "tension pulley": replace(_FLOAT, base="tension pulley", sensor_trials=1),
    "wells": _COLUMN,
    "wells with gauge": replace(_COLUMN, added=_GAUGE),
    "impulse": replace(_COLUMN, base="impulse"),
    "orifice with gauge": replace(_COLUMN, base="orifice", added=_GAUGE),
    "bent duct buoy": replace(_COLUMN, base="bbdb.toml", periods=(6, 9)),
    "buoy": _BODY,
    "flap": replace(_BODY, base="flap.toml", periods=(8, 11)),
    "hinge": replace(_BODY, base="hinge.toml", periods=(4.5, 7), heights=(0.8, 1.8, 3.0)),
    "tidal": Design("tidal.toml", "rotor_thrust", (0.5, 3, 5), (8, 12), 5, 480),
    "reservoir": Design("overtopping.toml", "inflow", (2.2, 3.2, 4.5), (7, 10), 5, 720),
    "bench": Design("mbari.toml", "wire_tension", (0.6, 1.4, 2.2), (6, 10), 50, 180),
    "kaimei": Design("kaimei.toml", "water_level_1", (1.2, 2.2, 3.2), (6, 9), 5, 300, None, 2, 0),
}


@dataclass(frozen=True)
class Case:
    design: str
    what: str  # a machine's failure, or a sensor's way to fail
    number: int
    seed: int


@dataclass(frozen=True)
class Breakage:
    case: Case
    true: Device
    hs: float  # m
    tp: float  # s
    fail: str  # as `simulate` takes it
    at: float  # s
    due: float  # s, by when it must be named
    seed: int  # of its sea

    @property
    def sensor(self) -> str:
        return self.fail.partition("@")[0].rpartition(":")[0]

    def trial(self) -> Trial:
        design = DESIGNS[self.case.design]
        sea = {"hs": self.hs, "tp": self.tp, "duration": design.duration, "rate": design.rate}
        return simulate(self.true, seed=self.seed, fail=[self.fail], **sea)


@functools.cache
def device_of(name: str) -> Device:
    return designed(DESIGNS[name])


def designed(design: Design) -> Device:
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


def as_built(device: Device, random: np.random.Generator) -> Device:
    """With constants 5 to 15 % off. A sensor's zero is off by about its noise, unless it defines the place of rest."""
    zeros = {
        f"sensors.{name}.offset": sensor.offset + sensor.noise * random.uniform(-1, 1)
        for name, sensor in device.sensors.items()
        if not device.quantities[name].counter and getattr(sensor, "wander", None) is None
    }
    wrong = fleet.multiplied(device, fleet.wrong_by(random, fleet.UNCERTAIN + ALSO_UNCERTAIN))
    return miscalculated(wrong, random).with_constants(zeros)


def breakage(case: Case) -> Breakage:
    """Each case has its own random numbers, so it does not matter which others are run."""
    design, device = DESIGNS[case.design], device_of(case.design)
    random = np.random.default_rng([case.seed, zlib.crc32(f"{case.design} {case.what}".encode()), case.number])
    true, hs, tp = as_built(device, random), random.uniform(*design.heights[:2]), random.uniform(*design.periods)
    fail, at = _draw_failure(case, device, random)
    allowed = max(DEADLINE[0], DEADLINE[1] * device.natural_period()) * (1 + (case.what in GRADUAL))
    return Breakage(case, true, hs, tp, fail, at, min(at + allowed, design.duration), int(random.integers(1 << 30)))
