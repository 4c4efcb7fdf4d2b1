"""The demo: the example devices in a rising sea."""

import contextlib
import functools
import logging
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np

from wavetwin import Device, Trial, simulate
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.simulation import describe_failures, possible_failures, read_failures
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import MINUTE, Samples, iso
from wavetwin_edge.send import stream
from wavetwin_edge.transport.mqtt import Broker
from wavetwin_edge.transport.spool import Spool
from wavetwin_edge.transport.uplink import Uplink
from wavetwin_services.demo import DEVICE_FILES
from wavetwin_services.formatting import amount
from wavetwin_services.runtime.precompile import precompile
from wavetwin_services.runtime.service import Service
from wavetwin_services.site.device_files import open_devices
from wavetwin_services.site.settings import Site
from wavetwin_services.store import events
from wavetwin_services.web.server import serving_for_a_while

DURATION = 3600.0  # s, after which the simulation starts again
# The storm's share of its full height, every half minute: it builds at once, then comes and goes.
STORM = np.resize([0.6, 1.0, 1.0, 0.9, 0.7, 0.5, 0.4, 0.35, 0.35, 0.4, 0.5, 0.6, 0.75, 0.9, 1.0, 0.7], 121)
SEAS = {"pier": (2.2, 6.0, 50.0), "breakwater": (3.4, 9.0, 10.0)}  # full height in m, period in s, sampling in Hz

log = logging.getLogger(__name__)


def assign_failures(devices: Sequence[Device], fail: Sequence[str]) -> dict[str, list[str]]:
    """By device id. Each failure goes to the first device that has the part."""
    assigned: dict[str, list[str]] = {device.id: [] for device in devices}
    for text in fail:
        able = [device for device in devices if text.partition("@")[0] in possible_failures(device)]
        if not able:
            choices = ". ".join(map(describe_failures, devices))
            raise InputError(f"--fail {text}: no device of the demo has that failure. {choices}")
        assigned[able[0].id].append(text)
        try:
            read_failures(able[0], assigned[able[0].id], DURATION)
        except ValueError as error:
            raise InputError(f"--{error}") from None
    return assigned


def storm(device: Device, fail: Sequence[str] = ()) -> Trial:
    height, period, rate = SEAS[device.id]
    return simulate(device, hs=(height * STORM).tolist(), tp=period, duration=DURATION, seed=5, rate=rate, fail=fail)


def play(device: Device, trial: Trial, broker: Broker, spool: Path, stop: threading.Event) -> None:
    """Send a trial through a real agent as if it were happening now, over and over."""
    with Uplink(device.id, broker, Spool(spool, device.id)) as uplink:
        while not stop.is_set():
            now = time.time_ns() // 10**6 * 10**6
            stream([Samples(trial.time + now, trial.columns)], uplink, 1.0, "demo", stop)
            stop.wait(10)  # long enough for the twin to take the next round as a new record


def run_demo(port: int, mqtt_port: int | None, fail: Sequence[str]) -> None:
    devices = [file.device for file in open_devices(DEVICE_FILES)]
    failures = assign_failures(devices, fail)
    precompile(devices, simulators=True)
    with contextlib.ExitStack() as stack:
        service = stack.enter_context(serving_for_a_while(DEVICE_FILES, port, mqtt_port, retention_days=0.25))
        for device, trial in [(file.device, storm(file.device, failures[file.device.id])) for file in service.files]:
            agent = functools.partial(play, device, trial, service.broker, service.site.data / "spool")
            stack.enter_context(service.background(f"simulated {device.id}", agent))
        stack.enter_context(service.background("narrator", functools.partial(_narrate, service)))
        log.info(
            "Two simulated devices are sending, and the sea is building. Open that address. Ctrl-C stops everything."
        )
        for name, texts in failures.items():
            if texts:
                log.info("To come on %s: %s", name, ", ".join(texts))
        service.wait()


def send_demo(site: Site, fail: Sequence[str]) -> None:
    """Only the devices, for a service that runs elsewhere."""
    if site.broker is None:
        raise InputError("the site file has no [broker] table")
    stop, devices = threading.Event(), [file.device for file in open_devices(DEVICE_FILES)]
    failures = assign_failures(devices, fail)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool, contextlib.suppress(KeyboardInterrupt):
        try:
            agents = [
                pool.submit(play, device, storm(device, failures[device.id]), site.broker, Path(folder), stop)
                for device in devices
            ]
            next(as_completed(agents)).result()
        finally:
            stop.set()


def _narrate(service: Service, stop: threading.Event) -> None:
    told: set[tuple[str, int, str, str, bool]] = set()
    while not stop.wait(0.5):
        with service.store.view() as db:
            for device, pipeline in service.worker.pipelines.items():
                rules = (rule for rule in pipeline.rules if rule.priority != "advisory")
                units = {rule.kind: pipeline.units[rule.quantity] for rule in rules}
                for event in events.read(db, device, pipeline.head - MINUTE):  # within which it may be withdrawn
                    # A fault may never end, so it is told at its start.
                    is_fault = event.kind in (*FAILURES, "sensor_fault", "setup_error")
                    is_due = is_fault or (event.end is not None and event.kind in units)
                    if is_due and (key := (device, *event.key, event.withdrawn)) not in told:
                        told.add(key)
                        said = f"{event.sensor} {event.detail}" if is_fault else amount(event.peak, units[event.kind])
                        said = "withdrawn" if event.withdrawn else said.strip()
                        log.info("%s  %-10s  %-20s  %s", iso(event.start), device, event.kind, said)
