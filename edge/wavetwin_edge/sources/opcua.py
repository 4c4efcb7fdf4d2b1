"""Subscribing to a PLC's OPC UA server."""

import asyncio
import contextlib
import logging
import math
import re
import threading
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.samples import SECOND
from wavetwin_edge.core.settings import Seconds
from wavetwin_edge.core.stamps import nanoseconds
from wavetwin_edge.core.tally import Tally
from wavetwin_edge.sources.base import Delivery, Name, Source, extra
from wavetwin_edge.sources.changes import Change, Changes
from wavetwin_edge.transport.mqtt import secret
from wavetwin_edge.transport.protocol import MOST_COLUMNS

POLL, PULSE = 0.05, 1.0  # s between deliveries, and between looks at the server's clock
PUBLISHING = 0.1  # s in which the server gathers changes
QUEUE = 1000  # changes of a node that the server keeps between two publications
TIMEOUT = 4.0  # s
CURRENT_TIME = "i=2258"  # the node of every server's clock


class OpcUa(Source, frozen=True, tag="opcua", kw_only=True):
    url: Annotated[str, msgspec.Meta(pattern=r"^opc\.tcp://[^@\s]+$")]
    nodes: Annotated[dict[Name, str], msgspec.Meta(min_length=1, max_length=MOST_COLUMNS)]  # each column's node id
    interval: Seconds = 0.02  # at which the server samples
    username: str | None = None
    password_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    server_cert_file: Path | None = None
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"

    def __post_init__(self) -> None:
        if len({each is None for each in (self.cert_file, self.key_file, self.server_cert_file)}) > 1:
            raise ValueError("a secure connection needs all of cert_file, key_file and server_cert_file")
        for name, node in self.nodes.items():
            if not re.fullmatch(r"(ns=\d+;|nsu=[^;]+;)?(i=\d+|[sgb]=.+)", node):
                raise ValueError(f'nodes.{name} = {node!r} is no node id, such as "ns=2;s=Load"')

    def label(self) -> str:
        return self.url

    def expected_columns(self) -> list[str]:
        return list(self.nodes)

    def read(self, position: Any, tally: Tally, stop: threading.Event) -> Iterator[Delivery]:
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it would repeat at every retry what is reported once
        session = _Session(extra("asyncua", "opcua").Client(self.url, timeout=TIMEOUT), tally, self.label())
        with asyncio.Runner() as runner:
            try:
                runner.run(self._secure(session.client))
                runner.run(session.open(self.nodes, self.interval))
                while not stop.is_set():
                    yield runner.run(session.next_delivery())
            except TimeoutError:
                raise TimeoutError(f"the server did not answer within {TIMEOUT:g} s") from None
            finally:
                with contextlib.suppress(Exception):
                    runner.run(session.client.disconnect())

    async def _secure(self, client: Any) -> None:
        if self.username:
            client.set_user(self.username)
            client.set_password(secret("WAVETWIN_OPCUA_PASSWORD", self.password_file) or "")
        if not (self.cert_file and self.key_file and self.server_cert_file):
            return
        from asyncua.crypto import security_policies, uacrypto
        from cryptography import x509

        try:  # a server refuses a client that does not call itself what its certificate does
            names = (await uacrypto.load_certificate(self.cert_file)).extensions.get_extension_for_class(
                x509.SubjectAlternativeName
            )
            client.application_uri = names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
        except (x509.ExtensionNotFound, IndexError, ValueError):
            raise InputError(f"{self.cert_file} is no certificate with an application URI") from None
        policy = getattr(security_policies, f"SecurityPolicy{self.policy}")
        await client.set_security(policy, self.cert_file, self.key_file, server_certificate=self.server_cert_file)


class _Session:
    """One connection. asyncua calls the two methods that end in `notification`."""

    def __init__(self, client: Any, tally: Tally, source: str) -> None:
        self.client, self._tally, self._source = client, tally, source
        self._columns: dict[Any, list[str]] = {}  # by node
        self._problems: dict[str, str] = {}  # by column
        self._changes, self._arrived = Changes(), list[Change]()
        self._pulse = 0, -math.inf  # the server's time, and when it was read
        self._ended: str | None = None

    async def open(self, nodes: dict[str, str], interval: float) -> None:
        await self.client.connect()
        spaces = await self.client.get_namespace_array()
        for name, text in nodes.items():
            if (named := re.fullmatch(r"nsu=([^;]+);(.*)", text)) and named[1] not in spaces:
                self._problems[name] = f"the server has no namespace {named[1]}"
            else:
                node = self.client.get_node(f"ns={spaces.index(named[1])};{named[2]}" if named else text)
                self._columns.setdefault(node, []).append(name)
        await self._feel_pulse()
        subscription = await self.client.create_subscription(1000 * PUBLISHING, self)
        handles = await subscription.subscribe_data_change(
            list(self._columns), queuesize=QUEUE, sampling_interval=1000 * interval
        )
        for names, handle in zip(self._columns.values(), handles, strict=True):
            if not isinstance(handle, int):
                self._problems |= dict.fromkeys(names, handle.name)

    async def next_delivery(self) -> Delivery:
        await asyncio.sleep(POLL)
        if self._ended:
            raise ConnectionError(f"the server ended the subscription: {self._ended}")
        if time.monotonic() - self._pulse[1] > PULSE:
            await self._feel_pulse()
        arrived, self._arrived = self._arrived, []
        problem = "; ".join(f"{name}: {each}" for name, each in self._problems.items())
        return Delivery(self._changes.samples(arrived, self._now()), problem=problem)

    async def _feel_pulse(self) -> None:
        """A link that has died in silence shows only when something is asked."""
        clock = self.client.get_node(CURRENT_TIME)
        self._pulse = _stamp(await clock.read_value()), time.monotonic()

    def _now(self) -> int:
        return self._pulse[0] + round((time.monotonic() - self._pulse[1]) * SECOND)

    def datachange_notification(self, node: Any, value: Any, data: Any) -> None:
        reading = data.monitored_item.Value
        status, moment = reading.StatusCode, reading.SourceTimestamp or reading.ServerTimestamp
        problem = status.name if not status.is_good() else "" if isinstance(value, int | float) else "it is no number"
        # An unset time reads as the year 1601.
        stamp = _stamp(moment) if moment and 1970 <= moment.year < 2100 else self._now()
        for name in self._columns[node]:
            self._arrived.append((stamp, name, math.nan if problem else float(value)))
            self._problems.pop(name, None)
            if problem:
                self._problems[name] = problem
                self._tally.skip("values of bad quality", f"{self._source}, {name}: {problem}")

    def status_change_notification(self, status: Any) -> None:
        self._ended = status.Status.name


def _stamp(moment: datetime) -> int:
    return nanoseconds(moment.replace(tzinfo=moment.tzinfo or UTC))
