"""The last hours in short, for whoever takes the watch."""

from collections import defaultdict
from collections.abc import Sequence

from wavetwin.devices.rules import PRIORITIES
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.alarms.status import Status
from wavetwin_services.display import Display
from wavetwin_services.store import timeline
from wavetwin_services.store.database import Connection, Row
from wavetwin_services.web import alarm_views
from wavetwin_services.web.replies import Alarm, Recap

RECAPPED = 3  # entries of each kind


def recap_of(
    db: Connection, device: str, status: Status | None, rows: Sequence[Row], since: int, display: Display
) -> Recap:
    """`rows` are the alarms that have been open `since` then."""
    gaps, lasted = timeline.gaps_since(db, device, since)
    logged = [row for row in timeline.logged_since(db, device, since) if row["kind"] != "alarm"]
    kept = list[Row]()
    for row in logged:
        kept += [row] * (sum(each["kind"] == row["kind"] for each in kept) < RECAPPED)
    return Recap(
        device=device,
        status=status,
        alarms=_worst_of_each_kind(db, [row for row in rows if row["device"] == device], display),
        gaps=gaps,
        gap_seconds=lasted / SECOND,
        entries=[alarm_views.timeline_entry(row, display) for row in kept],
        earlier_entries=len(logged) - len(kept),
    )


def _worst_of_each_kind(db: Connection, rows: Sequence[Row], display: Display) -> list[Alarm]:
    """An open one is never left out. The closed ones are counted with the worst."""
    kinds, counts = defaultdict(list), dict[Row, int]()
    for row in rows:
        kinds[row["kind"], row["sensor"]].append(row)
    for own in kinds.values():
        worst = max(own, key=lambda row: (PRIORITIES.index(row["priority"]), row["severity"] or 0, row["id"]))
        counts[worst] = sum(row["count"] for row in own if row is worst or row["closed"] is not None)
        counts |= {row: row["count"] for row in own if row is not worst and row["closed"] is None}
    listed = zip(alarm_views.listed(db, [*counts], display), counts.values(), strict=True)
    return sorted(
        (alarm.model_copy(update={"count": count}) for alarm, count in listed), key=lambda each: -each.urgency
    )
