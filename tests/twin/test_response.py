import io
import math

import numpy as np
import polars as pl
import pytest

from support.paths import EXAMPLES, PIER
from support.processes import run
from support.trials import breakwater, pier
from validation.papers import OTHER_DEVICES, cylinder, level, other_device, peak, period_of
from wavetwin import load_device
from wavetwin.analysis.response import response
from wavetwin.hydrodynamics.hollow_cylinder import HollowCylinder
from wavetwin.parts import waves


@pytest.mark.parametrize(
    ("width", "draft", "kappa", "expected"),
    [
        (1.02, 1 / 3, 0, (0.296, 2.51)),
        (1.02, 2 / 3, 0, (0.196, 5.14)),
        (1, 0.5, 0, (0.232, 3.93)),
        (1, 0.5, 1, (0.422, 2.66)),
    ],
)
def test_a_cylinders_peak_is_where_an_independent_calculation_has_it(width, draft, kappa, expected):
    assert peak(cylinder(width, draft, kappa)) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(("kappa", "expected"), [(0, (1, 1.106, 0.746, 0.108)), (1, (0.5, 0.460, 0.424, 0.800))])
def test_a_cylinders_level_away_from_the_peak_and_in_long_waves(kappa, expected):
    assert [level(cylinder(1, 0.5, kappa), ratio) for ratio in (0.005, 0.1, 0.3, 0.45)] == pytest.approx(
        expected, rel=0.03
    )


@pytest.mark.parametrize("drop", [-2, 0, 2])
@pytest.mark.parametrize("frequency", [0.5, 1.2, 2.0])
def test_a_cylinders_force_and_damping_obey_haskinds_relation_at_any_inner_level(drop, frequency):
    by_wave, by_pressure = HollowCylinder(5, 5, 10, drop).solve(frequency)
    stiffness = 1025 * 9.81 * math.pi * 25
    impedance = -stiffness / by_pressure
    force = abs(by_wave * impedance / stiffness)
    assert impedance.imag / frequency == pytest.approx(
        waves.haskind_damping(frequency, stiffness, lambda _: force, 10, 1025), rel=1e-3
    )


@pytest.mark.parametrize("kappa", [0, 1])
@pytest.mark.parametrize("ratio", [0.1, 0.25, 0.4])
def test_the_simulated_cylinder_moves_as_the_theory_has_it(kappa, ratio):
    device = cylinder(1, 0.5, kappa)
    assert response(device, period_of(device, ratio), 0.002)["water_level"] == pytest.approx(
        level(device, ratio), rel=0.02
    )


def test_a_float_with_no_ratchet_follows_the_closed_form_of_a_linear_oscillator():
    device, frequency = (
        pier().with_constants({"generator.ratchet": "none", "float.radiation_damping": 0, "wire.stiffness": 1e8}),
        2 * math.pi / 4,
    )
    area, braking = math.pi * 1.2**2, 16**2 * 1.1**2 / 0.35 / 0.22**2
    stiffness, mass = 1025 * 9.81 * area, 8600 + 3400 + 500 + 1.1 / 0.22**2
    force = stiffness * waves.heave_excitation(18, 8100 / 1025 / area, stiffness, 3400, 0)(np.array([frequency]))[0]
    heave = abs(force / (stiffness - mass * frequency**2 + 1j * frequency * (braking + 190 / 0.22**2)))
    found = response(device, 4)
    assert (found["float_heave"], found["mean_power"]) == pytest.approx(
        (heave, braking * (frequency * heave) ** 2 / 2), rel=0.01
    )


def test_a_wells_chamber_absorbs_the_same_in_both_limits_and_never_more_than_the_bound():
    device = breakwater().with_constants({"turbine.inertia": 1e12})
    for period in 4, 6, 9:
        small, simulated = response(device, period), response(device, period, 0.02)
        assert (simulated["water_level"], simulated["mean_power"] * 1e4) == pytest.approx(
            (small["water_level"], small["mean_power"]), rel=0.02
        )
        assert 0 < small["mean_power"] < small["power_bound"]


def test_the_portable_float_feels_iwanaga_and_yamagishis_buoyancy_and_drag():
    free = {"generator.resistance": 1e9, "pulley.damping": 0, "pulley.inertia": 0, "wire.stiffness": 2e4}
    device, stiffness = load_device(EXAMPLES / "portable.toml").with_constants(free), 1000 * 9.81 * math.pi * 0.05**2
    frequency, drag = math.sqrt(stiffness / (0.414 + 0.217)), 0.17 * math.pi * 0.05**2 * 1000 * math.sqrt(9.81 * 0.1)
    force = 0.8 * math.exp(-(frequency**2) / 9.81 * 0.04) * stiffness
    expected = force / abs(-(frequency**2) * 0.1 + 1j * frequency * drag)
    assert response(device, 2 * math.pi / frequency)["float_heave"] == pytest.approx(expected, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHER_DEVICES)
def test_hidden_states_are_estimated_with_wrong_constants(name):
    result = other_device(name)
    # These errors are over the waves' share of the signal, beside which a wrong curve or area weighs much.
    allowed = {"wave_elevation": 0.35, "current_speed": 0.35, "rotor_thrust": 0.8, "inflow": 0.5}
    allowed |= {"highest_level": 0.3}  # the highest of ten levels varies far less than any one
    allowed |= {
        "Masuda's buoy": dict.fromkeys(
            ("hull_heave", "wire_tension", "wave_elevation"), 0.5
        ),  # it has no motion sensor
        "hinge": {"wave_elevation": 0.5},
    }.get(name, {})
    assert result.health() == []
    for quantity, score in result.scores.items():
        assert score.error < allowed.get(quantity, 0.15), quantity
        assert score.inside > 0.65, quantity


@pytest.mark.heavy
def test_the_command_prints_csv_and_draws_on_request(tmp_path):
    (tmp_path / "bare.toml").write_text(PIER.read_text().partition("[sensors")[0])
    printed = run(
        "wavetwin",
        "response",
        tmp_path / "bare.toml",
        "--periods",
        "3,4,60",
        "--height",
        1,
        "--plot",
        tmp_path / "plot.png",
    ).stdout
    table = pl.read_csv(io.StringIO(printed))
    assert table.columns == ["period", "float_heave", "pulley_angle", "mean_power", "power_bound"]
    assert table["float_heave"][-1] == pytest.approx(1, abs=0.03)
    assert (tmp_path / "plot.png").stat().st_size > 10_000
    assert "--periods" in run("wavetwin", "response", PIER, "--periods", "4,soon", status=2).stderr
