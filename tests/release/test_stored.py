"""What users stored with a release opens whole."""

import getpass
import json
import re

import httpx
import polars as pl
import pytest

from release import surface
from support.processes import Service, eventually, free_port, is_open, run
from support.servers import program
from wavetwin import Twin, load_device, simulate


def test_its_store_opens_whole_and_its_spool_continues_that_record(promised, sources, stored, processes):
    service = Service(processes, sources / "examples/counterweight.toml").start()
    _assert_whole(promised, surface.record_digests(_as_stored(service.export("pier"))), surface.stored_answers(service))

    source = '[[sources]]\ntype = "file"\npath = "none"\n'
    (stored / "edge.toml").write_text(f'id = "pier"\nspool = "unsent"\n[broker]\nurl = "{service.broker}"\n{source}')
    processes.start("wavetwin-edge", "run", stored / "edge.toml")
    eventually(lambda: service.device("pier")["link"]["spooled"] == 0)
    exported, whole = service.export("pier"), pl.concat(pl.read_csv(stored / f"{n}.csv") for n in ("stored", "spooled"))
    assert pl.read_csv(exported / "samples.csv").equals(whole)
    assert pl.read_csv(exported / "estimates.csv")["time"].equals(whole["time"])


@pytest.mark.since("0.2")
def test_its_rounded_estimates_logbook_limits_and_latched_alarm_open_whole(promised, sources, stored, processes):
    service = Service(processes, sources / "examples/moored-buoy.toml", data=stored / "operated").start()
    digests = surface.record_digests(_as_stored(service.export("moored-buoy")), ("samples", "estimates", "events"))
    _assert_whole(promised["operated"], digests, surface.operated_answers(service))


@pytest.mark.since("0.2")
def test_its_packed_coefficients_are_read_as_it_read_them(promised, stored):
    device = load_device(stored / "site/devices/moored-buoy.toml")
    assert surface.packed_arrays(device.hydrodynamics.packed) == promised["packed"]


@pytest.mark.since("0.2")
def test_its_saved_twins_are_taken_over_in_their_mode_and_no_open_event_is_lost(promised, sources, stored):
    for name, (example, mode, time, keys) in promised["twins"].items():
        twin = Twin(device := load_device(sources / f"examples/{example}.toml"))
        ended = twin.take_over((stored / "twins" / name).read_bytes())
        assert (twin.mode, twin.time) == (mode, time), name
        trial = simulate(device, hs=1, tp=7, duration=1, rate=10)
        update = twin.update(trial.time + time + 10**8, device.to_si(trial.columns))
        assert {*map(tuple, keys)} <= {event.key for event in ended + update.events}, name


def _assert_whole(promised, digests, answers):
    assert [name for name, digest in promised["digests"].items() if digests.get(name) != digest] == []
    answers = json.loads(json.dumps(answers))
    for name, released in promised["answers"].items():
        assert released, name
        assert [each for each in released if not any(_has(now, each) for now in answers[name])] == [], name


def _as_stored(export):
    """A twin whose model has changed starts afresh, which ends at the last sample the events that were open."""
    last = pl.read_csv(export / "samples.csv", infer_schema=False)["time"][-1]
    events = pl.read_csv(export / "events.csv", infer_schema=False)
    events.with_columns(pl.col("end").replace(last, None)).write_csv(export / "events.csv")
    return export


def _has(today, released):
    """An object may have gained keys."""
    return released.items() <= today.items() if isinstance(released, dict) else released == today


@pytest.mark.slow
def test_its_site_runs_with_its_own_broker_logins_and_agent_and_takes_another_device(sources, stored, processes):
    site, mqtt_port, port = stored / "site", free_port(), free_port()
    for path in site / "site.toml", site / "agents/pier/edge.toml", site / "mosquitto/mosquitto.conf":
        text = path.read_text().replace("8883", str(mqtt_port)).replace("localhost", "127.0.0.1")
        text = text.replace("/var/lib/wavetwin-edge", "spool").replace("/var/log/logger/*", str(stored / "stored"))
        text = re.sub(r"/\S*/site/", f"{site}/", re.sub(r"(?m)^user .*", f"user {getpass.getuser()}", text))
        path.write_text(text)
    devices = len(list((site / "devices").iterdir()))
    run("wavetwin", "add", site, sources / "examples/owc.toml")
    processes.start(program("mosquitto", "mosquitto"), "-c", site / "mosquitto/mosquitto.conf")
    service = processes.start("wavetwin", "serve", site / "site.toml", "--port", port)
    processes.start("wavetwin-edge", "run", site / "agents/pier/edge.toml")
    eventually(lambda: "Serving" in service.output and is_open(port), 240)
    login = "operator", (site / "secrets/operator").read_text().strip()
    with httpx.Client(base_url=f"http://127.0.0.1:{port}/api", auth=login, timeout=30, trust_env=False) as http:
        eventually(lambda: "wire_slack" in [alarm["kind"] for alarm in http.get("/alarms").json()])
        assert len(http.get("/devices").json()) == devices + 1
