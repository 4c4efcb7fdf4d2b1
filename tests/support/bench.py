"""The service's worker on a real store, with no network and no threads."""

import json
import time

import numpy as np

from support.paths import PIER
from wavetwin import Twin
from wavetwin_edge.transport import protocol
from wavetwin_services.alarms import manager
from wavetwin_services.alarms.blindness import blind_causes
from wavetwin_services.alarms.causes import raise_alarms
from wavetwin_services.alarms.review import review
from wavetwin_services.alarms.status import standing_of
from wavetwin_services.runtime.operations import follow_plans, set_mode
from wavetwin_services.runtime.worker import Worker
from wavetwin_services.site.device_files import open_devices
from wavetwin_services.site.settings import Site
from wavetwin_services.store import events
from wavetwin_services.store.alarms import recent
from wavetwin_services.store.database import Store, snapshot
from wavetwin_services.store.series import ESTIMATES


class Bench:
    def __init__(self, folder, devices=(PIER,), **settings):
        self.site, self.published = Site(devices=list(devices), data=folder, **{"json_wait": 0, **settings}), []
        self.store = Store(folder, may_use_memory=True)
        self.restart()

    def restart(self):
        self.worker = Worker(
            self.site, open_devices(self.site.devices), self.store, lambda *message: self.published.append(message)
        )

    def put(self, samples, device="pier", rows=500):
        for piece in samples.pieces(rows):
            self.worker.inbox.put(protocol.topic(device, "data"), protocol.encode(piece))

    def put_json(self, content, device="pier"):
        self.worker.inbox.put(protocol.topic(device, "json"), json.dumps(content).encode())

    def send(self, samples, device="pier", rows=500):
        self.put(samples, device, rows)
        self.work()

    def round(self):
        """One share for each device, however many turns that takes on a slow machine."""
        while self.worker.turn() and self.worker._round:
            pass

    def work(self):
        while self.worker.turn() and (
            self.worker.inbox.waiting() or any(map(self._has_work, self.worker.pipelines.values()))
        ):
            pass
        self.worker.save()

    def _has_work(self, pipeline):
        return pipeline.has_samples if self.store.disk_problem else pipeline.has_work

    def estimates(self, device="pier"):
        with snapshot(self.site.data) as db:
            return ESTIMATES.read(db, device, 0)

    def events(self, device="pier"):
        with snapshot(self.site.data) as db:
            return events.read(db, device)

    def review(self, conditions=()):
        with self.store.transaction() as db:
            for pipeline in self.worker.pipelines.values():
                follow_plans(db, pipeline)
            standings = {name: standing_of(db, pipeline) for name, pipeline in self.worker.pipelines.items()}
            causes = [*blind_causes(self.worker.pipelines, standings), *conditions]
            review(db, causes, self.worker.pipelines, standings, self.site)

    def set_mode(self, mode, seconds=3600, start=None, device="pier"):
        with self.store.transaction() as db:
            set_mode(db, self.worker.pipelines[device], mode, start, seconds, "Aiko", "as agreed")

    def status(self, device="pier"):
        with snapshot(self.site.data) as db:
            return standing_of(db, self.worker.pipelines[device]).status(self.worker.links[device])

    def pages(self, conditions=()):
        """The target, title and body of each message since the last call, which are then taken to be sent."""
        self.review(conditions)
        rows = self.store._db.execute("SELECT target, title, body FROM notifications WHERE sent IS NULL").fetchall()
        self.store._db.execute("UPDATE notifications SET sent = ? WHERE sent IS NULL", (time.time_ns(),))
        return [tuple(row) for row in rows]

    def report(self, event, *others, device="pier"):
        """As the twin does. Returns the first event's alarm."""
        with self.store.transaction() as db:
            for each in event, *others:
                events.write(db, device, each)
            raise_alarms(db, self.worker.pipelines[device], [event, *others], [], late=False)
        return self.alarms().get(event.kind)

    def alarms(self):
        """The newest of each kind."""
        self.review()
        with self.store.view() as db:
            return {row["kind"]: manager.describe(row) for row in reversed(recent(db))}

    def receipts(self):
        return sum(len(payload) for topic, payload in self.published if topic.endswith("/ack")) // protocol.RECEIPT_SIZE

    def assert_equals_replay(self, samples, device="pier"):
        known = self.worker.pipelines[device].device
        replay, stored = Twin(known).update(samples.time, known.to_si(samples.columns)), self.estimates(device)
        np.testing.assert_array_equal(stored.time, replay.time)
        for name, values in replay.columns.items():
            np.testing.assert_array_equal(stored.columns[name], values.astype(np.float32))
        facts = [
            [(event.kind, event.start, event.end, str(event.peak)) for event in each]
            for each in (self.events(device), replay.events)
        ]
        assert facts[0] == facts[1]
