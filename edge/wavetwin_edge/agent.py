"""`wavetwin-edge run`: every source on its own thread, and one thread that spools and sends."""

import contextlib
import logging
import math
import queue
import sqlite3
import threading
import time
from pathlib import Path
from typing import Annotated, Any

import msgspec

from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import Samples, merge
from wavetwin_edge.core.settings import DeviceId, Table, Wait
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.sources.base import Delivery, Source
from wavetwin_edge.sources.gateway import GatewayJson, Sparkplug, Subscribing
from wavetwin_edge.sources.growing_file import GrowingFile
from wavetwin_edge.sources.lines import SerialLines, TcpLines, UdpLines
from wavetwin_edge.sources.modbus import ModbusRtu, ModbusTcp
from wavetwin_edge.sources.opcua import OpcUa
from wavetwin_edge.transport.mqtt import Broker
from wavetwin_edge.transport.protocol import LONGEST_NAME, MOST_COLUMNS
from wavetwin_edge.transport.spool import DEFAULT_LIMIT, Spool
from wavetwin_edge.transport.uplink import Uplink

REFUSALS_SHOWN = 600.0  # s after the last
FIRST_RETRY, LONGEST_RETRY = 0.5, 10.0  # s

log = logging.getLogger(__name__)


class Settings(Table, frozen=True):
    id: DeviceId
    spool: Path
    broker: Broker
    sources: Annotated[
        list[GrowingFile | SerialLines | TcpLines | UdpLines | ModbusTcp | ModbusRtu | OpcUa | GatewayJson | Sparkplug],
        msgspec.Meta(min_length=1, max_length=32),
    ]
    spool_limit_mb: Annotated[float, msgspec.Meta(gt=0, le=1e9)] = DEFAULT_LIMIT / 1e6
    source_lag: Wait = 1.0

    def __post_init__(self) -> None:
        names = [source.name or source.label() for source in self.sources]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"two sources are called {twice!r}; give each a name")

    def ready_sources(self) -> list[Source]:
        """With the agent's own broker for those that subscribe and name no other."""
        return [
            msgspec.structs.replace(each, broker=each.broker or self.broker) if isinstance(each, Subscribing) else each
            for each in self.sources
        ]


def check_columns(samples: Samples) -> None:
    if len(samples.columns) > MOST_COLUMNS or any(len(name) > LONGEST_NAME for name in samples.columns):
        raise InputError(
            f"more than {MOST_COLUMNS} columns, or a name of over {LONGEST_NAME} characters; set `columns`"
        )


class _Reader:
    """Runs one source, and tries it again for as long as it fails."""

    def __init__(self, source: Source, uplink: Uplink, stop: threading.Event) -> None:
        self.name = (source.name or source.label())[-150:]
        self.deliveries: queue.Queue[Delivery] = queue.Queue(2000)
        self.drained = threading.Event()
        self._source, self._problems, self._stop = source, uplink.problems, stop
        self._position: Any = uplink.spool.note(f"source {self.name}")
        self._tally = Tally()
        self._told = 0
        self._refusals, self._refused = uplink.refusals, -math.inf

    def run(self) -> None:
        pause = 0.0
        while not self._stop.wait(pause):
            try:
                for delivery in self._source.read(self._position, self._tally, self._stop):
                    self._deliver(delivery)
                    pause = 0.0
            except Exception as error:  # drivers raise all sorts, and none may end the agent
                self._report(str(error) or type(error).__name__)
                pause = min(max(2 * pause, FIRST_RETRY), LONGEST_RETRY)

    def _report(self, problem: str) -> None:
        if problem and self._problems.get(self.name) != problem:
            log.warning("Source %s: %s. Trying again.", self.name, problem)
            self._problems[self.name] = problem
        elif not problem and self.name in self._problems:
            del self._problems[self.name]
            log.info("Source %s works again", self.name)

    def tell_of_refusals(self) -> None:
        """In the log ever more rarely, and in the heartbeat for as long as they go on."""
        tally = Tally(dict(self._tally.skipped), list(self._tally.warnings))  # its own thread goes on adding
        if (count := sum(each for each, _ in tally.skipped.values()) + len(tally.warnings)) > self._told:
            if count.bit_length() > self._told.bit_length():
                log.warning("Source %s: %s", self.name, "; ".join(tally.sentences()))
            self._told, self._refused, self._refusals[self.name] = count, time.monotonic(), "; ".join(tally.sentences())
        elif time.monotonic() - self._refused > REFUSALS_SHOWN:
            self._refusals.pop(self.name, None)

    def _deliver(self, delivery: Delivery) -> None:
        check_columns(delivery.samples)
        self._report(delivery.problem)
        if len(delivery.samples):
            self._position = delivery.position
            self.drained.clear()
            self.deliveries.put(delivery)
            if not delivery.fresh:  # a file can wait, and must not fill the memory
                self.drained.wait()


def run_agent(settings: Settings, stop: threading.Event) -> None:
    """Until `stop`, Ctrl-C or SIGTERM."""
    spool = Spool(settings.spool, settings.id, int(settings.spool_limit_mb * 1e6))
    with Uplink(
        settings.id, settings.broker, spool, settings.source_lag if len(settings.sources) > 1 else 0.0
    ) as uplink:
        readers = [_Reader(source, uplink, stop) for source in settings.ready_sources()]
        for reader in readers:
            threading.Thread(target=reader.run, name=reader.name, daemon=True).start()
        held: dict[_Reader, list[Delivery]] = {reader: [] for reader in readers}
        with contextlib.suppress(KeyboardInterrupt):
            while not stop.is_set():
                for reader in readers:
                    reader.tell_of_refusals()
                try:
                    uplink.pump(0.0 if _spool(held, uplink) else uplink.interval)
                    uplink.problems.pop("spool", None)
                except sqlite3.OperationalError as error:
                    if "spool" not in uplink.problems:
                        log.error("The spool cannot be written: %s", error)
                    uplink.problems["spool"] = str(error)
                    time.sleep(uplink.interval)
                    with contextlib.suppress(sqlite3.OperationalError):
                        uplink.pump(1.0)
        stop.set()
        _spool(held, uplink)


def _spool(held: dict[_Reader, list[Delivery]], uplink: Uplink) -> bool:
    """Write what the sources have brought; what cannot be written stays held. True if one of them is behind."""
    behind = False
    for reader, deliveries in held.items():
        if not deliveries:
            deliveries += [reader.deliveries.get() for _ in range(reader.deliveries.qsize())]
        if deliveries:
            samples, last = merge([delivery.samples for delivery in deliveries]), deliveries[-1]
            notes = {} if last.position is None else {f"source {reader.name}": last.position}
            uplink.add(samples, notes, fresh=last.fresh)
            behind |= not last.fresh
            deliveries.clear()
        if reader.deliveries.empty():
            reader.drained.set()
    return behind
