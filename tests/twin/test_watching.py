import numpy as np
import pytest

from support.paths import EXAMPLES
from support.trials import breakwater, fitted, pier
from wavetwin import Event, load_device
from wavetwin.limits import coverage
from wavetwin.limits.coverage import unwatched, unwatched_spans, watchable

SECOND = 10**9


def fault(sensor, start=0, end=None):
    return Event("sensor_fault", start, end, sensor=sensor, detail="stuck")


def test_without_the_encoder_overload_is_watched_and_slack_and_snap_are_not():
    assert unwatched(pier(), [fault("generator_current"), fault("pulley_angle", end=1)]) == {}
    assert watchable(pier(), {"generator_current"}) == {"wire_overload"}
    assert unwatched(pier(), [fault("pulley_angle")]) == dict.fromkeys(
        ("wire_slack", "wire_snap", "float_submerged", "float_suspended"), "the pulley angle sensor has failed"
    )


def test_a_moorings_slack_needs_more_than_the_chambers_sensors():
    lost = unwatched(load_device(EXAMPLES / "bbdb.toml"), [fault("hull_heave")])
    assert lost.keys() == {"wire_slack", "wire_snap"}


def test_a_limit_of_ones_own_needs_what_the_kinds_limit_on_that_side_needs():
    own = {"light": {"quantity": "wire_tension", "side": "below", "warning": "2 kN"}}
    own["heavy"] = {"quantity": "wire_tension", "warning": "9 kN"}
    assert watchable(pier().with_constants({"limits": own}), {"generator_current"}) == {"wire_overload", "heavy"}


def test_a_wave_gauge_that_outlives_the_other_sensors_watches_nothing():
    assert watchable(fitted(pier(), "pulley_angle wave_elevation"), {"wave_elevation"}) == set()


def test_a_limit_that_the_fitted_sensors_cannot_reveal_has_that_reason_whatever_else_fails():
    assert (
        unwatched(fitted(pier(), "generator_current"), [Event("wire_parted", 0)])["wire_slack"] == coverage.NOT_FITTED
    )


@pytest.mark.parametrize(
    "events",
    [
        [Event("model_mismatch", 0, peak=4.0)],
        [Event("drivetrain_jam", 0)],
        [Event("filter_restart", start * SECOND, start * SECOND + 1) for start in (0, 30, 60)],
    ],
)
def test_without_a_model_to_trust_only_measured_limits_are_watched(events):
    assert unwatched(breakwater(), events).keys() == {"water_ingress", "lip_exposed", "turbine_stall"}


def test_one_restart_old_ones_a_modelled_failure_and_a_drifting_parameter_hide_nothing():
    restarts = [Event("filter_restart", start * SECOND, start * SECOND + 1) for start in (0, 30, 60)]
    assert unwatched(pier(), restarts, now=130 * SECOND) == {}
    events = Event("filter_restart", 0), Event("generator_trip", 0), Event("parameter_drift", 0, sensor="pulley_angle")
    assert unwatched(pier(), events) == {}


def test_a_filter_that_never_settles_hides_the_limits_until_it_does():
    assert set(unwatched(pier(), [Event("filter_restart", 0)], now=100 * SECOND).values()) == {coverage.RESTARTING}
    spans = coverage.unwatched_spans(pier(), [Event("filter_restart", 0, 200 * SECOND)], 0, 300 * SECOND)
    assert [(first / SECOND, last / SECOND) for first, last, hidden in spans if hidden] == [(30, 200)]


def test_estimates_hide_a_limit_when_empty_or_wide_for_more_than_a_moment_of_each_wave():
    def judged(wide_share, value=5000.0):
        sds = np.where(np.arange(100) < 100 * wide_share, 3000.0, 50.0)
        return unwatched(pier(), [], {"wire_tension": np.full(100, value), "wire_tension_sd": sds})

    assert judged(0.1) == {}
    assert judged(0.5) == dict.fromkeys(("wire_slack", "wire_snap"), coverage.TOO_UNCERTAIN)
    assert judged(0.0, np.nan)["wire_overload"] == coverage.NO_ESTIMATE
    assert "float_suspended" in unwatched(pier(), [], {"float_immersion": np.nan, "float_immersion_sd": np.nan})


def test_a_record_is_cut_where_its_health_changes():
    spans = unwatched_spans(pier(), [fault("pulley_angle", 10, 20), Event("wire_parted", 50)], 0, 90)
    assert [(*span, len(lost)) for *span, lost in spans] == [(0, 10, 0), (10, 20, 4), (20, 50, 0), (50, 90, 5)]


def test_restarts_that_parking_explains_leave_the_limits_watched():
    restarts = [Event("filter_restart", at * 10**9, at * 10**9 + 1) for at in (10, 81, 100)]
    assert coverage.unwatched(pier(), restarts, now=110 * 10**9)
    assert not coverage.unwatched(pier(), [Event("parked", 0, 80 * 10**9), *restarts], now=110 * 10**9)
