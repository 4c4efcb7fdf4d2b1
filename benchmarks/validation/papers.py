"""What the papers claim, beside what wavetwin gives."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomlkit
from scipy.optimize import minimize_scalar

from validation.fleet import EXAMPLES, UNCERTAIN, design, multiplied, wrong_by
from validation.scoring import score
from validation.studies import Result
from wavetwin import Device, Twin, load_device, simulate
from wavetwin.analysis.response import response
from wavetwin.hydrodynamics.coefficients import pack, unpack
from wavetwin.hydrodynamics.packing import pack_database, unpack_database
from wavetwin.parts.air.turbine import ATMOSPHERE, HEAT_RATIO

DEPTH = 10.0  # m
_OPEN = {"turbine.type": "open", "sensors": {"water_level": {"column": "level", "noise": 0.01}}}
_FLOATING = {"hs": 2, "tp": 7, "duration": 900, "rate": 10}
_BODY = _FLOATING | {"rate": 20}
_AFLOAT = ("water_level", "wire_tension", "wave_elevation")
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
    "Mighty Whale": ("mighty-whale.toml", {}, _FLOATING | {"hs": 3, "tp": 8}, _AFLOAT),
    "bent duct buoy": ("bbdb.toml", {}, _FLOATING, _AFLOAT),
    "Masuda's buoy": ("masuda.toml", {}, _FLOATING | {"hs": 1, "tp": 5}, (*_AFLOAT, "hull_heave")),
    "Kaimei": (
        "kaimei.toml",
        {},
        _FLOATING | {"duration": 400, "rate": 5},
        ("water_level_1", "water_level_5", "water_level_10", "highest_level", "wave_elevation"),
    ),
    "buoy": ("buoy.toml", {}, _BODY | {"hs": 3}, ("excitation_force", "wire_tension", "wave_elevation")),
    "flap": ("flap.toml", {}, _BODY | {"tp": 9}, ("excitation_force", "wave_elevation")),
    "hinge": ("hinge.toml", {}, _BODY | {"tp": 5}, ("excitation_force", "pto_force", "wave_elevation")),
}
# Width, draft and the chambers left out; and the power ratios of an independent calculation.
BARGES = {
    "80 × 12 m, 20 chambers": ((12, 2, ()), (0.60, 0.43, 0.37, 0.33, 0.30)),
    "16 m wide": ((16, 2, ()), (0.69, 0.52, 0.43, 0.39, 0.35)),
    "without the middle 6": ((12, 2, range(7, 13)), (0.37, 0.28, 0.25, 0.22, 0.20)),
    "draft 4 m": ((12, 4, ()), (0.44, 0.66, 0.43, 0.35, 0.30)),
}
TANK = {"fixed": (0.259, 0.262, 0.252, 0.232, 0.211, 0.173), "floating": (0.277, 0.265, 0.200, 0.133, 0.082, 0.028)}
ALSO_UNCERTAIN = (
    "rotor.inertia", "rotor.power_coefficient", "rotor.thrust_coefficient",
    "reservoir.area", "turbine.flow_area", "turbine.efficiency", "hull.mass", "hull.drag_coefficient",
    "hull.discharge_coefficient", "mooring.stiffness", "relief_valve.area", "rectifier.opening_pressure",
    "body.drag_area", "pto.damping", "pto.motor_conductance", "pto.gas_volume", "tether.stiffness",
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


def _loaded(hull: dict, chambers: list[tuple], **site: float) -> Device:
    """Each chamber is x, y, length, width and area ratio. As in Kudo's theory, no drag and no give in the air."""
    table = {"id": "kudo", "kind": "kaimei", "site": {"water_depth": 1000, **site}}
    table["hull"] = {"air_height": 1e-4, "drag_coefficient": 0, **hull}
    table["chambers"] = [dict(zip(("x", "y", "length", "width", "area_ratio"), each, strict=True)) for each in chambers]
    return _from_table(table)


def power_ratio(device: Device, period: float, height: float, column: str) -> float:
    """Over the power in a crest as long as the hull."""
    flux = device.site.water_density * 9.81**2 * height**2 * period / (32 * math.pi)
    return response(device, period, height)[column] / (flux * device.hull.length)


def barge_ratios(name: str) -> list[float]:
    """Fixed, with the best loads, at periods of 5 to 9 s."""
    width, draft, left_out = BARGES[name][0]
    chambers = [(38 - 4 * place, 0, 4, width, 0.01) for place in range(20) if place not in left_out]
    device = _loaded({"length": 80, "width": width, "draft": draft, "fixed": True}, chambers)
    return [power_ratio(device, period, 1, "best_power") for period in (5, 6, 7, 8, 9)]


def tank_ratios() -> dict[str, list[float]]:
    """With its orifices, in waves 5 cm high and 0.8 to 2 hulls long."""
    ends = [(side * x, y, 0.2, 0.4, 1 / 124.1) for side in (1, -1) for x in (1.5, 1.7, 1.9) for y in (-0.2, 0.2)]
    middle = [(x, 0, 0.4, 0.533, 1 / 129.9) for x in (1.0, 0.6, 0.2, -0.2, -0.6, -1.0)]
    hull = {"length": 4, "width": 0.8, "draft": 0.1, "gyration_radius": 0.315 * 4, "metacentric_height": 3.31 * 4}
    afloat = _loaded(hull, ends + middle, water_density=1000)
    periods = [math.sqrt(2 * math.pi * 4 * ratio / 9.81) for ratio in (0.8, 1, 1.2, 1.4, 1.6, 2)]
    devices = {"fixed": afloat.with_constants({"hull.fixed": True}), "floating": afloat}
    return {
        name: [power_ratio(each, period, 0.05, "mean_power") for period in periods] for name, each in devices.items()
    }


def sphere(file: Path, take_off: str) -> Device:
    """The buoy of the examples, made WEC-Sim's floating sphere of 5 m radius."""
    table = tomlkit.parse((EXAMPLES / "buoy.toml").read_text())
    table["hydrodynamics"]["file"], table["site"]["water_depth"] = str(file), 50
    table["body"], table["end_stop"] = {"mass": 2.5e5, "drag_area": 30}, {"travel": 2.0}
    table["tether"] = {"pretension": 1.8e5, "stiffness": 1.2e5}
    table["pto"] = {"type": "linear", "damping": 2e5, "rated_force": 5e5}
    if take_off == "hydraulic":
        circuit = {"piston_area": 0.02, "precharge": 3e6, "gas_volume": 0.3, "motor_conductance": 2e-9}
        table["pto"] = {"type": "hydraulic", "rated_force": 5e5, **circuit}
    return _from_table(table)


def _from_table(table: dict) -> Device:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "device.toml").write_text(tomlkit.dumps(table))
        return load_device(file)


def sphere_trial(file: Path, take_off: str, tp: float = 7) -> Result:
    sea = {"hs": 3, "tp": tp, "duration": 600, "rate": 20}
    return against_wrong_twin(f"sphere, {take_off}, {tp} s", sphere(file, take_off), sea, ("excitation_force",))


def other_device(name: str) -> Result:
    """Scored against its simulator, with constants that are 5 to 15 % off."""
    file, changes, sea, hidden = OTHER_DEVICES[name]
    device = load_device(EXAMPLES / file).with_constants(changes)
    return against_wrong_twin(name, device, sea, hidden)


def miscalculated(device: Device, random: np.random.Generator) -> Device:
    """With the panel method's added mass, damping and wave force each 5 to 15 % off."""
    if device.constant("hydrodynamics") is None:
        return device
    reader, writer = (unpack_database, pack_database) if device.kind == "multibody" else (unpack, pack)
    water, errors = reader(device.hydrodynamics.packed), wrong_by(random, ("added_mass", "damping", "excitation"))
    wrong = replace(water, **{name: getattr(water, name) * error for name, error in errors.items()})
    return device.with_constants({"hydrodynamics.packed": writer(wrong)})


def against_wrong_twin(name: str, device: Device, sea: dict, hidden: tuple[str, ...], seed: int = 1) -> Result:
    random = np.random.default_rng(seed)
    trial = simulate(miscalculated(multiplied(device, wrong_by(random, UNCERTAIN + ALSO_UNCERTAIN)), random), **sea)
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


def kudo_claims(barges: dict[str, list[float]], tank: dict[str, list[float]]) -> list[tuple[str, str, str]]:
    plain, wide, fewer, deep = (np.array(each) for each in barges.values())
    return [
        ("Kaimei: a hull 16 m wide, not 12", "about 15 % more power", f"{100 * np.mean(wide / plain - 1):.0f} % more"),
        ("Kaimei: 70 % of the chambers' area", "70 % of the power", f"{100 * np.mean(fewer / plain):.0f} %"),
        ("Kaimei: twice the draft", "a narrow peak at 6.75 s", f"a peak nearest {5 + np.argmax(deep)} s"),
        (
            "Kaimei: afloat, in waves twice its length",
            "far less power than fixed",
            f"{100 * tank['floating'][-1] / tank['fixed'][-1]:.0f} % of it",
        ),
    ]
