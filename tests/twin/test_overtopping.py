import math

import numpy as np
import pytest

from support.paths import EXAMPLES
from wavetwin import Twin, load_device, simulate

RESERVOIR = load_device(EXAMPLES / "overtopping.toml")


def test_the_simulator_keeps_its_water():
    truth = simulate(RESERVOIR.with_constants({"reservoir.area": 4000}), hs=2.5, tp=8, duration=600).truth
    assert 0.8 < truth["water_level"].max() < 1.5
    kept = (truth["inflow"] - truth["turbine_flow"]).sum() / 50
    assert kept == pytest.approx(4000 * (truth["water_level"][-1] - 0.7), rel=0.01)


def test_a_reservoir_that_drains_by_torricellis_law_has_no_inflow():
    seconds = np.arange(400) / 10
    level = (math.sqrt(1.45) - math.sqrt(9.81 / 2) / 400 * seconds) ** 2
    readings = {"water_level": level + np.random.default_rng(0).normal(0, 0.003, 400)}
    columns = Twin(RESERVOIR).update(np.arange(400) * 10**8, readings).columns
    assert columns["turbine_flow"][50:].min() > 4
    assert columns["inflow"][50:].mean() == pytest.approx(0, abs=0.15)


def test_the_inflow_is_followed_wave_by_wave_and_only_the_spill_is_reported():
    trial = simulate(RESERVOIR, hs=[0, 4], tp=8, duration=900, rate=10)
    update = Twin(RESERVOIR).update(trial.time, RESERVOIR.to_si(trial.columns))
    truth, estimate = trial.truth["inflow"], update.columns["inflow"]
    assert np.std(estimate - truth) < 0.35 * truth.std()
    assert estimate.mean() == pytest.approx(truth.mean(), rel=0.03)
    assert {event.kind for event in update.events} == {"reservoir_spill"}
