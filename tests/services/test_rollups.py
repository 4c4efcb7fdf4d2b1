import functools

import numpy as np
import pytest

from support.bench import Bench
from support.trials import START, logged, pier, storm
from wavetwin.analysis import fatigue
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms import conditions, episodes
from wavetwin_services.analytics import envelopes
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.rollups import Rollups
from wavetwin_services.runtime import reprocessing
from wavetwin_services.store import metrics
from wavetwin_services.store.rollups import read_fatigue

trial = functools.cache(lambda: storm(pier(), 600, hs=1.6))


def roll_up(bench):
    made = Rollups(lambda: {"pier": Eras.of(pier())}, bench.store)
    while made.step():
        pass
    return made


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """Ten minutes across the turn of an hour, with a restart and a backlog."""
    bench, samples = Bench(tmp_path_factory.mktemp("store")), logged(trial(), START + 3333 * SECOND)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reprocessing, "QUIET", 0)
        for rows in slice(0, 7777), slice(20_000, None), slice(7777, 20_000):
            bench.send(samples[rows])
            roll_up(bench)
            bench.restart()
    return bench


@pytest.mark.parametrize("seconds", [700, 3600, 86400, 86400 * 400])
def test_peaks_are_kept_at_every_zoom(bench, seconds):
    estimates = bench.estimates()
    until, tension = int(estimates.time[-1]), estimates.columns["wire_tension"]
    envelope, _ = envelopes.read_envelope(
        bench.store._db, "pier", ["wire_tension"], until - seconds * SECOND, until, 50
    )
    assert len(envelope) <= 52
    assert (envelope.columns["wire_tension low"].min(), envelope.columns["wire_tension high"].max()) == (
        tension.min(),
        tension.max(),
    )


def test_fatigue_adds_up_across_restarts_and_backlogs(bench):
    counted = read_fatigue(bench.store._db, pier(), pier().fatigue_curve())
    tension = bench.estimates().columns["wire_tension"]
    assert counted.total(4) == pytest.approx(fatigue.count_cycles(tension, 600, 4).total(4), rel=1e-9)
    assert counted.equivalent_load(4) == pytest.approx(
        fatigue.count_cycles(trial().truth["wire_tension"], 600, 4).equivalent_load(4), rel=0.05
    )


def test_the_sea_state_runs_and_a_likely_danger_is_warned_of(bench):
    sea, risks = metrics.latest(bench.store._db, "pier", "sea_state"), roll_up(bench).risks
    assert (sea["hm0"], sea["tp"]) == pytest.approx((4 * np.std(trial().truth["wave_elevation"]), 6), rel=0.1)
    overload = {"device": "pier", "kind": "wire_overload", "sensor": ""}
    assert [each.kind for each in episodes.unhidden(conditions.risk_causes(risks, set()), [overload])] == [
        "wire_slack_risk"
    ]
