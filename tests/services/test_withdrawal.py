"""An event that a later verdict overturns is marked so everywhere, and wakes nobody for longer than it must."""

import contextlib
import dataclasses
import functools
import json
import sqlite3
import time

import polars as pl
import pytest

from support.bench import Bench
from support.trials import START, logged, pier, storm
from wavetwin import Event, simulate
from wavetwin.limits.events import caused
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms import manager
from wavetwin_services.alarms.causes import raise_alarms
from wavetwin_services.integrations.influx.points import event_line
from wavetwin_services.report.export import export_device
from wavetwin_services.site.settings import Target
from wavetwin_services.store import database, events
from wavetwin_services.web import views


@functools.cache
def calm():
    return logged(storm(pier(), 60, hs=0.5))


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path / "data", notify=(Target(name="crew", url="json://127.0.0.1"),))
    bench.send(calm())
    return bench


def overload(second, peak):
    return Event("wire_overload", START + second * SECOND, START + (second + 1) * SECOND, peak, sd=100.0)


def withdrawn(event):
    return dataclasses.replace(event, end=event.end or START + 59 * SECOND, withdrawn=True)


def test_a_parted_wire_leaves_one_alarm_and_its_false_events_marked_in_every_output(tmp_path):
    bench = Bench(tmp_path / "data")
    for second in logged(simulate(pier(), hs=1, tp=6, duration=80, rate=25, fail=["wire_parted@60"])).pieces(25):
        bench.send(second)
    alarms, mistaken = bench.alarms(), [each for each in bench.events() if each.withdrawn]
    assert [kind for kind, each in alarms.items() if each["state"] != "closed"] == ["wire_parted"]
    assert (alarms["wire_slack"]["withdrawn"], alarms["wire_slack"]["message"].startswith("Withdrawn")) == (True, True)
    assert all(views.event(each).withdrawn for each in mistaken)
    line = event_line(mistaken[0], {}, late=False, retracted=False)
    assert ("withdrawn=true" in line, '(withdrawn)"' in line) == (True, True)
    summary = export_device(bench.site.data, "pier", out := tmp_path / "out", form="report")
    assert (summary["events"], sum(summary["withdrawn"].values())) == ({"wire_parted": 1}, len(mistaken))
    assert pl.read_csv(out / "events.csv").filter(~pl.col("withdrawn"))["kind"].to_list() == ["wire_parted"]
    assert (out / "report.html").read_text().count("(withdrawn)") == len(mistaken)


@pytest.mark.parametrize(
    "event",
    [
        overload(50, 40e3),
        Event("drivetrain_jam", START + 50 * SECOND),
        Event("sensor_fault", START + 50 * SECOND, sensor="pulley_angle", **caused("stuck")),
    ],
    ids=lambda event: event.kind,
)
def test_an_alarm_closes_with_its_only_cause_even_if_it_latches(bench, event):
    said = bench.report(event)["message"]
    alarm = bench.report(withdrawn(event))
    assert (alarm["state"], alarm["withdrawn"], alarm["latched"]) == ("closed", True, False)
    assert said.split(". ")[0] in alarm["message"]
    assert bench.status() == "normal"


def test_whoever_was_paged_is_told_that_it_was_withdrawn_and_not_that_it_is_over(bench, monkeypatch):
    def titles(seconds):
        monkeypatch.setattr(time, "time_ns", lambda: now + seconds * SECOND)
        return [title for _, title, _ in bench.pages()]

    bench.report(event := overload(50, 40e3))
    now = time.time_ns()
    assert titles(5) == ["CRITICAL pier: wire overload"]
    bench.report(withdrawn(event))
    assert titles(10) == ["WITHDRAWN pier: wire overload"]


def test_a_true_overload_keeps_its_alarm_and_its_own_peak_when_a_worse_one_is_withdrawn(bench):
    bench.report(overload(30, 35e3))
    false = overload(50, 90e3)
    assert bench.report(false)["peak"] == 90e3
    alarm = bench.report(withdrawn(false))
    assert (alarm["active"], alarm["withdrawn"], alarm["count"], alarm["peak"]) == (True, False, 1, 35e3)
    assert "35" in alarm["message"]


def test_an_event_that_is_withdrawn_as_it_is_first_reported_neither_raises_an_alarm_nor_takes_from_one(bench):
    assert bench.report(withdrawn(overload(20, 90e3))) is None
    bench.report(overload(30, 35e3))
    alarm = bench.report(overload(55, 36e3), withdrawn(overload(50, 90e3)))
    assert (alarm["active"], alarm["count"], alarm["peak"]) == (True, 2, 36e3)


def test_a_store_of_version_4_gives_its_causes_as_data_and_is_read_without_being_changed(tmp_path):
    rows = [
        ("sensor_fault", "stroke", 40, 48, "at odds with other sensors"),
        ("sensor_fault", "surge", 41, 59, "stuck"),
        ("wire_parted", "", 46, None, "line_1, line_3, or the surge sensor has failed, or drivetrain_jam in winch"),
        ("generator_trip", "", 70, 80, "or the power sensor has failed"),
        ("air_leak", "", 90, 95, "chamber_2"),
        ("duct_blocked", "", 100, 105, ""),
    ]
    with contextlib.closing(sqlite3.connect(path := tmp_path / database.FILE_NAME)) as db, db:
        db.executescript("".join(each.read_text() for each in database.MIGRATIONS[:4]) + "PRAGMA user_version = 4")
        insert = f"INSERT INTO events VALUES ('buoy', ?, ?, ? * {SECOND}, ? * {SECOND}, NULL, ?, 0, 0, 0)"
        db.executemany(insert, rows)
    before = path.read_bytes()
    with database.snapshot(tmp_path) as db:
        found = [(each.withdrawn, each.cause, each.parts, each.alternatives) for each in events.read(db, "buoy")]
    assert json.loads(json.dumps(found)) == [
        [True, "at odds with other sensors", [], []],
        [False, "stuck", [], []],
        [False, "", ["line_1", "line_3"], ["the surge sensor has failed", "drivetrain_jam in winch"]],
        [False, "", [], ["the power sensor has failed"]],
        [False, "", ["chamber_2"], []],
        [False, "", [], []],
    ]
    assert path.read_bytes() == before


def test_a_false_peak_that_was_accepted_does_not_silence_a_true_one(bench):
    bench.report(overload(20, 27e3))
    alarm = bench.report(false := overload(30, 90e3))
    with bench.store.transaction() as db:
        manager.acknowledge(db, alarm["id"], "Aiko", "")
    assert bench.report(withdrawn(false))["message"].endswith("Estimated to ±0.2 kN; over 99 % sure.")
    assert bench.report(overload(50, 80e3))["state"] == "unacknowledged"


def test_an_escalation_that_is_withdrawn_leaves_the_true_warning_beneath_it(bench):
    with bench.store.transaction() as db:
        raise_alarms(db, bench.worker.pipelines["pier"], [], [overload(20, 25e3)], late=False)
    said = bench.alarms()["wire_overload"]["message"]
    bench.report(false := overload(50, 90e3))
    alarm = bench.report(withdrawn(false))
    assert (alarm["priority"], alarm["state"], alarm["message"]) == ("warning", "unacknowledged", said)


@pytest.mark.parametrize("is_real", [True, False])
def test_reprocessing_has_the_last_word_on_an_alarm(bench, is_real):
    live = overload(50, 40e3)
    bench.report(live)
    if is_real:
        bench.report(withdrawn(live))
    found = dataclasses.replace(live, start=live.start + SECOND // 50, withdrawn=not is_real)
    with bench.store.transaction() as db:
        raise_alarms(db, bench.worker.pipelines["pier"], events.revise(db, "pier", START, [found]), [], late=True)
    assert bench.alarms()["wire_overload"]["state"] == ("unacknowledged" if is_real else "closed")


def test_reprocessing_that_finds_the_same_peak_at_another_moment_says_so(bench):
    first = Event("wire_slack", START + SECOND, START + 3 * SECOND, peak=0.0, sd=400.0, peak_time=START + SECOND)
    again = dataclasses.replace(first, sd=900.0, peak_time=START + 2 * SECOND)
    with bench.store.transaction() as db:
        for each in first, again:
            events.revise(db, "pier", START, [each])
        assert [(each.peak_time, each.sd) for each in events.read(db, "pier")] == [(again.peak_time, 900.0)]
