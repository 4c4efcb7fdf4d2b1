"""`/metrics`, for Prometheus."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from wavetwin.devices.rules import PRIORITIES
from wavetwin_services.alarms import manager
from wavetwin_services.alarms.status import standing_of
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import dead_letters
from wavetwin_services.store.alarms import open_alarms

_LINK = {
    "quiet_for": ("quiet_seconds", "Since samples last came"),
    "spooled": ("spooled_samples", "Waiting at the agent"),
    "dropped": ("dropped_samples", "Ever lost to the agent's full spool"),
    "clock_offset": ("clock_offset_seconds", "By which the agent's clock is ahead"),
}


class Metrics(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        service = self._service
        yield GaugeMetricFamily(
            "wavetwin_healthy", "Whether samples can be received and stored", not service.problems()
        )
        yield GaugeMetricFamily(
            "wavetwin_failing_targets", "Notification targets that cannot be reached", len(service.failing_targets())
        )
        if service.influx:
            yield GaugeMetricFamily(
                "wavetwin_influx_healthy", "Whether InfluxDB takes data", service.influx.error is None
            )
        links = {device: link.describe() for device, link in service.worker.links.items()}
        for key, (name, meaning) in _LINK.items():
            gauge = GaugeMetricFamily(f"wavetwin_link_{name}", meaning, labels=["device"])
            for device, link in links.items():
                if link[key] is not None:
                    gauge.add_metric([device], link[key])
            yield gauge
        received = CounterMetricFamily("wavetwin_samples", "Received since the service started", labels=["device"])
        for device, each in service.worker.links.items():
            received.add_metric([device], each.received)
        yield received
        with service.store.view() as db:
            counts, states = (
                dead_letters.counts(db),
                Counter((row["priority"], manager.state(row)) for row in open_alarms(db)),
            )
        refused = CounterMetricFamily(
            "wavetwin_set_aside", "Messages and lines that could not be used", labels=["reason"]
        )
        for reason, count in counts.items():
            refused.add_metric([reason], count)
        yield refused
        alarms = GaugeMetricFamily("wavetwin_alarms", "Open alarms", labels=["priority", "state"])
        for priority in PRIORITIES:
            for state in ("unacknowledged", "acknowledged", "returned", "shelved"):
                alarms.add_metric([priority, state], states[priority, state])
        yield alarms
        yield from self._standings()

    def _standings(self) -> Iterator[Metric]:
        worker = self._service.worker
        normal = GaugeMetricFamily("wavetwin_device_normal", "Whether its status is normal", labels=["device"])
        watched = GaugeMetricFamily("wavetwin_limit_watched", "Whether it is being watched", labels=["device", "limit"])
        failed = GaugeMetricFamily("wavetwin_machine_failures", "Open or latched", labels=["device"])
        with self._service.store.view() as db:
            for device, pipeline in worker.pipelines.items():
                standing, link = standing_of(db, pipeline), worker.links[device]
                normal.add_metric([device], standing.status(link) == "normal")
                failed.add_metric([device], len(standing.failures))
                for rule in pipeline.rules:
                    watched.add_metric(
                        [device, rule.kind], link.state == "live" and rule.kind not in standing.unwatched
                    )
        yield from (normal, watched, failed)
