"""The link loses nothing: real processes, a stock Mosquitto, and a relay that can be cut and slowed."""

import json
import random
import re
import resource
import time

import pytest

from support.paths import PIER
from support.processes import Service, eventually, start_agent
from support.servers import Mosquitto, RadioLink, web_server
from support.trials import assert_equals_replay, assert_same_samples, logged, pier, stored, storm, write_csv
from wavetwin_edge.core.samples import iso
from wavetwin_edge.transport.spool import Spool


@pytest.fixture
def radio(mosquitto):
    link = RadioLink(mosquitto.port)
    yield link
    link.close()


@pytest.fixture
def crew(tmp_path):
    """A site file that pages a webhook, and the pages that it has had."""
    with web_server() as (url, requests):
        (site := tmp_path / "site.toml").write_text(
            f'devices = ["{PIER}"]\ndata = "data"\nalarm_hold = 10\nnotify = [{{ name = "crew", url = "{url}" }}]\n'
        )
        yield site, lambda: [json.loads(each.body) for each in requests]


@pytest.mark.slow
def test_a_hundred_kills_and_cuts_lose_no_sample_and_no_page(processes, mosquitto, radio, crew, tmp_path):
    (site, pages), chance = crew, random.Random(4)
    samples = logged(storm(pier(), 3600, hs=[0.5, 2.6, 0.5] * 6))
    record, service = (
        write_csv(tmp_path / "record.csv", samples),
        Service(processes, site, broker=mosquitto.url).start(),
    )
    agent = start_agent(processes, record, radio.url, 25)
    for mishap in chance.sample(["agent", "broker", "service", "cut"] * 25 + ["throttle"] * 10, 110):
        time.sleep(chance.uniform(0.2, 2.0))
        if mishap == "agent":
            agent.crash()
            agent = start_agent(processes, record, radio.url, 25)
        elif mishap == "broker":
            mosquitto.process.crash()
            mosquitto.start()
        elif mishap == "service":
            service.process.crash()
            service.start(wait=chance.random() < 0.5)
        elif mishap == "cut":
            radio.cut()
            time.sleep(chance.uniform(0.5, 2))
            radio.is_up = True
        else:
            radio.rate = None if radio.rate else 3000
    radio.rate = None
    assert agent.wait(400) == 0
    eventually(service.is_ready, 240)

    def unpaged():
        numbers = re.findall(r"Alarm ([\d, ]+):", " ".join(each["message"] for each in pages()))
        paged = {int(number) for each in numbers for number in each.split(",")}
        return [each for each in service.alarms(priority="critical") if each["id"] not in paged]

    eventually(lambda: not service.device("pier")["catching_up"] and not unpaged())
    assert len(service.alarms(priority="critical")) >= 3
    assert_same_samples(stored(service.data), samples)
    exported = service.export("pier")
    assert_equals_replay(exported, PIER, record)


@pytest.mark.slow
def test_an_agent_that_starts_before_the_broker_with_70001_messages_spooled_delivers_them_all(processes, tmp_path):
    samples, broker = logged(storm(pier(), 1402)), Mosquitto(processes)
    spool = Spool(tmp_path / "spool", "pier")
    spool._db.execute("PRAGMA synchronous = OFF")
    for sample in samples[:70_001].pieces(1):
        spool.append(sample, {})
    spool.close()
    agent = start_agent(processes, write_csv(tmp_path / "rest.csv", samples[70_001:]), broker.url, 1)
    eventually(lambda: "cannot be reached" in agent.output)
    service = Service(processes, PIER, broker=broker.start().url).start()
    assert agent.wait(180) == 0
    assert_same_samples(stored(service.data), samples)
    assert_equals_replay(service.export("pier"), PIER, write_csv(tmp_path / "record.csv", samples))


def test_after_an_outage_live_data_come_before_the_backlog(processes, mosquitto, radio, tmp_path):
    samples, service = logged(storm(pier(), 1300)), Service(processes, PIER, broker=mosquitto.url).start()
    spool = Spool(tmp_path / "spool", "pier")
    spool.append(samples[:60_000], {})
    spool.close()
    radio.rate = 3000
    start_agent(processes, write_csv(tmp_path / "live.csv", samples[60_000:]), radio.url, 1)
    eventually(lambda: (service.device("pier")["time"] or "") > iso(samples.time[60_200]))
    assert 500 < len(stored(service.data)) < 30_000


@pytest.mark.slow
def test_a_disk_that_refuses_writes_stops_receipts_but_no_page(processes, mosquitto, crew, tmp_path):
    (site, pages), samples = crew, logged(storm(pier(), 400, hs=[0.3, 0.3, 2.6, 2.6]))
    service = Service(processes, site, broker=mosquitto.url).start()
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (700_000, resource.RLIM_INFINITY))
    agent = start_agent(processes, record := write_csv(tmp_path / "record.csv", samples), mosquitto.url, 20)
    eventually(lambda: any("wire" in each["title"] for each in pages()))
    assert pages()[0]["title"] == "CRITICAL wavetwin: store failed"
    assert "store" in service.get("/healthz")["problems"] and service.alarms(kind="store_failed")
    assert agent.poll() is None
    assert len(stored(service.data)) < len(samples) / 3
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert agent.wait(120) == 0
    eventually(lambda: "ALL CLEAR wavetwin: store failed" in [each["title"] for each in pages()])
    eventually(lambda: not service.device("pier")["catching_up"])
    assert_equals_replay(service.export("pier"), PIER, record)


@pytest.mark.slow
def test_an_outage_of_the_broker_is_logged_once_and_so_is_its_end(processes, mosquitto, tmp_path):
    service = Service(processes, PIER, broker=mosquitto.url).start()
    agent = start_agent(processes, write_csv(tmp_path / "log.csv", logged(storm(pier(), 100))), mosquitto.url, 1)
    eventually(lambda: "Connected" in agent.output)
    mosquitto.process.crash()
    time.sleep(5)
    mosquitto.start()
    for process in agent, service.process:
        eventually(lambda process=process: process.output.count("Connected") == 2)
        assert process.output.count("efused") == 1, process.output
