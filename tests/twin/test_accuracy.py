"""The studies of docs/understand/validation.md, held to their targets."""

import functools
import sys

import numpy as np
import pytest

from support.paths import SHARED, needs_shared
from support.processes import run
from validation import fleet, papers, studies
from validation.scoring import INSIDE, TARGETS, EventCount
from wavetwin import load_device


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize("name", studies.CASES)
def test_every_line_of_the_reference_scorer_holds(name, tmp_path):
    case = SHARED / "cases" / name
    run("wavetwin", "replay", case / "device.toml", case / "sensors.csv", "--out", tmp_path)
    assert "SHORT" not in run(sys.executable, SHARED / "cases/score.py", case, tmp_path).stdout
    assert ((tmp_path / "events.csv").read_text().count("\n") == 1) == (name == "pier-calm")


@pytest.mark.slow
@needs_shared
def test_mutrikus_measured_speed_is_estimated_without_its_tachometer():
    results = studies.mutriku()
    scores = [result.scores["turbine_speed"] for result in results]
    assert len(scores) == 16
    assert (np.percentile([each.error for each in scores], [50, 90]) <= [0.08, 0.25]).all()
    assert INSIDE[0] <= np.mean([each.inside for each in scores]) <= INSIDE[1]
    assert [each for result in results for each in result.health()] == []


@pytest.mark.slow
@needs_shared
def test_marinet2s_measured_level_is_estimated_from_pressure_alone():
    assert studies.marinet2().scores["water_level"].error <= 0.15


@pytest.mark.slow
def test_calibration_and_level_stand_the_faults_of_a_real_logger():
    assert studies.faulty_level_record().scores["water_level"].error < 0.1


@functools.cache
def members(name):
    return [
        studies.fleet_member(fleet.member(name, scale, sea, 21))
        for scale, sea in zip(fleet.SCALES, ["storm", "calm", "storm", "calm"], strict=True)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("quantity", TARGETS)
def test_over_the_fleet_a_band_is_neither_too_narrow_nor_too_wide(quantity):
    scores = [result.scores for name in fleet.DESIGNS for result in members(name)]
    assert INSIDE[0] <= np.mean([each[quantity].inside for each in scores if quantity in each]) <= INSIDE[1]


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("name", "count"), [("tidal turbine", 24), ("reservoir", 8), pytest.param("Kaimei", 8, marks=pytest.mark.slow)]
)
def test_so_are_the_bands_of_the_other_kinds_over_devices_with_wrong_constants(name, count):
    file, _, sea, hidden = papers.OTHER_DEVICES[name]
    device, seeds = load_device(fleet.EXAMPLES / file), range(100, 100 + count)
    results = [papers.against_wrong_twin(name, device, sea | {"seed": seed}, hidden, seed) for seed in seeds]
    for quantity in hidden:
        assert INSIDE[0] <= np.mean([result.scores[quantity].inside for result in results]) <= INSIDE[1], quantity
    assert [each for result in results for each in result.health()] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", fleet.DESIGNS)
def test_devices_from_tank_size_to_full_size_with_wrong_constants(name):
    results = members(name)
    for quantity in results[0].scores:
        assert np.median([result.scores[quantity].error for result in results]) <= TARGETS[quantity], quantity
        assert np.mean([result.scores[quantity].inside for result in results]) >= INSIDE[0], quantity
    events = sum((result.events for result in results), EventCount())
    assert events.missed + events.invented <= 0.03 * events.real
    assert [each for result in results for each in result.health()] == []
