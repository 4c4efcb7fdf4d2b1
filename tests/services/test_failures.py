"""A broken machine, limits that are not watched, dangers that grow, and targets that fail."""

import dataclasses
import functools
import json
import math

import numpy as np
import pytest

from support.bench import Bench
from support.paths import PIER
from support.trials import START, logged, pier, storm
from wavetwin import Event, Twin
from wavetwin.limits import coverage
from wavetwin.limits.events import caused
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.alarms import conditions, manager, paging
from wavetwin_services.alarms.notifier import notifiers
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.rollups import Rollups
from wavetwin_services.report.export import export_device
from wavetwin_services.site.settings import Target
from wavetwin_services.store import alarms, metrics
from wavetwin_services.web import views

CREW = Target(name="crew", url="json://127.0.0.1")


@functools.cache
def record():
    return logged(storm(pier(), 420, hs=0.8))


def sea(start, end, without=()):
    part = record().within(START + start * SECOND - 1, START + end * SECOND - 1)
    return Samples(part.time, part.columns | {name: np.full(len(part), np.nan) for name in without})


def live(bench, start, end, without=()):
    for second in range(start, end, 5):
        bench.send(sea(second, min(second + 5, end), without))
        bench.review()


def act(bench, action, alarm, *arguments):
    with bench.store.transaction() as db:
        action(db, alarm["id"], *arguments, "Aiko", "seen")


def pages(bench, target="crew"):
    query = "SELECT title FROM notifications WHERE target = ? AND role = 'page' ORDER BY id"
    return [title.partition(": ")[2] for (title,) in bench.store._db.execute(query, (target,))]


def state(bench):
    return views.state(bench.store._db, bench.worker.pipelines["pier"], bench.worker.links["pier"]).model_dump()


def at(second):
    return START + second * SECOND


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path / "data", notify=(CREW,))
    bench.send(sea(0, 60))
    return bench


def test_a_lost_encoder_is_one_page_that_names_each_limit_and_a_second_loss_is_another(bench):
    assert (state(bench)["status"], state(bench)["unwatched"]) == ("normal", {})
    live(bench, 60, 100, ["encoder"])
    alarm = bench.alarms()["limits_unseen"]
    assert alarm["message"] == (
        "Not watched, because the pulley angle sensor has failed: wire slack, wire snap, float suspended."
    )
    limits = {each["kind"]: each for each in state(bench)["limits"]}
    assert [limits["wire_slack"][key] for key in ("watched", "used", "risk")] == [False, None, None]
    assert limits["wire_overload"]["used"] > 0
    assert pages(bench) == ["limits unseen"]
    act(bench, manager.acknowledge, alarm)
    live(bench, 100, 120, ["encoder", "current"])
    assert "wire overload" in bench.alarms()["limits_unseen"]["message"]
    assert pages(bench) == ["limits unseen"] * 2


def test_a_sensor_is_said_to_be_estimated_only_while_another_still_shows_it(bench):
    live(bench, 60, 70, ["current"])
    assert bench.alarms()["sensor_fault"]["message"].endswith("The twin estimates it from the others.")
    live(bench, 70, 80, ["encoder", "current"])
    messages = [row["message"] for row in alarms.active_of(bench.store._db, "pier") if row["kind"] == "sensor_fault"]
    assert [each.endswith("It cannot be estimated from the others.") for each in messages] == [True, True]


def test_unwatched_limits_return_to_normal_a_minute_after_they_are_watched_again(bench):
    mismatch = Event("model_mismatch", at(20), peak=4.0)
    bench.report(mismatch)
    bench.report(dataclasses.replace(mismatch, end=at(59)))
    live(bench, 60, 110)
    assert bench.alarms()["limits_unseen"]["active"]
    live(bench, 110, 125)
    assert (bench.alarms()["limits_unseen"]["state"], state(bench)["status"]) == ("returned", "normal")


def test_a_moments_fault_a_restart_and_a_short_mismatch_are_shown_and_page_nobody(bench):
    live(bench, 60, 65, ["encoder"])
    assert "wire_slack" in state(bench)["unwatched"]
    live(bench, 65, 80)
    live(bench, 110, 130)
    assert "filter_restart" in [event.kind for event in bench.events()]
    bench.report(Event("model_mismatch", at(129), peak=4.0))
    live(bench, 130, 150)
    assert (state(bench)["unwatched"]["wire_slack"], pages(bench)) == (coverage.MISMATCH, [])
    live(bench, 150, 165)
    assert pages(bench) == ["limits unseen"]


def test_a_failure_that_a_fresh_twin_may_not_find_again_stays_until_it_is_cleared(bench):
    bench.report(Event("generator_trip", at(59)))
    assert not bench.alarms()["generator_trip"]["latched"]
    for part in sea(60, 200).pieces(500):
        bench.send(Samples(part.time + 3600 * SECOND, part.columns))
        bench.review()
    assert (bench.alarms()["generator_trip"]["latched"], state(bench)["status"]) == (True, "failed")


def test_a_filter_that_keeps_restarting_pages(bench):
    for start in 80, 110, 140:
        live(bench, start, start + 5)
    assert coverage.RESTARTING in bench.alarms()["limits_unseen"]["message"]


@pytest.mark.parametrize(("hs", "paged"), [(0.0, []), (0.8, ["limits unseen"])])
def test_wide_estimates_page_unless_it_is_calm(tmp_path, monkeypatch, hs, paged):
    def widened(twin, *arguments, update=Twin.update):
        found = update(twin, *arguments)
        return dataclasses.replace(found, columns=found.columns | {"wire_tension_sd": np.full(len(found.time), 4e3)})

    monkeypatch.setattr(Twin, "update", widened)
    bench = Bench(tmp_path, notify=(CREW,))
    bench.send(logged(storm(pier(), 90, hs=hs)))
    bench.review()
    assert (state(bench)["unwatched"]["wire_slack"], pages(bench)) == (coverage.TOO_UNCERTAIN, paged)


def test_a_limit_that_was_never_watchable_is_not_normal_and_pages_nobody(tmp_path):
    head, _, tail = PIER.read_text().partition("[sensors.pulley_angle]")
    (file := tmp_path / "pier.toml").write_text(head + tail[tail.index("\n[") :])
    bench = Bench(tmp_path / "data", [file], notify=(CREW,))
    live(bench, 0, 60)
    assert (state(bench)["status"], state(bench)["unwatched"]["wire_slack"]) == ("unwatched", coverage.NOT_FITTED)
    assert bench.alarms() == {}


def test_a_parted_wire_is_one_page_and_stays_until_it_is_mended_and_cleared(bench):
    parted = Event("wire_parted", at(59))
    bench.report(parted)
    alarm = bench.report(
        parted := dataclasses.replace(parted, **caused(alternatives=["the pulley_angle sensor has failed"]))
    )
    assert "has parted (or the pulley_angle sensor has failed)." in alarm["message"]
    assert "Not watched meanwhile: wire slack, wire snap, wire overload, float suspended." in alarm["message"]
    assert state(bench)["events"][0]["detail"] == parted.detail
    act(bench, manager.acknowledge, alarm)
    with pytest.raises(manager.AlarmError, match="still finds"):
        act(bench, manager.clear, alarm)
    live(bench, 60, 80, ["encoder"])
    live(bench, 80, 100)
    bench.report(dataclasses.replace(parted, end=at(99)))
    bench.restart()
    live(bench, 100, 220)
    assert {"state": "acknowledged", "latched": True}.items() <= bench.alarms()["wire_parted"].items()
    assert (state(bench)["status"], [each["used"] for each in state(bench)["limits"]]) == ("failed", [None] * 4)
    act(bench, manager.clear, alarm)
    assert (bench.alarms()["wire_parted"]["state"], state(bench)["status"]) == ("closed", "normal")
    assert pages(bench) == ["wire parted"]
    last = bench.store._db.execute("SELECT action, who, comment FROM alarm_log ORDER BY id DESC").fetchone()
    assert tuple(last) == ("cleared", "Aiko", "seen")


def test_a_second_line_that_parts_pages_although_the_first_is_shelved(bench):
    first = Event("wire_parted", at(50), **caused(parts=["north"]))
    act(bench, manager.shelve, bench.report(first), 3600)
    bench.report(Event("wire_parted", at(59), **caused(parts=["south"])))
    assert bench.report(first)["message"].startswith("South has parted.")
    assert pages(bench) == ["wire parted"] * 2


def test_a_trip_returns_to_normal_by_itself_and_a_drifting_parameter_is_a_warning(bench):
    trip = bench.report(Event("generator_trip", at(50), at(59)))
    with pytest.raises(manager.AlarmError, match="does not latch"):
        act(bench, manager.clear, trip)
    drift = bench.report(Event("parameter_drift", at(59), peak=2.4, sensor="friction_gain"))
    assert (drift["priority"], "friction gain has left its usual range" in drift["message"]) == ("warning", True)
    assert (state(bench)["unwatched"], any(each["fault"] for each in state(bench)["sensors"].values())) == ({}, False)
    live(bench, 60, 125)
    assert bench.alarms()["generator_trip"]["state"] == "returned"


@pytest.mark.parametrize("silence", [(manager.acknowledge,), (manager.shelve, 3600)])
def test_an_accepted_overload_pages_again_only_when_surely_much_worse(bench, silence, monkeypatch):
    monkeypatch.setattr(paging, "GATHER", 0)

    def overload(second, peak, sd=300.0):
        return bench.report(Event("wire_overload", at(second), at(second) + 1, peak, sd=sd))

    act(bench, silence[0], overload(1, 40.7e3), *silence[1:])
    for second, (peak, sd) in enumerate([(42e3, 300), (45e3, 300), (48e3, math.nan), (52e3, 4000)], 2):
        overload(second, peak, sd)
    assert pages(bench) == ["wire overload"]
    assert overload(10, 55.6e3)["state"] == "unacknowledged"
    overload(11, 57e3)
    assert pages(bench) == ["wire overload"] * 2


def test_empty_estimates_after_a_failure_pass_through_rollups_and_the_report(tmp_path, monkeypatch):
    def broken(twin, *arguments, update=Twin.update):
        found = update(twin, *arguments)
        for name, values in found.columns.items():
            if not name.startswith(tuple(pier().sensors)):
                values[found.time >= at(380)] = np.nan
        failure = [Event("wire_parted", at(380), detail="<b>north</b>")] * (twin.time >= at(380))
        return dataclasses.replace(found, events=found.events + failure)

    monkeypatch.setattr(Twin, "update", broken)
    bench = Bench(tmp_path / "data")
    bench.send(sea(0, 380))
    assert export_device(bench.site.data, "pier", tmp_path / "out", form="report")["advice"]["withheld"] is None
    bench.send(sea(380, 420))
    Rollups(lambda: {"pier": Eras.of(pier())}, bench.store).step()
    assert metrics.latest(bench.store._db, "pier", "sea_state") == {}
    json.dumps(state(bench), allow_nan=False)
    summary = export_device(bench.site.data, "pier", tmp_path / "out", form="report")
    json.dumps(summary, allow_nan=False)
    assert (summary["advice"], [each["kind"] for each in summary["failures"]]) == (None, ["wire_parted"])
    assert summary["unwatched"][0]["seconds"] == pytest.approx(40, abs=0.1)
    page = (tmp_path / "out/report.html").read_text()
    assert "wire parted (&lt;b&gt;north&lt;/b&gt;)" in page


def test_a_report_advises_no_change_just_after_a_limit_was_passed(bench, tmp_path):
    bench.send(sea(60, 200))
    bench.report(Event("wire_slack", at(150), at(151), 0.0))
    advice = export_device(bench.site.data, "pier", tmp_path / "out", form="report")["advice"]
    assert (advice["withheld"], [each["advised"] for each in advice["settings"]]) == ("wire slack", [None])


def test_a_failing_target_is_told_of_to_the_others_and_nobody_waits_for_it(tmp_path):
    chief = Target(name="chief", url="json://127.0.0.1", after=900)
    bench = Bench(tmp_path, notify=(CREW, chief))
    bench.report(Event("wire_parted", START))
    assert pages(bench, "chief") == []
    bench.review(conditions.service_causes({}, None, {"crew": ["CRITICAL pier: wire parted"]}))
    assert (pages(bench), pages(bench, "chief")) == (["wire parted"], ["wire parted", "notification failed"])
    assert [each.is_failing for each in notifiers((CREW, chief), bench.store, lambda: None)] == [True, False]


def test_the_chance_of_an_advisory_event_wakes_nobody():
    risks = {"basin": {"reservoir_spill": 0.9}, "pier": {"wire_slack": 0.9}}
    causes = conditions.risk_causes(risks, set(), {("basin", "reservoir_spill")})
    assert [cause.priority for cause in causes] == ["advisory", "warning"]
