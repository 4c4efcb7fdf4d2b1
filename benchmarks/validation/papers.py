"""What the papers claim, beside what wavetwin gives."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from validation.fleet import EXAMPLES, UNCERTAIN, design, multiplied, wrong_by
from validation.scoring import score
from validation.studies import Result
from wavetwin import Device, Twin, load_device, simulate
from wavetwin.analysis.response import response
from wavetwin.parts.turbine import ATMOSPHERE, HEAT_RATIO

DEPTH = 10.0  # m
_OPEN = {"turbine.type": "open", "sensors": {"water_level": {"column": "level", "noise": 0.01}}}
# The example, changes to it, its sea, and the quantities that no sensor gives.
OTHER_DEVICES = {
    "portable float": (
        "portable.toml",
        {},
        {"hs": 0.03, "tp": 0.9, "duration": 120, "rate": 250},
        ("wire_tension", "wave_elevation"),
    ),
    "sealed cylinder": (
        "cylinder.toml",
        {},
        {"hs": 1.5, "tp": 7, "duration": 900, "rate": 10},
        ("water_level", "wave_elevation"),
    ),
    "open cylinder": ("cylinder.toml", _OPEN, {"hs": 1, "tp": 8, "duration": 900, "rate": 10}, ("wave_elevation",)),
    "tidal turbine": (
        "tidal.toml",
        {},
        {"hs": 4, "tp": 10, "duration": 900, "rate": 10},
        ("current_speed", "rotor_thrust"),
    ),
    "reservoir": ("overtopping.toml", {}, {"hs": 3, "tp": 8, "duration": 900, "rate": 10}, ("inflow",)),
}
_ALSO_UNCERTAIN = (
    "rotor.inertia", "rotor.power_coefficient", "rotor.thrust_coefficient",
    "reservoir.area", "turbine.flow_area", "turbine.efficiency",
)  # fmt: skip


def cylinder(width: float, draft: float, kappa: float, drop: float = 0.0) -> Device:
    """In Kiyokawa and Ohyama's terms: D/h, q1, the air's stiffness over the water's, and q2."""
    head = 1025 * 9.81
    air_height = HEAT_RATIO * (ATMOSPHERE + head * drop * DEPTH) / (head * kappa) if kappa else DEPTH
    chamber = {"diameter": width * DEPTH, "draft": draft * DEPTH, "level_drop": drop * DEPTH, "air_height": air_height}
    changes = {f"chamber.{key}": value for key, value in chamber.items()} | {
        "turbine.type": "sealed" if kappa else "open"
    }
    return load_device(EXAMPLES / "cylinder.toml").with_constants(changes)


def period_of(device: Device, ratio: float) -> float:
    """Of waves whose length is the diameter over `ratio`."""
    k = 2 * math.pi * ratio / device.chamber.diameter
    return 2 * math.pi / math.sqrt(9.81 * k * math.tanh(k * DEPTH))


def level(device: Device, ratio: float) -> float:
    return response(device, period_of(device, ratio))["water_level"]


def peak(device: Device) -> tuple[float, float]:
    """D/L at which the mean level is greatest, and that level."""
    grid = np.arange(0.05, 0.58, 0.02)
    near = grid[np.argmax([level(device, ratio) for ratio in grid])]
    found = minimize_scalar(
        lambda ratio: -level(device, ratio), bounds=(near - 0.02, near + 0.02), options={"xatol": 1e-4}
    )
    return found.x, -found.fun


def taneura(spring: float | None = None) -> Device:
    """The paper gives no gear ratio, counterweight, wire or free length of the spring, so those are ours."""
    table = design("bare wire").model_dump(exclude_none=True) | {"limits": {}, "site": {"water_depth": 50}}
    table["float"] = {"diameter": 3, "height": 3, "mass": 0.9 * 1000 * math.pi * 1.5**2 * 3}
    table["counterweight"], table["pulley"] = {"mass": 2000}, {"radius": 0.28, "inertia": 1.976, "damping": 567}
    table["generator"] = {"gear_ratio": 20, "torque_constant": 1.284, "resistance": 0.26}
    if spring:
        table["tension_pulley"] = {"spring_stiffness": spring, "free_offset": 1, "spans": [2, 2]}
    return type(design("bare wire")).model_validate(table)


def other_device(name: str) -> Result:
    """Scored against its simulator, with constants that are 5 to 15 % off."""
    file, changes, sea, hidden = OTHER_DEVICES[name]
    device = load_device(EXAMPLES / file).with_constants(changes)
    trial = simulate(multiplied(device, wrong_by(np.random.default_rng(1), UNCERTAIN + _ALSO_UNCERTAIN)), **sea)
    update, rows = Twin(device).update(trial.time, device.to_si(trial.columns)), trial.time > trial.time[-1] / 10
    return Result(
        name, update, trial.truth, {each: score(update, each, trial.truth[each], 0.0, rows) for each in hidden}
    )


def claims() -> list[tuple[str, str, str]]:
    """Each claim, the paper's figure, and ours."""
    rows = [
        (
            f"Cylinder, D/h {width}, q1 {draft:.2f}, κ {kappa}: D/L at the peak",
            paper,
            "{:.3f}, where the level is {:.2f}".format(*peak(cylinder(width, draft, kappa))),
        )
        for width, draft, kappa, paper in (
            (1.02, 1 / 3, 0, "0.29, in the tank"),
            (1.02, 2 / 3, 0, "0.20, in the tank"),
            (1, 0.5, 0, "0.20"),
            (1, 0.5, 1, "0.38"),
        )
    ]
    peaks = ", ".join("{:.3f} ({:.1f})".format(*peak(cylinder(1, 0.5, 1, drop))) for drop in (-0.3, 0, 0.1))
    rows.append(
        ("Cylinder: a higher inner level gives a higher peak in longer waves", "yes", f"{peaks} at q2 −0.3, 0, 0.1")
    )
    periods = np.arange(3, 7.1, 0.25)
    powers = [response(taneura(), period, 1.0)["mean_power"] for period in periods]
    rows.append(("Counterweight: the period of most power", "4 s", f"{periods[np.argmax(powers)]:g} s"))
    rows.append(("Counterweight: mean power", "14.44 kW", f"{max(powers) / 1000:.1f} kW at best, in waves 1 m high"))
    bare = response(taneura(), 4, 1.0)["mean_power"]
    gains = ", ".join(
        f"{100 * (response(taneura(spring), 4, 1.0)['mean_power'] / bare - 1):+.1f} %"
        for spring in (1e3, 5e3, 2e4, 5e4)
    )
    rows.append(("Tension pulley: gain in power", "small, and best near 5 kN/m", f"{gains} at 1, 5, 20, 50 kN/m"))
    return rows
