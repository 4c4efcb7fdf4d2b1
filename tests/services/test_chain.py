"""Agent, broker, service and InfluxDB as real processes."""

import json
import time

import polars as pl
import pytest

from support.paths import BREAKWATER, PIER, SHARED, needs_shared
from support.processes import Service, eventually, free_port, is_open, run
from support.servers import mqtt_client
from support.trials import assert_equals_replay, breakwater, logged, pier, stored, storm, write_csv
from wavetwin_edge.transport import protocol
from wavetwin_services.demo import run as demo


def send(service, device, file, spool, **options):
    return run(
        "wavetwin-edge", "send", device, file, "--broker", service.broker, "--spool", spool, "--speed", 0, **options
    )


@needs_shared
@pytest.mark.slow
def test_a_mutriku_record_through_mosquitto_gives_its_water_level_in_store_and_influxdb(
    processes, mosquitto, influx, tmp_path
):
    device, record = SHARED / "field/mutriku/device.toml", SHARED / "field/mutriku/OPERA_PP_20180122_19h57m26.h5"
    service = Service(
        processes, device, "--influx", influx.url, "--influx-database", "trial", broker=mosquitto.url
    ).start()
    send(service, device, record, tmp_path / "spool")
    exported = service.export("mutriku")
    level = pl.read_csv(exported / "estimates.csv")["water_level"]
    assert level.count() == 2400
    assert_equals_replay(exported, device, record)
    query = "SELECT sum(samples), count(water_level), max(water_level_max) FROM estimates WHERE run = 'live'"
    (row,) = eventually(lambda: [row for row in influx.query(query, "trial") if row["sum"] == 2400])
    assert row["count"] > 600
    assert abs(row["max"] - level.max()) < 1e-6


@pytest.mark.slow
def test_the_embedded_broker_serves_two_kinds_and_a_backup_while_running(processes, tmp_path):
    service = Service(processes, PIER, BREAKWATER).start()
    assert [(device["id"], device["time"], device["link"]["state"]) for device in service.get("/api/devices")] == [
        ("pier", None, "waiting"),
        ("breakwater", None, "waiting"),
    ]
    for file, device in (PIER, pier()), (BREAKWATER, breakwater()):
        record = write_csv(tmp_path / f"{device.id}.csv", logged(storm(device, 120)))
        send(service, file, record, tmp_path / "spool")
        send(service, file, record, tmp_path / f"wiped-{device.id}")
        assert_equals_replay(service.export(device.id), file, record)
    assert service.device("pier")["estimates"]["wire_tension"]["unit"] == "N"
    assert service.device("breakwater")["time"] == "2026-01-01T00:01:59.900Z"
    run("wavetwin", "backup", "--data", service.data, "--out", tmp_path / "copy")
    assert len(stored(tmp_path / "copy")) == 6000
    assert (
        "another wavetwin service"
        in run("wavetwin", "serve", PIER, "--data", service.data, "--port", free_port(), status=2).stderr
    )
    assert service.process.stop() == 0
    assert not is_open(int(service.broker.rpartition(":")[2]))


def test_1001_bad_payloads_are_counted_and_a_good_one_still_gets_through(processes, mosquitto):
    service = Service(processes, PIER, broker=mosquitto.url).start()
    bad = [
        ("pier/json", b"{"),
        ("pier/data", b"\x01\x00\xc1"),
        ("pier/json", b'{"a":' + b"[" * 9999),
        ("pier/status", b"\xff"),
        ("nobody/json", b"{}"),
    ] * 200
    with mqtt_client(mosquitto.url) as client:
        for leaf, payload in [
            *bad,
            ("pier/data", bytes(1_000_000)),
            ("pier/json", b'{"time": "2026-03-14T06:00:00Z", "encoder": 1}'),
        ]:
            client.publish(f"wavetwin/{leaf}", payload, qos=1).wait_for_publish()
    eventually(lambda: service.device("pier")["time"] == "2026-03-14T06:00:00.000Z")
    eventually(
        lambda: service.get("/healthz")["set_aside"] == {"malformed": 800, "unknown device": 200, "oversized": 1}
    )


def test_link_health_shows_heartbeat_clock_offset_last_will_and_silence(processes, mosquitto, tmp_path):
    (tmp_path / "site.toml").write_text(f'devices = ["{PIER}", "{BREAKWATER}"]\ndata = "data"\nsilence = 4\n')
    service = Service(processes, tmp_path / "site.toml", broker=mosquitto.url).start()
    record = write_csv(tmp_path / "pier.csv", logged(storm(pier(), 200)))
    agent = processes.start(
        "wavetwin-edge", "send", PIER, record, "--broker", mosquitto.url, "--spool", tmp_path / "spool"
    )
    link = eventually(
        lambda: (link := service.device("pier")["link"])["state"] == "live" and link["spooled"] is not None and link
    )
    assert (link["dropped"], round(link["clock_offset"] / 10)) == (0, 0)
    agent.crash()
    eventually(lambda: service.device("pier")["link"]["state"] == "offline")
    with mqtt_client(mosquitto.url) as client:
        client.publish(
            protocol.topic("pier", "status"),
            json.dumps({"online": True, "clock": time.time() + 600, "spooled": 7, "dropped": 3}),
            qos=1,
        ).wait_for_publish()
    eventually(lambda: round(service.device("pier")["link"]["clock_offset"] / 10) == 60)
    eventually(lambda: [device["link"]["state"] for device in service.get("/api/devices")] == ["silent", "silent"])
    mosquitto.process.crash()
    eventually(lambda: service.http.get("/healthz").status_code == 503)


def test_the_demos_sea_slackens_the_wire_within_half_a_minute():
    assert demo.storm(pier()).truth["wire_tension"][:1500].min() == 0
