import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from support.paths import EXAMPLES
from wavetwin import Twin, load_device, simulate

STREAM = load_device(EXAMPLES / "tidal.toml")
FORCE = 1025 * math.pi * 8**2 / 2


@pytest.mark.parametrize(("current", "ratio", "cp", "ct"), [(2.0, 5, 0.44, 0.78), (1.0, 7, 0.39, 0.88)])
def test_steady_running_gives_the_current_and_thrust_of_the_closed_form(current, ratio, cp, ct):
    noise = np.random.default_rng(0).normal(size=(2, 1000))
    readings = {
        "turbine_speed": ratio * current / 8 + 0.003 * noise[0],
        "generator_power": FORCE * current**3 * cp + 2000 * noise[1],
    }
    columns = Twin(STREAM).update(np.arange(1000) * 10**8, readings).columns
    assert columns["current_speed"][500:].mean() == pytest.approx(current, rel=0.02)
    assert columns["rotor_thrust"][500:].mean() == pytest.approx(FORCE * current**2 * ct, rel=0.04)


def test_a_trip_of_the_generator_is_an_overspeed_and_no_fault_of_a_sensor():
    def spin_up(_, speed):
        ratio = speed * 8 / 2.0
        return (
            FORCE
            * 2.0**3
            * np.interp(ratio, STREAM.rotor.tip_speed_ratio, STREAM.rotor.power_coefficient)
            / speed
            / 4e5
        )

    seconds, noise = np.arange(600) / 10, np.random.default_rng(0).normal(size=(2, 1200))
    speed = np.r_[np.full(600, 1.25), solve_ivp(spin_up, (0, 60), [1.25], t_eval=seconds, rtol=1e-8).y[0]]
    power = np.repeat([FORCE * 2.0**3 * 0.44, 0], 600)
    readings = {"turbine_speed": speed + 0.003 * noise[0], "generator_power": power + 2000 * noise[1]}
    update = Twin(STREAM).update(np.arange(1200) * 10**8, readings)
    assert [event.kind for event in update.events] == ["turbine_overspeed", "generator_trip"]
    assert update.columns["current_speed"][700:].mean() == pytest.approx(2.0, rel=0.02)


def test_the_current_is_found_again_after_slack_water():
    trial = simulate(STREAM, hs=1, tp=8, duration=16000, rate=2)
    update = Twin(STREAM).update(trial.time, STREAM.to_si(trial.columns))
    truth = trial.truth["current_speed"]
    assert truth.min() < 0.01
    np.testing.assert_allclose(update.columns["current_speed"][-2000:], truth[-2000:], atol=0.1)
    assert update.events == []


def test_a_storm_overloads_the_rotor_when_the_truth_does():
    device = STREAM.with_constants({"limits.rotor_overload": "700 kN"})
    trial = simulate(device, hs=5, tp=11, duration=600, rate=10)
    events = Twin(device).update(trial.time, device.to_si(trial.columns)).events
    peaks = [event.peak for event in events if event.kind == "rotor_overload"]
    assert max(peaks) == pytest.approx(trial.truth["rotor_thrust"].max(), rel=0.05)
    assert {event.kind for event in events} == {"rotor_overload", "turbine_overspeed"}


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("hub_height", 30, "in the air"),
        ("thrust_coefficient", [0.5], "a value for each"),
        ("tip_speed_ratio", [1] * 10, "must rise"),
        ("power_coefficient", [0.0] * 10, "past its peak"),
        ("inertia", 1, "too small"),
    ],
)
def test_an_impossible_rotor_is_refused(key, value, cause):
    with pytest.raises(ValueError, match=cause):
        STREAM.with_constants({f"rotor.{key}": value})
