"""Advice for a sea, in the form that the API gives and the report shows."""

import math
import re
import threading
from collections.abc import Mapping, Sequence
from typing import Any

from wavetwin import Device
from wavetwin.analysis.advice import Suggestion, advise
from wavetwin_services.formatting import amount, words

ENERGY_PERIOD = 0.903  # of a JONSWAP sea, over its peak period; the peak itself is far harder to measure
CHANGE = 0.07  # in the sea's height or period, for which the advice is worked out again


class Adviser:
    """Keeps one device's latest advice while the sea stays much the same."""

    def __init__(self, device: Device) -> None:
        self.device, self._lock = device, threading.Lock()
        self._latest: dict[str, Any] | None = None
        self._depth = 0.0

    def advise(self, hm0: float, te: float, estimates: Mapping[str, float]) -> dict[str, Any] | None:
        """None for a sea that the device's physics cannot be run in."""
        try:
            device = self.device.as_found({name: value for name, value in estimates.items() if math.isfinite(value)})
        except ValueError:  # the estimates are of no device that can exist
            return None
        natural, depth = self.device.natural_period(), device.site.water_depth
        if not (0 < hm0 < depth and natural / 5 < te < 20 * natural):
            return None
        with self._lock:
            then = self._latest
            if (
                then is None
                or max(abs(math.log(hm0 / then["hm0"])), abs(math.log(te / then["te"])), abs(depth - self._depth) / hm0)
                > CHANGE
            ):
                found = advise(device, hm0, te / ENERGY_PERIOD)
                self._depth, self._latest = (
                    depth,
                    {
                        "hm0": hm0,
                        "te": te,
                        "tide": depth - self.device.site.water_depth,
                        "absorbed_power": max(found.absorbed_power, 0.0),
                        "power_bound": found.power_bound,
                        "settings": [_described(each, found.used) for each in found.suggestions],
                    },
                )
            return self._latest


def withhold(advice: Mapping[str, Any] | None, dangers: Sequence[str]) -> dict[str, Any] | None:
    """While there are `dangers`, which are kinds of events or alarms, the figures stay and no change is advised."""
    if advice is None:
        return None
    if not dangers:
        return {**advice, "withheld": None}
    reason = ", ".join(map(words, dict.fromkeys(dangers)))
    settings = [
        {
            **each,
            "advised": None,
            "gain": 0.0,
            "text": f"No advice is given on {_in_words(each['name'])}.",
            "margins": [{**margin, "advised": margin["present"]} for margin in each["margins"]],
        }
        for each in advice["settings"]
    ]
    return {**advice, "settings": settings, "withheld": reason}


def _described(suggestion: Suggestion, used: Mapping[str, float]) -> dict[str, Any]:
    setting, option, name = suggestion.setting, suggestion.option, _in_words(suggestion.setting.name)
    goal = "power" if setting.goal == "power" else f"swing of {words(setting.goal)}"
    if option is None:
        text = f"Keep {name} at {_listed(setting.present, setting.unit)}: no other value tried is safely better."
    else:
        change = f"from {_listed(setting.present, setting.unit)} to {_listed(option.values, setting.unit)}"
        text = f"Set {name} {change}, for {100 * suggestion.gain:.0f} % more {goal}."
    return {
        "name": setting.name,
        "unit": setting.unit,
        "present": setting.present,
        "advised": option and option.values,
        "goal": setting.goal,
        "gain": suggestion.gain,
        "text": text,
        "margins": [
            {"kind": kind, "present": 1 - share, "advised": 1 - suggestion.used[kind]} for kind, share in used.items()
        ],
    }


def _in_words(name: str) -> str:
    """`[generator] resistance` is the generator resistance."""
    return re.sub(r"\[([\w.]+)\] (\w+)", lambda key: words(f"the {key[1].rpartition('.')[2]} {key[2]}"), name)


def _listed(values: Sequence[float], unit: str) -> str:
    return ", ".join(amount(value, unit) for value in (values if len(set(values)) > 1 else values[:1]))
