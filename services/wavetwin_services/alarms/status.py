"""How a live device stands: what is not watched, what has failed, and whether that may be called normal."""

import time
from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Literal

from wavetwin import Event
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits import coverage
from wavetwin.limits.modes import Mode
from wavetwin_services.alarms.causes import Watched
from wavetwin_services.ingest.link_health import LinkHealth
from wavetwin_services.store import alarms, events, modes
from wavetwin_services.store.database import Connection, Row

Status = Literal["failed", "alarm", "unknown", "parked", "maintenance", "unwatched", "normal"]


@dataclass(frozen=True)
class Standing:
    events: Sequence[Event]  # of its health: the recent ones, and an open one for each latched failure
    alarms: Sequence[Row]  # the active ones
    unwatched: dict[str, str]  # the reason, by the kind of the rule
    blind: dict[str, str]  # the same for the critical rules alone
    mode: Mode = "operating"  # by the clock, which the samples may lag
    channels: Set[str] = frozenset()  # their names, and the kinds of their rules

    def mutes(self, alarm: Row) -> bool:
        """Maintenance leaves only the alarms about channels, and about the service's own trouble with the device."""
        about = {alarm["kind"], alarm["sensor"], *alarm["dangers"].split()}
        return self.mode == "maintenance" and about.isdisjoint({*self.channels, "twin_failed", "device_file_refused"})

    @property
    def failures(self) -> list[str]:
        """Open or latched, the most dangerous first."""
        kinds = {event.kind for event in self.events if event.end is None and coverage.is_failure(event)}
        return [kind for kind in FAILURES if kind in kinds]

    @property
    def critical(self) -> list[str]:
        """The kinds of its active critical alarms."""
        return [row["kind"] for row in self.alarms if row["priority"] == "critical"]

    def status(self, link: LinkHealth) -> Status:
        if self.failures:
            return "failed"
        if any(row["priority"] != "advisory" and not self.mutes(row) for row in self.alarms):
            return "alarm"
        if link.is_stale and self.mode != "maintenance":
            return "unknown"
        if self.mode != "operating":
            return self.mode
        return "unwatched" if self.blind else "normal"


def standing_of(db: Connection, watched: Watched) -> Standing:
    device, now = watched.device, watched.head
    active = alarms.active_of(db, device.id)
    recent: list[Event] = [*events.health(db, device.id, now - coverage.RESTART_WINDOW)]
    # A twin that starts afresh takes the machine to be sound. That is not believed until an operator says so.
    recent += [Event(row["kind"], row["latest_start"]) for row in active if row["latches"]]
    mode: Mode = plan["mode"] if (plan := modes.in_force(db, device.id, time.time_ns())) else "operating"
    recent += [Event(mode, now)] * (mode == "maintenance")
    unwatched = coverage.unwatched(device, recent, watched.recent.samples.columns, now=now, rules=watched.rules)
    critical = {rule.kind for rule in watched.rules if rule.priority == "critical"}
    blind = {kind: why for kind, why in unwatched.items() if kind in critical}
    channels = {rule.kind for rule in watched.rules if rule.channel}.union(watched.channels)
    return Standing(recent, active, unwatched, blind, mode, channels)
