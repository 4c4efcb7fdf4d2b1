import functools
import json
import re
import time

import numpy as np

from support.bench import Bench
from support.paths import BREAKWATER, PIER
from support.processes import Service, eventually, run
from support.servers import mqtt_client, web_server
from support.trials import START, logged, pier, storm, write_csv
from wavetwin_edge.core.samples import SECOND, Samples
from wavetwin_services.alarms import manager
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.rollups import Rollups
from wavetwin_services.runtime import reprocessing
from wavetwin_services.site.settings import Target
from wavetwin_services.store import metrics


@functools.cache
def sea(hs, minute, seconds=120):
    return logged(storm(pier(), seconds, hs=hs), START + minute * 60 * SECOND)


def act(bench, action, alarm, *arguments):
    with bench.store.transaction() as db:
        action(db, alarm["id"], *arguments, "Aiko", "seen")


def test_a_storms_slack_events_are_one_alarm_with_count_and_worst_peak(tmp_path):
    bench = Bench(tmp_path)
    bench.send(sea(2.6, 0, 300), rows=7)
    alarms = bench.alarms()
    for kind, worst in ("wire_slack", min), ("wire_overload", max):
        peaks = [event.peak for event in bench.events() if event.kind == kind]
        assert len(peaks) > 10
        assert (alarms[kind]["count"], alarms[kind]["peak"], alarms[kind]["priority"]) == (
            len(peaks),
            worst(peaks),
            "critical",
        )
    assert alarms["wire_overload"]["source"] == "estimated"
    assert "past its limit of 26 kN. Estimated to ±" in alarms["wire_overload"]["message"]
    assert "% sure" in alarms["wire_overload"]["message"]


def test_a_calm_raises_no_alarm(tmp_path):
    bench = Bench(tmp_path)
    bench.send(sea(0.5, 0, 300))
    assert bench.alarms() == {}


def test_the_life_cycle_survives_restarts_and_is_logged(tmp_path):
    bench = Bench(tmp_path, alarm_hold=100)

    def after(samples):
        bench.send(samples)
        bench.restart()
        return bench.alarms()["wire_slack"]

    first = after(sea(2.6, 0))
    assert first["state"] == "unacknowledged"
    assert after(sea(0.3, 5))["state"] == "returned"
    again = after(sea(2.6, 10))
    assert (again["id"], again["state"], again["count"]) == (first["id"], "unacknowledged", 2 * first["count"])
    act(bench, manager.acknowledge, again)
    assert after(sea(2.6, 13))["state"] == "acknowledged"
    assert after(sea(0.3, 20))["state"] == "closed"
    assert after(sea(2.6, 25))["id"] != first["id"]
    log = bench.store._db.execute("SELECT action, who FROM alarm_log WHERE alarm = ?", (first["id"],))
    assert [f"{action} by {who}" for action, who in log] == [
        "raised by wavetwin",
        "returned to normal by wavetwin",
        "active again by wavetwin",
        "acknowledged by Aiko",
        "returned to normal by wavetwin",
    ]


def test_an_acknowledged_and_shelved_warning_calls_again_when_it_turns_critical(tmp_path):
    (file := tmp_path / "pier.toml").write_text(
        PIER.read_text().replace('"26 kN"', '{ warning = "9 kN", critical = "26 kN" }')
    )
    bench = Bench(tmp_path / "data", [file])
    bench.send(sea(0.8, 0))
    warned = bench.alarms()["wire_overload"]
    assert (warned["priority"], bench.events()) == ("warning", [])
    act(bench, manager.acknowledge, warned)
    act(bench, manager.shelve, warned, 3600)
    bench.send(sea(2.6, 3))
    assert {"id": warned["id"], "priority": "critical", "state": "unacknowledged"}.items() <= bench.alarms()[
        "wire_overload"
    ].items()


def queued(bench):
    query = "SELECT target FROM notifications WHERE title LIKE '%wire slack%' ORDER BY id"
    bench.review()
    return [target for (target,) in bench.store._db.execute(query)]


def test_repeats_escalation_and_shelving_follow_the_clock(tmp_path, monkeypatch):
    crew, chief = (
        Target(name="crew", url="json://127.0.0.1", repeat=600),
        Target(name="chief", url="json://127.0.0.1", after=900, repeat=9999),
    )
    bench, now = Bench(tmp_path, notify=(crew, chief)), time.time_ns()

    def at(seconds):
        monkeypatch.setattr(time, "time_ns", lambda: now + seconds * SECOND)
        sent = queued(bench)
        bench.store._db.execute("UPDATE notifications SET sent = ? WHERE sent IS NULL", (time.time_ns(),))
        return sent

    bench.send(sea(2.6, 0))
    assert at(100) == at(600) == ["crew"]
    assert at(800) == ["crew", "crew"]
    assert at(1100) == ["crew", "crew", "chief"]
    act(bench, manager.shelve, bench.alarms()["wire_slack"], 3600)
    assert (len(at(4000)), bench.alarms()["wire_slack"]["state"]) == (3, "shelved")
    at(4800)
    assert (len(at(4802)), bench.alarms()["wire_slack"]["state"]) == (4, "unacknowledged")
    act(bench, manager.acknowledge, bench.alarms()["wire_slack"])
    assert len(at(9000)) == 4


def test_a_danger_found_in_the_backlog_is_alarmed_as_late(tmp_path, monkeypatch):
    monkeypatch.setattr(reprocessing, "QUIET", 0)
    bench = Bench(tmp_path)
    bench.send(sea(0.3, 30))
    bench.send(sea(2.6, 0))
    assert {"late": True, "state": "returned"}.items() <= bench.alarms()["wire_slack"].items()


def test_a_failed_sensor_is_a_warning_that_says_what_is_left(tmp_path):
    bench, calm = Bench(tmp_path), sea(0.5, 0)
    bench.send(
        Samples(
            calm.time, calm.columns | {"current": np.where(np.arange(len(calm)) < 999, calm.columns["current"], np.nan)}
        )
    )
    (alarm,) = bench.alarms().values()
    assert (alarm["kind"], alarm["sensor"], alarm["priority"]) == ("sensor_fault", "generator_current", "warning")
    assert "The twin estimates it from the others" in alarm["message"]


def test_a_gap_or_the_loss_of_every_sensor_ends_no_alarm_and_the_loss_wakes_someone(tmp_path):
    bench, later = Bench(tmp_path, alarm_hold=60), sea(2.6, 30)
    bench.send(sea(2.6, 0))
    act(bench, manager.acknowledge, bench.alarms()["wire_slack"])
    bench.send(later[:5])
    assert bench.alarms()["wire_slack"]["state"] == "acknowledged"
    for piece in Samples(later.time[5:], {"encoder": np.full(len(later) - 5, np.nan)}).pieces(1000):
        bench.send(piece)
        alarms = bench.alarms()
    assert (alarms["wire_slack"]["state"], alarms["limits_unseen"]["priority"]) == ("acknowledged", "critical")
    made = Rollups(lambda: {"pier": Eras.of(pier())}, bench.store)
    made.step()
    assert (metrics.latest(bench.store._db, "pier", "sea_state"), made.risks) == ({}, {"pier": {}})


def test_samples_with_a_stopped_clock_are_a_silent_link(tmp_path):
    bench = Bench(tmp_path, silence=0.5)
    for _ in range(2):
        time.sleep(0.51)
        bench.send(sea(0.3, 0)[:10])
    assert bench.worker.links["pier"].state == "silent"


def test_mail_webhook_mqtt_and_heartbeat_with_a_target_that_is_down_over_a_crash(processes, mosquitto, mail, tmp_path):
    hook = {"status": 500}
    with web_server(lambda request: (hook["status"] if request.path == "/hook" else 200, {}, b"")) as (url, requests):
        (site := tmp_path / "site.toml").write_text(
            f'devices = ["{PIER}"]\ndata = "data"\nsilence = 999\n'
            f'heartbeat = {{ url = "{url}/alive", interval = 0.2 }}\n'
            f'[[notify]]\nname = "mail"\nurl = "mailto://127.0.0.1:{mail.port}?from=twin@example.org&to=crew@example.org"\n'
            '[[notify]]\nname = "chat"\nurl = "${HOOK}"\n'
        )
        env = {"HOOK": f"{url.replace('http', 'json')}/hook"}
        assert (
            run("wavetwin", "notify", site, env=env, status=1).stdout
            == "mail: sent\nchat: FAILED\nthe heartbeat: sent\n"
        )
        service = Service(processes, site, broker=mosquitto.url, env=env).start()
        service.send(PIER, write_csv(tmp_path / "storm.csv", sea(2.6, 0)))
        eventually(lambda: any(re.match("CRITICAL pier: .*wire slack", each["Subject"]) for each in mail.handler))
        eventually(lambda: service.alarms(kind="notification_failed", sensor="chat"))
        eventually(lambda: "WARNING wavetwin: notification failed" in [message["Subject"] for message in mail.handler])
        time.sleep(0.3)  # for a beat that was under way
        beats = sum(request.path == "/alive" for request in requests)
        time.sleep(0.6)
        assert sum(request.path == "/alive" for request in requests) == beats
        assert service.get("/healthz")["failing_targets"] == ["chat"]
        (slack,) = service.alarms(kind="wire_slack")
        service.process.crash()
        hook["status"] = 200
        service.start()
        eventually(lambda: any(each.status == 200 and b"wire slack" in each.body for each in requests))
        assert service.http.post(f"/api/alarms/{slack['id']}/ack", json={"by": "Aiko"}).json()["acknowledged"]
        eventually(lambda: sum(request.path == "/alive" for request in requests) > beats + 1)

    def retained():
        with mqtt_client(mosquitto.url) as client:
            client.subscribe("wavetwin/pier/alarms")
            message = eventually(lambda: client.messages)[0]
            return message.retain and [
                alarm["acknowledged"] for alarm in json.loads(message.payload) if alarm["id"] == slack["id"]
            ]

    eventually(lambda: retained() == [True])


def test_silence_is_one_alarm_a_device_and_a_dead_broker_one_for_all(processes, mosquitto, tmp_path):
    (site := tmp_path / "site.toml").write_text(f'devices = ["{PIER}", "{BREAKWATER}"]\ndata = "data"\nsilence = 3\n')
    service = Service(processes, site, broker=mosquitto.url).start()

    def active():
        return sorted((alarm["device"], alarm["kind"]) for alarm in service.alarms(active=True))

    eventually(lambda: active() == [("breakwater", "link_silent"), ("pier", "link_silent")])
    record = write_csv(tmp_path / "calm.csv", sea(0.3, 0))
    processes.start("wavetwin-edge", "send", PIER, record, "--broker", mosquitto.url, "--spool", tmp_path / "spool")
    eventually(lambda: active() == [("breakwater", "link_silent")])
    mosquitto.process.crash()
    eventually(lambda: active() == [("", "broker_unreachable"), ("breakwater", "link_silent")])
