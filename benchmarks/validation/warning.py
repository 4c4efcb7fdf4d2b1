"""Are the chances of the next 20 minutes calibrated, do they beat persistence, and how early do they come?"""

from dataclasses import dataclass

import numpy as np

from validation import fleet
from validation.papers import ALSO_UNCERTAIN
from wavetwin import Device, Trial, Twin, load_device, simulate
from wavetwin.analysis import risk
from wavetwin.analysis.sea_state import sea_state

DURATION = 4800  # s
# The range of significant heights in m and of peak periods in s, and the sampling in Hz.
SEAS = {"counterweight": ((0.4, 2.2), (5, 8), 25), "owc": ((1.0, 4.0), (7, 12), 5)}
# The range of significant heights in m, and limits that such seas may pass.
UNGAUGED = {
    "tidal": ((1.0, 6.0), {"turbine_overspeed": "19 rpm", "rotor_overload": "600 kN"}),
    "overtopping": ((0.8, 2.6), {}),
}
BUCKET = 2  # s, as the service's finest outline


@dataclass(frozen=True)
class Course:
    """One limit through one trial, minute by minute."""

    kind: str
    chances: np.ndarray  # at the end of each minute; NaN while there is too little to go on
    happened: np.ndarray  # whether the truth passed the limit in each minute
    seen: np.ndarray  # whether the twin's estimate did


def courses(seed: int, *, building: bool, duration: int = DURATION) -> list[Course]:
    """With wrong constants, in a sea that drifts by about 20 % in 20 minutes, or builds throughout."""
    random = np.random.default_rng([seed, building])
    device = fleet.design(("bare wire", "wells", "tension pulley", "impulse")[seed % 4])
    heights, periods, rate = SEAS[device.kind]
    if building:
        hs = np.linspace(0.7 * heights[0], heights[1], 2)
    else:
        walk = np.cumsum(random.normal(0, 0.2, duration // 1200 + 1))
        hs = np.minimum(np.exp(random.uniform(*np.log(heights)) + walk - walk.mean()), 1.3 * heights[1])
    true = fleet.multiplied(device, fleet.wrong_by(random, fleet.UNCERTAIN))
    trial = simulate(true, hs=hs, tp=random.uniform(*periods), duration=duration, rate=rate, seed=seed)
    estimates = Twin(device).update(trial.time, device.to_si(trial.columns)).columns
    ends = np.arange(60, duration + 1, 60)
    seas = [
        sea_state(estimates["wave_elevation"][max(end - 1200, 0) * rate : end * rate : rate // 5], 0.2, 10, 1025)
        for end in ends
    ]
    return _follow(device, trial, estimates, rate, [sea.tp for sea in seas])


def courses_without_waves(name: str, seed: int) -> list[Course]:
    """The same for an example whose twin estimates no waves, in a sea that drifts."""
    random, ((lowest, highest), limits), rate = np.random.default_rng(seed), UNGAUGED[name], 5
    device = load_device(fleet.EXAMPLES / f"{name}.toml").with_constants({"limits": limits})
    walk = np.cumsum(random.normal(0, 0.2, DURATION // 1200 + 1))
    hs = random.uniform(lowest, highest) * np.exp(walk - walk.mean())
    true = fleet.multiplied(device, fleet.wrong_by(random, ALSO_UNCERTAIN))
    trial = simulate(true, hs=hs, tp=random.uniform(7, 12), duration=DURATION, rate=rate, seed=seed)
    estimates = Twin(device).update(trial.time, device.to_si(trial.columns)).columns
    return _follow(device, trial, estimates, rate, [device.natural_period()] * (DURATION // 60))


def _follow(device: Device, trial: Trial, estimates: dict, rate: int, periods: list[float]) -> list[Course]:
    """`periods` are the waves', at the end of each minute."""
    ends = 60 * np.arange(1, len(periods) + 1)
    seconds, found = np.arange(0, ends[-1], BUCKET), []
    for rule in (rule for rule in device.rules() if rule.forecast):
        buckets = estimates[rule.quantity].reshape(-1, BUCKET * rate)
        used = risk.usage(rule, buckets.min(axis=1), buckets.max(axis=1))
        used[:5] = np.nan  # the filter's first moments
        chances = [
            risk.chance(seconds[seconds < end] - end, used[seconds < end], period)
            for end, period in zip(ends, periods, strict=True)
        ]
        happened = rule.excess(trial.truth[rule.quantity]).reshape(len(ends), -1).max(axis=1) > 0
        found.append(
            Course(rule.kind, np.array(chances, float), happened, (used.reshape(len(ends), -1) > 1).any(axis=1))
        )
    return found


def forecasts(runs: list[Course]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every five minutes: the chance given, whether the last 20 minutes had the event, and whether the next had."""
    rows = [
        (run.chances[minute - 1], run.seen[minute - 20 : minute].any(), run.happened[minute : minute + 20].any())
        for run in runs
        for minute in range(20, len(run.chances) - 19, 5)
    ]
    chance, before, after = np.array(rows, float).T
    return chance, before, after


def brier_scores(runs: list[Course]) -> tuple[float, float, float]:
    """Of the twin, of "the same as the last 20 minutes", and of that rule with its own hit rates as chances."""
    chance, before, after = forecasts(runs)
    softened = np.where(before, after[before == 1].mean(), after[before == 0].mean())
    return tuple(float(np.mean((each - after) ** 2)) for each in (chance, before, softened))


def lead_times(runs: list[Course], threshold: float) -> np.ndarray:
    """Minutes from the first chance over the threshold to the first event; zero where the event came first."""
    leads = []
    for run in (run for run in runs if run.happened.any()):
        first = int(np.argmax(run.happened))
        warned = np.flatnonzero(run.chances[:first] >= threshold)
        leads.append(first - warned[0] - 0.5 if len(warned) else 0)
    return np.array(leads)
