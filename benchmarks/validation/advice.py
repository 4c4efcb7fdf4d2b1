"""Whether advice helps a device whose true constants are not those in its file, in other waves of the same sea."""

from dataclasses import dataclass

import numpy as np

from validation.fleet import EXAMPLES, UNCERTAIN, design, multiplied, wrong_by
from validation.papers import miscalculated
from wavetwin import load_device
from wavetwin.analysis.advice import advise, try_out

# The example, how it is set wrong, and its sea: significant height and peak period.
CASES = {
    "tension pulley": (None, {"generator.resistance": 1.5, "tension_pulley.spring_stiffness": 20000}, (0.6, 4.5)),
    "Wells turbine": ("owc.toml", {"generator.law_coefficient": 0.0016}, (1.0, 7)),
    "sealed cylinder": ("cylinder.toml", {}, (1.0, 6)),
    "Mighty Whale": ("mighty-whale.toml", {}, (2.0, 8)),
    "Kaimei": ("kaimei.toml", {}, (3.0, 6)),
    "buoy": ("buoy.toml", {}, (1.5, 7)),
    "flap": ("flap.toml", {"pto.motor_conductance": 5e-9}, (1.5, 9)),
}


@dataclass(frozen=True)
class Followed:
    setting: str
    promised: float
    gained: float
    worst_use: float  # of the way to any limit


def followed(name: str) -> list[Followed]:
    file, changes, sea = CASES[name]
    device = (load_device(EXAMPLES / file) if file else design(name)).with_constants(changes)

    def truly(changes):
        random = np.random.default_rng(2)
        wrong = multiplied(device.with_constants(changes), wrong_by(random, (*UNCERTAIN, "hull.discharge_coefficient")))
        return try_out(miscalculated(wrong, random), *sea, seed=5, counted=150)

    before, results = truly({}), []
    for each in advise(device, *sea).suggestions:
        after, goal = truly(each.option.changes) if each.option else before, each.setting.goal
        gained = after.goals[goal] / before.goals[goal] - 1
        results.append(Followed(each.setting.name, each.gain, gained, max(after.used.values())))
    return results
