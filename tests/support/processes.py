import itertools
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx

from support.paths import PIER

BIN = Path(sys.executable).parent
# Below the range that the system hands out, and apart for each test worker, so that a restart gets its port back.
_ports = itertools.cycle(range(base := 12000 + os.getpid() % 60 * 300, base + 300))


def free_port():
    for port in _ports:
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port
    raise AssertionError


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(condition, timeout=120):
    """Waits for a true result. The timeout is only there to end a test that hangs."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def command(name, *arguments):
    return [str(BIN / name if (BIN / name).exists() else name), *map(str, arguments)]


def run(name, *arguments, status=0, env=None, cwd=None, timeout=500):
    result = subprocess.run(
        command(name, *arguments),
        capture_output=True,
        text=True,
        timeout=timeout,
        env={**os.environ, **(env or {})},
        cwd=cwd,
    )
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result


class Process(subprocess.Popen):
    log: Path

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def crash(self):
        self.kill()
        self.wait()

    def stop(self):
        self.terminate()
        return self.wait(30)


class Processes:
    """Starts processes with their output in files, and ends them after the test."""

    def __init__(self, folder):
        self.folder, self._started = folder, []

    def start(self, name, *arguments, env=None, **options):
        log = self.folder / f"{len(self._started):02}-{Path(name).name}.log"
        with log.open("wb") as file:
            process = Process(
                command(name, *arguments),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                env={**os.environ, **(env or {})},
                **options,
            )
        process.log = log
        self._started.append(process)
        return process

    def end_all(self):
        for process in reversed(self._started):
            process.crash()
            print(f"--- {process.log.name}\n{process.output[-2500:]}")  # shown if the test failed


def start_agent(processes, record, broker, speed, env=None):
    """A `wavetwin-edge send` of the pier's record, left running."""
    options = "--broker", broker, "--spool", processes.folder / "spool", "--speed", speed
    return processes.start("wavetwin-edge", "send", PIER, record, *options, env=env)


class Service:
    """A real `wavetwin serve`."""

    def __init__(self, processes, *arguments, broker=None, env=None, data=None):
        self._processes, self._env, self.port = processes, env, free_port()
        self.data, mqtt_port = data or processes.folder / "data", free_port()
        self.broker = broker or f"mqtt://127.0.0.1:{mqtt_port}"
        link = ["--broker", broker] if broker else ["--mqtt-port", mqtt_port]
        self._arguments = [*arguments, "--data", self.data, "--port", self.port, *link]
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=30, trust_env=False)

    def start(self, wait=True, **options):
        self.process = self._processes.start("wavetwin", "serve", *self._arguments, env=self._env, **options)
        if wait:
            eventually(self.is_ready, timeout=240)
        return self

    def get(self, path, **parameters):
        return self.http.get(path, params=parameters).json()

    def alarms(self, **wanted):
        return [alarm for alarm in self.get("/api/alarms") if wanted.items() <= alarm.items()]

    def send(self, device_file, record):
        options = "--broker", self.broker, "--spool", self._processes.folder / "spool", "--speed", 0
        run("wavetwin-edge", "send", device_file, record, *options, env=self._env, timeout=3600)

    def device(self, name):
        return next(device for device in self.get("/api/devices") if device["id"] == name)

    def export(self, device):
        out = self._processes.folder / "export"
        run("wavetwin", "export", "--data", self.data, "--device", device, "--out", out)
        return out

    def is_ready(self):
        assert self.process.poll() is None, self.process.output
        try:
            return self.http.get("/healthz").status_code == 200
        except httpx.TransportError:
            return False
