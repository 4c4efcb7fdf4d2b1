"""Getting pages out: to each recipient once, the most urgent first, and as what they are."""

import json
import time

import pytest

from support.bench import Bench
from support.paths import PIER
from support.processes import Service, eventually, run
from support.servers import web_server
from support.trials import START, logged, pier, write_csv
from wavetwin import Event, simulate
from wavetwin_edge.core.samples import HOUR
from wavetwin_services.alarms import manager, notifier, paging
from wavetwin_services.alarms.heartbeat import beat
from wavetwin_services.alarms.manager import Cause
from wavetwin_services.alarms.recipients import recipients_of
from wavetwin_services.site.settings import Heartbeat, Http, Target
from wavetwin_services.store import alarms

SILENT = Cause("pier", "link_silent", "critical", "No samples are coming.")


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(notifier, "LONGEST_RETRY", 0.0)


def notifiers_of(bench, problem=None):
    return list(notifier.notifiers(bench.site.notify, bench.store, lambda: problem))


def deliver(notifiers, steps=12):
    for each in notifiers * steps:
        each.step()


def titles(requests):
    return [json.loads(request.body)["title"] for request in requests if request.status < 300]


def two_mailboxes(mail):
    return f"mailto://127.0.0.1:{mail.port}?from=twin@example.org&to=duty@example.org,left@example.org"


def test_an_address_that_bounces_neither_repeats_nor_blocks_the_pages_of_another(processes, mail, tmp_path):
    (site := tmp_path / "site.toml").write_text(
        f'devices = ["{PIER}"]\ndata = "data"\nsilence = 2\n[[notify]]\nname = "crew"\nurl = "{two_mailboxes(mail)}"\n'
    )
    tested = run("wavetwin", "notify", site, status=1).stdout
    assert tested == "crew (duty@example.org): sent\ncrew (left@example.org): FAILED\n"
    sea = logged(simulate(pier(), hs=0.8, tp=6, duration=90, seed=1, fail=["wire_parted@70"]))
    service = Service(processes, site).start()

    def received(title):
        return [each["Subject"] for each in mail.handler].count(title)

    service.send(PIER, write_csv(tmp_path / "sound.csv", sea[:3000]))
    eventually(lambda: received("CRITICAL pier: link silent"))
    eventually(lambda: service.alarms(kind="notification_failed", sensor="crew (left@example.org)"))
    service.process.stop()
    service.start().send(PIER, write_csv(tmp_path / "parting.csv", sea[3000:]))
    eventually(lambda: received("CRITICAL pier: wire parted"))
    assert (received("CRITICAL pier: link silent"), received("CRITICAL pier: wire parted")) == (1, 1)
    assert service.get("/healthz")["failing_targets"] == []  # somebody is reached


def test_a_new_critical_page_goes_before_ten_thousand_that_wait(tmp_path):
    with web_server() as (url, requests):
        bench = Bench(tmp_path, notify=(Target(name="crew", url=url),))
        bench.review([SILENT])
        old = """INSERT INTO notifications (alarm, target, queued, title, body, urgency)
            VALUES (1, 'crew', 0, 'old', '', ?)"""
        with bench.store.transaction() as db:
            db.executemany(old, [(3,)] * 5000)
        bench.report(Event("wire_parted", START))
        with bench.store.transaction() as db:
            db.executemany(old, [(2,)] * 5000)
        deliver(notifiers_of(bench), 1)
    assert titles(requests) == ["CRITICAL pier: wire parted"]


def test_a_message_that_is_refused_holds_back_no_other_and_is_given_up_a_day_after(tmp_path, monkeypatch):
    with web_server(lambda request: (400 if b"FORBIDDEN" in request.body else 200, {}, b"")) as (url, requests):
        bench = Bench(tmp_path, notify=(Target(name="crew", url=url, priority="warning"),))
        causes = [Cause("", "disk_low", "warning", "Full."), Cause("", "service_behind", "critical", "FORBIDDEN")]
        bench.review(causes)
        deliver(crew := notifiers_of(bench))
        assert (titles(requests), notifier.failing_targets(crew)) == (["WARNING wavetwin: disk low"], ["crew"])
        bench.review([*causes, SILENT])
        deliver(crew, 2)
        assert titles(requests)[1:] == ["CRITICAL pier: link silent"]
        with bench.store.transaction() as db:
            manager.acknowledge(db, 2, "Aiko", "")
        tomorrow = time.time_ns() + 25 * HOUR
        monkeypatch.setattr(time, "time_ns", lambda: tomorrow)
        bench.review()
        deliver(crew)
    assert (crew[0].waiting(bench.store._db, 9), notifier.failing_targets(crew)) == ([], [])


def test_an_all_clear_that_still_waits_never_arrives_after_the_next_page(tmp_path):
    hook = {"status": 200}
    with web_server(lambda request: (hook["status"], {}, b"")) as (url, requests):
        bench = Bench(tmp_path, notify=(Target(name="crew", url=url),))
        bench.review([SILENT])
        deliver(crew := notifiers_of(bench))
        hook["status"] = 500
        with bench.store.transaction() as db:
            manager.acknowledge(db, 1, "Aiko", "")
        for conditions in [], [SILENT]:
            bench.review(conditions)
            deliver(crew)
        hook["status"] = 200
        deliver(crew)
    assert titles(requests) == ["CRITICAL pier: link silent"] * 2


def test_nor_does_an_all_clear_that_is_filed_under_another_limit_of_the_episode(tmp_path, monkeypatch):
    monkeypatch.setattr(paging, "GATHER", 0)
    with web_server() as (url, requests):
        bench = Bench(tmp_path, notify=(Target(name="crew", url=url),))
        bench.send(logged(simulate(pier(), hs=0.5, tp=6, duration=10)))
        bench.report(
            Event("wire_slack", START, START + 1, 0.0, sd=1.0), Event("wire_overload", START, START + 1, 4e4, sd=1.0)
        )
        deliver(crew := notifiers_of(bench))
        with bench.store.transaction() as db:
            for row in alarms.open_alarms(db):
                manager.acknowledge(db, row["id"], "Aiko", "")
                manager.return_to_normal(db, alarms.find(db, row["id"]))
        bench.review()
        bench.report(Event("wire_overload", START + 5, START + 6, 4e4, sd=1.0))
        deliver(crew)
    assert titles(requests) == ["CRITICAL pier: wire slack, wire overload", "CRITICAL pier: wire overload"]


@pytest.mark.parametrize("attempts", [1, 2, 3, 4, 9])
def test_after_an_outage_a_page_still_comes_before_its_all_clear(tmp_path, attempts):
    hook = {"status": 500}
    with web_server(lambda request: (hook["status"], {}, b"")) as (url, requests):
        bench = Bench(tmp_path, notify=(Target(name="crew", url=url),))
        bench.review([SILENT])
        bench.review()
        deliver(crew := notifiers_of(bench), attempts)
        hook["status"] = 200
        deliver(crew)
    assert titles(requests) == ["CRITICAL pier: link silent", "ALL CLEAR pier: link silent"]


def test_a_redirect_to_a_login_page_is_no_delivery():
    answers = {"/hook": (302, {"Location": "/login"}, b""), "/login": (200, {}, b"<HTML><form>")}
    with web_server(lambda request: answers[request.path]) as (url, _):
        assert not recipients_of(Target(name="hook", url=f"{url}/hook"))[0].send("A title", "", "critical")


@pytest.mark.parametrize("scheme", ["json", "http"])
def test_a_critical_page_is_a_failure_and_an_all_clear_a_success(tmp_path, scheme):
    with web_server() as (url, requests):
        bench = Bench(tmp_path, notify=(Target(name="crew", url=url.replace("http", scheme), priority="advisory"),))
        lesser = [Cause("", "disk_low", "warning", "Full."), Cause("pier", "spill_risk", "advisory", "Likely.")]
        for conditions in [*lesser, Cause("", "service_behind", "critical", "Late.")], lesser:
            bench.review(conditions)
            deliver(notifiers_of(bench))
    assert [json.loads(each.body)["type"] for each in requests] == ["failure", "warning", "info", "success"]


@pytest.mark.parametrize(("status", "sent"), [(204, True), (500, False), (302, False)])
def test_a_plain_webhook_gets_json_and_its_login(status, sent):
    with web_server(lambda request: (status, {}, b"")) as (url, requests):
        (hook,) = recipients_of(Target(name="hook", url=url.replace("//", "//twin:p%40ss@") + "/in?key=1"))
        assert hook.send("A title", "波高", "warning") is sent
    (request,) = requests
    assert (request.path, request.headers["Authorization"]) == ("/in?key=1", "Basic dHdpbjpwQHNz")
    assert json.loads(request.body) == {
        "title": "A title",
        "message": "波高",
        "text": "A title\n波高",
        "type": "warning",
    }


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_followed_with_the_whole_page_but_not_in_circles(status):
    def answer(request):
        return (
            (200, {}, b"")
            if request.path == "/new"
            else (status, {"Location": request.path.replace("old", "new")}, b"")
        )

    with web_server(answer) as (url, requests):
        moved, circular = (recipients_of(Target(name="hook", url=f"{url}/{path}"))[0] for path in ("old", "circle"))
        assert moved.send("A title", "", "critical")
        assert titles(requests) == ["A title"]
        assert not circular.send("A title", "", "critical")
        assert beat(Heartbeat(url=f"{url}/old")) is None


def test_the_recipients_of_a_text_service_are_apart_and_their_numbers_are_not_told():
    url = f"twilio://AC{'a' * 32}:{'b' * 32}@15550000000/15551111111/15552222222"
    both, (second,) = (
        recipients_of(Target(name="sms", url=each))[-2:] for each in (url, url.replace("/15551111111", ""))
    )
    assert [each.name for each in (*both, second)] == ["sms (recipient 1)", "sms (recipient 2)", "sms"]
    assert len({each.key for each in both}) == 2


def test_a_store_that_cannot_hold_an_alarm_is_told_of_directly(tmp_path):
    with web_server() as (url, requests):
        deliver(notifiers_of(Bench(tmp_path, notify=(Target(name="crew", url=url),)), "is full"))
    assert titles(requests) == ["CRITICAL wavetwin: store failed"]


def test_links_name_the_address_that_the_site_or_its_container_is_given(monkeypatch):
    monkeypatch.setenv("WAVETWIN_PUBLIC_URL", "http://127.0.0.1:8080/")
    assert Http(listen="0.0.0.0").url == "http://127.0.0.1:8080"
    assert Http(listen="0.0.0.0", public_url="https://trial.example").url == "https://trial.example"
