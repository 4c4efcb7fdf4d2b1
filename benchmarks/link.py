"""The agent's memory, and how soon estimates are current after an outage. Run: python benchmarks/link.py"""

import contextlib
import io
import itertools
import re
import socket
import sys
import tempfile
import threading
import time
from datetime import datetime
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.paths import PIER
from support.processes import Processes, Service, eventually, free_port
from support.servers import Mosquitto, RadioLink
from support.trials import logged, pier, stored, storm
from wavetwin_edge.link.spool import Spool

BACKLOG = 3600  # s
RATES = (8000, None)  # bytes a second that the link carries


def instrument(listener, samples):
    with contextlib.suppress(OSError), listener.accept()[0] as link:
        for encoder, current in itertools.cycle(zip(*samples.columns.values(), strict=True)):
            time.sleep(-time.time() % 0.02)
            link.sendall(f"{encoder},{current}\n".encode())


def lag(service):
    latest = service.device("pier")["time"]
    return time.time() - datetime.fromisoformat(latest).timestamp() if latest else float("inf")


def measure(processes, rate):
    broker, port = Mosquitto(processes).start(), free_port()
    service, radio = Service(processes, PIER, broker=broker.url).start(), RadioLink(broker.port)
    samples = logged(storm(pier(), BACKLOG), time.time_ns() - (BACKLOG + 10) * 10**9)
    with contextlib.closing(Spool(processes.folder / "spool", "pier")) as spool:
        spool.append(samples, {})
    settings = processes.folder / "edge.toml"
    source = f'type = "tcp"\nhost = "127.0.0.1"\nport = {port}\ncolumns = ["encoder", "current"]'
    settings.write_text(f'id = "pier"\nspool = "spool"\nbroker.url = "{radio.url}"\n[[sources]]\n{source}\n')
    radio.cut()
    threading.Thread(target=instrument, args=(socket.create_server(("127.0.0.1", port)), samples), daemon=True).start()
    agent = processes.start("wavetwin-edge", "run", settings)
    time.sleep(3.5)
    radio.rate, radio.is_up, began = rate, True, time.monotonic()
    eventually(lambda: lag(service) < 1)
    current, lags = time.monotonic() - began, []
    while service.device("pier")["link"]["spooled"] > 500 or service.device("pier")["catching_up"]:
        lags.append(lag(service))
        time.sleep(0.1)
    assert len(stored(service.data)) > len(samples)
    peak = int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{agent.pid}/status").read_text())[1]) / 1000
    radio.close()
    link = f"{8 * rate // 1000} kbit/s" if rate else "loopback"
    return f"| {link} | {current:.1f} s | {max(lags):.1f} s | {time.monotonic() - began:.0f} s | {peak:.0f} MB |"


if __name__ == "__main__":
    print("| Link | Current after | Oldest live estimate | Backlog estimated after | Agent's peak memory |")
    for rate in RATES:
        with tempfile.TemporaryDirectory() as folder:
            processes = Processes(Path(folder))
            try:
                print(measure(processes, rate))
            finally:
                with contextlib.redirect_stdout(io.StringIO()):
                    processes.end_all()
