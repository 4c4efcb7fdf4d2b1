"""The embedded broker, a filling disk, and a service that falls behind."""

import contextlib
import json
import shutil
import threading
import time
from urllib.parse import urlsplit

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import Client, MQTTv5, MQTTv31, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from support.paths import PIER
from support.processes import Service, eventually, free_port
from support.trials import logged, pier, storm, write_csv
from wavetwin_edge.transport.mqtt import Broker
from wavetwin_services.ingest import embedded_broker as embedded
from wavetwin_services.ingest.broker_front import harmless
from wavetwin_services.runtime import disk_space
from wavetwin_services.runtime import service as running
from wavetwin_services.runtime.operations import set_mode
from wavetwin_services.runtime.worker import Worker
from wavetwin_services.site.settings import EmbeddedBroker, Site
from wavetwin_services.store import alarms
from wavetwin_services.store.database import FILE_NAME


@pytest.mark.heavy
def test_a_client_that_keeps_coming_straight_back_does_not_stop_the_embedded_broker(caplog):
    with embedded.embedded_broker(EmbeddedBroker(port=(port := free_port()))):
        for _ in range(60):
            client = Client(CallbackAPIVersion.VERSION2, "plc", protocol=MQTTv5)
            client.connect("127.0.0.1", port)
            while not client.is_connected():
                assert client.loop(10) == 0
            client.disconnect()
    assert "restarted" not in caplog.text


@pytest.mark.heavy
@pytest.mark.parametrize("level", [4, 5])
def test_the_embedded_broker_is_restarted_when_one_version_is_not_answered(level, monkeypatch, caplog):
    monkeypatch.setattr(embedded, "PROBE", 0.1)
    monkeypatch.setattr(embedded, "PATIENCE", 1.0)
    with contextlib.closing(embedded._Supervised(Broker(url="mqtt://127.0.0.1"), threading.Event())) as broker:
        broker.ports[level] = dead = free_port()
        eventually(lambda: broker.ports[level] != dead)
    assert "restarted" in caplog.text


@pytest.mark.heavy
def test_the_embedded_broker_is_not_restarted_by_a_service_that_is_stopping(monkeypatch, caplog):
    monkeypatch.setattr(embedded, "PROBE", 0.05)
    before = psutil.Process().children()
    with embedded.embedded_broker(EmbeddedBroker(port=free_port()), stopping := threading.Event()):
        (broker,) = set(psutil.Process().children()) - set(before)
        stopping.set()
        broker.terminate()
        time.sleep(2 * embedded.SIGNAL_TIME)
    assert "restarted" not in caplog.text


def test_the_embedded_broker_takes_every_version_and_any_topic_and_is_restarted_when_it_hangs(processes, tmp_path):
    service, properties = Service(processes, PIER).start(), Properties(PacketTypes.PUBLISH)
    properties.ContentType, properties.UserProperty, properties.TopicAlias = "application/json", ("site", "north"), 1
    for second, version in enumerate([MQTTv31, MQTTv311, MQTTv5]):
        client = Client(CallbackAPIVersion.VERSION2, "plc", protocol=version)
        client.connect("127.0.0.1", urlsplit(service.broker).port)
        client.loop_start()
        client.publish("波高/1", b"1", qos=1).wait_for_publish(30)
        for part, topic in enumerate(["wavetwin/pier/json", "" if version == MQTTv5 else "wavetwin/pier/json"]):
            message = json.dumps({"time": second + part / 2, "encoder": 1, "current": 0})
            client.publish(topic, message, qos=1, properties=properties if version == MQTTv5 else None)
        eventually(lambda second=second: service.device("pier")["time"] == f"1970-01-01T00:00:0{second}.500Z", 30)
        client.disconnect()
        client.loop_stop()
    assert "closed the connection" not in service.process.output
    (broker,) = psutil.Process(service.process.pid).children()
    broker.suspend()
    service.send(PIER, write_csv(tmp_path / "log.csv", logged(storm(pier(), 2))))
    assert service.process.output.count("is restarted") == 1
    assert service.process.stop() == 0


@given(st.binary(max_size=30), st.booleans(), st.none() | st.builds(dict))
def test_no_publication_reaches_the_broker_with_a_topic_that_it_cannot_bear(body, has_id, aliases):
    try:
        passed = harmless(b"\0" + body, has_id=has_id, aliases=aliases)
    except (ValueError, LookupError):
        return
    assert int.from_bytes(passed[:2]) > 0 and passed[2] < 128


@pytest.mark.parametrize(
    ("free", "expected"), [(100e9, None), (3e9, ("warning", "lasts 3 days")), (5e8, ("critical", "lasts 0.5 days"))]
)
def test_a_filling_disk_is_warned_of_with_the_days_left(tmp_path, monkeypatch, free, expected):
    disk, now, usage = disk_space.DiskSpace(tmp_path), time.monotonic(), shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=free))
    for seconds in 0, 864:
        monkeypatch.setattr(time, "monotonic", lambda seconds=seconds: now + seconds)
        with (tmp_path / FILE_NAME).open("wb") as file:
            file.truncate(10**9 * seconds // 86400)
        disk.step()
    assert (disk.warning and (disk.warning[0], disk.warning[1].split(", which ")[1].split(" at")[0])) == expected


def test_a_service_that_stays_behind_says_so_until_it_has_caught_up(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "SUSTAINED", 0.5)
    monkeypatch.setattr(Worker, "behind", 12.0)
    site = Site(devices=[PIER], data=tmp_path, embedded_broker=EmbeddedBroker(port=free_port()))

    def own():
        with service.store.view() as db:
            return [
                (row["kind"], row["priority"], row["active"]) for row in alarms.open_alarms(db) if not row["device"]
            ]

    with running.Service(site) as service:
        eventually(lambda: ("service_behind", "critical", 1) in own())
        monkeypatch.setattr(Worker, "behind", 0.0)
        eventually(lambda: ("service_behind", "critical", 0) in own())


def test_a_review_for_one_devices_alarm_knows_that_another_is_now_in_maintenance(tmp_path):
    site = Site(devices=[PIER], data=tmp_path, embedded_broker=EmbeddedBroker(port=free_port()))
    with running.Service(site) as service, service.store.transaction() as db:
        service._review(of_all=True)
        set_mode(db, service.worker.pipelines["pier"], "maintenance", None, 60, "Aiko", "")
        service._review(of_all=False)
        assert service._standings["pier"].mode == "maintenance"
