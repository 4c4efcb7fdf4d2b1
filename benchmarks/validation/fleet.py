"""Simulated devices from tank size to full size, whose true constants differ from their device files."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wavetwin import Device, Trial, load_device, simulate

EXAMPLES = Path(__file__).parents[2] / "examples"
SCALES = (0.04, 0.2, 1.0, 2.0)
# Powers of the length scale under Froude similarity.
POWERS = {
    "site.water_depth": 1, "float.diameter": 1, "float.height": 1, "float.mass": 3, "float.added_mass": 3,
    "float.radiation_damping": 2.5, "counterweight.mass": 3, "pulley.radius": 1, "pulley.inertia": 5,
    "pulley.damping": 4.5, "pulley.friction": 4, "generator.torque_constant": 2.25, "wire.stiffness": 2,
    "wire.damping": 2.5, "tension_pulley.spring_stiffness": 2, "tension_pulley.free_offset": 1,
    "tension_pulley.spans": 1, "tension_pulley.mass": 3, "tension_pulley.damping": 2.5, "chamber.area": 2,
    "chamber.draft": 1, "chamber.air_height": 1, "chamber.added_mass": 3, "turbine.diameter": 1,
    "turbine.inertia": 5, "turbine.friction": 4, "generator.law_coefficient": 5, "valve.close_speed": -0.5,
    "valve.open_speed": -0.5, "limits.wire_slack": 3, "limits.wire_overload": 3, "limits.turbine_overspeed": -0.5,
    "limits.chamber_overpressure": 1, "sensors.generator_current.noise": 1.75, "sensors.chamber_pressure.noise": 1,
    "sensors.turbine_speed.noise": -0.5, "sensors.generator_torque.noise": 4,
}  # fmt: skip
# What nobody can weigh, or measure with a tape.
UNCERTAIN = (
    "float.added_mass", "float.radiation_damping", "float.drag_coefficient", "pulley.inertia", "pulley.damping",
    "pulley.friction", "generator.resistance", "wire.stiffness", "wire.damping", "tension_pulley.spring_stiffness",
    "tension_pulley.damping", "chamber.added_mass", "chamber.air_height", "chamber.drag_coefficient",
    "turbine.inertia", "turbine.friction", "turbine.flow_gain", "turbine.power_gain", "turbine.discharge_coefficient",
    "generator.law_coefficient",
)  # fmt: skip
# Significant heights (m) at the start and the end, and peak period (s), at full size.
SEAS = {
    "counterweight": {"calm": ((0.4, 0.4), 5.0), "storm": ((1.0, 2.2), 6.0)},
    "owc": {"calm": ((1.2, 1.2), 7.0), "storm": ((2.0, 3.6), 10.0)},
}
DESIGNS = ("bare wire", "tension pulley", "wells", "impulse", "orifice")


@dataclass(frozen=True)
class Member:
    name: str
    device: Device  # as its file has it
    trial: Trial  # of the true device
    scale: float

    @property
    def readings(self) -> dict[str, np.ndarray]:
        return self.device.to_si(self.trial.columns)


@functools.cache
def design(name: str) -> Device:
    """A full-size device, built on one of the examples."""
    base = load_device(EXAMPLES / ("counterweight.toml" if name in DESIGNS[:2] else "owc.toml"))
    table = base.model_dump(exclude_none=True)
    table["limits"] = {rule.kind: rule.limit for rule in base.rules() if rule.kind in base.limits}
    if name == "tension pulley":
        table["tension_pulley"] = {
            "spring_stiffness": 3500,
            "free_offset": 0.8,
            "spans": [1.5, 2],
            "mass": 25,
            "damping": 250,
        }
    if base.kind == "owc":
        table["chamber"]["added_mass"] = 42_000
    if name == "impulse":
        table["turbine"] = load_device(EXAMPLES / "mutriku.toml").model_dump()["turbine"] | {
            "diameter": 0.7,
            "inertia": 20,
        }
        table["generator"] = {"law_coefficient": 0.015}
        table["valve"], table["limits"]["turbine_overspeed"] = {"close_speed": 150, "open_speed": 110}, 135
    if name == "orifice":
        table["turbine"] = {"type": "orifice", "area_ratio": 0.008}
        table["sensors"] = {"chamber_pressure": table["sensors"]["chamber_pressure"]}
        del table["generator"], table["valve"], table["limits"]["turbine_overspeed"]
    return type(base).model_validate(table)


def multiplied(device: Device, factors: dict[str, Any]) -> Device:
    present = {key: value for key in factors if (value := device.constant(key)) is not None}
    return device.with_constants({key: np.multiply(value, factors[key]).tolist() for key, value in present.items()})


def wrong_by(random: np.random.Generator, keys: tuple[str, ...]) -> dict[str, float]:
    return {key: 1 + random.choice([-1, 1]) * random.uniform(0.05, 0.15) for key in keys}


def member(name: str, scale: float, sea: str, seed: int, uncertain: tuple[str, ...] = UNCERTAIN) -> Member:
    """Each uncertain constant is 5 to 15 % off, and each sensor's zero by about its noise."""
    device = multiplied(design(name), {key: scale**power for key, power in POWERS.items()})
    random = np.random.default_rng([seed, DESIGNS.index(name), round(100 * scale), len(sea)])
    errors = wrong_by(random, uncertain)
    (heights, period), pace = SEAS[device.kind][sea], scale**0.5
    duration, rate = (600, 50) if device.kind == "counterweight" else (1200, 10)
    trial = simulate(
        multiplied(device, errors),
        hs=np.multiply(heights, scale),
        tp=period * pace,
        duration=duration * pace,
        rate=rate / pace,
        seed=int(random.integers(1 << 30)),
    )
    for quantity, sensor in device.sensors.items():
        if quantity != "pulley_angle":  # which defines the zero of heave
            trial.columns[sensor.column] += sensor.noise * random.uniform(-1, 1)
    return Member(f"{name}, 1:{1 / scale:g}, {sea}", device, trial, scale)
