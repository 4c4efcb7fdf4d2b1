"""The drive train under a float: what holds the line, a generator with a controller, and an accelerometer."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.trials import NOISE, error_share, follow, health, inside, pier, storm
from validation import controlled_float, fleet, studies
from validation.fleet import multiplied
from validation.scoring import INSIDE
from wavetwin import Twin
from wavetwin.hydrodynamics.waves import RegularWave
from wavetwin.parts.drivetrain.drive import generator_power, generator_torque, resistor_current

SECOND = 10**9
METERED = "pulley_angle generator_current"
NOISES = NOISE | {"stroke": 2e-4, "holding_force": 10, "float_acceleration": 0.01}
RADIUS = 0.22  # m, of the pier's pulley
SPRING = {"counterweight": None, "spring": {"preload": 9000, "stiffness": 3000}}
RAM = {
    "pulley": None,
    "ram": {"mass": 1.1 / RADIUS**2, "damping": 190 / RADIUS**2, "friction": 10 / RADIUS},
    "generator": {"gear_ratio": 16 / RADIUS, "torque_constant": 1.1, "resistance": 0.35},
}
QUICK_CONTROLLERS = ("current limit", True), ("motoring", False)  # with and without a resistance in the file

controlled = functools.cache(controlled_float.controlled)


def rebuilt(sensors, **tables):
    table = pier().model_dump(exclude_none=True) | tables
    table["sensors"] = {name: {"column": name, "noise": NOISES[name]} for name in sensors.split()}
    return type(pier()).model_validate({name: value for name, value in table.items() if value is not None})


@settings(derandomize=True, max_examples=50, deadline=None)
@given(
    st.sampled_from([{"ratchet": "falling"}, {"ratchet": "rising"}, {"signed": True}, {"signed": False}]),
    st.floats(1, 50),
    st.sampled_from([-1, 1]),
)
def test_a_resistor_brakes_with_the_power_that_heats_it(keys, speed, sign):
    device = rebuilt("", generator=pier().generator.model_dump() | {"ratchet": "none"} | keys)
    drive, spin = device.drive(1e-6), sign * speed
    current = resistor_current(spin, drive)
    assert generator_power(current, spin, drive) == pytest.approx(0.35 * current**2)
    assert -generator_torque(current, spin, drive) * spin == pytest.approx(0.35 * current**2)


def test_a_ram_moves_the_float_as_the_pulley_that_it_equals():
    ram, pulley = storm(rebuilt("", **RAM), 60).truth, storm(pier(), 60).truth
    np.testing.assert_allclose(ram["wire_tension"], pulley["wire_tension"], atol=1)
    np.testing.assert_allclose(ram["stroke"], -RADIUS * pulley["pulley_angle"], atol=1e-5)


def test_a_spring_stiffens_the_float_as_in_the_closed_form():
    buoyancy = 1025 * 9.81 * np.pi * 1.2**2
    device = rebuilt("", **SPRING, wire={"stiffness": 1e7}).with_constants({"spring.stiffness": buoyancy})
    period = 200  # s: so slow that inertia and damping count for nothing
    times = period * np.linspace(2, 3, 100)  # the wave takes two periods to rise
    heave = device.respond(RegularWave(0.1, period, times[-1]), times)["float_heave"]
    assert np.ptp(heave) / 2 / 0.1 == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("sensors", "tables"),
    [(METERED, SPRING), ("stroke generator_current", RAM), ("stroke generator_torque", RAM | SPRING)],
)
def test_tension_is_estimated_whatever_holds_the_line(sensors, tables):
    device = rebuilt(sensors, **tables)
    trial = storm(device, hs=1.2)
    update = follow(device, trial)
    assert health(update) == []
    assert error_share(update, trial, "wire_tension") < 0.04
    assert error_share(update, trial, "float_heave") < 0.003


def test_a_measured_force_replaces_a_spring_that_the_file_has_wrong_and_its_loss_widens_the_band():
    true = rebuilt(f"{METERED} holding_force", **SPRING)
    trial = storm(true, 300, hs=1.2)
    late = trial.time > 200 * SECOND
    device = true.with_constants({"spring.stiffness": 0})
    update = follow(device, trial, holding_force=np.where(late, np.nan, trial.columns["holding_force"]))
    assert error_share(update, trial, "wire_tension", slice(1000, 10_000)) < 0.04
    assert inside(update, trial, "wire_tension", late) > 0.85
    assert [event.detail for event in health(update)] == ["missing"]


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("controller", "resistance"),
    [
        pytest.param(*case, marks=() if case in QUICK_CONTROLLERS else pytest.mark.slow)
        for case in itertools.product(controlled_float.CONTROLLERS[:-1], [True, False])
    ],
)
class TestWithAController:
    @pytest.mark.parametrize("sensors", [METERED, "pulley_angle generator_torque", f"{METERED} wire_tension"])
    def test_the_measured_load_is_an_input_and_no_sensor_is_failed(self, controller, resistance, sensors):
        device, trial = controlled(controller, sensors, resistance)
        update = follow(device, trial)
        assert health(update) == []
        assert error_share(update, trial, "wire_tension") < 0.08
        assert inside(update, trial, "wire_tension") > 0.88

    def test_the_learned_law_stands_in_with_a_wider_band(self, controller, resistance):
        device, trial = controlled(controller, METERED, resistance)
        late = trial.time > 150 * SECOND
        update = follow(device, trial, generator_current=np.where(late, np.nan, trial.columns["generator_current"]))
        sd, generator_share = update.columns["wire_tension_sd"], 80 * trial.truth["generator_current"][late].std()
        error = (update.columns["wire_tension"] - trial.truth["wire_tension"])[late]
        # A steady current would miss all of that. Only the motoring law depends on more than the speed.
        assert np.sqrt(np.mean(error**2)) < generator_share * (1 if controller == "motoring" else 0.5)
        assert inside(update, trial, "wire_tension", late) > 0.88
        assert sd[late].mean() > sd[1000:][~late[1000:]].mean()

    @pytest.mark.parametrize(("sensor", "reading"), [("generator_current", 0.0), ("pulley_angle", np.nan)])
    def test_a_dead_current_sensor_or_a_lost_encoder_leaves_an_honest_band(
        self, controller, resistance, sensor, reading
    ):
        device, trial = controlled(controller, METERED, resistance)
        update = follow(device, trial, **{sensor: np.where(trial.time > 150 * SECOND, reading, trial.columns[sensor])})
        assert inside(update, trial, "wire_tension", trial.time > 153 * SECOND) > 0.85


@pytest.mark.heavy
def test_a_controller_that_takes_over_from_a_resistor_is_followed():
    """Its limit is first reached after the resistor has been trusted for minutes."""
    device, trial = controlled("late limit", METERED, True)
    update = follow(device, trial)
    assert health(update) == []
    assert error_share(update, trial, "wire_tension", trial.time > 150 * SECOND) < 0.08


@pytest.mark.parametrize("factor", [0.6, 1.3])
def test_a_wrong_resistance_is_learned_and_not_taken_for_a_controller(factor):
    device = rebuilt(METERED)
    update = follow(multiplied(device, {"generator.resistance": factor}), storm(device, 300, hs=0.8))
    assert update.columns["current_gain"][-1] == pytest.approx(factor, rel=0.01)


@pytest.mark.heavy
def test_motoring_gives_negative_power():
    device, trial = controlled("motoring", METERED, False)
    power = -17.6 * trial.truth["generator_current"] * np.gradient(trial.truth["pulley_angle"], 0.02)
    estimate = follow(device, trial).columns["generator_power"][1000:]
    assert estimate.min() < -3 * np.std(estimate - power[1000:])
    assert np.std(estimate - power[1000:]) < 0.1 * power.std()
    assert estimate.mean() == pytest.approx(power[1000:].mean(), rel=0.02)


def test_the_simulated_acceleration_is_the_heaves_second_derivative():
    truth = storm(rebuilt("float_acceleration"), 60, hs=1).truth
    second = np.diff(truth["float_heave"], 2) * 50**2
    assert np.std(second - truth["float_acceleration"][1:-1]) < 0.01 * second.std()


@pytest.mark.parametrize(
    ("others", "hs"),
    [
        pytest.param(*case, marks=() if case in [("", 2.0), (METERED, 0.6)] else pytest.mark.slow)
        for case in itertools.product(["", "generator_current", METERED, "wire_tension"], [0.6, 2.0])
    ],
)
def test_an_accelerometer_works_alone_or_with_others_and_its_bias_is_learned(others, hs):
    device = rebuilt(f"float_acceleration {others}")
    trial = storm(multiplied(device, {"float.added_mass": 1.1, "pulley.damping": 0.9}), 400, hs=hs)
    update = follow(device, trial, float_acceleration=trial.columns["float_acceleration"] + 0.15)
    rows = slice(5000, None)
    assert health(update) == []
    assert update.columns["float_acceleration_offset"][-1] == pytest.approx(0.15, abs=0.01)
    for name in ("wire_tension", "float_heave", "wave_elevation"):
        assert error_share(update, trial, name, rows) < 0.35, name
        assert inside(update, trial, name, rows) > 0.85, name


def test_tuning_reaches_the_filter():
    trial = storm(pier(), 30)
    usual, doubtful = (
        Twin(device).update(trial.time, device.to_si(trial.columns)).columns["wire_tension_sd"].mean()
        for device in (pier(), pier().with_constants({"tuning.torque_sd": 0.2}))
    )
    assert doubtful > 1.5 * usual


@pytest.mark.parametrize(
    ("sensors", "tables", "message"),
    [
        ("holding_force", {"counterweight": None}, r"give a \[counterweight\] or a \[spring\] preload"),
        ("", {**SPRING, "spring": {"preload": 1e5}}, r"\[spring\] preload = 100000 N lifts"),
        ("", {**SPRING, "pulley": {"radius": 1, "inertia": 0, "damping": 0}}, r"\[pulley\] inertia must be above zero"),
        ("holding_force", {}, r"\[sensors.holding_force\] is no sensor"),
        ("pulley_angle", RAM, r"\[sensors.pulley_angle\] is no sensor"),
    ],
)
def test_an_impossible_rig_is_refused_by_name(sensors, tables, message):
    with pytest.raises(ValueError, match=message):
        rebuilt(sensors, **tables)


@pytest.mark.slow
def test_the_bands_are_honest_over_a_fleet_with_wrong_constants():
    results = [
        studies.fleet_member(fleet.member(design, scale, sea, 31))
        for design in fleet.DESIGNS[:2]
        for scale, sea in zip(fleet.SCALES, ["storm", "calm", "calm", "storm"], strict=True)
    ]
    for name in ("wire_tension", "float_heave"):
        assert INSIDE[0] <= np.mean([result.scores[name].inside for result in results]) <= INSIDE[1], name
