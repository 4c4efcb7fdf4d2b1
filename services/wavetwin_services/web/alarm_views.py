"""Alarms and the timeline in the shapes that the API gives."""

from collections.abc import Mapping, Sequence
from typing import Any

from wavetwin_edge.core.samples import SECOND, iso
from wavetwin_services.alarms import episodes, manager
from wavetwin_services.alarms.wording import as_it_stands
from wavetwin_services.display import Display
from wavetwin_services.formatting import duration, moment, title
from wavetwin_services.store import alarms, timeline
from wavetwin_services.store.database import Connection, Row
from wavetwin_services.web.replies import Alarm, Handling, TimelineEntry


def listed(db: Connection, rows: Sequence[Row], display: Display) -> list[Alarm]:
    leaders = episodes.leaders(alarms.open_alarms(db))
    return [_alarm(db, row, leaders, display) for row in rows]


def _alarm(db: Connection, row: Row, leaders: Mapping[int, int], display: Display) -> Alarm:
    holding: dict[Any, bool] = {
        "acknowledged": row["acknowledged"] and not row["withdrawn"],
        "shelved": row["shelved_until"] is not None,
        "cleared": row["latches"] and row["closed"] is not None,
    }
    returned = 0 if row["active"] else alarms.returned_at(db, row["id"])
    return Alarm(
        **manager.describe(row),
        text=display.text(as_it_stands(row)),
        announced=iso(row["announced"]),
        returned=iso(returned) if returned else None,
        handled={
            action: Handling(time=iso(entry["time"]), who=entry["who"], comment=_reason(entry))
            for action, holds in holding.items()
            if holds and (entry := alarms.latest_handling(db, row["id"], action))
        },
        episode=leaders.get(row["id"], row["id"]),
        urgency=episodes.urgency(row),
    )


def _reason(entry: Row) -> str:
    """The log has a shelving as "until TIME. REASON"."""
    return str(
        entry["comment"].partition(" ")[2].partition(" ")[2] if entry["action"] == "shelved" else entry["comment"]
    )


def timeline_entry(row: Row, display: Display) -> TimelineEntry:
    text, comment, at = row["text"], row["comment"], row["at"]
    if row["source"] == timeline.ALARM_LOG:
        text, comment = f"{title(row['subject'])}: {text}. {comment}".strip(), ""
    elif row["source"] == timeline.GAPS:
        text, at = f"There are no samples for {duration((at - row['time']) / SECOND)}, until {moment(at)}.", row["time"]
    return TimelineEntry(
        **{name: row[name] for name in ("device", "kind", "priority", "who")},
        cursor="_".join(map(str, timeline.place_of(row))),
        time=iso(row["time"]),
        at=None if at is None else iso(at),
        text=text if row["kind"] == "note" else display.text(text),
        comment=comment,
    )
