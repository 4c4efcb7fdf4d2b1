import math

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.paths import BREAKWATER, EXAMPLES, MUTRIKU, PIER, SHARED, needs_shared
from support.trials import breakwater, fitted, pier
from wavetwin import DeviceError, load_device
from wavetwin.devices import units
from wavetwin.devices.loading import parse_device
from wavetwin.devices.units import to_si

MISTAKES = [
    (PIER, "diameter =", "diamter =", "[float] unknown key 'diamter'; did you mean 'diameter'?"),
    (PIER, "[pulley]", "[puley]", "unknown key 'puley'; did you mean 'pulley'?"),
    (PIER, 'radius = "0.22 m"', "", "[pulley] radius is missing"),
    (PIER, '"8.6 t"', '"8.6 m"', "[float] mass = '8.6 m': 'm' cannot be converted to kg"),
    (PIER, '"8.6 t"', '"8.6 blobs of lead"', "is not a known unit"),
    (PIER, '"8.6 t"', '"9**9**9**9 kg"', "is not a known unit"),
    (PIER, '"8.6 t"', "true", "[float] mass = True: expected a number in kg"),
    (PIER, '"8.6 t"', "nan", "[float] mass = nan: expected a number"),
    (PIER, '"8.6 t"', "-5", "[float] mass = -5: should be greater than 0"),
    (PIER, '"8.6 t"', "25000", "[float] mass = 25000 kg sinks: the float displaces at most 12056.2 kg"),
    (PIER, '"500 kg"', "9000", "[counterweight] mass = 9000 kg lifts the 8600 kg float out of the water"),
    (PIER, '"18 m"', "1", "[site] water_depth = 1 m grounds the float"),
    (PIER, 'unit = "deg"', 'unit = "kN"', "[sensors.pulley_angle] unit: 'kN' cannot be converted to rad"),
    (PIER, "sensors.pulley_angle", "sensors.pulley_angel", "did you mean 'pulley_angle'?"),
    (PIER, "sensors.pulley_angle", "sensors.acceleration", "did you mean 'float_acceleration'?"),
    (PIER, "sensors.pulley_angle", "sensors.generator_torgue", "did you mean 'generator_torque'?"),
    (PIER, "sensors.pulley_angle", "sensors.stroke", "lacks the part that it measures; expected one of: float_acc"),
    (PIER, "wire_slack", "wire_slak", "[limits] 'wire_slak' is no event of this device; did you mean 'wire_slack'?"),
    (PIER, '"0.5 kN"', '"6 kN"', "[limits] wire_slack = '6 kN': must be below 4905"),
    (PIER, 'id = "pier"', 'id = "a/#"', "id = 'a/#': use up to 64 letters"),
    (PIER, '"counterweight"', '"counterwieght"', "did you mean 'counterweight'?"),
    (PIER, "[site]", "[site", "not valid TOML"),
    (
        PIER,
        "[site]",
        '[time]\ntimezone = "Mars/Olympus"\n[site]',
        "[time] timezone = 'Mars/Olympus': is not a time zone",
    ),
    (BREAKWATER, 'unit = "rpm"', 'unit = "Hz"', "'Hz' cannot be converted to rad/s"),
    (BREAKWATER, '"wells"', '"well"', "'wells'"),
    (BREAKWATER, "0.11, 0.28]", "0.11]", "[turbine] flow_coefficient has 9 values, but pressure_coefficient has 10"),
    (BREAKWATER, "0.00165", "0.0165", "[turbine] power_coefficient gives a best efficiency of 5.98"),
    (BREAKWATER, '"3.2 m"', "11", "[chamber] draft = 11 m leaves no opening"),
    (BREAKWATER, '"2200 rpm"', "400", "[valve] open_speed = 400 rad/s must be below close_speed"),
]


@pytest.mark.parametrize(("example", "right", "wrong", "message"), MISTAKES, ids=[case[2] for case in MISTAKES])
def test_a_mistake_gets_one_line_with_file_key_and_cause(example, right, wrong, message):
    with pytest.raises(DeviceError) as error:
        parse_device(example.read_text().replace(right, wrong), "mine.toml")
    assert str(error.value).startswith("mine.toml: ")
    assert message in str(error.value)
    assert "\n" not in str(error.value)


@given(st.sampled_from([PIER, BREAKWATER, MUTRIKU]), st.data())
def test_any_value_at_any_key_loads_or_is_refused_cleanly(example, data):
    lines = example.read_text().splitlines()
    row = data.draw(st.sampled_from([index for index, line in enumerate(lines) if " = " in line]))
    value = data.draw(
        st.sampled_from(["0", "-1", "1e29", "1e-300", "inf", '""', '"1 m/"', "[]", "{}", "[[1]]", "2026-01-01"])
    )
    lines[row] = f"{lines[row].partition(' = ')[0]} = {value}"
    try:
        assert parse_device("\n".join(lines), "mine.toml").rules()
    except DeviceError as error:
        assert str(error).startswith("mine.toml: ")


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("19 t", "kg", 19000),
        ("60 rpm", "rad/s", 2 * math.pi),
        ("0.764 V/rpm", "V*s/rad", 7.2957),
        ("2 N m s", "N*m*s", 2),
        ("3 m²", "m^2", 3),
        ("90°", "rad", math.pi / 2),
    ],
)
def test_amounts_become_si(text, unit, expected):
    assert to_si(text, unit) == pytest.approx(expected, rel=1e-4)


def test_scale_and_offset_apply_in_the_sensors_unit():
    device = breakwater().with_constants({"sensors.chamber_pressure.scale": -2, "sensors.chamber_pressure.offset": 0.5})
    assert device.to_si({"pressure": 3.0})["chamber_pressure"] == pytest.approx(-5500)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_loads(tmp_path, encoding):
    (tmp_path / "pier.toml").write_text(PIER.read_text(), encoding=encoding, newline="\r\n")
    assert load_device(tmp_path / "pier.toml") == pier()


def test_files_past_the_limits_of_size_and_nesting_are_refused(tmp_path):
    (tmp_path / "big.toml").write_text("#" * 3_000_000)
    with pytest.raises(DeviceError, match="at most 2048 kB"):
        load_device(tmp_path / "big.toml")
    with pytest.raises(DeviceError, match="not valid TOML"):
        parse_device("a = " + "[" * 50_000, "deep.toml")


def test_a_generator_that_would_create_energy_gets_a_warning():
    assert pier().warnings() == []
    assert (
        "differs from torque_constant"
        in pier().with_constants({"generator.voltage_constant": "0.764 V/rpm"}).warnings()[0]
    )


def test_a_tachometer_alone_reveals_no_water_level():
    device = fitted(breakwater(), "turbine_speed")
    assert device.observable(device.sensors.keys()) == ["turbine_speed", "generator_torque", "generator_power"]


@needs_shared
def test_the_reference_device_files_load_unchanged():
    assert {load_device(path).kind for path in SHARED.glob("*/*/device.toml")} >= {"counterweight", "owc"}


def test_the_units_that_spare_loading_pint_are_pints():
    registry = pint.UnitRegistry()
    for (unit, si_unit), factor in units.USUAL.items():
        assert registry.Quantity(1.0, unit).to(si_unit).magnitude == pytest.approx(factor, rel=1e-14)


def test_g_is_gravity_for_an_acceleration_and_a_gram_for_a_mass():
    assert to_si("1 g", "m/s^2") == pytest.approx(to_si("1 standard_gravity", "m/s^2"))
    assert to_si("1000 mg", "m/s^2") == pytest.approx(to_si("1 g", "m/s^2"))
    assert to_si("1 g", "kg") == pytest.approx(1e-3)


def test_a_device_without_events_says_how_to_add_one():
    buoy = load_device(EXAMPLES / "buoy.toml")
    with pytest.raises(ValueError, match=r"it has none, but \[limits.end_stop\] with a quantity adds one"):
        buoy.with_constants({"pto": None, "end_stop": None, "tether": None, "sensors": {}, "limits.end_stop": 1})
