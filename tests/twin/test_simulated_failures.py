"""Simulated failures, against what can be worked out by hand."""

import functools

import numpy as np
import polars as pl
import pytest

from support.paths import EXAMPLES, PIER, ROOT
from support.processes import run
from support.trials import breakwater, pier
from wavetwin import load_device, simulate
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.parts.damage import DAMAGE, DEFAULT_SEVERITY
from wavetwin_edge.core.errors import InputError
from wavetwin_services.demo.run import assign_failures

G, AT, RATE = 9.81, 40, 20
BEFORE, AFTER, LATE = slice(AT * RATE + 1), slice(AT * RATE + 5, None), slice(60 * RATE, None)
DRIVE, ROTOR = "drivetrain_jam generator_trip", "drivetrain_jam generator_trip turbine_degraded"


@functools.cache
def example(name):
    return load_device((ROOT / "tests/support" if name in ("ram", "winch") else EXAMPLES) / f"{name}.toml")


def trial(device, *fail, hs=1.5, rate=RATE):
    return simulate(device, hs=hs, tp=7, duration=80, rate=rate, seed=2, fail=fail)


def test_every_failure_that_the_twin_names_can_be_simulated():
    assert set(FAILURES) == set(DAMAGE.names) == set(DEFAULT_SEVERITY)


@pytest.mark.parametrize(
    ("name", "failures"),
    [
        *((name, f"wire_parted {DRIVE}") for name in ("counterweight", "ram", "winch", "buoy")),
        *((name, DRIVE) for name in ("mbari", "flap")),
        ("owc", f"{ROTOR} duct_blocked air_leak"),
        ("bbdb", f"wire_parted {ROTOR} duct_blocked air_leak"),
        ("kaimei", "duct_blocked air_leak"),
        ("tidal", ROTOR),
        ("overtopping", "generator_trip duct_blocked turbine_degraded"),
    ],
)
def test_a_machine_is_sound_until_it_breaks_and_differs_afterwards(name, failures):
    device = example(name)
    assert set(device.simulated_failures()) == set(failures.split())
    sound = trial(device, hs=2.5)
    for failure in failures.split():
        broken = trial(device, f"{failure}@{AT}", hs=2.5)
        ours, theirs = (np.array([*each.truth.values(), *each.columns.values()]) for each in (broken, sound))
        assert np.isfinite(ours).all()
        assert np.array_equal(ours[:, BEFORE], theirs[:, BEFORE]), failure
        assert not np.allclose(ours[:, AFTER], theirs[:, AFTER], rtol=0.05), failure
        gone = {"wire_parted": "wire_tension", "generator_trip": "generator_power"}.get(failure)
        assert gone is None or not broken.truth[gone][AFTER].any()


def test_a_late_sensor_shows_nothing_ahead_of_the_failure():
    late = pier().with_constants({"sensors.generator_current.delay": 0.07})
    sound, broken = (trial(late, *fail).columns["current"] for fail in ([], [f"drivetrain_jam@{AT}"]))
    assert np.array_equal(sound[BEFORE], broken[BEFORE])


@pytest.mark.parametrize(("name", "friction", "fall"), [("counterweight", 10, 0.5 * 4 * 2.6), ("winch", 0, 0.5 * 2)])
def test_a_counterweight_falls_at_its_terminal_speed_until_it_lands(name, friction, fall):
    height = 0.22 * trial(example(name), f"wire_parted@{AT}").truth["pulley_angle"]
    assert np.diff(height)[AFTER].max() * RATE == pytest.approx(0.22 * (500 * G * 0.22 - friction) / 190, rel=0.01)
    assert height[LATE] - height[AT * RATE] == pytest.approx(fall, abs=0.005)


def test_without_its_line_a_float_settles_where_buoyancy_alone_carries_it():
    float_heave = trial(pier(), "wire_parted@1", hs=0).truth["float_heave"]
    assert float_heave[LATE].mean() == pytest.approx(-500 / (1025 * np.pi * 1.2**2), rel=0.02)
    assert trial(example("buoy"), "wire_parted@1", hs=0).truth["position"][-1] == pytest.approx(70 / 284, rel=0.02)
    hull_heave = trial(example("bbdb"), "wire_parted@1", hs=0).truth["hull_heave"]
    assert hull_heave[LATE].mean() == pytest.approx(90e3 / (1025 * G * 75), rel=0.03)


def test_a_dragging_bearing_slows_the_fall_as_ten_times_the_friction_would():
    angle = trial(pier(), f"wire_parted@{AT}", "drivetrain_jam@0:0.9").truth["pulley_angle"]
    dry = 10 + 9 * 0.02 * 500 * G * 0.22
    assert np.diff(angle)[50 * RATE] * RATE == pytest.approx((500 * G * 0.22 - dry) / 1900, rel=0.01)


@pytest.mark.parametrize(
    ("name", "moving"),
    [("counterweight", "pulley_angle"), ("flap", "position"), ("owc", "turbine_speed"), ("tidal", "turbine_speed")],
)
def test_a_seizure_stops_the_machine(name, moving):
    assert (
        np.ptp(trial(example(name), f"drivetrain_jam@{AT}").truth[moving][LATE]) < 1e-4
    )  # m: less than any sensor shows


def test_a_rotor_without_torque_runs_down_as_its_generator_law_says():
    speed = trial(breakwater().with_constants({"turbine.friction": 0}), f"turbine_degraded@{AT}:1").truth[
        "turbine_speed"
    ]
    seconds = np.arange(len(speed) - AT * RATE) / RATE
    assert speed[AT * RATE :] == pytest.approx(1 / (1 / speed[AT * RATE] + 7e-4 / 6 * seconds), rel=1e-3)


def test_a_tripped_tidal_rotor_runs_away_to_where_its_power_coefficient_is_zero():
    speed = trial(example("tidal"), "generator_trip@1", hs=0).truth["turbine_speed"]
    assert speed[-1] == pytest.approx(12 * 2.2 / 8, rel=0.02)


def test_a_blocked_chamber_is_an_adiabatic_air_spring():
    truth = trial(breakwater(), f"duct_blocked@{AT}:1").truth
    invariant = ((101325 + truth["chamber_pressure"]) * (6 - truth["water_level"]) ** 1.4)[AFTER]
    assert np.ptp(invariant) / invariant.mean() < 0.01 * np.ptp(truth["chamber_pressure"][AFTER]) / 101325


@pytest.mark.parametrize("name", ["owc", "bbdb"])
def test_a_duct_that_is_mostly_shut_passes_its_share_of_the_flow(name):
    device = example(name)
    truth, turbine = trial(device, f"duct_blocked@{AT}:0.8").truth, device.turbine
    pressure, speed, flow = (truth[each][AFTER] for each in ("chamber_pressure", "turbine_speed", "air_flow"))
    head, drawn_in = -pressure / (1.225 * (speed * turbine.diameter) ** 2), pressure < 0
    free = np.interp(head, turbine.pressure_coefficient, turbine.flow_coefficient) * speed * turbine.diameter**3
    rows = drawn_in & (head < turbine.pressure_coefficient[-1])
    assert -flow[rows] == pytest.approx(0.2 * free[rows], rel=1e-6)


def test_a_leak_in_a_sealed_chamber_is_an_orifice_of_that_size():
    table = breakwater().model_dump(exclude_none=True, exclude={"generator", "valve", "limits", "sensors"})
    sealed, holed = (
        type(breakwater()).model_validate(table | {"turbine": turbine})
        for turbine in ({"type": "sealed"}, {"type": "orifice", "area_ratio": 0.01})
    )
    leaking, expected = (each.truth["chamber_pressure"] for each in (trial(sealed, "air_leak@0"), trial(holed)))
    assert (leaking - expected).std() < 0.02 * expected.std()


def test_a_blocked_chamber_of_kaimei_is_one_with_a_narrower_orifice():
    chambers = [each.model_dump() for each in example("kaimei").chambers]
    chambers[0]["area_ratio"] *= 0.1
    narrow = trial(example("kaimei").with_constants({"chambers": chambers})).truth
    assert trial(example("kaimei"), "duct_blocked@0").truth["air_power"] == pytest.approx(narrow["air_power"], abs=1)


def test_each_way_of_a_sensor_to_fail_changes_only_its_readings_from_then_on():
    sound = trial(breakwater())
    good, since = sound.columns["pressure"], np.arange(80 * RATE)[AFTER] / RATE - AT
    spread, read = good.std(), {}
    for how in ("silent", "frozen", "dead", "drift", "gain", "slip", "saturate", "runaway", "noisy"):
        failed = trial(breakwater(), f"chamber_pressure:{how}@{AT}")
        assert np.array_equal(failed.columns["pressure"][BEFORE], good[BEFORE])
        assert np.array_equal(failed.columns["speed"], sound.columns["speed"])
        assert np.array_equal(failed.truth["chamber_pressure"], sound.truth["chamber_pressure"])
        read[how] = failed.columns["pressure"][AFTER]
    assert np.isnan(read["silent"]).all()
    assert (read["frozen"] == good[AT * RATE]).all()
    assert np.sqrt(np.mean(read["dead"] ** 2)) == pytest.approx(0.025, rel=0.1)
    assert read["drift"] - good[AFTER] == pytest.approx(spread * since / 60)
    assert read["runaway"] - good[AFTER] == pytest.approx(spread * since)
    assert read["gain"] == pytest.approx(good[AFTER] / 2)
    assert read["slip"] - good[AFTER] == pytest.approx(3 * spread)
    assert np.ptp(read["saturate"]) == pytest.approx(2 * spread)
    assert (read["noisy"] - good[AFTER]).std() == pytest.approx(spread / 2, rel=0.1)


def test_a_slipping_counter_loses_steps_one_way():
    good, slipped = (
        np.diff(trial(pier(), *fail).columns["encoder"][AFTER]) for fail in ([], [f"pulley_angle:slip@{AT}:0.2"])
    )
    assert slipped == pytest.approx(np.where(good > 0, 0.8 * good, good))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wire_snapped@5", "unknown failure"),
        ("pulley_angle:melted@5", "unknown failure"),
        ("air_leak@5", "no such part"),
        ("wire_tension:drift@5", "no such sensor"),
        *((text, "expected NAME@SECONDS") for text in ("wire_parted", "wire_parted@soon", "wire_parted@5:")),
        *((f"wire_parted@{at}", "less than the duration, 80 s") for at in ("-1", "80", "nan")),
        *((f"wire_parted@5:{severity}", "above 0 and at most 1") for severity in ("0", "-0.5", "2", "nan")),
        ("pulley_angle:dead@5:0.5", "takes no severity"),
        ("generator_trip@5", "given twice"),
    ],
)
def test_a_refusal_says_why_and_what_the_device_can_simulate(text, cause):
    with pytest.raises(ValueError, match=f"{cause}.* pier can simulate wire_parted, .*pulley_angle.*silent"):
        trial(pier(), "generator_trip@1", text)


def test_the_demo_breaks_the_first_device_that_has_the_part():
    devices = [pier(), breakwater()]
    assigned = assign_failures(devices, ["generator_trip@9", "air_leak@5", "turbine_speed:dead@7"])
    assert assigned == {"pier": ["generator_trip@9"], "breakwater": ["air_leak@5", "turbine_speed:dead@7"]}
    with pytest.raises(InputError, match=r"pier can simulate .* breakwater can simulate"):
        assign_failures(devices, ["fire@5"])
    with pytest.raises(InputError, match="less than the duration"):
        assign_failures(devices, ["air_leak@4000"])


@pytest.mark.heavy
def test_the_command_writes_a_silent_sensor_as_missing_readings(tmp_path):
    fail = "--fail", "wire_parted@5", "--fail", "pulley_angle:silent@8"
    run("wavetwin", "simulate", PIER, "--duration", 10, "--rate", 10, *fail, "--out", tmp_path)
    assert pl.read_csv(tmp_path / "truth.csv")["wire_tension"][51:].max() == 0
    assert pl.read_csv(tmp_path / "sensors.csv")["encoder"].fill_nan(None).null_count() == 19
