"""The broker that `serve` runs when it is given none, and restarts when it stops answering."""

import contextlib
import ipaddress
import logging
import secrets
import socket
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import iotcore
import tomlkit
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from wavetwin_edge.core.errors import InputError
from wavetwin_edge.transport.mqtt import Broker
from wavetwin_edge.transport.protocol import LARGEST_MESSAGE
from wavetwin_services.ingest.broker_front import broker_front
from wavetwin_services.site.settings import EmbeddedBroker

LARGEST_PACKET = 16 * LARGEST_MESSAGE  # above the service's own limit, so that it can count what is too large
PROBE, PATIENCE = 2.0, 8.0  # s between looks at whether it answers, and for its answer
SIGNAL_TIME = 0.5  # s in which the service has noticed a signal that ended its broker

log = logging.getLogger(__name__)


@contextlib.contextmanager
def embedded_broker(settings: EmbeddedBroker, stopping: threading.Event | None = None) -> Iterator[Broker]:
    """Runs it, and gives the address at which to reach it.

    Once `stopping` is set it is not restarted: the signal that stops a service often reaches its broker too.
    """
    try:
        listen = ipaddress.IPv4Address(settings.listen)
    except ValueError:
        raise InputError(f"[embedded_broker] listen = {settings.listen!r} is not an IPv4 address") from None
    url = f"mqtt://{'127.0.0.1' if listen.is_unspecified else listen}:{settings.port}"
    address = Broker(url=url, username=settings.username, password_file=settings.password_file)
    if not listen.is_loopback and not (address.credentials() or (None, None))[1]:
        raise InputError(
            f"[embedded_broker] listen = {settings.listen!r} is open to the network: give a username and a password"
        )
    try:
        listener = socket.create_server((str(listen), settings.port), backlog=1000)
    except OSError as error:
        raise InputError(
            f"the embedded broker cannot listen on port {settings.port} ({error}); "
            f"choose another with --mqtt-port, or use a running broker with --broker {url}"
        ) from None
    with listener, contextlib.closing(_Supervised(address, stopping or threading.Event())) as broker:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with broker_front(listener, broker.ports, LARGEST_PACKET):
            yield address


class _Supervised:
    """rumqttd's process lives on when its router has died, so only an answer shows that it works."""

    def __init__(self, address: Broker, stop: threading.Event) -> None:
        self._address, self._stop = address, stop
        self.ports: dict[int, int] = {}  # by protocol level
        self._broker = self._start()
        self._thread = threading.Thread(target=self._watch, name="broker watch", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(PATIENCE + 10)
        self._broker.stop()

    def _start(self) -> iotcore.Broker:
        with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
            self.ports |= {4: first.getsockname()[1], 5: second.getsockname()[1]}
        with tempfile.TemporaryDirectory() as private:
            (path := Path(private, "broker.toml")).write_text(tomlkit.dumps(self._configuration()), encoding="utf-8")
            return iotcore.Broker(config_path=str(path)).start(60)

    def _configuration(self) -> dict[str, Any]:
        name, password = self._address.credentials() or (None, None)
        connections = {
            "connection_timeout_ms": 60_000,
            "max_payload_size": LARGEST_PACKET,
            "max_inflight_count": 500,
            "dynamic_filters": True,
            **({"auth": {name: password}} if password else {}),
        }
        router = {
            "max_connections": 2000,
            "max_outgoing_packet_count": 200,
            "max_segment_size": 8_000_000,
            "max_segment_count": 8,
        }
        shared = {"next_connection_delay_ms": 1, "connections": connections}
        listeners = {
            f"v{level}": {"1": {"name": f"v{level}", "listen": f"127.0.0.1:{port}", **shared}}
            for level, port in self.ports.items()
        }
        return {"id": 0, "router": router, **listeners}

    def _watch(self) -> None:
        while not self._stop.wait(PROBE):
            if not all(map(self._answers, self.ports)) and not self._stop.wait(SIGNAL_TIME):
                log.error("The embedded broker has stopped answering, and is restarted")
                self._broker.stop(1)
                try:
                    self._broker = self._start()
                except (OSError, RuntimeError) as error:
                    log.error("The embedded broker does not start: %s", error)

    def _answers(self, level: int) -> bool:
        """Each version of MQTT has its own listener, which can die alone."""
        answered, version = threading.Event(), MQTTProtocolVersion(level)
        probe = Client(CallbackAPIVersion.VERSION2, f"wavetwin-probe-{secrets.token_hex(6)}", protocol=version)
        if credentials := self._address.credentials():
            probe.username_pw_set(*credentials)
        probe.on_connect = lambda *_: probe.subscribe("wavetwin-probe")  # type: ignore[assignment]
        probe.on_subscribe = lambda *_: answered.set()
        probe.connect_async("127.0.0.1", self.ports[level])
        probe.loop_start()
        try:
            return self._broker.is_running and answered.wait(PATIENCE)
        finally:
            probe.disconnect()
            probe.loop_stop()
