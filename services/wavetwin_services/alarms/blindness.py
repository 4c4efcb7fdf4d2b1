"""When limits that are not watched are worth waking someone for."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from wavetwin import Event
from wavetwin.limits import coverage
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms.causes import Watched
from wavetwin_services.alarms.manager import Cause
from wavetwin_services.alarms.status import Standing
from wavetwin_services.alarms.wording import unwatched_message

BLIND = "limits_unseen"
# s for which a trouble must have held, in all, within the last two minutes. A sensor's shortest fault lasts 5 s,
# and the mismatch after one odd wave fades over the 30 s of its running mean.
GRACE = {"sensor_fault": 10.0, "model_mismatch": 30.0}
FEWEST_SECONDS = 30.0  # of estimates, before they are judged; the first after a start are always uncertain
# Nothing has gone wrong. A channel that stays without a reading becomes a fault.
_EXCUSED = coverage.NOT_FITTED, coverage.IN_MAINTENANCE, coverage.PARKED, coverage.NO_READING


def blind_causes(devices: Mapping[str, Watched], standings: Mapping[str, Standing]) -> Iterator[Cause]:
    """One alarm a device. A limit that was never watchable raises none, nor one that a failure's alarm names."""
    for name, standing in standings.items():
        watched = devices[name]
        lost = {kind: why for kind, why in standing.blind.items() if why not in _EXCUSED}
        if not lost:
            continue
        failures = [event for event in standing.events if coverage.is_failure(event)]
        named = coverage.unwatched(watched.device, failures, rules=watched.rules)
        lost = {kind: why for kind, why in lost.items() if kind not in named}
        if lasting := lost.keys() & _lastingly_unwatched(watched, standing.events):
            told = {kind for row in standing.alarms if row["kind"] == BLIND for kind in row["dangers"].split()}
            # A page names all that is lost, so sensors that fail a moment apart make one page.
            dangers = frozenset(lost if lasting - told else lasting)
            yield Cause(name, BLIND, "critical", unwatched_message(lost), last_seen=watched.head, dangers=dangers)


def _lastingly_unwatched(watched: Watched, events: Sequence[Event]) -> set[str]:
    now, latest = watched.head, watched.recent.samples.columns
    held: Counter[tuple[str, str]] = Counter()
    for event in events:
        held[event.kind, event.sensor] += (event.end or now) - max(event.start, now - coverage.RESTART_WINDOW)
    lasting = [
        event
        for event in events
        if event.kind not in GRACE or held[event.kind, event.sensor] >= GRACE[event.kind] * SECOND
    ]
    # The estimates that a failure left empty are still among the latest just after it has been cleared.
    emptied = any(coverage.is_failure(event) and not watched.device.models_failure(event.kind) for event in events)
    judged = latest if watched.recent.seconds >= FEWEST_SECONDS and not emptied else None
    reasons = coverage.unwatched(watched.device, lasting, judged, now=now, rules=watched.rules)
    # A machine at rest reveals little, and is in no danger.
    excused = coverage.TOO_UNCERTAIN in reasons.values() and coverage.is_calm(watched.device, latest)
    return {
        kind for kind, why in reasons.items() if why not in _EXCUSED and not (excused and why == coverage.TOO_UNCERTAIN)
    }
