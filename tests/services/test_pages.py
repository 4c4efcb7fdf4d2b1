"""What is sent to those who are asleep, and what is not."""

import re
import time

import pytest

from support.bench import Bench
from support.night import device_file, with_channels
from support.trials import START, logged, pier, storm
from wavetwin import Event
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms import manager
from wavetwin_services.alarms.manager import Cause
from wavetwin_services.runtime.reloading import Reloader
from wavetwin_services.site.settings import Http, Target

CREW, CHIEF = Target(name="crew", url="json://127.0.0.1"), Target(name="chief", url="json://127.0.0.1", after=900)
SILENT = Cause("pier", "link_silent", "critical", "No samples are coming.")


@pytest.fixture
def wait(monkeypatch):
    now = [START + 120 * SECOND]
    monkeypatch.setattr(time, "time_ns", lambda: now[0])
    return lambda seconds: now.append(now.pop() + seconds * SECOND)


def titles(bench, *conditions):
    return [f"{target}: {title}" for target, title, _ in bench.pages(conditions)]


def test_slack_snap_and_overload_are_one_page_with_all_that_is_needed_and_one_all_clear(tmp_path, wait):
    bench = Bench(tmp_path, notify=(CREW,), alarm_hold=60, http=Http(public_url="https://trial.example/twin/"))
    bench.send(logged(storm(pier(), 120, hs=2.6)))
    assert bench.pages() == []
    wait(2)
    ((_, title, body),) = bench.pages()
    assert all(f"wire {kind}" in title for kind in ("slack", "snap", "overload"))
    for part in "When: 2026-", "Now: The alarm is still active. The wire tension was", "Look at the line":
        assert part in body
    assert "Play back: https://trial.example/twin/#/device/pier?play=17" in body
    for alarm in bench.alarms().values():
        with bench.store.transaction() as db:
            manager.acknowledge(db, alarm["id"], "Aiko", "")
        assert bench.pages() == []
    bench.send(logged(storm(pier(), 120, hs=0.3), START + 130 * SECOND))
    assert (titles(bench), titles(bench)) == ([f"crew: {title.replace('CRITICAL', 'ALL CLEAR')}"], [])


@pytest.mark.parametrize(("later", "acknowledged", "pages"), [(10, False, 0), (10, True, 1), (100, False, 1)])
def test_another_limit_on_the_wire_joins_only_a_fresh_page_that_nobody_has_answered(
    tmp_path, wait, later, acknowledged, pages
):
    bench = Bench(tmp_path, notify=(CREW,))
    bench.send(logged(storm(pier(), 10, hs=0.5)))
    slack = bench.report(Event("wire_slack", START, START + 1, 0.0, sd=1.0))
    wait(2)
    assert titles(bench) == ["crew: CRITICAL pier: wire slack"]
    if acknowledged:
        with bench.store.transaction() as db:
            manager.acknowledge(db, slack["id"], "Aiko", "")
    wait(later)
    bench.report(Event("wire_overload", START + 2, START + 3, 4e4, sd=1.0))
    wait(2)
    assert len(bench.pages()) == pages
    bench.report(Event("wire_parted", START + 4))
    assert titles(bench) == ["crew: CRITICAL pier: wire parted"]


def test_a_page_says_that_it_was_found_late(tmp_path, wait):
    bench = Bench(tmp_path, notify=(CREW,))
    wait(3480)
    bench.report(Event("wire_parted", START))
    assert "It was found late, in a backlog or by a wrong clock, 60 min afterwards." in bench.pages()[0][2]


def test_nobody_is_reminded_of_a_link_that_is_back_and_one_that_flaps_does_not_page_at_each_turn(tmp_path, wait):
    bench = Bench(tmp_path, notify=(CREW, CHIEF))
    lost, back = ["crew: CRITICAL pier: link silent"], ["crew: ALL CLEAR pier: link silent"]
    assert (titles(bench, SILENT), titles(bench)) == (lost, back)
    wait(1000)
    assert titles(bench) == []
    assert titles(bench, SILENT) == lost
    for conditions in (), [SILENT], (), [SILENT], ():
        wait(60)
        assert titles(bench, *conditions) == []
    wait(600)
    assert titles(bench) == back


@pytest.mark.parametrize(("new", "said"), [("", "has been removed"), ('"50 cm"', "has been eased to 0.5 m")])
def test_a_flood_that_ends_only_because_its_limit_was_moved_is_not_called_clear(tmp_path, wait, new, said):
    bench = Bench(tmp_path / "data", [file := device_file(tmp_path)], notify=(CREW,), alarm_hold=10)
    flooded, reloader = with_channels(logged(storm(pier(), 60, hs=0.5)), bilge=30), Reloader(bench.worker)
    bench.send(flooded[:1000])
    assert titles(bench) == ["crew: CRITICAL pier: flooding"]
    text = file.read_text()
    file.write_text(text.replace('"20 cm"', new) if new else re.sub(r"\[limits.flooding\][^[]*", "", text))
    reloader.step()
    reloader.step()
    bench.send(flooded[1000:])
    ((_, title, body),) = bench.pages()
    assert (title, said in body, "The bilge was 0.3 m" in body) == ("LIMIT CHANGED pier: flooding", True, True)
