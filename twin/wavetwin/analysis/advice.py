"""Which settings suit a sea, found by running the full physics through the same waves with each."""

from dataclasses import dataclass

import numpy as np

from wavetwin.analysis.risk import usage
from wavetwin.devices.adjustments import RUNG, RUNGS, Option, Setting, proportional
from wavetwin.devices.rules import WARNING
from wavetwin.devices.schema import Device
from wavetwin.parts import waves

__all__ = ["RUNG", "RUNGS", "Advice", "Option", "Outcome", "Setting", "Suggestion", "advise", "proportional", "try_out"]

SETTLING_WAVES, COUNTED_WAVES = 12, 52  # peak periods
POINTS = 100  # in a wave
WORTH_IT = 0.02  # the least gain for which a further step is advised


@dataclass(frozen=True)
class Outcome:
    """Of a device in a sea."""

    absorbed_power: float  # W
    goals: dict[str, float]
    used: dict[str, float]  # by event: the most of the way to its limit
    strained: dict[str, float]  # by event: the share of the time near or past it

    def is_as_safe_as(self, other: "Outcome") -> bool:
        return all(
            used <= max(other.used[kind], WARNING) and self.strained[kind] <= other.strained[kind]
            for kind, used in self.used.items()
        )


@dataclass(frozen=True)
class Suggestion:
    setting: Setting
    option: Option | None  # None if the present one is best
    gain: float  # in the goal, as a share
    used: dict[str, float]


@dataclass(frozen=True)
class Advice:
    """Each suggestion holds with the other settings as they are."""

    absorbed_power: float  # W
    power_bound: float
    used: dict[str, float]
    suggestions: list[Suggestion]


def try_out(device: Device, hm0: float, tp: float, seed: int = 0, counted: int = COUNTED_WAVES) -> Outcome:
    times = (SETTLING_WAVES + np.arange(counted * POINTS) / POINTS) * tp
    sea = waves.Sea([hm0], tp, float(times[-1]), np.random.default_rng(seed))
    truth = device.respond(sea, times)
    absorbed = float(device.absorbed_power(truth).mean())
    power = float(truth["generator_power"].mean()) if device.has("generator_power") else absorbed
    used = {
        rule.kind: usage(rule, truth[rule.quantity], truth[rule.quantity])
        for rule in device.rules()
        if rule.after is None and rule.priority != "advisory" and not rule.channel
    }
    return Outcome(
        absorbed,
        {"power": power, **{name: float(values.std()) for name, values in truth.items()}},
        {kind: float(shares.max()) for kind, shares in used.items()},
        {kind: float(np.mean(shares > WARNING)) for kind, shares in used.items()},
    )


def advise(device: Device, hm0: float, tp: float) -> Advice:
    """For a JONSWAP sea. Nothing is advised that brings the device nearer to a limit that it comes close to."""
    present, suggestions = try_out(device, hm0, tp), []
    for setting in device.settings(hm0, tp):
        start = present.goals[setting.goal]
        best = Suggestion(setting, None, 0.0, present.used)
        for ladder in setting.ladders if start > 0 else ():
            reached = 0.0
            for option in ladder:
                try:
                    outcome = try_out(device.with_constants(option.changes), hm0, tp)
                except ValueError:  # no such device can exist
                    break
                gain = outcome.goals[setting.goal] / start - 1
                if not (gain > reached and outcome.is_as_safe_as(present)):
                    break
                if (reached := gain) > best.gain + WORTH_IT:
                    best = Suggestion(setting, option, gain, outcome.used)
        suggestions.append(best)
    frequency = np.linspace(0.4, waves.HIGHEST_HARMONIC, 200) * 2 * np.pi / tp
    bound = np.average(device.power_bound(frequency), weights=waves.jonswap(frequency, 2 * np.pi / tp)) * hm0**2 / 8
    return Advice(present.absorbed_power, float(bound), present.used, suggestions)
