"""Which alarms are one call, and how an alarm reads once it is over or in other units."""

import math
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.bench import Bench
from support.trials import START, logged, pier, storm
from wavetwin import Event
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms import conditions, manager
from wavetwin_services.alarms.manager import Cause
from wavetwin_services.display import Display
from wavetwin_services.formatting import amount
from wavetwin_services.ingest.link_health import LinkHealth
from wavetwin_services.site.settings import Target
from wavetwin_services.store import alarms
from wavetwin_services.web import alarm_views
from wavetwin_services.web.recap import recap_of

SILENT = Cause("pier", "link_silent", "critical", "No samples are coming.")
ON_BOARD = Cause("pier", "source_failed", "warning", "On board, plc has failed.", "plc")
NO_BROKER = Cause("", "broker_unreachable", "critical", "No device is being watched.")


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path, notify=(Target(name="crew", url="json://127.0.0.1", priority="warning"),))
    bench.send(logged(storm(pier(), 10, hs=0.5)))
    return bench


@pytest.fixture
def wait(monkeypatch):
    now = [START + 120 * SECOND]
    monkeypatch.setattr(time, "time_ns", lambda: now[0])
    return lambda seconds: now.append(now.pop() + seconds * SECOND)


def shown(bench):
    with bench.store.view() as db:
        return sorted(
            alarm_views.listed(db, alarms.open_alarms(db), Display()), key=lambda each: (-each.urgency, each.id)
        )


def episodes(bench):
    every = shown(bench)
    return [[each.kind for each in every if each.episode == first.id] for first in every if first.episode == first.id]


def titles(bench, *conditions):
    return [title for _, title, _ in bench.pages(conditions)]


@pytest.mark.parametrize(
    ("conditions", "raised"),
    [([SILENT, ON_BOARD], "link_silent"), ([SILENT, ON_BOARD, NO_BROKER], "broker_unreachable")],
)
def test_a_condition_that_another_hides_raises_no_alarm(bench, conditions, raised):
    bench.review(conditions)
    assert episodes(bench) == [[raised]]


def test_an_alarm_that_comes_to_be_hidden_joins_the_other_and_is_not_called_clear(bench):
    assert titles(bench, ON_BOARD) == ["WARNING pier: source failed"]
    assert titles(bench, ON_BOARD, SILENT) == ["CRITICAL pier: link silent"]
    assert episodes(bench) == [["link_silent", "source_failed"]]


@pytest.mark.parametrize(("later", "is_new"), [(5, False), (100, True)])
def test_a_parted_wire_stands_for_the_slack_of_its_own_minute_and_no_later_one(bench, wait, later, is_new):
    bench.report(Event("wire_parted", START))
    assert titles(bench) == ["CRITICAL pier: wire parted"]
    wait(later)
    bench.report(Event("wire_slack", START + 1, START + 2, 0.0, sd=1.0))
    wait(2)
    assert titles(bench) == ["CRITICAL pier: wire slack"] * is_new
    assert episodes(bench) == ([["wire_parted"], ["wire_slack"]] if is_new else [["wire_parted", "wire_slack"]])


def test_what_joins_an_episode_that_has_been_answered_calls_anew(bench, wait):
    parted = bench.report(Event("wire_parted", START))
    bench.pages()
    with bench.store.transaction() as db:
        manager.acknowledge(db, parted["id"], "Aiko", "")
    bench.report(Event("wire_slack", START + 1, START + 2, 0.0, sd=1.0))
    wait(2)
    assert titles(bench) == ["CRITICAL pier: wire slack"]


def test_a_fault_that_came_and_went_while_it_was_hidden_is_never_paged(bench):
    blind, fault = (
        Cause("pier", "limits_unseen", "critical", "Blind."),
        Cause("pier", "sensor_fault", "warning", "Stuck.", "encoder"),
    )
    with bench.store.transaction() as db:
        manager.note_cause(db, fault)
    assert titles(bench, blind, fault) + titles(bench, blind) + titles(bench) == [
        "CRITICAL pier: limits unseen",
        "ALL CLEAR pier: limits unseen",
    ]


def test_a_restart_does_not_end_the_alarm_of_a_broker_that_is_still_gone():
    unheard = {"pier": LinkHealth(30)}
    causes = conditions.link_causes(unheard, "refuses", {("", "broker_unreachable")}, ())
    assert [each.kind for each in causes] == ["broker_unreachable"]


def test_a_recap_has_the_worst_of_the_night_beside_the_mild_alarm_that_is_open(bench):
    overload = bench.report(Event("wire_overload", START, START + 1, 33.9e3, sd=1.0))
    with bench.store.transaction() as db:
        manager.acknowledge(db, overload["id"], "Aiko", "")
        manager.return_to_normal(db, alarms.find(db, overload["id"]))
        manager.note_cause(db, Cause("pier", "wire_overload", "warning", "Mild.", peak=23e3, severity=200.0))
        summed_up = recap_of(db, "pier", "alarm", alarms.open_since(db, 0), 0, Display())
    assert [(each.peak, each.state) for each in summed_up.alarms] == [(33.9e3, "closed"), (23e3, "unacknowledged")]


def test_a_broken_machine_comes_before_a_limit_and_that_before_a_silence_however_new(bench):
    bench.report(Event("wire_overload", START, START + 1, 4e4, sd=1.0), Event("generator_trip", START + 2))
    bench.review([SILENT])
    assert episodes(bench) == [["generator_trip"], ["wire_overload"], ["link_silent"]]


def test_an_alarm_that_is_over_speaks_of_the_past(bench):
    bench.review([SILENT, Cause("", "notification_failed", "warning", "Messages are not getting out.", "night_crew")])
    bench.review()
    assert [each.text for each in shown(bench)] == [
        "No samples came for a time, so it was not watched.",
        "Messages to night_crew did not get out for a time.",
    ]
    assert shown(bench)[0].message == SILENT.message


CHOSEN = Display(timezone="Europe/Dublin", force="t", rotation="rpm", angle="deg")


@given(
    st.floats(1e-6, 1e9) | st.floats(-1e9, -1e-6),
    st.sampled_from([("N", "t", 9806.65), ("rad/s", "rpm", 2 * math.pi / 60), ("rad", "°", math.pi / 180)]),
)
def test_every_amount_that_the_service_writes_is_shown_in_the_chosen_unit(value, units):
    number, unit = CHOSEN.text(f"It reached {amount(value, units[0])}.").removeprefix("It reached ").split()
    assert (float(number.replace("−", "-")) * units[2], unit) == (pytest.approx(value, rel=0.011), f"{units[1]}.")


@given(st.floats(0.1, 1e7), st.sampled_from(["N*m", "N/m", "N*s/m", "m", "Pa", "W", "m/s^2", "rad/s^2"]))
def test_other_amounts_stay(value, unit):
    assert CHOSEN.text(amount(value, unit)) == amount(value, unit)


@given(st.text() | st.from_regex(r"[−\d.e+]{1,9} k?N \d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC", fullmatch=True))
def test_no_text_is_refused_and_in_si_none_is_changed(text):
    assert Display().text(text) == text
    assert bool(CHOSEN.text(text)) == bool(text)


def test_a_time_has_the_zone_of_its_own_day():
    said = CHOSEN.text("From 2027-01-15 12:00:00 UTC to 2027-07-15 12:00:00 UTC.")
    assert said == "From 2027-01-15 12:00:00 GMT to 2027-07-15 13:00:00 IST."
