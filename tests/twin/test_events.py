import numpy as np
import pytest

from support.trials import breakwater, events_of, fitted, follow, health, pier, storm
from wavetwin import Twin
from wavetwin.devices.rules import Rule
from wavetwin.limits.events import Event, Tracker


def track(rule, values, sds=0.0, gap_at=None):
    time, values = np.arange(len(values)) * 10, np.array(values, float)
    before = np.where(np.arange(len(values)) == gap_at, time - 10, time)
    return Tracker(rule.kind).advance(
        time,
        before,
        *rule.judge(values, np.full(len(values), sds)),
        rule.excess(values),
        lambda row: {"peak": values[row]},
    )[0]


def test_an_event_has_start_end_and_signed_peak_and_does_not_chatter_at_the_limit():
    rule = Rule("over", "x", "either", 100)
    assert track(rule, [0, -101, -99.5, -130, -50, 0, 120]) == [
        Event("over", 10, 40, -130, peak_time=30),
        Event("over", 60, None, 120, peak_time=60),
    ]


def test_no_event_is_carried_across_a_gap():
    assert track(Rule("over", "x", "above", 1), [2, 3, 4, 0], gap_at=2) == [
        Event("over", 0, 10, 3, peak_time=10),
        Event("over", 20, 30, 4, peak_time=20),
    ]


def test_a_guess_or_a_nan_wakes_nobody():
    rule = Rule("over", "x", "above", 100)
    assert track(rule, [110, 110], sds=80) == track(rule, [np.nan]) == []


CASES = {
    "wire_slack": (pier, {}, 2.4),
    "wire_overload": (pier, {}, 2.4),
    "float_submerged": (pier, {"float.height": 2.2}, 2.0),
    "float_suspended": (pier, {"float.mass": 4000, "generator.resistance": 0.1}, 2.0),
    "turbine_overspeed": (breakwater, {}, 3.5),
    "turbine_stall": (breakwater, {}, 3.5),
    "chamber_overpressure": (breakwater, {}, 3.5),
    "water_ingress": (breakwater, {"chamber.air_height": 1.0, "chamber.air_volume_gain": 5}, 3.5),
    "lip_exposed": (breakwater, {"chamber.draft": 1.0}, 3.5),
}


@pytest.mark.parametrize("kind", CASES)
def test_every_clear_case_is_found_and_none_invented(kind):
    make, changes, hs = CASES[kind]
    device = make().with_constants(changes)
    trial, rule = storm(device, 400, hs=hs), next(rule for rule in device.rules() if rule.kind == kind)
    excess = rule.excess(trial.truth[rule.quantity]) / abs(rule.limit - rule.normal)
    covered = np.zeros(len(excess), bool)
    for event in events_of(follow(device, trial), kind):
        near = (trial.time >= event.start - 3e8) & (trial.time <= (event.end or trial.time[-1]) + 3e8)
        assert excess[near].max() > -0.3
        covered |= near
    settled = 6e10 if rule.quantity == "water_level" else 2e10  # a level without a gauge first needs the spectrum
    clear = (excess > min(0.3, excess.max() * 0.9)) & (trial.time > settled)
    assert excess.max() > 0.05
    assert covered[clear].all()


def test_a_snap_follows_slack_and_peaks_near_the_true_load():
    trial = storm(pier(), 400, hs=2.4)
    update = follow(pier(), trial)
    ends, snaps = (
        np.array([event.end for event in events_of(update, "wire_slack") if event.end]),
        events_of(update, "wire_snap"),
    )
    assert len(snaps) > 10
    assert all(np.abs(snap.start - ends).min() < 4e8 for snap in snaps)
    peaks = [
        (snap.peak, trial.truth["wire_tension"][(trial.time > snap.start - 1e8) & (trial.time < snap.end)].max())
        for snap in snaps
        if snap.end
    ]
    assert np.median([estimate / true for estimate, true in peaks]) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("ratchet", ["rising", "none"])
def test_a_generator_that_brakes_the_rise_makes_hard_snaps_but_no_wild_peaks(ratchet):
    device = pier().with_constants({"generator.ratchet": ratchet})
    trial = storm(device, seed=3)
    update = follow(device, trial)
    assert health(update) == []
    assert update.columns["wire_tension"].max() == pytest.approx(trial.truth["wire_tension"].max(), rel=0.3)


@pytest.mark.parametrize("make", [pier, breakwater])
@pytest.mark.parametrize("hs", [0, 0.02, 0.4])
def test_a_calm_raises_nothing(make, hs):
    device = make().with_constants({"turbine.inertia": 200}) if make is breakwater else make()
    assert follow(device, storm(device, 400, hs=hs)).events == []


def limited(device, **limits):
    return device.with_constants({f"limits.{kind}": table for kind, table in limits.items()})


def test_a_limit_of_ones_own_has_warning_and_critical_levels_delay_and_deadband():
    table = {
        "quantity": "chamber_pressure",
        "warning": "2 kPa",
        "critical": "4 kPa",
        "delay": 0.5,
        "deadband": "1.5 kPa",
    }
    device, seconds = limited(fitted(breakwater(), "chamber_pressure"), high_pressure=table), np.arange(0, 40, 0.1)
    pressure, twin, found = 5000 * np.sin(2 * np.pi * seconds / 10), Twin(device), {}
    for row in range(0, 400, 3):
        update = twin.update(
            np.round(seconds[row : row + 3] * 1e9).astype(int), {"chamber_pressure": pressure[row : row + 3]}
        )
        for level, events in ("warning", update.warnings), ("critical", update.events):
            for event in events:
                if event.kind == "high_pressure" and event.end:
                    found[level] = event.start / 1e9, event.end / 1e9

    def crossing(level):
        return np.arcsin(level / 5000) * 10 / (2 * np.pi)

    assert found["warning"] == pytest.approx((30.5 + crossing(2000), 35 - crossing(500)), abs=0.11)
    assert found["critical"] == pytest.approx((30.5 + crossing(4000), 35 - crossing(2500)), abs=0.11)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"quantity": "float_heav", "critical": 1}, "did you mean 'float_heave'"),
        ({"quantity": "float_heave"}, "needs a warning or a critical level"),
        ({"quantity": "float_heave", "warning": 2, "critical": 1}, "must come before the limit"),
        ({"quantity": "float_heave", "critical": "1 kN"}, "cannot be converted to m"),
        ({"quantity": "float_heave", "critical": 1, "dealy": 1}, "did you mean 'delay'"),
    ],
)
def test_a_mistake_in_a_limit_is_named(table, message):
    with pytest.raises(ValueError, match=rf"\[limits.stroke\] .*{message}"):
        limited(pier(), stroke=table)
