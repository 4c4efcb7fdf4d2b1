"""Instruments that send one sample a line, over a serial port, TCP or UDP."""

import contextlib
import re
import socket
import threading
import time
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import msgspec

from wavetwin_edge.core.clock import Clock, find_time_columns
from wavetwin_edge.core.samples import EMPTY
from wavetwin_edge.core.settings import Port, Seconds
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.files import text
from wavetwin_edge.files.ordering import SecondSpreader
from wavetwin_edge.sources.base import Delivery, Name, Source
from wavetwin_edge.sources.line_readers import FieldLines, SentenceLines
from wavetwin_edge.sources.nmea import check_field

POLL = 0.1  # s

Receive = Callable[[], bytes]  # waits at most `POLL`, and may bring nothing


class _Lines(Source, frozen=True, kw_only=True):
    columns: tuple[str, ...] = ()  # the fields in order; "" skips one
    match: Annotated[str, msgspec.Meta(max_length=1000)] | None = None  # selects lines; its groups are the fields
    nmea: dict[Name, str] = msgspec.field(default_factory=dict)  # in place of `columns`: each one's sentence and field
    checksums: bool = True  # whether those sentences must have one
    delimiter: Annotated[str, msgspec.Meta(min_length=1, max_length=1)] = ","
    time: Clock = Clock()
    silence: Seconds = 30.0  # without a usable line, after which the connection is made anew

    def __post_init__(self) -> None:
        if bool(self.columns) == bool(self.nmea) or (self.nmea and self.match):
            raise ValueError("give either `columns`, with any `match`, or `nmea`")
        for field in self.nmea.values():
            check_field(field)
        try:
            groups = re.compile(self.match or "").groups
        except re.error as error:
            raise ValueError(f"match is no regular expression: {error}") from None
        if groups not in (0, len(self.columns)):
            raise ValueError(f"match has {groups} groups, but there are {len(self.columns)} columns")

    def expected_columns(self) -> list[str]:
        times = find_time_columns(self.columns, self.time, self.label()) if self.columns else []
        return [*self.nmea, *(name for place, name in enumerate(self.columns) if name and place not in times)]

    def connect(self) -> contextlib.AbstractContextManager[Receive]:
        raise NotImplementedError

    def may_join_midway(self) -> bool:
        return False

    def read(self, position: Any, tally: Tally, stop: threading.Event) -> Iterator[Delivery]:
        reader = (
            SentenceLines(self.nmea, self.checksums, self.label(), tally)
            if self.nmea
            else FieldLines(self.columns, self.delimiter, self.time, self.match, self.label(), tally)
        )
        spreader = SecondSpreader()
        with self.connect() as receive:
            yield Delivery(EMPTY)
            rest, heard, torn = b"", time.monotonic(), self.may_join_midway()
            while not stop.is_set():
                received = receive()
                *lines, rest = (rest + received).replace(b"\r", b"\n").split(b"\n")
                if torn and lines:
                    del lines[0]
                # A pause shows that the next byte begins a line.
                torn = torn and not lines and (bool(received) or bool(rest))
                if len(rest) > text.LONGEST_LINE:
                    tally.skip("stretches with no end of line", self.label())
                    rest, torn = b"", True
                if len(samples := reader.read([line.decode(errors="replace") for line in lines])):
                    heard = time.monotonic()
                    yield Delivery(samples if self.nmea else spreader.push(samples))
                elif time.monotonic() - heard > self.silence:
                    raise TimeoutError(f"no usable line for {self.silence:g} s")


class SerialLines(_Lines, frozen=True, tag="serial", kw_only=True):
    port: str
    baudrate: Annotated[int, msgspec.Meta(gt=0)] = 9600

    def label(self) -> str:
        return self.port

    def may_join_midway(self) -> bool:
        return True

    @contextlib.contextmanager
    def connect(self) -> Iterator[Receive]:
        import serial

        with serial.Serial(self.port, self.baudrate, timeout=POLL) as port:
            yield lambda: bytes(port.read(port.in_waiting or 1))


class TcpLines(_Lines, frozen=True, tag="tcp", kw_only=True):
    host: str
    port: Port

    def label(self) -> str:
        return f"{self.host}:{self.port}"

    @contextlib.contextmanager
    def connect(self) -> Iterator[Receive]:
        def receive() -> bytes:
            try:
                if received := link.recv(65536):
                    return received
            except TimeoutError:
                return b""
            raise ConnectionError("the instrument closed the connection")

        with socket.create_connection((self.host, self.port), timeout=5) as link:
            link.settimeout(POLL)
            yield receive


class UdpLines(_Lines, frozen=True, tag="udp", kw_only=True):
    listen: str  # this computer's address, or 0.0.0.0 for broadcasts
    port: Port

    def label(self) -> str:
        return f"UDP {self.listen}:{self.port}"

    @contextlib.contextmanager
    def connect(self) -> Iterator[Receive]:
        def receive() -> bytes:
            try:
                return link.recv(65536) + b"\n"  # a datagram ends its last line
            except TimeoutError:
                return b""

        with socket.socket(socket.AF_INET6 if ":" in self.listen else socket.AF_INET, socket.SOCK_DGRAM) as link:
            link.bind((self.listen, self.port))
            link.settimeout(POLL)
            yield receive
