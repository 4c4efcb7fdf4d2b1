"""`wavetwin new`, and what `check` says of a first attempt."""

import shutil

import pytest

from support.night import with_channels
from support.paths import EXAMPLES, PIER
from support.processes import run
from support.trials import logged, pier, storm, write_csv
from wavetwin import DeviceError, load_device, simulate
from wavetwin.devices import units
from wavetwin.devices.loading import parse_device
from wavetwin_edge.core.samples import Samples
from wavetwin_services.replaying.drafting import draft


@pytest.mark.parametrize(
    "kind", ["barrage", "bench", "body", "counterweight", "multibody", "ocean_thermal", "overtopping", "owc", "tidal"]
)
def test_each_template_is_a_device_that_runs_and_its_record_gives_its_sensors_back(kind, tmp_path):
    shutil.copy(EXAMPLES / "buoy.nc", tmp_path / "body.nc")
    shutil.copy(EXAMPLES / "moored-buoy.nc", tmp_path / "buoy.nc")
    (file := tmp_path / "new.toml").write_text(draft(kind, None))
    device = load_device(file)
    samples = logged(simulate(device, hs=1, tp=7, duration=20, rate=10))
    named = {
        f"{name} ({each.unit})": samples.columns[each.column] for name, each in device.sensors.items() if each.unit
    }
    file.write_text(draft(kind, write_csv(tmp_path / "log.csv", Samples(samples.time, named))))
    assert {name: each.unit for name, each in load_device(file).sensors.items()} == {
        name: each.unit for name, each in device.sensors.items() if each.unit
    }


@pytest.mark.parametrize("kind", ["kaimei", "monitor"])
def test_the_other_templates_are_valid(kind):
    assert parse_device(draft(kind, None), kind).kind == kind


def test_new_fills_in_a_files_columns_and_units_and_check_accepts_the_result(tmp_path):
    samples = with_channels(logged(storm(pier(), 30, hs=0.8)))
    headings = {
        "encoder": "Encoder [deg]",
        "current": "GenCurrent_A",
        "batt": "Batt current (mA)",
        "temp": 'a "b"\\ (°C)',
    }
    record = write_csv(
        tmp_path / "log.csv",
        Samples(samples.time, {headings.get(name, name): each for name, each in samples.columns.items()}),
    )
    run("wavetwin", "new", "counterweight", "--from", record, "--out", file := tmp_path / "new.toml")
    device = load_device(file)
    assert {name: (each.column, each.unit) for name, each in device.sensors.items()} == {
        "pulley_angle": ("Encoder [deg]", "deg"),
        "generator_current": ("GenCurrent_A", "A"),
    }
    assert device.sensors["generator_current"].noise == pytest.approx(0.6, rel=0.3)
    assert (
        device.monitored_units().items()
        >= {"batt_current": "A", "bilge": "1", "a_b": "K", "station_distance": "m"}.items()
    )
    assert "1500 samples" in run("wavetwin", "check", file, record).stdout
    assert "replaces nothing" in run("wavetwin", "new", "owc", "--out", file, status=2).stderr


def test_all_of_a_files_errors_are_listed_at_once():
    text = PIER.read_text()
    for old, new in (
        ("diameter =", "diametre ="),
        ('"8.6 t"', '"8.6 m"'),
        ("gear_ratio = 16\n", ""),
        ('"deg"', '"kg"'),
        ("noise = 0.6", "noise = -1"),
        ('"26 kN"', '"26 kW"'),
        ("wire_slack =", "wire_slak ="),
    ):
        text = text.replace(old, new)
    with pytest.raises(DeviceError) as refusal:
        parse_device(text, "pier.toml")
    lines = sorted(str(refusal.value).splitlines())
    places = (
        "[float] mass",
        "[float] unknown key",
        "[generator] gear_ratio is",
        "[limits] 'wire_slak'",
        "[limits] wire_overload",
        "[sensors.generator_current] noise",
        "[sensors.pulley_angle] unit",
    )
    assert [line.startswith(f"pier.toml: {place}") for line, place in zip(lines, places, strict=True)] == [True] * 7, (
        lines
    )


@pytest.mark.parametrize(
    ("typed", "si_unit", "size"),
    [
        ("Nm/A", "N*m/A", 1),
        ("kNm", "N*m", 1e3),
        ("N.m", "N*m", 1),
        ("Nms/rad", "N*m*s", 1),
        ("kNs/m", "N*s/m", 1e3),
        ("kgm2", "kg*m^2", 1),
        ("kg m²", "kg*m^2", 1),
        ("kg/m3", "kg/m^3", 1),
        ("m/s2", "m/s^2", 1),
        ("Ω", "ohm", 1),
        ("Ohms", "ohm", 1),
        ("RPM", "rad/s", 0.10472),
        ("°/s", "rad/s", 0.0174533),
        ("KN", "N", 1e3),
        ("tonnes", "N", 9806.65),
        ("tonnes", "kg", 1e3),
    ],
)
def test_units_are_taken_as_people_type_them(typed, si_unit, size):
    assert units.to_si(f"2 {typed}", si_unit) == pytest.approx(2 * size, rel=1e-5)
