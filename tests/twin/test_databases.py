import re
from dataclasses import replace

import h5py
import numpy as np
import pytest

from support import databases as write
from support.databases import GRAVITY, HEAVES, TABLES, TWO, invented, only
from support.paths import EXAMPLES, ROOT, SHARED, needs_shared
from wavetwin import load_device
from wavetwin.hydrodynamics.coefficients import pack
from wavetwin.hydrodynamics.database import Mode, PanelBody
from wavetwin.hydrodynamics.files import read_coefficients, read_database


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (path := tmp_path / "coefficients.any").write_bytes(content)
        return path

    return save


def assert_same(found, expected, *, bodies=True):
    assert (found.modes, found.depth) == (expected.modes, pytest.approx(expected.depth))
    for name in TABLES:
        table = getattr(expected, name)
        np.testing.assert_allclose(getattr(found, name), table, atol=1e-6 * np.abs(table).max(), err_msg=name)
    for one, other in zip(found.bodies, expected.bodies, strict=True) if bodies else ():
        assert one.name == other.name
        for name in "centre", "volume", "mass", "centre_of_mass":
            assert getattr(one, name) == pytest.approx(getattr(other, name), rel=1e-6, abs=1e-5)


# Real files


@pytest.fixture(scope="module", params=["rm3/rm3", "hydrodynamics/sphere"])
def real(request):
    return [read_database(SHARED / f"field/{request.param}{ending}") for ending in (".out", "_hydrodynamics.nc")]


def at(database, name, waves=(0.5, 0.8, 1.1)):
    return getattr(database, name)[[np.argmin(np.abs(database.frequency - each)) for each in waves]]


@needs_shared
def test_wamit_and_capytaine_agree_on_the_floats_modes_and_their_coupling(real):
    wamit, capytaine = real
    assert (wamit.modes, wamit.depth) == (capytaine.modes, capytaine.depth)
    assert [body.mass for body in wamit.bodies] == pytest.approx([body.mass for body in capytaine.bodies], rel=1e-4)
    np.testing.assert_allclose(wamit.stiffness, capytaine.stiffness, rtol=0.01, atol=1)
    floats = [only(each, [0, 1, 2, 3, 4]) for each in real]
    for name in "added_mass", "damping":  # RM3's files are far from symmetric, in opposite senses
        one, other = (at(each, name) + at(each, name).swapaxes(1, 2) for each in floats)
        own = np.sqrt(np.einsum("fii->fi", one).max(axis=0))
        assert np.abs((one - other) / np.outer(own, own)).max() < 0.05
    one, other = (at(each, "excitation")[..., [0, 2, 4]] for each in floats)
    assert (np.abs(one / other - 1) < [0.15, 0.05, 0.05]).all()


@needs_shared
@pytest.mark.parametrize("real", ["rm3/rm3"], indirect=True)
def test_wamit_and_capytaine_agree_on_the_spar_as_far_as_its_thin_plate_allows(real):
    one, other = (np.einsum("fii->fi", at(each, "added_mass"))[:, 6:11] for each in real)
    assert (np.abs(one / other - 1) < [0.05, 0.05, 0.3, 0.05, 0.05]).all()
    one, other = (at(each, "excitation")[..., [6, 8, 10]] for each in real)
    assert np.abs(np.angle(one / other, deg=True)).max() < 3


@needs_shared
def test_damping_follows_from_the_force_by_haskinds_relation_and_surge_leads_the_wave(real):
    for database in real:
        omega, damping, force = (at(database, name, (0.9, 1.1)) for name in ("frequency", "damping", "excitation"))
        for mode, share in (2, 1 / 2), (4, 1 / 4):  # of a body of revolution in deep water
            expected = share * omega**3 * np.abs(force[:, 0, mode]) ** 2 / GRAVITY**3
            np.testing.assert_allclose(damping[:, mode, mode], expected, rtol=0.05)
        assert np.angle(at(database, "excitation", [0.2])[0, 0, 0], deg=True) == pytest.approx(90, abs=2)


@needs_shared
def test_the_second_body_in_wamits_file_has_its_own_stiffness():
    folder = SHARED / "inputs/wamit-two-bodies"
    read, stated = (load_device(folder / name)._stiffness() for name in ("device.toml", "stated.toml"))
    assert read == pytest.approx(stated)


# WAMIT


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"length": 7.5},
        {"bearing": 30.0, "length": 2.0},
        {"forces": ["HASKIND"]},
        {"forces": ["HASKIND", "DIFFRACTION"]},
        {"unit": 0.3048, "length": 3.0},
    ],
    ids=str,
)
def test_wamits_scale_axes_and_units_are_undone(saved, options):
    assert_same(read_database(saved(write.wamit(TWO, **options))), TWO)


def test_only_the_modes_that_wamit_computed_are_read_and_keep_their_numbers(saved):
    path = saved(write.wamit(TWO, length=2.0, computed=[2, 4, 8]))
    assert_same(read_database(path), only(TWO, [2, 4, 8]))
    for mode, place in ("Heave", 2), (5, 4), (9, 8), ("spar__heave", 8):
        found = read_coefficients(path, mode, turns=mode == 5)
        np.testing.assert_allclose(found.excitation[:, 0], TWO.excitation[:, 0, place], rtol=1e-6)
        assert found.stiffness == pytest.approx(TWO.stiffness[place, place])
    with pytest.raises(ValueError, match="has no mode 1, only 3, 5, 9"):
        read_coefficients(path, 1, turns=False)


def test_the_pitch_of_a_body_that_faces_along_y_is_roll_but_one_mode_stays_in_its_own_axes(saved):
    path = saved(write.wamit(TWO, bearing=90.0, computed=[2, 10]))
    assert_same(read_database(path), only(TWO, [2, 9]))
    np.testing.assert_allclose(read_coefficients(path, 11, turns=True).excitation[:, 0], -TWO.excitation[:, 0, 9], 1e-6)


def test_an_oblique_mode_without_its_partner_is_generalised(saved):
    assert read_database(saved(write.wamit(TWO, bearing=30.0, computed=[6]))).modes == (Mode(1, "mode 7"),)


@pytest.mark.parametrize(
    ("bodies", "configuration", "expected"),
    [
        (1, "", [(0, "heave"), (0, "mode 7"), (0, "mode 13")]),
        (2, " NEWMDS(1) = 1\n", [(0, "heave"), (0, "mode 7"), (1, "yaw")]),
        (2, " NEWMDS(2)=1\n", [(0, "heave"), (1, "surge"), (1, "mode 13")]),
        (2, "", [(0, "heave"), (1, "mode 7"), (1, "mode 13")]),
    ],
)
def test_generalised_modes_are_named_by_wamits_number_and_no_rigid_mode_is_guessed(
    saved, bodies, configuration, expected
):
    text = write.wamit(TWO, computed=[2, 6, 11]).replace(b"    12", b"    13")
    path = saved(text if bodies == 2 else re.sub(rb"(?s) Body number: N= 2.*?(?= Wave period)", b"", text))
    path.with_suffix(".cfg").write_text(configuration)
    assert read_database(path).modes == tuple(Mode(*each) for each in expected)


def test_a_period_that_holds_nan_or_is_cut_short_is_dropped(saved):
    text = write.wamit(longer := invented(frequencies=10))
    text = re.sub(rb"(?m)^(     1     2  )\S+", rb"\1NaN", text, count=1)
    found = read_database(saved(text[: text.rindex(b"RESPONSE") - 30]))
    np.testing.assert_allclose(found.frequency, longer.frequency[1:-1], rtol=1e-6)


# Capytaine


@pytest.mark.parametrize("container", [write.classic_netcdf, write.netcdf_4])
def test_capytaines_bodies_and_generalised_dofs_are_read_with_phases_conjugated(saved, container):
    database = replace(TWO, modes=(*TWO.modes[:-1], Mode(1, "bulge")))
    path = saved(container(write.capytaine_variables(database)))
    assert_same(read_database(path), database)
    for mode, place in ("heave", 2), ("spar__Heave", 8), (9, 8), ("Bulge", 11):
        assert read_coefficients(path, mode, turns=False).stiffness == pytest.approx(TWO.stiffness[place, place])


@pytest.mark.parametrize("axis", ["period", "freq", "wavenumber", "wavelength"])
def test_any_of_capytaines_measures_of_frequency_may_be_the_dimension(saved, axis):
    wavenumber = np.linspace(0.02, 0.3, 8)
    database = replace(HEAVES, frequency=(omega := np.sqrt(GRAVITY * wavenumber * np.tanh(wavenumber * 40))))
    variables = {
        name: (tuple(axis if each == "omega" else each for each in dimensions), values)
        for name, (dimensions, values) in write.capytaine_variables(database).items()
        if name != "omega"
    }
    turn = 2 * np.pi
    values = {"period": turn / omega, "freq": omega / turn, "wavenumber": wavenumber, "wavelength": turn / wavenumber}
    assert_same(read_database(saved(write.classic_netcdf(variables | {axis: ((axis,), values[axis])}))), database)


def repeated(name, values):
    """With an added mass that is 1, 2, 3… times as large for each of the values."""
    variables = write.capytaine_variables(HEAVES)
    dimensions, mass = variables["added_mass"]
    stacked = [mass * (1 + place) for place in range(len(values))]
    return write.classic_netcdf(variables | {name: ((name,), values), "added_mass": ((name, *dimensions), stacked)})


@pytest.mark.parametrize(("site", "depth", "factor"), [(12, 10, 1), (17, 40, 2), (79, 40, 2), (81, np.inf, 3)])
def test_the_depth_is_the_nearest_in_its_reciprocal(saved, site, depth, factor):
    found = read_database(saved(repeated("water_depth", [10, 40, np.inf])), site)
    assert_same(found, replace(HEAVES, depth=depth, added_mass=HEAVES.added_mass * factor))


def test_a_body_takes_the_depth_of_its_site(tmp_path):
    (tmp_path / "buoy.nc").write_bytes(repeated("water_depth", [5, 40]))
    buoy = load_device(EXAMPLES / "buoy.toml")
    buoy = buoy.model_copy(update={"hydrodynamics": buoy.hydrodynamics.model_copy(update={"file": "buoy.nc"})})
    expected = read_coefficients(tmp_path / "buoy.nc", "heave", turns=False, depth=40)
    assert buoy.fetch_hydrodynamics(tmp_path / "buoy.toml") == pack(expected)


def test_nan_drops_its_frequency_unless_a_whole_mode_or_heading_was_not_computed(saved):
    variables = write.capytaine_variables(longer := invented(frequencies=9))
    mass, force = variables["added_mass"][1], variables["excitation_force"][1][0] * 1
    mass[4, 0, 1] = mass[:, :, 11] = force[:, 1] = np.nan
    variables["excitation_force"][1][0] = force
    found = read_database(saved(write.classic_netcdf(variables)))
    assert (list(found.frequency), found.modes) == (list(np.delete(longer.frequency, 4)), longer.modes[:11])
    assert np.degrees(found.heading) == pytest.approx([0, 330])


# BEMIO


@pytest.mark.parametrize("depth", [40.0, np.inf])
def test_bemios_normalisation_and_axes_are_undone(saved, depth):
    found = read_database(saved(write.bemio(database := replace(TWO, depth=depth))))
    assert_same(found, database, bodies=False)
    assert found.bodies[1] == PanelBody("spar", (-8, 0, -20), 900, None, (-8, 0, -20))


def test_bemios_generalised_modes_are_kept_and_its_rows_of_zeros_are_not(saved):
    database = only(TWO, list(range(7)))
    database = replace(database, bodies=TWO.bodies[:1], modes=(*TWO.modes[:6], Mode(0, "mode 7")))
    database.added_mass[:, 1] = database.added_mass[:, :, 1] = 0
    path = saved(write.bemio(database))
    assert_same(read_database(path), only(database, [0, 2, 3, 4, 5, 6]), bodies=False)
    np.testing.assert_allclose(read_coefficients(path, 7, turns=False).damping[:, 0, 0], TWO.damping[:, 6, 6])


# The plain table


@pytest.mark.parametrize("sign", [1, -1])
def test_a_table_is_read_in_either_phase_convention(saved, sign):
    assert_same(read_database(saved(write.table(TWO, sign))), TWO)


@pytest.mark.parametrize(
    "resaved",
    [
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: ("Hull 7, run 3\n\n" + text.replace("\n", ",\n,,\n# checked\n")).encode(),
        lambda text: text.replace("omega", "Omega (rad/s)").replace("phase", '"Phase [°]"').encode("cp1252"),
        lambda text: text.replace("\n", ",ok\n").replace("phase,ok", "phase,Remarks").encode(),
    ],
    ids=["decimal commas", "tabs in UTF-16", "title, blanks and comments", "units", "remarks"],
)
def test_a_table_is_the_same_however_a_spreadsheet_saves_it(saved, resaved):
    assert_same(read_database(saved(resaved(write.table(HEAVES).decode()))), HEAVES)


def test_a_pair_of_modes_given_one_way_round_is_symmetric(saved):
    found = read_database(saved(re.sub(rb".*spar,heave,float,heave.*\n", b"", write.table(HEAVES))))
    np.testing.assert_allclose(found.damping[:, 1, 0], HEAVES.damping[:, 0, 1], rtol=1e-6)


def test_the_table_in_the_manual_is_read_once_it_has_enough_periods(saved):
    (shown,) = re.findall(r"(?s)```text\n(quantity.*?)```", (ROOT / "docs/reference/coefficient-files.md").read_text())
    rows = "".join(re.findall(r"\w+,6,.*\n", shown))
    text = shown.replace("...\n", "".join(rows.replace(",6,", f",{period},") for period in range(8, 14)))
    found = read_coefficients(saved(text.encode()), "heave", turns=False).scaled(1025)
    assert (found.added_mass[-1, 0, 0], found.stiffness) == pytest.approx((84_000, 334_000))


# Refusals

TABLE, OUT = write.table(HEAVES), write.wamit(TWO, computed=[2])
FORCES = b"Wave period (sec) = 5\n DIFFRACTION EXCITING FORCES\n"
REFUSALS = {
    "several water depths, and none was chosen: 10, inf m": lambda: repeated("water_depth", [10, np.inf]),
    "several densities: 1000, 1025": lambda: repeated("rho", [1000, 1025]),
    "several gravities: 9.8, 9.81": lambda: repeated("g", [9.8, 9.81]),
    "several forward speeds: 0, 2": lambda: repeated("forward_speed", [0, 2]),
    "is for a forward speed of 2 m/s": lambda: repeated("forward_speed", [2]),
    "added_mass for several values of draft: 3, 4": lambda: repeated("draft", [3, 4]),
    "has no added_mass": lambda: write.netcdf_4({"time": (("time",), [1.0])}),
    "is damaged": lambda: write.bemio(TWO)[:3000],
    "has no values in simulation_parameters/w": lambda: write.bemio(TWO, {"simulation_parameters/w": []}),
    "added_mass does not have a name for each": lambda: write.classic_netcdf(
        write.capytaine_variables(HEAVES) | {"added_mass": (("omega", *["radiating_dof"] * 2), HEAVES.added_mass)}
    ),
    "is marked as scaled": lambda: write.bemio(TWO, {"simulation_parameters/scaled": [[1.0]]}),
    "excitation/re does not fit": lambda: write.bemio(TWO, {"simulation_parameters/wave_dir": [[0.0]]}),
    "joins runs with several water depths": lambda: OUT + OUT.replace(b"depth:  40", b"depth:  50"),
    "gives a frequency twice": lambda: OUT + OUT,
    "has no added mass, damping and exciting force": lambda: OUT.replace(b"DIFFRACTION", b"OTHER"),
    r"is damaged in the line of C\(3,3\)": lambda: OUT.replace(b"C(3,5):", b"C(3,5): *****"),
    "has 7 frequencies, and at least 8": lambda: write.wamit(invented(frequencies=7), computed=[2]),
    "more than 5,000 frequencies": lambda: OUT + FORCES * 5000,
    "more than 720 headings": lambda: OUT + FORCES + b"".join(b"Wave Heading : %d\n 3 1 0\n" % n for n in range(721)),
    "more than 48 modes": lambda: TABLE + b"".join(b"damping,1,,spar,m%d,,,1,\n" % n for n in range(47)),
    "no row whose quantity is density": lambda: TABLE.replace(b"density", b"#"),
    "no row whose quantity is convention": lambda: TABLE.replace(b"convention", b"#"),
    "density of 1.025, which is not": lambda: TABLE.replace(b"1025.0", b"1.025"),
    "line 3 the unknown quantity 'dept'; did you mean 'depth'": lambda: TABLE.replace(b"depth", b"dept"),
    "line 3 the value '40 m', which is not a plain number": lambda: TABLE.replace(b",40.0,", b",40 m,"),
    "line 3 more cells than the header": lambda: TABLE.replace(b",40.0,", b",40,0,0"),
    "gives phase in 'rad', but it must be in deg": lambda: TABLE.replace(b"phase", b"phase (rad)"),
    "unknown column 'unit'": lambda: TABLE.replace(b"phase", b"phase,unit"),
    "a second depth, which differs": lambda: TABLE + b"depth,,,,,,,50,\n",
    "no damping for 'float heave' at 0.5 rad/s": lambda: TABLE.replace(b"damping,0.5,,float,heave,float", b"#"),
    "no excitation for 'spar heave' from 0° at 2 rad/s": lambda: TABLE[: TABLE.rindex(b"excitation")],
    "use one decimal mark only": lambda: TABLE.replace(b",", b";").replace(b";40.0;", b";40,0;"),
    "decimal or between thousands": lambda: b"quantity\tperiod\tvalue\ndensity\t\t1,025\n",
    "is empty": lambda: b"",
    "is neither WAMIT's": lambda: b"time,load\n0,1\n",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(saved, message):
    with pytest.raises(ValueError, match=message):
        read_database(saved(REFUSALS[message]()))


def test_an_array_that_would_inflate_past_the_limit_is_not_read(saved):
    with h5py.File(path := saved(write.bemio(TWO)), "a") as file:
        del file["simulation_parameters/w"]
        file.create_dataset("simulation_parameters/w", (10**10,), float, chunks=(1000,))
    with pytest.raises(ValueError, match="more than 256 MB in simulation_parameters/w"):
        read_database(path)
