"""Starting and stopping the parts of a service."""

import contextlib
import functools
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from wavetwin_edge.core.samples import SECOND
from wavetwin_edge.transport import mqtt
from wavetwin_services.alarms import conditions, heartbeat, notifier, paging
from wavetwin_services.alarms.blindness import blind_causes
from wavetwin_services.alarms.manager import SERVICE, SYSTEM, Cause
from wavetwin_services.alarms.publisher import Publisher
from wavetwin_services.alarms.review import review
from wavetwin_services.alarms.status import Standing, standing_of
from wavetwin_services.alarms.wording import unwatched_message
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.rollups import Rollups
from wavetwin_services.formatting import duration, moment
from wavetwin_services.ingest.embedded_broker import embedded_broker
from wavetwin_services.ingest.subscriber import Subscriber
from wavetwin_services.integrations.influx.feed import InfluxFeed
from wavetwin_services.runtime.disk_space import DiskSpace
from wavetwin_services.runtime.operations import follow_plans
from wavetwin_services.runtime.precompile import precompile
from wavetwin_services.runtime.reloading import Reloader
from wavetwin_services.runtime.worker import Worker
from wavetwin_services.site.device_files import open_devices
from wavetwin_services.site.settings import Site
from wavetwin_services.store import alarms, logbook, metrics, retention, thinning
from wavetwin_services.store.database import Connection, Store, StoreUnavailableError
from wavetwin_services.store.notes import note, set_note
from wavetwin_services.store.series import BEGINNING
from wavetwin_services.throttling import throttled

REVIEW, RELOAD, ROLLUP, HEALTH = 0.25, 1.0, 5.0, 10.0  # s between rounds
SUSTAINED = 5.0  # s for which the worker must be behind, before that is more than a burst
STALLED = 30.0  # s without a turn of the worker
LAST_WATCH = "last watch"  # the note of when the service last ran

log = logging.getLogger(__name__)


class Service:
    """Runs inside a `with` block."""

    broker: mqtt.Broker

    def __init__(self, site: Site) -> None:
        self.site, self.files = site, open_devices(site.devices)
        self._stack, self._stopping = contextlib.ExitStack(), threading.Event()
        self._threads: list[threading.Thread] = []
        self._standings: dict[str, Standing] = {}  # as last reviewed
        self._lags = deque([0.0], maxlen=round(SUSTAINED / REVIEW))  # s by which the worker was behind lately

    def __enter__(self) -> "Service":
        with contextlib.ExitStack() as stack:
            self.store = stack.enter_context(contextlib.closing(Store(self.site.data, may_use_memory=True)))
            self.broker = self.site.broker or stack.enter_context(
                embedded_broker(self.site.embedded_broker, self._stopping)
            )
            precompile([file.device for file in self.files if file.device.sensors])
            self.worker = Worker(
                self.site, self.files, self.store, lambda topic, payload: self.mqtt.publish(topic, payload)
            )
            with self.store.transaction() as db:
                store_id = note(db, "store id")
                if stopped := note(db, LAST_WATCH):
                    down = duration((time.time_ns() - stopped) / SECOND)
                    text = f"The service is running again. It watched nothing for about {down}, from {moment(stopped)}."
                    logbook.write(db, SERVICE, BEGINNING, "outage", text, SYSTEM)
            self._subscriber = Subscriber(
                self.broker,
                self.worker.pipelines if self.site.shard else None,
                store_id,
                self.worker.inbox,
                self._connected,
            )
            self.mqtt: mqtt.Connection = self._subscriber.connection
            give_way = self.worker.right_of_way.give
            self.influx = InfluxFeed(self.site.influx, self.store, give_way=give_way) if self.site.influx else None
            self.rollups = Rollups(self._eras, self.store, give_way)
            self._reloader, self._disk = Reloader(self.worker), DiskSpace(self.site.data)
            self._publisher = Publisher(self.worker.pipelines, self.site.shard)
            self._notifiers = list(
                notifier.notifiers(self.site.notify, self.store, lambda: self.worker.problems.get("store"))
            )
            for name, run in self._jobs():
                stack.enter_context(self.background(name, run))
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
        thread = threading.Thread(target=_named, args=(run, stop), name=name, daemon=True)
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
        self._stopping.set()

    def problems(self) -> dict[str, str]:
        """What keeps samples from being stored and estimated."""
        problems = dict(self.worker.problems)
        if self.store.disk_problem:
            problems.setdefault("store", f"cannot be written ({self.store.disk_problem}); nothing is acknowledged")
        if self.mqtt.problem:
            problems["broker"] = self.mqtt.problem
        if time.monotonic() - self.worker.turned > STALLED:
            problems["worker"] = "has stalled"
        return problems

    def failing_targets(self) -> list[str]:
        """Those to which notifications are not getting out."""
        return notifier.failing_targets(self._notifiers)

    def _eras(self) -> dict[str, Eras]:
        return {device: pipeline.eras for device, pipeline in self.worker.pipelines.items()}

    def _is_well(self) -> bool:
        """A service that cannot call for help watches in vain."""
        return not self.problems() and not self.failing_targets()

    def _jobs(self) -> Iterator[tuple[str, Callable[[threading.Event], object]]]:
        """They stop in the opposite order, so those that follow the store see the worker's last samples."""
        if self.influx:
            yield "InfluxDB feed", self.influx.run
        yield from ((f"notifier {each.recipient.name}", each.run) for each in self._notifiers)
        yield "rollups", _every(ROLLUP, self.rollups.step)
        yield "alarm review", self._keep_reviewing
        yield "thinning", _every(HEALTH, self._thin)
        yield "disk watch", _every(HEALTH, self._disk.step)
        yield "health log", _every(HEALTH, self._log_health)
        yield "file reloader", _every(RELOAD, self._reloader.step)
        yield "worker", self.worker.run
        if days := self.site.retention_days:
            yield "retention", _every(min(60.0, 8640 * days), functools.partial(self._expire, days))
        if self.site.heartbeat:
            yield "heartbeat", functools.partial(heartbeat.run, self.site.heartbeat, self._is_well)

    def _connected(self) -> None:
        self.worker.greet()
        self._publisher.forget()

    def _keep_reviewing(self, stop: threading.Event) -> None:
        """Under load a review of the whole fleet rests long, but not when there is a new alarm to page."""
        due, reviewed, took = 0.0, 0, 0.0
        while not stop.wait(max(REVIEW, took)):
            self._lags.append(self.worker.behind)
            with contextlib.suppress(StoreUnavailableError):
                with self.store.view() as db:
                    has_news = alarms.latest_announcement(db) > reviewed - paging.GATHER
                if (is_due := time.monotonic() >= due) or has_news:
                    reviewed, began = time.time_ns(), time.thread_time()
                    rest = throttled(functools.partial(self._review, of_all=is_due), 0.0)
                    due, took = time.monotonic() + rest if is_due else due, time.thread_time() - began

    def _review(self, *, of_all: bool) -> None:
        """Else only the devices with an open alarm, or a new mode, are looked at again."""
        pipelines, standings = self.worker.pipelines, self._standings
        with self.store.transaction() as db:
            if abs(time.time_ns() - note(db, LAST_WATCH, 0)) > HEALTH * SECOND:
                set_note(db, LAST_WATCH, time.time_ns())
            alarmed = {row["device"] for row in alarms.open_alarms(db)}
            for device, pipeline in pipelines.items():
                mode = follow_plans(db, pipeline)
                if of_all or device in alarmed or device not in standings or standings[device].mode != mode:
                    standings[device] = standing_of(db, pipeline)
            review(db, self._conditions(db, standings), pipelines, standings, self.site)
            news = list(self._publisher.news(db))
        for topic, payload in news:
            self.mqtt.publish(topic, payload, retain=True)

    def _conditions(self, db: Connection, standings: Mapping[str, Standing]) -> Iterator[Cause]:
        links, alarmed = self.worker.links, conditions.active_kinds(db)
        # Agents need a moment to follow a broker that has come back.
        just_back = self._subscriber.connected_for < self.site.silence
        recovering = just_back and (SERVICE, "broker_unreachable") in alarmed
        expected = {name: link for name, link in links.items() if standings[name].mode != "maintenance"}
        yield from conditions.file_causes(dict(self._reloader.problems))
        unseen = {name for name, pipeline in self.worker.pipelines.items() if pipeline.head == BEGINNING}
        yield from conditions.link_causes(
            expected, self.mqtt.problem or ("has only just come back" if recovering else None), alarmed, unseen
        )
        yield from conditions.strain_causes(self.store.disk_problem, self._disk.warning, min(self._lags), alarmed)
        yield from blind_causes(self.worker.pipelines, standings)
        risks = {
            name: {kind: chance for kind, chance in chances.items() if kind not in standings[name].unwatched}
            for name, chances in self.rollups.risks.items()
            if links[name].state != "silent"
        }
        rules = ((name, rule) for name in risks for rule in self.worker.pipelines[name].rules)
        advisory = {(name, rule.kind) for name, rule in rules if rule.priority == "advisory"}
        yield from conditions.risk_causes(risks, alarmed, advisory)
        error = self.influx.error if self.influx else None
        yield from conditions.service_causes(
            {device: problem for device, problem in dict(self.worker.problems).items() if device in links},
            str(error) if error and error.needs_operator else None,
            notifier.undelivered(db, self._notifiers),
        )

    def _log_health(self) -> None:
        """For InfluxDB, where a stop in these points is how Grafana notices a dead service."""
        if self.influx:
            now = time.time_ns() // SECOND * SECOND
            with self.store.on_disk() as db:
                for device, link in self.worker.links.items():
                    standing = standing_of(db, self.worker.pipelines[device])
                    fields = {"status": standing.status(link), "unwatched": unwatched_message(standing.unwatched)}
                    fields_of_link = {**link.describe(), "problems": len(link.problems), "received": link.received}
                    metrics.write(db, device, "health", now, fields_of_link | fields)
                metrics.drop_sent_health(db, self.influx.cursors["figures"])

    def _thin(self) -> bool:
        more = False
        for device in list(self.worker.pipelines):
            self.worker.right_of_way.give()
            more |= thinning.thin(self.store, device)
        return more

    def _expire(self, days: float) -> None:
        followers = [self.rollups.cursor, *([self.influx.cursors["estimates"]] if self.influx else [])]
        for file in self.files:
            retention.expire(self.store, file.device.id, days, min(followers))


def _named(run: Callable[[threading.Event], object], stop: threading.Event) -> None:
    """So that `top -H` shows which part is busy, on Linux."""
    with contextlib.suppress(OSError):
        Path("/proc/thread-self/comm").write_text(threading.current_thread().name[:15])
    run(stop)


def _every(period: float, step: Callable[[], object]) -> Callable[[threading.Event], None]:
    def run(stop: threading.Event) -> None:
        pause = 0.0
        while not stop.wait(pause):
            pause = period
            with contextlib.suppress(StoreUnavailableError):  # the worker reports a store that cannot be written
                pause = throttled(step, period)

    return run
