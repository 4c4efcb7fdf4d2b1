"""Modes, limits that change, and device files that are edited while the service runs."""

import json
import time

import numpy as np
import polars as pl
import pytest

from support.bench import Bench
from support.night import CHANNELS, device_file, with_channels
from support.paths import PIER
from support.processes import Service, eventually, run
from support.servers import mqtt_client
from support.trials import START, logged, pier, storm, write_csv
from wavetwin import simulate
from wavetwin_edge.core.samples import HOUR, SECOND
from wavetwin_services.report.export import export_device
from wavetwin_services.runtime import reprocessing
from wavetwin_services.runtime.operations import change_limit
from wavetwin_services.runtime.reloading import Reloader
from wavetwin_services.store import logbook
from wavetwin_services.web import views

SEA = logged(storm(pier(), 240, hs=0.8))
HALF = len(SEA) // 2


def entries(bench):
    return [row["text"] for row in reversed(logbook.newest(bench.store._db, None))]


def overloads(bench):
    return [(each.start - START) / SECOND for each in bench.events() if each.kind == "wire_overload"]


def limit(bench, kind="wire_overload"):
    return bench.worker.pipelines["pier"].eras.latest.rules[kind]


def reload(reloader, file, old, new):
    file.write_text(file.read_text().replace(old, new))
    reloader.step()
    reloader.step()


def test_a_changed_limit_holds_from_then_on_even_for_a_backlog_and_over_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(reprocessing, "QUIET", 0)
    bench, plain = Bench(tmp_path / "data"), Bench(tmp_path / "plain")
    plain.send(SEA)
    bench.send(SEA[:1000])
    bench.send(SEA[3000:HALF])
    change_limit(bench.worker, "pier", "wire_overload", {"critical": "7 kN"}, "Aiko", "worn")
    bench.restart()
    bench.send(SEA[HALF:])
    bench.send(SEA[1000:3000])
    assert min(overloads(bench)) > 120
    assert "its limit of 7 kN" in bench.alarms()["wire_overload"]["message"]
    np.testing.assert_array_equal(bench.estimates().columns["wire_tension"], plain.estimates().columns["wire_tension"])
    history = json.loads(
        views.history(bench.store._db, bench.worker.pipelines["pier"], START, START + 240 * SECOND, 50)
    )
    levels = [
        (each["limit"], round(each["end"] - START / SECOND))
        for each in history["limits"]
        if each["kind"] == "wire_overload"
    ]
    assert levels == [(26_000, 120), (7000, 240)]
    export_device(bench.site.data, "pier", tmp_path / "out")
    (most,) = (
        pl.read_csv(tmp_path / "out/extremes.csv", try_parse_dates=True)
        .filter(quantity="wire_tension", extreme="max")
        .to_dicts()
    )
    assert (most["used"] > 1) == (most["time"].timestamp() > START / SECOND + 120)
    assert entries(bench)[0].startswith("Wire overload: limit from 26 kN to 7 kN")


def test_while_the_link_is_down_a_change_holds_from_the_clocks_time(tmp_path, monkeypatch):
    bench, now = Bench(tmp_path), [START + 60 * SECOND]
    monkeypatch.setattr(time, "time_ns", lambda: now[0])
    bench.send(SEA[:3000])
    now[0] += 120 * SECOND
    change_limit(bench.worker, "pier", "wire_overload", {"critical": "6 kN"}, "Aiko", "worn")
    now[0] += 60 * SECOND
    bench.send(SEA[3000:])
    assert 180 < min(overloads(bench)) < 200


def test_an_operators_limit_outlives_edits_of_the_file_but_not_one_of_that_limit(tmp_path):
    bench = Bench(tmp_path / "data", [file := device_file(tmp_path)])
    reloader = Reloader(bench.worker)
    change_limit(bench.worker, "pier", "wire_overload", {"priority": "advisory"}, "Aiko", "new wire")
    reload(reloader, file, '"22 V"', '"23 V"')
    assert (limit(bench).priority, limit(bench).limit, limit(bench, "low_battery").limit) == ("advisory", 26_000, 23)
    reload(reloader, file, '"26 kN"', '"30 kN"')
    assert (limit(bench).priority, limit(bench).limit) == ("critical", 30_000)


def test_a_reloaded_file_keeps_what_was_learned_unless_its_physics_differ_and_a_bad_one_is_refused(tmp_path):
    bench, plain = Bench(tmp_path / "data", [file := device_file(tmp_path)]), Bench(tmp_path / "plain")
    reloader, sea = Reloader(bench.worker), with_channels(SEA, bilge=30)
    plain.send(SEA)
    bench.send(sea[:4000])
    reload(reloader, file, "[limits.flooding]", "[limits.wet]")
    reload(reloader, file, "[float]", "[flaot]")
    assert "unknown key 'flaot'" in reloader.problems["pier"]
    bench.send(sea[4000:8000])
    reload(reloader, file, "[flaot]", "[float]\ndrag_coefficient = 0.3")
    bench.send(sea[8000:])
    same = bench.estimates().columns["wire_tension"] == plain.estimates().columns["wire_tension"]
    assert (same[:8000].all(), same[8000:].any(), reloader.problems) == (True, False, {})
    assert [(each.kind, each.end is None) for each in bench.events()] == [("flooding", False), ("wet", True)]
    assert ["learns afresh" in each for each in entries(bench)] == [False, True]


def test_maintenance_mutes_the_model_but_not_the_bilge_and_ends_by_itself(tmp_path, monkeypatch):
    bench, now = Bench(tmp_path / "data", [device_file(tmp_path)]), time.time_ns()
    bench.send(with_channels(SEA[:HALF]))
    bench.set_mode("maintenance", 600, start=now + HOUR)
    assert (bench.alarms(), bench.status()) == ({}, "normal")
    monkeypatch.setattr(time, "time_ns", lambda: now + HOUR + SECOND)
    assert (bench.alarms(), bench.status()) == ({}, "maintenance")
    lifted = simulate(pier(), hs=3, tp=6, duration=60, fail=["wire_parted@5"])
    bench.send(with_channels(logged(lifted, START + 120 * SECOND), bilge=(0, 30)))
    assert bench.alarms().keys() == {"flooding"}
    monkeypatch.setattr(time, "time_ns", lambda: now + HOUR + 601 * SECOND)
    bench.review()
    for piece in with_channels(logged(storm(pier(), 90, hs=0.8), START + 180 * SECOND)).pieces(250):
        bench.send(piece)
        assert bench.alarms().keys() == {"flooding"}
    assert entries(bench)[1:] == ["Now in maintenance mode, as planned.", "Operating again: the time was up."]
    summary = export_device(bench.site.data, "pier", tmp_path / "out")
    assert [round(summary[name]) for name in ("maintenance", "recorded", "meant_to_record")] == [60, 210, 210]


def test_a_plan_can_be_called_off(tmp_path, monkeypatch):
    bench, start = Bench(tmp_path), time.time_ns() + HOUR
    bench.set_mode("parked", start=start)
    bench.set_mode("operating", start=start)
    monkeypatch.setattr(time, "time_ns", lambda: start + SECOND)
    assert views.modes_of(bench.store._db, "pier").model_dump() == {"mode": "operating", "mode_plans": []}


def test_a_parked_device_that_gives_no_power_wakes_nobody(tmp_path):
    (file := tmp_path / "pier.toml").write_text(
        PIER.read_text()
        + '[limits.idle]\nquantity = "generator_power"\nside = "below"\ncritical = "5 W"\ndelay = "30 s"\n'
    )
    bench, sea = (
        Bench(tmp_path / "data", [file]),
        logged(simulate(pier(), hs=0.8, tp=6, duration=240, fail=["generator_trip@121"])),
    )
    bench.send(sea[:HALF])
    bench.set_mode("parked")
    for piece in sea[HALF:].pieces(500):
        bench.send(piece)
        assert bench.alarms() == {}
    assert bench.status() == "parked"


@pytest.mark.slow
def test_a_device_with_channels_only_is_watched_logged_and_exported(processes, influx, tmp_path):
    (file := tmp_path / "raft.toml").write_text(f'id = "raft"\n{CHANNELS}')
    service, samples = (
        Service(processes, file, "--influx", influx.url).start(),
        with_channels(SEA, batt=(25e3, 21e3))[::50],
    )
    record = write_csv(tmp_path / "raft.csv", samples)
    said = run(
        "wavetwin-edge", "send", file, record, "--broker", service.broker, "--spool", tmp_path / "spool", "--speed", 0
    )
    assert "reads them: 'encoder', 'current'" in said.stderr
    assert "Nobody will be woken" in service.process.output
    (alarm,) = eventually(lambda: service.alarms(kind="low_battery"))
    assert alarm["message"].startswith("Battery fell to 21")
    with mqtt_client(service.broker) as client:
        message = {"time": int(samples.time[-1]) / SECOND + 1, "batt": 20_000}
        client.publish("wavetwin/raft/json", json.dumps(message), qos=1).wait_for_publish()
    eventually(lambda: service.device("raft")["estimates"]["battery"]["value"] == 20)
    eventually(lambda: [row["min"] for row in influx.query("SELECT min(battery_min) FROM estimates")] == [20])
    eventually(lambda: influx.query("SELECT last(low_battery) FROM limits"))
    run("wavetwin", "replay", file, record, "--out", tmp_path / "replayed")
    live, replayed = (pl.read_csv(out / "estimates.csv") for out in (service.export("raft"), tmp_path / "replayed"))
    assert live[:-1].equals(replayed)
    assert replayed["battery"].to_numpy() == pytest.approx(samples.columns["batt"] / 1000)

    file.write_text(PIER.read_text().replace('"pier"', '"raft"') + CHANNELS)
    eventually(lambda: service.device("raft")["kind"] == "counterweight")
    service.send(
        file, write_csv(tmp_path / "later.csv", with_channels(logged(storm(pier(), 30), START + 250 * SECOND)))
    )
    eventually(lambda: service.device("raft")["estimates"].get("wire_tension"))
    tension = pl.read_csv(service.export("raft") / "estimates.csv")["wire_tension"].tail(1500)
    assert tension.tail(1400).count() == 1400  # before those the filter is finding the motion after the gap


def test_the_routes_refuse_what_cannot_be_and_log_who_did_the_rest(processes):
    service = Service(processes, PIER).start()

    def post(path, **body):
        response = service.http.post(f"/api/{path}", json=body)
        return response.status_code, str(response.json().get("detail"))

    overload, mode = "devices/pier/limits/wire_overload", "devices/pier/mode"
    for path, body, status, said in [
        (overload, {"critical": "70 kg"}, 422, "'kg' cannot be converted to N"),
        (overload, {"critical": "1 kN"}, 422, "at rest"),
        (overload, {"critcal": "70 kN"}, 422, "critcal"),
        (overload, {"comment": "nothing"}, 422, "give critical"),
        ("devices/pier/limits/wire_overlod", {"critical": "70 kN"}, 404, "did you mean 'wire_overload'"),
        (mode, {"mode": "maintenance"}, 422, "give the seconds"),
        (mode, {"mode": "asleep", "seconds": 1}, 422, "parked"),
        (mode, {"mode": "parked", "seconds": 1, "start": "2001-01-01T00:00"}, 422, "between now and"),
        ("devices/nobody/mode", {"mode": "operating"}, 404, "no device"),
        ("logbook", {"text": " "}, 422, "pattern"),
        ("logbook", {"text": "hello", "device": "nobody"}, 404, "no device"),
    ]:
        found, detail = post(path, **body)
        assert (found, said in detail) == (status, True), detail
    assert service.get("/api/logbook") == []
    post(overload, critical="70 kN", comment="new wire", by="Aiko")
    post(mode, mode="maintenance", seconds=3600, comment="on deck")
    post("logbook", text="=seal on the float")
    assert [(each["kind"], each["who"], each["comment"]) for each in service.get("/api/logbook")] == [
        ("note", "operator", ""),
        ("mode", "operator", "on deck"),
        ("limit", "Aiko", "new wire"),
    ]
    assert pl.read_csv(service.export("pier") / "logbook.csv")["text"][-1] == "'=seal on the float"
