"""Running the HTTP server beside the service."""

import contextlib
import logging
import socket
import threading
from collections.abc import Iterator

import uvicorn

from wavetwin_edge.errors import InputError
from wavetwin_services.live.service import Service
from wavetwin_services.live.site import Site
from wavetwin_services.web.api import create_app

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
        yield service
