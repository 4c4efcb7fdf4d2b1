"""Bodies, joints and elements: their motions against independent calculations, and their files."""

import os
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from support.paths import EXAMPLES, ROOT, needs_shared
from support.processes import run
from validation import mechanisms
from wavetwin import DeviceError, Twin, load_device, simulate
from wavetwin.analysis.response import response
from wavetwin.devices.loading import load_with_text, parse_device
from wavetwin.hydrodynamics.packing import pack_database, unpack_database
from wavetwin.kinds.multibody.sections import BodySection
from wavetwin.kinds.multibody.skeleton import Skeleton
from wavetwin.mechanics import kinematics
from wavetwin.mechanics.linear import linearised
from wavetwin.numerics.compiled import build

BUOY, TEXT = load_with_text(EXAMPLES / "moored-buoy.toml")
HULL = BUOY.with_constants({"sensors": {}, "elements": {"pto": {"type": "damper", "mode": "heave", "damping": 8e4}}})
CENTRE, HINGE, POINT = np.array([0, 0, -2.0]), np.array([3, 1, 0.5]), np.array([8, -2, 1.0])
RAFT = Skeleton(
    {
        "fore": BodySection(mass=1, centre_of_mass=tuple(CENTRE)),
        "aft": BodySection(
            mass=1, centre_of_mass=(6, 0, 0), joint={"type": "hinge", "to": "fore", "axis": "y", "at": tuple(HINGE)}
        ),
    },
    {},
    40.0,
)
COORDINATES = st.lists(st.floats(-1, 1), min_size=7, max_size=7).map(np.array)


def on_aft(position):
    """Where `POINT` is, by SciPy's rotations."""
    folded = HINGE + Rotation.from_euler("y", position[6]).apply(POINT - HINGE)
    return CENTRE + position[:3] + Rotation.from_euler("ZYX", position[3:6]).apply(folded - CENTRE)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(COORDINATES, COORDINATES, COORDINATES)
def test_a_point_beyond_a_hinge_moves_as_its_rotations_say(position, velocity, acceleration):
    poses, dt = build(kinematics.Poses), 1e-4
    kinematics.place(RAFT.tree, position, poses)
    kinematics.move(RAFT.tree, velocity, acceleration, poses)
    pose = poses.frames[RAFT.frames["aft"]]
    before, now, after = (on_aft(position + velocity * t + acceleration * t**2 / 2) for t in (-dt, 0, dt))
    np.testing.assert_allclose(kinematics.point_position(pose, POINT), now, atol=1e-9)
    np.testing.assert_allclose(kinematics.point_velocity(pose, now), (after - before) / (2 * dt), atol=1e-5)
    np.testing.assert_allclose(kinematics.point_acceleration(pose, now), (after - 2 * now + before) / dt**2, atol=1e-4)
    np.testing.assert_allclose(
        RAFT.jacobian("aft", POINT, position)[:3] @ velocity, (after - before) / (2 * dt), atol=1e-5
    )


def test_the_raos_of_a_free_hull_are_capytaines():
    assert mechanisms.buoy_rao_error() < 1e-5


@needs_shared
def test_the_raos_of_two_bodies_on_a_slider_are_capytaines():
    assert mechanisms.rm3_rao_error() < 0.005


def test_coefficients_about_another_point_give_the_same_motions():
    water, lower = unpack_database(HULL.hydrodynamics.packed), 3.0
    moved = np.eye(6)
    moved[0, 4], moved[1, 3] = lower, -lower  # the old modes, for a unit of each new one
    (body,), mass = water.bodies, HULL.bodies["buoy"].mass / 1025
    stiffness = moved.T @ water.stiffness @ moved
    stiffness[[3, 4], [3, 4]] += 9.81 * (body.volume - mass) * lower
    other = replace(
        water,
        bodies=(replace(body, centre=(0, 0, body.centre[2] - lower)),),
        added_mass=moved.T @ water.added_mass @ moved,
        damping=moved.T @ water.damping @ moved,
        excitation=water.excitation @ moved,
        stiffness=stiffness,
    )
    found = response(HULL.with_constants({"hydrodynamics.packed": pack_database(other)}), 5.0)
    assert found == pytest.approx(response(HULL, 5.0), rel=0.002, abs=1e-6)


def test_waves_from_the_side_move_a_round_hull_as_those_from_ahead_do():
    ahead, abeam = response(HULL, 6.0), response(HULL.with_constants({"site.wave_direction": "90 deg"}), 6.0)
    assert [abeam[name] for name in ("sway", "heave", "roll", "surge")] == pytest.approx(
        [ahead["surge"], ahead["heave"], ahead["pitch"], 0], abs=1e-4
    )


def test_a_flap_on_a_hinge_moves_as_the_same_flap_as_one_mode():
    damper = {"type": "linear", "damping": 2e6, "rated_force": 1e6}
    hinged = load_device(ROOT / "tests/support/hinged-flap.toml").with_constants(
        {"sensors": {}, "elements": {"pto": {**damper, "mode": "flap_angle", "lever": 2}}}
    )
    body = {"inertia": 50e3 * (2.9**2 + 5**2), "righting_moment": 5e6, "lever": 2}
    single = load_device(EXAMPLES / "flap.toml").with_constants({"sensors": {}, "body": body, "pto": damper})
    ours, theirs = response(hinged, 9.0), response(single, 9.0)
    assert (2 * ours["flap_angle"], ours["mean_power"]) == pytest.approx(
        (theirs["position"], theirs["mean_power"]), rel=0.002
    )


@pytest.mark.parametrize("name", ["moored-buoy", "moored-kaimei"])
def test_the_simulator_moves_it_as_the_linear_response_does(name):
    device = load_device(EXAMPLES / f"{name}.toml")
    linear = {
        key: {"type": "damper", "mode": each.mode, "damping": 1e6}
        for key, each in device.elements.items()
        if each.type == "chamber"
    }
    kept = {key: each.model_dump(exclude_none=True) for key, each in device.elements.items() if each.type == "winch"}
    device = device.with_constants({"sensors": {}, "elements": linear | kept})
    small, simulated = response(device, 8.0), response(device, 8.0, 0.002)
    for motion in "heave", "pitch":
        assert simulated[motion] == pytest.approx(small[motion], rel=0.04)


def test_a_water_column_in_long_waves_rides_with_its_hull():
    device = load_device(EXAMPLES / "moored-column.toml")
    found = response(device.with_constants({"sensors": {}, "elements": {}}), 40.0)
    assert (found["heave"], found["level"]) == pytest.approx((1, 0), abs=0.02)


def test_mounted_sensors_read_what_the_motion_implies():
    mounted = {
        "up": {"type": "accelerometer", "at": [2, 0, 1], "axis": "-z"},
        "height": {"type": "position", "at": [2, 0, 1], "axis": "z"},
        "bow": {"type": "inclinometer", "axis": "x"},
        "keel": {"type": "pressure", "at": [0, 0, -3]},
        "north": {"type": "latitude", "at": [2, 0, 1]},
    }
    sensors = {name: {**each, "column": name, "noise": 0} for name, each in mounted.items()}
    device = BUOY.with_constants({"sensors": sensors, "site.bearing": 0})
    trial = simulate(device, hs=0.2, tp=14, duration=120, rate=20)
    truth, still = trial.truth, {name: values[0] for name, values in trial.columns.items()}
    assert still == pytest.approx(
        {"up": -9.81, "height": 1, "bow": 0, "keel": 3 * 1025 * 9.81, "north": 53.23 + 2 / 111_290}, abs=1e-8, rel=1e-9
    )
    np.testing.assert_allclose(truth["bow"], -truth["pitch"], atol=1e-9)
    np.testing.assert_allclose(truth["height"], 1 + truth["heave"] - 2 * truth["pitch"], atol=2e-4)
    np.testing.assert_allclose(-9.81 - truth["up"][1:-1], np.diff(truth["height"], 2) * 400, atol=0.004)
    # In long waves the hull rises with the water, so the pressure under it hardly changes.
    assert truth["keel"].std() < 0.3 * 1025 * 9.81 * truth["wave_elevation"].std()


def test_a_float_that_slides_on_a_pile_rides_the_tide_and_shows_no_heading():
    sensors = {"buoy_stroke": {"column": "z", "noise": 0.002}}
    device = HULL.with_constants({"bodies.buoy.joint": {"type": "slider", "axis": "z"}, "sensors": sensors})
    trial = simulate(device, hs=1.5, tp=7, duration=120, rate=10)
    update = Twin(device).update(trial.time, {"buoy_stroke": trial.columns["z"] + 1.0})
    error = (update.columns["wave_elevation"] - trial.truth["wave_elevation"])[600:]
    assert np.sqrt(np.mean(error**2)) < 0.3 * trial.truth["wave_elevation"].std()
    assert "wave_direction" not in update.columns


def test_the_stiffness_in_surge_is_that_of_the_chains_and_the_winch():
    def level_pull(line, surge):
        hanging = line.hanging(BUOY.site, (line.at[0] + surge, *line.at[1:]))
        return hanging.horizontal * hanging.outward[0]

    chains = [each for each in BUOY.elements.values() if each.type == "catenary"]
    expected = sum(level_pull(each, 0.01) - level_pull(each, -0.01) for each in chains) / 0.02 + 100e3 / 37
    assert linearised(BUOY.assembly).stiffness[0, 0] == pytest.approx(expected, rel=0.01)


def test_the_packed_file_is_the_same_device():
    assert parse_device(TEXT, "copy").rules() == BUOY.rules()
    assert BUOY.with_constants({}).model_dump() == BUOY.model_dump()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('type = "winch"', 'type = "wench"', r"\[elements.tether\] type = 'wench' is unknown; .*winch"),
        ('pretension = "100 kN"', 'pretension = "100 m"', r"\[elements.tether\] pretension = '100 m'"),
        ('length = "200 m"', 'length = "150 m"', r"\[elements.line_1\] length = 150 m does not reach its anchor"),
        ('mode = "surge"', 'mode = "serge"', r"\[elements.surge_drag\] mode = 'serge' is no motion .*surge"),
        ("gyration_radii = [2.4, 2.4, 2.8]", "", r"\[bodies.buoy\] can turn, so it needs inertia"),
        ("latitude = 53.23", "", r"\[sensors.gnss_north\] needs \[site\] latitude"),
        ("line_2_tension =", "line_9_tension =", r"\[sensors.line_9_tension\] needs a type, or the name of a quantity"),
        ("gyro_z =", "yaw_excitation =", "two quantities would be called yaw_excitation"),
        ("gyro_z =", '"<b>" =', r"\[sensors\] '<b>' cannot be a name"),
        ("surge_drag =", "chain_drag =", r"\[elements\] 'chain_drag' cannot be a name"),
        ("longitude = -9.26", "longitude = 350.74", r"\[site\] longitude = 350.74"),
        ("gyration_radii", "rotation_centre = [0, 3, 0]\ngyration_radii", "needs buoy on its axis"),
        ("gyration_radii", "in_file = false\ngyration_radii", "nothing that moves is in the hydrodynamics"),
        ("gyration_radii", 'joint = { type = "fixed", to = "buoy" }\ngyration_radii', "closes a loop"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_cause(old, new, message):
    with pytest.raises(DeviceError, match=message):
        parse_device(TEXT.replace(old, new, 1), "buoy.toml")


@pytest.mark.heavy
def test_the_element_of_its_guide_works_from_another_package(tmp_path):
    guide = (ROOT / "docs/reference/adding-an-element.md").read_text()
    (tmp_path / "maxwell.py").write_text(guide.split("```python\n")[1].split("```")[0])
    (metadata := tmp_path / "maxwell-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: maxwell\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[wavetwin.elements]\nmaxwell = maxwell:Maxwell\n")
    program = f"""
import numpy as np
from wavetwin import Twin
from wavetwin import load_device
from wavetwin import simulate
from wavetwin.analysis.response import response

hull = load_device({str(EXAMPLES / "moored-buoy.toml")!r})
def fitted(*elements):
    tables = {{f"pto{{place}}": {{"mode": "heave", **each}} for place, each in enumerate(elements)}}
    sensors = {{"heave": {{"column": "z", "noise": 0.002}}}}
    return hull.with_constants({{"bodies.buoy.modes": ["heave"], "elements": tables, "sensors": sensors}})

device = fitted({{"type": "maxwell", "stiffness": 2e5, "damping": 1e5, "rated_force": 2e5}})
impedance = 1 / (1 / 1e5 + 1j / 2e5)  # at 1 rad/s
same = fitted({{"type": "damper", "damping": impedance.real}}, {{"type": "spring", "stiffness": -impedance.imag}})
assert np.isclose(*(response(each, 2 * np.pi)["heave"] for each in (device, same)), rtol=1e-3)
trial = simulate(device, hs=1.5, tp=7, duration=100, rate=10)
error = Twin(device).update(trial.time, device.to_si(trial.columns)).columns["pto0_force"] - trial.truth["pto0_force"]
assert error[300:].std() < 0.1 * trial.truth["pto0_force"].std()
"""
    run(sys.executable, "-c", program, env={"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])})
