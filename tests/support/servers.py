import contextlib
import getpass
import http.server
import os
import shutil
import socket
import threading
import time
from email import message_from_bytes
from urllib.parse import urlsplit

import httpx
import pytest
from aiosmtpd.controller import Controller
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support.processes import eventually, free_port, is_open


def program(name, package):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"{name} is missing; on Debian: apt-get install {package}"
        )
    return path


class Mosquitto:
    """Stock, unless given more lines of configuration."""

    def __init__(self, processes, configuration="allow_anonymous true"):
        self._processes, self._program, self.port = processes, program("mosquitto", "mosquitto"), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file = processes.folder / f"mosquitto-{self.port}.conf"
        self._file.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{configuration}\n")

    def start(self):
        self.process = self._processes.start(self._program, "-c", self._file)
        eventually(lambda: is_open(self.port), 30)
        return self


class Mailbox(list):
    """It takes mail for anyone but left@example.org."""

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802
        if address == "left@example.org":
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        self.append(message_from_bytes(envelope.content))
        return "250 OK"


@pytest.fixture
def mail():
    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    yield server
    server.stop()


class InfluxServer:
    def __init__(self, processes, http=""):
        self._processes, self._program, self.port = processes, program("influxd", "influxdb"), free_port()
        self.url, folder = f"http://127.0.0.1:{self.port}", processes.folder / "influx"
        self._file = processes.folder / "influx.conf"
        self._file.write_text(
            f'reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n'
            "query-log-enabled = false\n[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{http}\n'
        )

    def start(self):
        self.process = self._processes.start(self._program, "run", "-config", self._file)
        eventually(lambda: is_open(self.port), 60)
        return self

    def query(self, statement, database="wavetwin", auth=None):
        form = {"db": database, "q": statement, "epoch": "ns"}
        result = httpx.post(f"{self.url}/query", data=form, auth=auth, timeout=30, trust_env=False).json()
        assert "error" not in result, result
        return [
            {**series.get("tags", {}), **dict(zip(series["columns"], row, strict=True))}
            for each in result["results"]
            for series in each.get("series", [])
            for row in series.get("values", [])
        ]


@contextlib.contextmanager
def mqtt_client(url, login=None):
    """Connected. What it is sent gathers in `messages`."""
    client = Client(CallbackAPIVersion.VERSION2)
    client.messages = []
    client.on_message = lambda _client, _data, message: client.messages.append(message)
    if login:
        client.username_pw_set(*login)
    client.connect("127.0.0.1", urlsplit(url).port)
    client.loop_start()
    try:
        eventually(client.is_connected, 30)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()


class RadioLink:
    """A TCP relay on loopback that can be cut, or slowed to `rate` bytes a second each way."""

    def __init__(self, target_port):
        self._target, self._sockets, self._listener = target_port, [], socket.create_server(("127.0.0.1", free_port()))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self.rate, self.is_up = None, True
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        self.is_up = False
        while self._sockets:
            _close(self._sockets.pop())

    def close(self):
        self.cut()
        _close(self._listener)

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                far = socket.socket()
                if not self.is_up or far.connect_ex(("127.0.0.1", self._target)):
                    near.close()
                    far.close()
                    continue
                self._sockets += [near, far]
                for pair in (near, far), (far, near):
                    threading.Thread(target=self._relay, args=pair, daemon=True).start()

    def _relay(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(256 if self.rate else 65536):
                if rate := self.rate:
                    time.sleep(len(data) / rate)
                sink.sendall(data)
        _close(source)
        _close(sink)


def _close(link):
    with contextlib.suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)
    link.close()


@contextlib.contextmanager
def web_server(answer=lambda request: (200, {}, b"")):
    """Gives its URL and the requests that it has had. `answer` returns status, headers and body."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def handle_any(self):
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.status, headers, body = answer(self)
            requests.append(self)
            self.send_response(self.status)
            for name, value in {**headers, "Content-Length": len(body)}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST = do_PUT = handle_any  # noqa: N815

        def log_message(self, *_):
            pass

    requests, server = [], http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}", requests
    finally:
        server.shutdown()
        server.server_close()
