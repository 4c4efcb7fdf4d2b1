"""Multibody devices against other people's codes: WEC-Sim's run of RM3, Capytaine's RAOs, and a line in MoorDyn."""

import tempfile
from pathlib import Path

import capytaine
import numpy as np
import scipy.io
import xarray
from capytaine.io.xarray import merge_complex_values
from scipy.signal import butter, filtfilt

from pages import table
from validation import fleet
from validation.scoring import rms, score
from validation.studies import SHARED, Result
from wavetwin import Device, Twin, load_device
from wavetwin.analysis.response import response
from wavetwin.hydrodynamics.database import RIGID_MODES
from wavetwin.mechanics import catenary
from wavetwin.mechanics.vectors import load, norm
from wavetwin.numerics.compiled import Floats, build, compiled, flatten, layout

RM3 = Path(__file__).with_name("rm3.toml")
RAMP = 100.0  # s over which WEC-Sim's wave rises
PLANAR = "surge", "heave", "pitch"
REGULAR = {"tuning.sea.spectrum.other_shapes": 2}  # tells the twin that a regular wave is not unlikely
RIGID = 1e15  # N/m or N m/rad, of the springs that stand for a joint in Capytaine
CHAIN, NODES = layout(catenary.Chain), layout(catenary.Nodes)


def rm3_run(changes: dict | None = None) -> Result:
    """The twin gets the stroke and the float's motion, with noise."""
    run = scipy.io.loadmat(SHARED / "field/rm3/RM3_matlabWorkspace_structure.mat", simplify_cells=True)["output"]
    device, truth, random = (
        load_device(RM3).with_constants(changes or {}),
        {"wave_elevation": run["wave"]["elevation"]},
        np.random.default_rng(0),
    )
    for body in run["bodies"]:
        for mode in PLANAR:
            name, place = f"{body['name']}_{mode}", RIGID_MODES.index(mode)
            truth[name] = body["position"][:, place] - body["position"][0, place]
            truth[f"{name}_excitation"] = body["forceExcitation"][:, place]
    truth["float_stroke"], seconds = run["ptos"]["position"][:, 2], run["wave"]["time"]
    readings = {name: truth[name] + random.normal(0, each.noise, len(seconds)) for name, each in device.sensors.items()}
    update = Twin(device).update(np.round(seconds * 1e9).astype(np.int64), readings)
    scores = {
        name: score(update, name, values, 0.0, seconds > RAMP) for name, values in truth.items() if name not in readings
    }
    return Result("RM3", update, truth, scores)


def _dataset(path: Path) -> xarray.Dataset:
    with xarray.open_dataset(path) as file:
        return merge_complex_values(file.load())


def _square(dataset: xarray.Dataset, values: np.ndarray) -> xarray.DataArray:
    names = ["influenced_dof", "radiating_dof"]
    return xarray.DataArray(values, {name: dataset[name] for name in names}, names)


def _worst(device: Device, theirs: xarray.DataArray, names: dict[str, str]) -> float:
    """The largest difference of an RAO, as a share of itself."""
    errors = []
    for omega in theirs.omega.values:
        ours, expected = response(device, 2 * np.pi / omega), abs(theirs.sel(omega=omega).squeeze())
        errors += [abs(ours[name] / float(expected.sel(radiating_dof=dof)) - 1) for name, dof in names.items()]
    return max(errors)


def buoy_rao_error(damping: float = 80e3) -> float:
    """The moored buoy's hull in all six modes, with a damper in place of its lines."""
    dataset = _dataset(fleet.EXAMPLES / "moored-buoy.nc").isel(omega=slice(4, 30, 2))
    device = load_device(fleet.EXAMPLES / "moored-buoy.toml")
    device = device.with_constants(
        {"sensors": {}, "elements": {"pto": {"type": "damper", "mode": "heave", "damping": damping}}}
    )
    body = device.bodies["buoy"]
    dataset["inertia_matrix"] = _square(dataset, np.diag([body.mass] * 3 + body.inertias()))
    theirs = capytaine.post_pro.rao(dataset, dissipation=_square(dataset, np.diag([0, 0, damping, 0, 0, 0])))
    return _worst(device, theirs, {mode: mode.title() for mode in PLANAR})


def rm3_rao_error() -> float:
    """Capytaine has no joints, so stiff springs hold its twelve modes to the slider."""
    path = SHARED / "field/rm3/rm3_hydrodynamics.nc"
    with tempfile.TemporaryDirectory() as folder:
        text = RM3.read_text().replace("../../../shared/field/rm3/rm3.out", str(path))
        (file := Path(folder) / "rm3.toml").write_text(text)
        device = load_device(file)
    dataset, (upper, lower) = _dataset(path).isel(omega=slice(19, 70, 5)), device.bodies.values()
    masses = [each for body in (upper, lower) for each in [body.mass] * 3 + body.inertias()]
    dataset["inertia_matrix"] = _square(dataset, np.diag(masses))
    # Each row is a motion of the float against the spar. Only the third is free.
    apart, height = np.hstack([np.eye(6), -np.eye(6)]), upper.centre_of_mass[2] - lower.centre_of_mass[2]
    apart[0, 10], apart[1, 9] = -height, height
    held, sliding = np.delete(apart, 2, axis=0), np.outer(apart[2], apart[2])
    springs, damper = (
        _square(dataset, RIGID * held.T @ held),
        _square(dataset, device.elements["pto"].damping * sliding),
    )
    names = {f"{body}_{mode}": f"rm3_{body}__{mode.title()}" for body in device.bodies for mode in PLANAR}
    return _worst(device, capytaine.post_pro.rao(dataset, dissipation=damper, stiffness=springs), names)


@compiled
def towed(chain_values: Floats, node_values: Floats, velocities: Floats, dt: float) -> Floats:
    chain, nodes, tensions = chain_values.view(CHAIN)[0], node_values.view(NODES)[0], np.zeros(len(velocities))
    for row in range(len(velocities)):
        catenary.tow(chain, nodes, load(velocities[row]), dt)
        tensions[row] = norm(load(nodes.force))
    return tensions


def _moordyn_file(line, depth: float, dt: float) -> str:
    anchor, at = " ".join(map(str, (*line.anchor, -depth))), " ".join(map(str, line.at))
    coefficients = (
        line.drag_coefficient,
        line.added_mass_coefficient,
        line.axial_drag_coefficient,
        line.axial_added_mass_coefficient,
    )
    return f"""--- MoorDyn ---
--- LINE TYPES ---
Name Diam Mass EA BA EI Cd Ca CdAx CaAx
(-) (m) (kg/m) (N) (-) (-) (-) (-) (-) (-)
chain {line.diameter} {line.linear_density} {line.axial_stiffness} -0.8 0 {" ".join(map(str, coefficients))}
--- POINTS ---
ID Attachment X Y Z Mass Volume CdA Ca
(-) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)
1 Fixed {anchor} 0 0 0 0
2 Coupled {at} 0 0 0 0
--- LINES ---
ID Type A B Length Segments Outputs
(-) (-) (-) (-) (m) (-) (-)
1 chain 1 2 {line.length} 40 -
--- OPTIONS ---
{dt} dtM
{depth} WtrDpth
1025 WtrDnsty
1 disableOutput
1 disableOutTime
--- END ---
"""


def line_against_moordyn(amplitude: float, period: float, waves: int = 4) -> dict[str, float]:
    """A chain of the moored buoy whose fairlead goes round a circle of this radius in m. MoorDyn has 40 segments."""
    import moordyn

    device, dt, fine = load_device(fleet.EXAMPLES / "moored-buoy.toml"), 0.05, 50
    line, time = device.elements["line_1"], np.arange(round(waves * period / dt) * fine + 1) * dt / fine
    radius, angle = amplitude * np.sin(np.pi / 2 * np.minimum(time / period, 1)) ** 2, 2 * np.pi * time / period
    path = line.at + radius[:, None] * np.column_stack([np.sin(angle), np.sin(angle) / 3, np.cos(angle)])
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "line.txt").write_text(_moordyn_file(line, device.site.water_depth, dt / fine))
        system = moordyn.Create(str(file))
        moordyn.SetVerbosity(system, moordyn.LEVEL_ERR)
        moordyn.Init(system, list(path[0]), [0.0] * 3)
        # It holds the velocity through a step, so longer ones would hide part of the inertia.
        moves = zip(path, np.diff(path, axis=0) * fine / dt, time, strict=False)
        forces = [moordyn.Step(system, list(place), list(speed), now, dt / fine) for place, speed, now in moves]
        moordyn.Close(system)
    chain, nodes = line.chain(device.site), build(catenary.Nodes)
    catenary.lay(chain, line.at, line.hanging(device.site), nodes)
    ours = towed(flatten(chain), flatten(nodes), np.gradient(path, time, axis=0)[fine::fine].copy(), dt)
    theirs = np.linalg.norm(forces, axis=1)[fine - 1 :: fine]
    # Above this the two differ by where their nodes happen to lie.
    smooth = [filtfilt(*butter(4, 8 / period, fs=1 / dt), each) for each in (ours, theirs)]
    return {
        "rest": ours[0] / theirs[0] - 1,
        "error": rms(smooth[0] - smooth[1]) / smooth[1].std(),
        "peak": ours.max() / theirs.max() - 1,
        "swing": theirs.max() / theirs[0],
    }


CIRCLES = (0.5, 6.0), (1.5, 8.0), (3.0, 12.0)


def moordyn_table() -> str:
    found = (line_against_moordyn(*each) for each in CIRCLES)
    rows = (
        (
            f"{amplitude:g} m in {period:g} s",
            f"{each['swing']:.1f}",
            f"{100 * each['rest']:+.1f} %",
            f"{each['error']:.2f}",
            f"{100 * each['peak']:+.0f} %",
        )
        for (amplitude, period), each in zip(CIRCLES, found, strict=True)
    )
    return table(["Circle", "MoorDyn's largest over its tension at rest", "At rest", "Error", "Largest"], rows)


def rm3_table() -> str:
    plain, told = rm3_run().scores, rm3_run(REGULAR).scores
    rows = (
        (f"`{name}`", f"{each.error:.3f}", f"{100 * each.inside:.0f} %", f"{told[name].error:.3f}")
        for name, each in plain.items()
    )
    return table(["Quantity", "Error", "Inside 2 sd", "Error, if told to expect regular waves"], rows)


def rao_table() -> str:
    rows = ("The moored buoy's hull, 3.8 to 18 s", buoy_rao_error()), ("RM3, 4.5 to 16 s", rm3_rao_error())
    return table(
        ["Surge, heave and pitch", "Largest difference"], ((name, f"{100 * each:.2f} %") for name, each in rows)
    )
