"""The service under a fleet and under a backlog, and how soon its alarms come."""

import contextlib
import socket
import sys
import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

from pages import table
from performance.measuring import cpu_seconds, peak_megabytes, percentiles, repeated, scratch, seconds_ago
from performance.offline import STORM
from support.paths import PIER
from support.processes import Service, eventually, free_port
from support.servers import InfluxServer, Mosquitto
from support.trials import logged, pier
from wavetwin import simulate
from wavetwin_edge.core.samples import SECOND
from wavetwin_edge.transport.spool import Spool
from wavetwin_services.store import events, thinning
from wavetwin_services.store.database import Store, bytes_in_use, snapshot

SECONDS = 90  # of each load
SETTLING = 25  # s of them whose alarms are not timed, as every new twin then runs a trial
FLEETS = (100, 200, 300, 400, 600)
AS_IN_A_SITE = "allow_anonymous true\nset_tcp_nodelay true"
BENCHMARKS = Path(__file__).parents[1]
# Limits that nearly every wave passes, so that there are enough alarms for a percentile.
LIMITS = "".join(
    f'[limits.probe_{place}]\nquantity = "float_velocity"\ncritical = {speed}\n'
    f'side = "{"above" if speed > 0 else "below"}"\n'
    for place, speed in enumerate([0.02, 0.05, 0.08, 0.11, 0.14, -0.02, -0.04, -0.06, -0.08, -0.1])
)


class Probe:
    """A real agent that reads a pier's samples from a socket as they happen, and a watcher of its alarms in the API."""

    def __init__(self, processes):
        self._processes, self.file = processes, processes.folder / "probe.toml"
        self.file.write_text(PIER.read_text() + LIMITS)
        self._seen, self._record = defaultdict(list), logged(simulate(pier(), hs=0.7, tp=4.5, duration=600), 0)

    def start(self, broker):
        port, settings = free_port(), self._processes.folder / "edge.toml"
        source = f'type = "tcp"\nhost = "127.0.0.1"\nport = {port}\ncolumns = ["time", "encoder", "current"]'
        settings.write_text(f'id = "pier"\nspool = "spool"\nbroker.url = "{broker}"\n[[sources]]\n{source}\n')
        threading.Thread(target=self._measure, args=(socket.create_server(("127.0.0.1", port)),), daemon=True).start()
        self.agent = self._processes.start("wavetwin-edge", "run", settings)

    def _measure(self, listener):
        with contextlib.suppress(OSError), listener, listener.accept()[0] as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for stamp, *values in zip(self._record.time + seconds_ago(-1), *self._record.columns.values(), strict=True):
                time.sleep(max(stamp - time.time_ns(), 0) / SECOND)
                link.sendall(f"{stamp / SECOND:.2f},{values[0]},{values[1]}\n".encode())

    def watch(self, service, until, settling=0):
        """The delays from each event's first sample to the API's showing it, until a condition holds."""
        began = time.time_ns() + settling * SECOND
        while not until():
            for alarm in service.alarms(device="pier"):
                if alarm["kind"].startswith("probe_"):
                    known = self._seen[alarm["kind"]]
                    if not known or known[-1][0] != alarm["count"]:
                        known.append((alarm["count"], time.time_ns()))
            time.sleep(0.02)
        with snapshot(service.data) as db:
            found = [each for each in events.read(db, "pier", began) if each.kind in self._seen and each.start > began]
        # Each limit is passed once a wave, which is far longer than any delay.
        shown = [min((at for _, at in self._seen[each.kind] if at > each.start), default=None) for each in found]
        return [(at - each.start) / SECOND for at, each in zip(shown, found, strict=True) if at]


@dataclass
class Load:
    delays: list[float]
    lost: int
    behind: float  # s after the last sample, until all was estimated
    cpu: float  # cores
    threads: dict[str, float]
    megabytes: float


def _crowd(processes, broker, count):
    crowd = processes.start(
        sys.executable, "-m", "performance.crowd", "send", broker.port, count, SECONDS, cwd=BENCHMARKS
    )
    eventually(lambda: "sending" in crowd.output)
    return crowd


def _thread_times(process):
    """By each thread's name."""
    times = defaultdict(float)
    for thread in psutil.Process(process.pid).threads():
        with contextlib.suppress(OSError):
            name = Path(f"/proc/{process.pid}/task/{thread.id}/comm").read_text().strip()
            times[name] += thread.user_time + thread.system_time
    return times


def _load(count):
    with scratch() as processes:
        broker, influx, probe = (
            Mosquitto(processes, AS_IN_A_SITE).start(),
            InfluxServer(processes).start(),
            Probe(processes),
        )
        (folder := processes.folder / "devices").mkdir()
        for number in range(count):
            (folder / f"d{number}.toml").write_text(PIER.read_text().replace('id = "pier"', f'id = "d{number}"'))
        files = [probe.file, folder] if count else [probe.file]
        service = Service(processes, *files, "--influx", influx.url, broker=broker.url).start()
        probe.start(broker.url)
        crowd = _crowd(processes, broker, count)
        began, spent, threads = time.monotonic(), cpu_seconds(service.process), _thread_times(service.process)
        delays = probe.watch(service, lambda: crowd.poll() is not None, SETTLING)
        lasted, spent = time.monotonic() - began, cpu_seconds(service.process) - spent
        threads = {name: (total - threads[name]) / lasted for name, total in _thread_times(service.process).items()}

        def lacking(table="estimates"):
            with snapshot(service.data) as db:
                return (
                    count * SECONDS * 50
                    - db.execute(f"SELECT total(count) FROM {table} WHERE device != 'pier'").fetchone()[0]
                )

        ended = time.monotonic()
        eventually(lambda: not lacking() or time.monotonic() > ended + 60)
        behind, query = time.monotonic() - ended, "SELECT sum(samples) FROM estimates WHERE device != 'pier'"
        if count and not lacking():
            eventually(lambda: influx.query(query)[0]["sum"] == count * SECONDS * 50 or time.sleep(1))
        return Load(delays, int(lacking()), behind, spent / lasted, threads, peak_megabytes(service.process.pid))


def _bare(count):
    with scratch() as processes:
        broker, file = Mosquitto(processes, AS_IN_A_SITE).start(), processes.folder / "bare.sqlite"
        bare = processes.start(sys.executable, "-m", "performance.crowd", "store", broker.port, file, cwd=BENCHMARKS)
        crowd = _crowd(processes, broker, count)
        began, spent = time.monotonic(), cpu_seconds(bare)
        crowd.wait()
        return (cpu_seconds(bare) - spent) / (time.monotonic() - began)


def fleet() -> str:
    loads = {0: _load(0)}
    for count in FLEETS:
        loads[count] = load = _load(count)
        if load.lost or load.behind > 5 or np.percentile(load.delays, 99) > 2:
            break
    rows = [
        (
            count + 1,
            len(load.delays),
            percentiles(load.delays),
            load.lost,
            f"{load.behind:.1f} s",
            f"{load.cpu:.2f}",
            f"{load.megabytes:.0f} MB",
        )
        for count, load in loads.items()
    ]
    header = ["Devices", "Alarms", "Delay, median / 99th", "Samples lost", "Behind at the end", "Cores", "Memory"]
    load, bare = loads[FLEETS[0]], _bare(FLEETS[0])
    shares = ", ".join(
        f"{name} {share:.2f}"
        for name, share in sorted(load.threads.items(), key=lambda each: -each[1])
        if share >= 0.01
    )
    return (
        f"{table(header, rows)}\n\nAt {FLEETS[0]} devices the bare subscriber takes {bare:.2f} cores, and the service "
        f"{load.cpu / bare:.1f} times as much.\n"
        f"On one core it could store about {round(FLEETS[0] / bare, -2):.0f}. "
        f"The service's cores by thread: {shares}."
    )


def _bytes_in_use(store):
    with store.transaction() as db:
        return bytes_in_use(db)


def backlog() -> str:
    hours, hour = 6, logged(simulate(pier(), hs=[each / 3 for each in STORM], tp=6, duration=3600))
    with scratch() as processes:
        broker, influx, probe = (
            Mosquitto(processes, AS_IN_A_SITE).start(),
            InfluxServer(processes).start(),
            Probe(processes),
        )
        service = Service(processes, probe.file, "--influx", influx.url, broker=broker.url).start()
        with contextlib.closing(Spool(processes.folder / "spool", "pier")) as spool:
            for samples in repeated(hour, seconds_ago(3600 * hours + 10), hours):
                spool.append(samples, {})
        probe.start(broker.url)
        eventually(lambda: service.device("pier")["link"]["spooled"])
        began, stored, looked = time.monotonic(), [], [0.0]

        def is_done():
            if time.monotonic() - looked[0] < 0.5:
                return False
            looked[0], state = time.monotonic(), service.device("pier")
            if state["link"]["spooled"] < 500:
                stored.append(time.monotonic() - began)
            return stored and not state["catching_up"]

        delays = probe.watch(service, is_done)
        lasted = time.monotonic() - began
        service.process.stop()
        with contextlib.closing(Store(service.data)) as store, mock.patch.object(thinning, "RECENT", 0):
            recent = _bytes_in_use(store)
            while thinning.thin(store, "pier"):
                pass
            older = _bytes_in_use(store)
    rows = [
        ("Stored after", f"{stored[0]:.0f} s: {3600 * hours / stored[0]:.0f} times real time"),
        ("Estimated after", f"{lasted:.0f} s: {3600 * hours / lasted:.0f} times real time"),
        ("Live alarms meanwhile, median / 99th", f"{percentiles(delays)}, of {len(delays)}"),
        ("The store, for a device's latest day at 50 Hz", f"{recent / 1e6 * 24 / hours:.0f} MB"),
        ("For each earlier day, with its estimates rounded", f"{older / 1e6 * 24 / hours:.0f} MB"),
    ]
    return table(["", ""], rows)
