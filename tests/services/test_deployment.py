"""A site from `wavetwin init`, on a real Mosquitto, and the files that run it in containers."""

import contextlib
import json
import os
import signal
import subprocess

import httpx
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.paths import BREAKWATER, MUTRIKU, PIER, ROOT
from support.processes import BIN, Processes, Service, command, eventually, free_port, is_open, run
from support.servers import program
from support.trials import breakwater, logged, pier, stored, storm, write_csv


@pytest.fixture
def site(tmp_path):
    folder, port = tmp_path / "my site", free_port()
    run("wavetwin", "init", folder, "--mqtt-port", port)
    return folder, port


def start_broker(processes, folder, port):
    broker = processes.start(program("mosquitto", "mosquitto"), "-c", folder / "mosquitto/mosquitto.conf")
    eventually(lambda: is_open(port), 30)
    return broker


def compose(folder):
    arguments = "--env-file", folder / "compose.env", "--profile", "demo", "config", "--format", "json"
    return json.loads(run("docker-compose", *arguments, cwd=ROOT).stdout)["services"]


@contextlib.contextmanager
def logged_in(folder, port, name, password_file):
    client = Client(CallbackAPIVersion.VERSION2)
    client.topics = []
    client.on_message = lambda _client, _data, message: client.topics.append(message.topic)
    client.username_pw_set(name, (folder / password_file).read_text().strip())
    client.tls_set(folder / "ca.crt")
    client.connect("127.0.0.1", port)
    client.loop_start()
    eventually(client.is_connected, 30)
    client.subscribe("wavetwin/#", 1)
    client.publish("nowhere", qos=1).wait_for_publish()  # so the subscription is in place
    yield client
    client.loop_stop()


@pytest.mark.slow
def test_a_device_added_with_one_command_can_write_only_its_own_topics(processes, site):
    folder, port = site
    broker = start_broker(processes, folder, port)
    run("wavetwin", "add", folder, MUTRIKU)
    assert "already has" in run("wavetwin", "add", folder, MUTRIKU, status=2).stderr
    assert "not empty" in run("wavetwin", "init", folder, status=2).stderr
    broker.send_signal(signal.SIGHUP)
    eventually(lambda: "Reloading" in broker.output, 30)
    with (
        logged_in(folder, port, "_service", "secrets/broker") as service,
        logged_in(folder, port, "mutriku", "agents/mutriku/password") as device,
    ):
        for topic in "pier/data", "pier/json", "pier/ack", "mutriku/ack", "mutriku/alarms", "mutriku/json":
            device.publish(f"wavetwin/{topic}", b"{}", qos=1).wait_for_publish()
        assert eventually(lambda: service.topics, 30) == ["wavetwin/mutriku/json"]
        for topic in "pier/ack", "mutriku/ack":
            service.publish(f"wavetwin/{topic}", qos=1).wait_for_publish()
        assert eventually(lambda: device.topics, 30) == ["wavetwin/mutriku/ack"]
    assert {path.stat().st_mode & 0o077 for path in (folder, *(folder / "mosquitto").iterdir())} == {0}


def test_only_the_devices_reach_the_broker_by_its_public_name(tmp_path):
    run("wavetwin", "init", folder := tmp_path / "site", PIER, "--host", "twin.example.org")
    run("wavetwin", "add", folder, MUTRIKU)
    assert "mqtts://127.0.0.1:8883" in (folder / "site.toml").read_text()
    assert "mqtts://twin.example.org:8883" in (folder / "agents/mutriku/edge.toml").read_text()


def test_systemd_accepts_the_units(tmp_path):
    for unit in (ROOT / "deploy/systemd").iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/wavetwin/bin", str(BIN)))
    checked = run(program("systemd-analyze", "systemd"), "verify", *tmp_path.glob("*.service"))
    assert "wavetwin" not in checked.stdout + checked.stderr


@pytest.mark.heavy
def test_the_compose_file_and_the_dockerfile_pass_their_validators(site):
    run("hadolint", ROOT / "deploy/Dockerfile")
    for name, service in compose(site[0]).items():
        assert service["restart"] == "unless-stopped"
        assert "build" in service or service["image"].rpartition(":")[2].count(".") == 2
        assert "healthcheck" in service or name == "demo"
        assert all(os.path.exists(each["source"]) for each in service["volumes"] if each["type"] == "bind")  # noqa: PTH110
    without_secrets = subprocess.run(
        command("docker-compose", "config", "-q"), cwd=ROOT, capture_output=True, text=True
    )
    assert without_secrets.returncode != 0
    assert "required variable" in without_secrets.stderr


@pytest.mark.slow
def test_the_containers_commands_run_on_a_host_with_that_site(processes, site, influx, tmp_path):
    (folder, port), http_port = site, free_port()
    start_broker(processes, folder, port)
    here = {
        "/site/": f"{folder}/",
        "=/data": f"={tmp_path}/data",
        "0.0.0.0": "127.0.0.1",
        "8080": str(http_port),
        "mosquitto:8883": f"127.0.0.1:{port}",
        "http://influxdb:8086": influx.url,
    }

    def on_host(words):
        for inside, outside in here.items():
            words = [word.replace(inside, outside) for word in words]
        return words

    services = compose(folder)
    processes.start("wavetwin", *on_host(services["wavetwin"]["command"]), env=services["wavetwin"]["environment"])
    check = command(*on_host(services["wavetwin"]["healthcheck"]["test"][1:]))
    eventually(lambda: subprocess.run(check, capture_output=True).returncode == 0, 240)
    demo = processes.start("wavetwin", *on_host(services["demo"]["command"]))
    eventually(lambda: len(influx.query("SELECT count(samples) FROM estimates GROUP BY device")) == 2)
    assert demo.stop() == 0

    agent, log = folder / "agents/pier/edge.toml", write_csv(tmp_path / "logger.csv", logged(storm(pier(), 2)))
    agent.write_text(
        agent.read_text()
        .replace("/var/lib/wavetwin-edge", "spool")
        .replace("/var/log/logger/*.csv", str(log))
        .replace("localhost", "127.0.0.1")
    )
    processes.start("wavetwin-edge", "run", agent)
    eventually(lambda: stored(tmp_path / "data").time[0] == logged(storm(pier(), 2)).time[0])
    url, login = (
        f"http://127.0.0.1:{http_port}/api/devices",
        ("viewer", (folder / "secrets/viewer").read_text().strip()),
    )
    assert (httpx.get(url, trust_env=False).status_code, httpx.get(url, auth=login, trust_env=False).status_code) == (
        401,
        200,
    )


@pytest.mark.slow
def test_two_shards_share_a_broker_and_an_influxdb(mosquitto, influx, tmp_path):
    with contextlib.ExitStack() as stack:
        shards = []
        for name, file in ("north", PIER), ("south", BREAKWATER):
            (folder := tmp_path / name).mkdir()
            (folder / "site.toml").write_text(f'devices = ["{file}"]\ndata = "data"\nshard = "{name}"\n')
            stack.callback((processes := Processes(folder)).end_all)
            shards.append(
                Service(processes, folder / "site.toml", "--influx", influx.url, broker=mosquitto.url).start()
            )
        for shard, file, device in zip(shards, (PIER, BREAKWATER), (pier(), breakwater()), strict=True):
            shard.send(file, write_csv(tmp_path / f"{device.id}.csv", logged(storm(device, 10))))
        eventually(lambda: len(influx.query("SELECT count(samples) FROM estimates GROUP BY device")) == 2)
        assert [shard.get("/healthz")["set_aside"] for shard in shards] == [{}, {}]
