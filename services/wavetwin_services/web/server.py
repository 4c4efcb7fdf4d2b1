"""Running the HTTP server beside the service."""

import contextlib
import gc
import logging
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

import uvicorn

from wavetwin_edge.core.errors import InputError
from wavetwin_services.runtime.announcement import announce
from wavetwin_services.runtime.service import Service
from wavetwin_services.site.settings import EmbeddedBroker, Http, Site
from wavetwin_services.web.api import create_app

SWITCH = 0.0005  # s for which a thread keeps the interpreter; the worker must win it back after every SQL statement

log = logging.getLogger(__name__)


@contextlib.contextmanager
def serving(site: Site) -> Iterator[Service]:
    """A whole running service."""
    service, http = Service(site), site.http
    config = uvicorn.Config(
        create_app(service),
        log_level="warning",
        timeout_graceful_shutdown=2,
        ssl_certfile=http.cert_file,
        ssl_keyfile=http.key_file,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(f"[http] cannot load cert_file and key_file: {error.strerror}") from None
    server = uvicorn.Server(config)
    try:
        listener = socket.create_server(
            (http.listen, http.port), family=socket.AF_INET6 if ":" in http.listen else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"cannot listen on {http.listen} port {http.port} ({error.strerror}); choose another with --port"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer's body would wait 40 ms

    def run(stop: threading.Event) -> None:
        def end() -> None:
            stop.wait()
            server.should_exit = True

        threading.Thread(target=end, daemon=True).start()
        server.run([listener])

    with listener, service, service.background("HTTP server", run):
        names = ", ".join(file.device.id for file in service.files[:10])
        log.info(
            "Serving %s at %s://%s:%d, with the broker at %s",
            names,
            "https" if http.cert_file else "http",
            http.listen,
            http.port,
            service.broker.url,
        )
        announce(site, [pipeline.device for pipeline in service.worker.pipelines.values()])
        sys.setswitchinterval(SWITCH)
        gc.freeze()  # what has been loaded stays, and a pass over it would hold up every twin
        yield service


@contextlib.contextmanager
def serving_for_a_while(
    devices: Sequence[Path], port: int, mqtt_port: int | None = None, retention_days: float | None = None
) -> Iterator[Service]:
    """A service whose store goes when it does."""
    if mqtt_port is None:  # the usual port may be a real broker's
        with socket.create_server(("127.0.0.1", 0)) as probe:
            mqtt_port = int(probe.getsockname()[1])
    with tempfile.TemporaryDirectory(prefix="wavetwin-") as folder:
        http, broker = Http(port=port), EmbeddedBroker(port=mqtt_port)
        site = Site(list(devices), Path(folder), embedded_broker=broker, http=http, retention_days=retention_days)
        with serving(site) as service:
            yield service
