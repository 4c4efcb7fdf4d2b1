"""Starting and stopping the parts of a service."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator

from wavetwin_edge.link import wire
from wavetwin_edge.link.mqtt import Broker, Connection
from wavetwin_services.influx.feed import InfluxFeed
from wavetwin_services.live.embedded import embedded_broker
from wavetwin_services.live.site import Site, open_devices
from wavetwin_services.live.worker import Worker
from wavetwin_services.store import retention
from wavetwin_services.store.database import Store, note

STALLED = 30.0  # s without a turn of the worker

log = logging.getLogger(__name__)


class Service:
    """Runs inside a `with` block."""

    broker: Broker

    def __init__(self, site: Site) -> None:
        self.site, self.files = site, open_devices(site.devices)
        self._stack = contextlib.ExitStack()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> "Service":
        with contextlib.ExitStack() as stack:
            self.store = stack.enter_context(contextlib.closing(Store(self.site.data)))
            self.broker = self.site.broker or stack.enter_context(embedded_broker(self.site.embedded_broker))
            self.worker = Worker(
                self.site, self.files, self.store, lambda topic, payload: self.mqtt.publish(topic, payload)
            )
            with self.store.transaction() as db:
                session = f"wavetwin-{note(db, 'store id')}"
            topics = [wire.topic("+", leaf) for leaf in ("data", "json", "status")]
            self.mqtt: Connection = Connection(
                self.broker, topics, self.worker.greet, self.worker.inbox.put, session=session
            )
            self.influx = InfluxFeed(self.site.influx, self.store) if self.site.influx else None
            if self.influx:
                stack.enter_context(self.background("InfluxDB feed", self.influx.run))
            stack.enter_context(self.background("worker", self.worker.run))
            if self.site.retention_days:
                stack.enter_context(self.background("retention", self._expire))
            self.mqtt.start()
            stack.callback(self.mqtt.stop)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @contextlib.contextmanager
    def background(self, name: str, run: Callable[[threading.Event], object]) -> Iterator[None]:
        """Runs a thread until the block ends. If it ends sooner, so does `wait`."""
        stop = threading.Event()
        thread = threading.Thread(target=run, args=(stop,), name=name, daemon=True)
        thread.start()
        self._threads.append(thread)
        try:
            yield
        finally:
            stop.set()
            thread.join(10)

    def wait(self) -> None:
        """Until Ctrl-C or SIGTERM. A service that has lost a part exits, so that it gets restarted."""
        with contextlib.suppress(KeyboardInterrupt):
            while not (ended := [thread.name for thread in self._threads if not thread.is_alive()]):
                time.sleep(0.5)
            raise SystemExit(f"The service's {ended[0]} has stopped")

    def problems(self) -> dict[str, str]:
        """What keeps samples from being stored and estimated."""
        problems = dict(self.worker.problems)
        if self.mqtt.problem:
            problems["broker"] = self.mqtt.problem
        if time.monotonic() - self.worker.turned > STALLED:
            problems["worker"] = "has stalled"
        return problems

    def _expire(self, stop: threading.Event) -> None:
        while not stop.wait(min(60.0, 86400 * (self.site.retention_days or 1) / 10)):
            for file in self.files:
                retention.expire(
                    self.store, file.device.id, self.site.retention_days or 0, self.influx.sent if self.influx else None
                )
