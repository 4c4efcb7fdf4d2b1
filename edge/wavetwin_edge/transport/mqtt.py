"""Connecting to a broker, for the agent and the service alike."""

import io
import logging
import os
import secrets
import socket
import ssl
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.settings import Table

KEEPALIVE = 10  # s
READ_BYTES = 65536
PORTS = {"mqtt": 1883, "mqtts": 8883}

log = logging.getLogger(__name__)


def secret(variable: str, file: Path | None) -> str | None:
    """Secrets come from a file or the environment, never from a command line that others can list."""
    return file.read_text(encoding="utf-8-sig").strip("\r\n") if file else os.environ.get(variable) or None


class Broker(Table, frozen=True):
    """A `[broker]` table. What it leaves out may come from `WAVETWIN_MQTT_*` variables."""

    url: str
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def __post_init__(self) -> None:
        self.address()

    def address(self) -> tuple[str, int]:
        if ":" in self.url.rpartition("@")[0].partition("//")[2]:
            raise InputError("the broker's URL holds a password; put it in WAVETWIN_MQTT_PASSWORD or password_file")
        try:
            parts = urlsplit(self.url)
            if parts.scheme in PORTS and parts.hostname and parts.hostname.encode("idna"):
                return parts.hostname, parts.port or PORTS[parts.scheme]
        except ValueError:
            pass
        raise InputError(f"broker {self.url!r} is not like mqtt://HOST:PORT or mqtts://HOST:PORT")

    def credentials(self) -> tuple[str, str | None] | None:
        name = self.username or unquote(urlsplit(self.url).username or "") or os.environ.get("WAVETWIN_MQTT_USERNAME")
        return (name, secret("WAVETWIN_MQTT_PASSWORD", self.password_file)) if name else None

    def tls(self) -> ssl.SSLContext | None:
        authority, certificate, key = (
            getattr(self, name) or os.environ.get(f"WAVETWIN_MQTT_{name.upper()}")
            for name in ("ca_file", "cert_file", "key_file")
        )
        if urlsplit(self.url).scheme != "mqtts":
            if authority or certificate:
                raise InputError(f"certificates are given, but broker {self.url!r} does not start with mqtts://")
            return None
        try:
            context = ssl.create_default_context(cafile=authority)
            if certificate:
                context.load_cert_chain(certificate, key, password="")
        except OSError as error:
            files = ", ".join(str(file) for file in (authority, certificate, key) if file)
            raise InputError(f"cannot load the certificates in {files}: {error.strerror}") from None
        return context


def _log_faults(_client: Client, _data: Any, _level: int, text: str) -> None:
    """Only those of callbacks. paho also logs each failed attempt to connect, which is reported once instead."""
    if text.startswith("Caught exception"):
        log.error("%s", text)


class _BufferedClient(Client):
    """paho makes four system calls for each message, and at each a busy service's threads change places."""

    _unread: io.BytesIO | None = None  # None until this round has read from the socket

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        """All the packets that one read brings."""
        self._unread = None
        while not (result := super().loop_read()) and self._has_unread():
            pass
        return result

    def _has_unread(self) -> bool:
        return self._unread is not None and self._unread.tell() < self._unread.getbuffer().nbytes

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._unread is None:
            self._unread = io.BytesIO(super()._sock_recv(READ_BYTES))
        elif not self._has_unread():
            raise BlockingIOError
        return self._unread.read(bufsize)


class Connection:
    """An MQTT session that keeps reconnecting by itself. The callbacks run on its network thread."""

    def __init__(
        self,
        broker: Broker,
        topics: Sequence[str],
        on_ready: Callable[[], None],
        on_message: Callable[[str, bytes], None],
        will: tuple[str, bytes] | None = None,
        session: str | None = None,
        *,
        is_source: bool = False,
    ) -> None:
        """With a `session` name, the broker is asked to keep QoS 1 messages while this is away.

        One that `is_source` logs nothing itself, and leaves out retained messages, which may be of any age.
        """
        self._is_source = is_source
        self.is_ready = False
        self.problem: str | None = "is not yet connected"
        self._broker, self._topics, self._on_ready = broker, topics, on_ready
        name = session or f"wavetwin-{secrets.token_hex(6)}"
        self._client = client = _BufferedClient(CallbackAPIVersion.VERSION2, name, clean_session=session is None)
        if credentials := broker.credentials():
            client.username_pw_set(*credentials)
        if context := broker.tls():
            client.tls_set_context(context)
        if will:
            client.will_set(*will, qos=1)
        client.reconnect_delay_set(1, 1)
        client.on_log = _log_faults
        client.suppress_exceptions = True  # they are logged; raised, they would end the network thread
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_connect_fail, client.on_disconnect = self._unreachable, self._disconnected
        client.on_message = lambda _client, _data, message: (
            None if is_source and message.retain else on_message(message.topic, bytes(message.payload))
        )

    def start(self) -> None:
        self._client.connect_async(*self._broker.address(), keepalive=KEEPALIVE)
        self._client.loop_start()

    def stop(self) -> None:
        self._client.on_disconnect = None
        self._client.on_log = None
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """At most once. Delivery is made good end to end, so nothing stale should queue up here."""
        if self.is_ready:
            self._client.publish(topic, payload, retain=retain)

    def _connected(self, client: Client, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._report(f"refused the connection: {reason}")
            return
        link: Any = client.socket()
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe([(topic, 1) for topic in self._topics])

    def _subscribed(self, _client: Client, _data: Any, _id: int, reasons: Any, _properties: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._report(f"refused a subscription to {', '.join(self._topics)}")
            return
        if not self._is_source:
            log.info("Connected to %s", self._broker.url)
        self.is_ready, self.problem = True, None
        self._on_ready()

    def _unreachable(self, _client: Client, _data: Any) -> None:
        # paho calls this while it handles the error, and passes nothing of it.
        self._report(f"cannot be reached: {sys.exception()}")

    def _disconnected(self, _client: Client, _data: Any, _flags: Any, _reason: Any, _properties: Any) -> None:
        if self.is_ready or self.problem == "is not yet connected":
            self._report("closed the connection")
        self.is_ready = False

    def _report(self, problem: str) -> None:
        if problem != self.problem and not self._is_source:
            log.warning("Broker %s %s. Trying again every second.", self._broker.url, problem)
        self.problem = problem
