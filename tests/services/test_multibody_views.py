"""A device whose quantities are its own, in `check`, the drawing, alarms, summaries and calibration."""

import functools
import math
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from support.paths import EXAMPLES, ROOT
from support.trials import pier
from wavetwin import Event, load_device, simulate
from wavetwin.calibration import fitting, stability
from wavetwin.calibration.annotation import annotated
from wavetwin.devices.loading import load_with_text, parse_device
from wavetwin.hydrodynamics.packing import pack_database, unpack_database
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.alarms.wording import failure_message
from wavetwin_services.integrations.influx.points import estimate_lines
from wavetwin_services.replaying.inspection import describe_device
from wavetwin_services.report.hydrodynamics import draw_hydrodynamics
from wavetwin_services.report.summary import Summary

buoy = functools.cache(lambda: load_device(EXAMPLES / "moored-buoy.toml"))
flap = functools.cache(lambda: load_device(ROOT / "tests/support/hinged-flap.toml"))


def checked(device):
    return "\n".join(describe_device(device))


def test_sound_devices_get_no_warning():
    for device in buoy(), flap():
        assert device.warnings() == []
        assert "Warning" not in checked(device)
    assert "do not go round" in checked(flap())
    assert "do not go round" not in checked(buoy())
    assert re.search(r"Tension at rest\n  line_1 +25.8 kN", checked(buoy()))


@pytest.mark.parametrize(
    ("device", "changes", "warning"),
    [
        (buoy, {"bodies.buoy.mass": 120e3}, "displaces 154.1 t, but bears 120 t of mass and 16.59 t of downward pull"),
        (buoy, {"elements.line_1.length": 196}, "do not balance in surge"),
        (buoy, {"bodies.buoy.centre_of_mass": (0, 0, -1.2)}, "is 0.6 m from that in the hydrodynamics, [0, 0, -1.8]"),
        (flap, {"site.water_depth": 20}, "for a depth of 10 m, but [site] water_depth is 20 m"),
        (flap, {"site.wave_direction": 1.0}, "is 57°, but the nearest heading in the hydrodynamics is 0°"),
        (flap, {"bodies.flap.rotation_centre": None, "bodies.flap.centre_of_mass": (0, 0, -9)}, "give rotation_centre"),
    ],
)
def test_a_device_that_disagrees_with_its_hydrodynamics_is_warned_of(device, changes, warning):
    assert warning in "\n".join(device().with_constants(changes).warnings())


def test_a_file_for_deep_water_suits_any_site_that_is_deep_for_the_waves():
    packed = pack_database(replace(unpack_database(flap().hydrodynamics.packed), depth=math.inf))
    for depth, warnings in (10, 1), (200, 0):
        changes = {"hydrodynamics.packed": packed, "site.water_depth": depth, "elements.ram.anchor": (5, 0, -10)}
        assert len(flap().with_constants(changes).warnings()) == warnings


def test_check_finds_a_body_that_capsizes_or_is_adrift():
    assert "statically unstable in flap_angle" in checked(flap().with_constants({"bodies.flap.stiffness.pitch": -1e7}))
    said = checked(buoy().with_constants({"elements": {}, "sensors": {}}))
    assert re.findall(r"nothing holds the device on station in (\w+)", said) == ["surge", "sway"]


def test_the_natural_period_in_heave_balances_stiffness_and_the_added_mass_at_that_period():
    assembly, heave = buoy().assembly, list(buoy().coordinates()).index("heave")
    frequency = 2 * np.pi / stability.natural_periods(assembly)[heave]
    added = assembly.water.radiation(np.array([frequency]))[0, heave, heave].imag / frequency
    assert frequency**2 * (137.7e3 + added) == pytest.approx(1025 * 9.81 * np.pi * 4**2 + 10e3, rel=0.01)
    assert stability.radiation_errors(assembly).max() < 0.03


def test_long_names_keep_the_columns_of_check():
    name = "the_ram_on_the_seaward_side_of_the_flap"
    said = checked(flap().with_constants({"elements": {name: flap().elements["ram"]}, "sensors": {}}))
    assert len({line.index("not revealed") for line in said.splitlines() if "not revealed" in line}) == 1


def test_the_coefficients_are_plotted_for_a_device_that_has_them(tmp_path):
    draw_hydrodynamics(flap(), tmp_path / "fit.png")
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="has no table of coefficients"):
        draw_hydrodynamics(pier(), tmp_path / "fit.png")


@pytest.mark.parametrize("device", [buoy, flap])
def test_the_drawing_is_moved_only_by_quantities_and_points_that_exist(device):
    elements = [each.attrib for each in ElementTree.fromstring(device().schematic()).iter()]
    movers = [f"data-{name}" for name in ("shift", "slide", "move", "turn", "value", "load", "needs")]
    used = {each[key].split()[0] for each in elements for key in movers if key in each}
    assert device().coordinates().keys() - {"roll"} <= used <= device().reported().keys()
    ends = {end for each in elements for end in each.get("data-ends", "").split()}
    assert ends == {each["data-point"] for each in elements if "data-point" in each}


def test_every_main_quantity_has_a_family_in_its_own_unit():
    for device in buoy(), flap():
        for name in device.main_quantities():
            units = [each.unit for each in device.families if re.fullmatch(each.pattern, name)]
            assert units == [device.quantities[name].unit], name


@pytest.mark.parametrize(
    ("parts", "alternatives", "start"),
    [
        ((), (), "The wire has parted. A slipped wire"),
        (("line_1",), (), "Line 1 has parted. A dragged anchor"),
        (("line_1", "or_line"), ("a jam",), "Line 1 and or line have parted (or a jam)."),
    ],
)
def test_the_alarm_names_the_lines_that_have_parted(parts, alternatives, start):
    assert failure_message(Event("wire_parted", 0, parts=parts, alternatives=alternatives), []).startswith(start)


def test_waves_towards_minus_x_are_not_averaged_to_the_opposite_direction():
    columns = {"wave_direction": np.resize([3.1, -3.1], 10), "wave_direction_sd": np.full(10, 0.1)}
    summary, estimates = Summary({"wave_direction": "rad"}), Samples(np.arange(10) * SECOND // 10, columns)
    for _ in range(2):
        summary.add(estimates, estimates, {})
    found = summary.quantities()["wave_direction"]
    assert (abs(found["mean"]), found["sd"]) == pytest.approx((np.pi, np.pi - 3.1), rel=1e-3)
    assert "wave_direction=3.14159" in estimate_lines(estimates, {"device": "buoy"}, full_rate=False)[0]


@pytest.mark.slow
def test_calibration_gives_a_latitudes_noise_in_metres_and_one_factor_for_all_chains():
    device, text = load_with_text(EXAMPLES / "moored-buoy.toml")
    trial = simulate(device, hs=1.5, tp=7, duration=100, rate=10)
    findings = fitting.fit(device, lambda: [(trial.time, trial.columns)])
    fitted = parse_device(annotated(text, findings), "fitted")
    found = {each.key: each for each in findings}
    assert found["sensors.gnss_north.noise"].value == pytest.approx(0.05, rel=0.3)
    assert "one factor is fitted for 3" in found["elements.line_1.linear_density"].caveat
    assert len({fitted.elements[f"line_{number}"].linear_density for number in (1, 2, 3)}) == 1
