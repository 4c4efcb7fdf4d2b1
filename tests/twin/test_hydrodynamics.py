import shutil
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import netcdf_file

from support.paths import EXAMPLES, SHARED, needs_shared
from validation import papers
from wavetwin import Device, DeviceError, load_device
from wavetwin.analysis.response import response
from wavetwin.devices.loading import load_with_text
from wavetwin.hydrodynamics.files import read_coefficients
from wavetwin.hydrodynamics.radiation import strongest_frequency
from wavetwin.hydrodynamics.state_space import reduce_radiation
from wavetwin.kinds.kaimei import linear
from wavetwin.parts.waves import crest_bound

WAMIT, CAPYTAINE = (SHARED / "field/hydrodynamics" / name for name in ("sphere.out", "sphere_hydrodynamics.nc"))
WAVES = np.array([0.5, 1.0, 1.5])


@needs_shared
@pytest.mark.parametrize("mode", ["heave", "surge", 5])
def test_wamit_and_capytaine_give_the_same_sphere_in_size_and_phase(mode):
    one, other = (read_coefficients(file, mode, turns=mode == 5) for file in (WAMIT, CAPYTAINE))
    np.testing.assert_allclose(one.radiation(WAVES), other.radiation(WAVES), rtol=0.03)
    np.testing.assert_allclose(one.force(WAVES), other.force(WAVES), rtol=0.02)
    assert one.stiffness == pytest.approx(other.stiffness, rel=0.01, abs=1e-3)


@needs_shared
def test_the_spheres_bound_is_the_power_in_a_crest_of_a_wavelength_over_two_pi():
    water = read_coefficients(WAMIT, "heave", turns=False).scaled(1025)
    np.testing.assert_allclose(water.power_bound(WAVES), crest_bound(WAVES, 50, 1025), rtol=0.02)


@needs_shared
@pytest.mark.parametrize("take_off", ["linear", "hydraulic"])
def test_the_force_on_the_sphere_is_found_against_the_full_convolution_with_wrong_coefficients(take_off):
    result = papers.sphere_trial(WAMIT, take_off)
    assert result.health() == []
    assert result.scores["excitation_force"].error < 0.10


def test_netcdf_4_reads_as_the_classic_format_does(tmp_path):
    with netcdf_file(EXAMPLES / "buoy.nc", mmap=False) as classic, h5py.File(tmp_path / "new.nc", "w") as new:
        for name, variable in classic.variables.items():
            if variable.data.dtype.kind == "S":
                new[name] = [b"".join(row) for row in np.atleast_2d(variable.data)]
            else:
                new[name] = variable.data
        for name, variable in classic.variables.items():
            for axis, dimension in zip(new[name].dims, variable.dimensions, strict=False):
                if dimension != name and dimension in new:
                    new[dimension].make_scale()
                    axis.attach_scale(new[dimension])
    one, other = (read_coefficients(file, "heave", turns=False) for file in (EXAMPLES / "buoy.nc", tmp_path / "new.nc"))
    np.testing.assert_array_equal(one.excitation, other.excitation)


@pytest.mark.parametrize(("name", "mode"), [("buoy", "heave"), ("flap", "pitch"), ("hinge", "hinge")])
def test_a_few_states_give_the_radiation_and_create_no_energy(name, mode):
    water = read_coefficients(EXAMPLES / f"{name}.nc", mode, turns=name != "buoy")
    peak = strongest_frequency(water)
    fit, waves = reduce_radiation(water, water.added_mass[0], peak), peak * np.linspace(0.3, 1.2, 20)
    assert fit.states <= 6
    assert np.abs(fit.impedance(waves) - water.radiation(waves)).max() < 0.05 * water.damping.max()
    assert fit.impedance(np.geomspace(0.01, 100, 500)).real.min() > -1e-3 * water.damping.max()


@pytest.mark.parametrize("period", [3.5, 5, 9])
def test_the_convolution_moves_a_buoy_as_its_coefficients_do_at_each_frequency(period):
    water, w = (
        read_coefficients(EXAMPLES / "buoy.nc", "heave", turns=False).scaled(1025),
        np.array([2 * np.pi / period]),
    )
    impedance = water.radiation(w)[0, 0, 0] + 1j * w[0] * 51e3 + 334e3 / (1j * w[0]) + 60e3
    speed, found = abs(water.force(w)[0, 0] / impedance), response(load_device(EXAMPLES / "buoy.toml"), period)
    assert (found["position"], found["mean_power"]) == pytest.approx((speed / w[0], 30e3 * speed**2), rel=0.015)


@pytest.mark.slow
def test_the_barge_with_kudos_best_loads_is_within_five_percent_of_an_independent_calculation():
    name, (_, expected) = next(iter(papers.BARGES.items()))
    assert papers.barge_ratios(name) == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
def test_kudos_tank_model_is_within_five_percent_fixed_and_afloat():
    for name, ratios in papers.tank_ratios().items():
        assert ratios == pytest.approx(papers.TANK[name], rel=0.05)


def test_the_simulated_hull_absorbs_what_kudos_equivalent_damping_gives():
    device = load_device(EXAMPLES / "kaimei.toml")
    simulated, linearised = Device.wave_response(device, 7, 0.5), response(device, 7, 1.0)
    for name in "hull_heave", "hull_pitch", "mean_power":
        assert simulated[name] == pytest.approx(linearised[name], rel=0.03)
    assert linearised["mean_power"] <= linearised["best_power"] < linearised["power_bound"]


@pytest.fixture(scope="module")
def best():
    vessel = load_device(EXAMPLES / "kaimei.toml").with_constants({"hull.drag_coefficient": 0})._vessel()
    return vessel, linear.best_loads(vessel, 1.0, 1.0)


@given(st.lists(st.floats(0.5, 2), min_size=10, max_size=10))
def test_no_loads_near_kudos_absorb_more(best, factors):
    vessel, loads = best
    assert linear.move(vessel, 1.0, 1.0, loads * factors).power <= linear.move(vessel, 1.0, 1.0, loads).power * (
        1 + 1e-9
    )


def test_the_cache_spares_capytaine_until_the_geometry_changes(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "capytaine", None)
    shutil.copy(EXAMPLES / "kaimei.hydrodynamics", tmp_path)
    (file := tmp_path / "kaimei.toml").write_text((EXAMPLES / "kaimei.toml").read_text().replace("0.008", "0.01"))
    assert load_device(file).chambers[0].area_ratio == 0.01
    file.write_text(file.read_text().replace('"12 m"', '"13 m"'))
    with pytest.raises(DeviceError, match=r"another geometry.*Capytaine"):
        load_device(file)


@pytest.mark.parametrize("name", ["buoy", "kaimei"])
def test_the_text_that_is_stored_needs_no_other_file(tmp_path, monkeypatch, name):
    monkeypatch.setitem(sys.modules, "capytaine", None)
    device, text = load_with_text(EXAMPLES / f"{name}.toml")
    (tmp_path / "copy.toml").write_text(text)
    assert load_device(tmp_path / "copy.toml") == device


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("buoy", "buoy.nc", "gone.nc", "file = 'gone.nc': No such file"),
        ("buoy", "buoy.nc", "buoy.toml", "neither WAMIT's"),
        ("buoy", "buoy.nc", "cut.nc", "cut.nc"),
        ("buoy", '"heave"', '"surge"', "has no mode 'surge'"),
        ("buoy", '"heave"', '"pitch"', "needs inertia and lever"),
        ("buoy", 'file = "buoy.nc"', 'packed = "AAAA"', "packed is damaged"),
        ("kaimei", "x = 28", "x = 30", "numbers 1 and 2 overlap"),
        ("kaimei", "x = 35", "x = 39", "number 1 lies outside"),
        ("kaimei", "x = 21, length = 7", "x = 21, length = -7", r"\[chambers.3\] length = -7"),
        ("kaimei", "chamber_pressure_10", "chamber_pressure_11", "no sensor of this device"),
        ("bbdb", 'draft = "2 m"', 'draft = "40 m"', "grounds it"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, name, old, new, message):
    shutil.copy(EXAMPLES / "buoy.nc", tmp_path)
    (tmp_path / "cut.nc").write_bytes((EXAMPLES / "buoy.nc").read_bytes()[:5000])
    (file := tmp_path / f"{name}.toml").write_text((EXAMPLES / f"{name}.toml").read_text().replace(old, new))
    with pytest.raises(DeviceError, match=message):
        load_device(file)
