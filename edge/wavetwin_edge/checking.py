"""`wavetwin-edge check`: what each source gives now, and what is wrong. It stores and sends nothing."""

import math
import os
import shutil
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wavetwin_edge.agent import Settings, check_columns
from wavetwin_edge.core.samples import SECOND, Samples, iso
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.sources.base import Source
from wavetwin_edge.transport import protocol
from wavetwin_edge.transport.mqtt import Connection

CLOCKS_AGREE = 10.0  # s
PROBLEM = "  PROBLEM: "


class _Column:
    def __init__(self) -> None:
        self.count, self.first, self.last = 0, 0, 0
        self.latest, self.low, self.high = math.nan, math.inf, -math.inf

    def add(self, times: np.ndarray, values: np.ndarray) -> None:
        if len(values):
            self.first, self.last = self.first if self.count else int(times[0]), int(times[-1])
            self.latest, self.low, self.high = values[-1], min(self.low, values.min()), max(self.high, values.max())
            self.count += len(values)

    def __str__(self) -> str:
        rate = (
            f", {(self.count - 1) * SECOND / (self.last - self.first):.3g} a second" if self.last > self.first else ""
        )
        spread = "always the same" if self.low == self.high else f"from {self.low:.8g} to {self.high:.8g}"
        return f"{self.latest:<14.10g}{spread}{rate}" if self.count else "no value"


class _Probe:
    """Reads one source on a thread of its own."""

    def __init__(self, source: Source, stop: threading.Event) -> None:
        self._source, self._stop, self._tally = source, stop, Tally()
        self._columns = {name: _Column() for name in source.expected_columns()}
        self._problem, self._lead = "it has not answered", 0.0
        self.thread = threading.Thread(target=self._run, daemon=True)

    def _run(self) -> None:
        try:
            for delivery in self._source.read(None, self._tally, self._stop):
                check_columns(delivery.samples)
                self._problem = delivery.problem
                self._add(delivery.samples, delivery.fresh)
        except Exception as error:  # drivers raise all sorts
            self._problem = str(error) or type(error).__name__

    def _add(self, samples: Samples, is_fresh: bool) -> None:
        for name, values in samples.columns.items():
            self._columns.setdefault(name, _Column()).add(samples.time[~np.isnan(values)], values[~np.isnan(values)])
        if len(samples) and is_fresh:
            self._lead = (int(samples.time[-1]) - time.time_ns()) / SECOND

    def describe(self) -> Iterator[str]:
        yield f"Source {self._source.name or self._source.label()}"
        columns = dict(self._columns)
        width = max(map(len, columns), default=0) + 2
        yield from (f"  {name:<{width}}{column}" for name, column in columns.items())
        yield from (f"  {sentence}" for sentence in self._tally.sentences())
        empty = [name for name, column in columns.items() if not column.count]
        if self._problem:
            yield PROBLEM + self._problem
        elif len(empty) == len(columns):
            yield f"{PROBLEM}it is connected, but gave no value"
        elif empty:
            yield f"{PROBLEM}no value came for {', '.join(empty)}"
        if abs(self._lead) > CLOCKS_AGREE:
            newest, side = max(each.last for each in columns.values()), "ahead of" if self._lead > 0 else "behind"
            yield f"{PROBLEM}its newest time, {iso(newest)}, is {abs(self._lead):.0f} s {side} this computer's clock"


def check_agent(settings: Settings, seconds: float) -> list[str]:
    """Lines to print. Those about what is wrong begin with `PROBLEM`."""
    stop = threading.Event()
    probes = [_Probe(source, stop) for source in settings.ready_sources()]
    broker = Connection(
        settings.broker, [protocol.topic(settings.id, "ack")], lambda: None, lambda *_: None, is_source=True
    )
    broker.start()
    for probe in probes:
        probe.thread.start()
    time.sleep(seconds)
    lines = [line for probe in probes for line in probe.describe()]
    lines += [f"Broker {settings.broker.url}", f"{PROBLEM}it {broker.problem}" if broker.problem else "  connected"]
    stop.set()
    broker.stop()
    for probe in probes:
        probe.thread.join(2)  # a PLC has few sessions, and frees one at once only if it is closed
    return [*lines, f"Spool {settings.spool}", _spool_state(settings.spool)]


def _spool_state(folder: Path) -> str:
    nearest = next(each for each in (folder.absolute(), *folder.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        return f"{PROBLEM}this user cannot write in {nearest}"
    return f"  {shutil.disk_usage(nearest).free / 1e9:.1f} GB free"
