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
from wavetwin_services.throttling import cores

SECONDS = 90  # of each load
SETTLING = 25  # s of them whose alarms are not timed, as every new twin then runs a trial
ON_TIME = 1.0  # s, for 99 % of alarms
FLEET_STEP, BARE_FLEET = 50, 300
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

    def watch(self, service, until, settling=0, pause=0.02):
        """The delays from each event's first sample to the API's showing it, until a condition holds."""
        began = time.time_ns() + settling * SECOND
        while not until():
            for alarm in service.alarms(device="pier"):
                if alarm["kind"].startswith("probe_"):
                    known = self._seen[alarm["kind"]]
                    if not known or known[-1][0] != alarm["count"]:
                        known.append((alarm["count"], time.time_ns()))
            time.sleep(pause)
        with snapshot(service.data) as db:
            found = [each for each in events.read(db, "pier", began) if each.kind in self._seen and each.start > began]
        # Each limit is passed once a wave, which is far longer than any delay.
        shown = [min((at for _, at in self._seen[each.kind] if at > each.start), default=None) for each in found]
        return [(at - each.start) / SECOND for at, each in zip(shown, found, strict=True) if at]


@dataclass
class Load:
    devices: int
    shards: int
    delays: list[float]
    lost: int
    behind: float  # s after the last sample, until all was estimated
    cpu: float  # cores
    megabytes: float

    @property
    def is_on_time(self):
        return bool(self.delays) and not self.lost and np.percentile(self.delays, 99) <= ON_TIME

    def row(self):
        delay = percentiles(self.delays) if self.delays else "none came"
        figures = f"{self.behind:.1f} s", f"{self.cpu:.2f}", f"{self.megabytes:.0f} MB"
        return self.devices, self.shards, len(self.delays), delay, self.lost, *figures


def _crowd(processes, broker, count):
    crowd = processes.start(
        sys.executable, "-m", "performance.crowd", "send", broker.port, count, SECONDS, cwd=BENCHMARKS
    )
    eventually(lambda: "sending" in crowd.output)
    return crowd


def _services(processes, broker, influx, probe, count, shards):
    """The first has the probe."""
    services, example = [], PIER.read_text()
    for shard in range(shards):
        (folder := processes.folder / f"shard{shard}" / "devices").mkdir(parents=True)
        for number in range(shard, count, shards):
            (folder / f"d{number}.toml").write_text(example.replace('id = "pier"', f'id = "d{number}"'))
        if shard == 0:
            (folder / "probe.toml").write_text(probe.file.read_text())
        site = folder.with_name("site.toml")
        site.write_text('devices = ["devices"]\ndata = "data"\n' + f'shard = "s{shard}"\n' * (shards > 1))
        service = Service(processes, site, "--influx", influx.url, broker=broker.url, data=folder.with_name("data"))
        services.append(service.start(wait=False))
    eventually(lambda: all(service.is_ready() for service in services), timeout=240)
    return services


def _estimated(service):
    with snapshot(service.data) as db:
        return db.execute("SELECT total(count) FROM estimates WHERE device != 'pier'").fetchone()[0]


def _load(count, shards=1):
    with scratch() as processes:
        broker, influx = Mosquitto(processes, AS_IN_A_SITE).start(), InfluxServer(processes).start()
        services = _services(processes, broker, influx, probe := Probe(processes), count, shards)
        probe.start(broker.url)
        crowd, sent = _crowd(processes, broker, count), count * SECONDS * 50
        began, spent = time.monotonic(), sum(cpu_seconds(each.process) for each in services)
        delays = probe.watch(services[0], lambda: crowd.poll() is not None, SETTLING, 0.1 if count else 0.02)
        ended, spent = time.monotonic(), sum(cpu_seconds(each.process) for each in services) - spent
        eventually(lambda: sum(map(_estimated, services)) == sent or time.monotonic() > ended + 60)
        behind, lost = time.monotonic() - ended, int(sent - sum(map(_estimated, services)))
        query = "SELECT sum(samples) FROM estimates WHERE device != 'pier'"
        if count and not lost:
            eventually(lambda: [row["sum"] for row in influx.query(query)] == [sent] or time.sleep(1))
        memory = sum(peak_megabytes(each.process.pid) for each in services)
        return Load(count + 1, shards, delays, lost, behind, spent / (ended - began), memory)


def _bare(count):
    with scratch() as processes:
        broker, file = Mosquitto(processes, AS_IN_A_SITE).start(), processes.folder / "bare.sqlite"
        bare = processes.start(sys.executable, "-m", "performance.crowd", "store", broker.port, file, cwd=BENCHMARKS)
        crowd = _crowd(processes, broker, count)
        began, spent = time.monotonic(), cpu_seconds(bare)
        crowd.wait()
        return (cpu_seconds(bare) - spent) / (time.monotonic() - began)


def _up_to_ceiling(count, shards):
    """Ever larger fleets, up to the first that is late."""
    loads = [_load(count, shards)]
    while loads[-1].is_on_time:
        loads.append(_load(count := count + FLEET_STEP, shards))
    return loads


def fleet() -> str:
    loads = [_load(0), *_up_to_ceiling(FLEET_STEP, 1)]
    loads += _up_to_ceiling(loads[-1].devices - 1, cores()) if cores() > 1 else []
    header = ["Devices", "Services", "Alarms", "Delay, median / 99th", "Samples lost", "Behind at the end", "Cores"]
    bare, most = _bare(BARE_FLEET), max((load.devices for load in loads if load.is_on_time), default=0)
    return (
        f"{table([*header, 'Memory'], map(Load.row, loads))}\n\n"
        f"For {BARE_FLEET} devices the bare subscriber takes {bare:.2f} cores, so on one core it could store about "
        f"{round(BARE_FLEET / bare, -1):.0f}.\nThe largest fleet on time is {most * bare / BARE_FLEET:.0%} of that."
    ).replace("%", " %")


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
