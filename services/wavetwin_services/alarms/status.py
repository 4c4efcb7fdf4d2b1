"""How a live device stands: what is not watched, what has failed, and whether that may be called normal."""

from collections.abc import Sequence
from dataclasses import dataclass

from wavetwin import Event, watching
from wavetwin.failures import FAILURES
from wavetwin_services.alarms.causes import Watched
from wavetwin_services.ingest.link_health import LinkHealth
from wavetwin_services.store import alarms, events
from wavetwin_services.store.database import Connection, Row

STALE = 5.0  # s without samples, after which nothing is known of the present


@dataclass(frozen=True)
class Standing:
    events: Sequence[Event]  # of its health: the recent ones, and an open one for each latched failure
    alarms: Sequence[Row]  # the active ones
    unwatched: dict[str, str]  # the reason, by the kind of the rule
    blind: dict[str, str]  # the same for the critical rules alone

    @property
    def failures(self) -> list[str]:
        """Open or latched, the most dangerous first."""
        kinds = {event.kind for event in self.events if event.end is None and watching.is_failure(event)}
        return [kind for kind in FAILURES if kind in kinds]

    @property
    def critical(self) -> list[str]:
        """The kinds of its active critical alarms."""
        return [row["kind"] for row in self.alarms if row["priority"] == "critical"]

    def status(self, link: LinkHealth) -> str:
        if self.failures:
            return "failed"
        if any(row["priority"] != "advisory" for row in self.alarms):
            return "alarm"
        if is_silent(link):
            return "unknown"
        return "unwatched" if self.blind else "normal"


def is_silent(link: LinkHealth) -> bool:
    return link.state != "live" or link.quiet_for > STALE


def standing_of(db: Connection, watched: Watched) -> Standing:
    device, now = watched.device, watched.head
    active = alarms.active_of(db, device.id)
    recent: list[Event] = [*events.health(db, device.id, now - watching.RESTART_WINDOW)]
    # A twin that starts afresh takes the machine to be sound. That is not believed until an operator says so.
    recent += [Event(row["kind"], row["latest_start"]) for row in active if row["latches"]]
    unwatched = watching.unwatched(device, recent, watched.recent.samples.columns, now=now, rules=watched.rules)
    critical = {rule.kind for rule in watched.rules if rule.priority == "critical"}
    return Standing(recent, active, unwatched, {kind: why for kind, why in unwatched.items() if kind in critical})
