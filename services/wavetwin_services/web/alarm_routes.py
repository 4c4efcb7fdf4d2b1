"""Reading and handling alarms."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import AwareDatetime, Field

from wavetwin_edge.core.samples import iso
from wavetwin_services.alarms import manager
from wavetwin_services.display import Display
from wavetwin_services.formatting import duration, title, words
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import alarms as stored
from wavetwin_services.store import logbook
from wavetwin_services.store.database import Connection, Row
from wavetwin_services.store.series import BEGINNING
from wavetwin_services.web import alarm_views
from wavetwin_services.web.replies import Alarm, AlarmLogEntry
from wavetwin_services.web.requests import Action, Shown, Writer, Writing

LARGEST_ID = 2**62
AlarmId = Annotated[int, Path(ge=0, le=LARGEST_ID)]


class Handling(Action):
    also: list[Annotated[int, Field(ge=0, le=LARGEST_ID)]] = Field(
        [], max_length=100, description="Other alarms of the same device, such as those of its episode"
    )
    seen: AwareDatetime | None = Field(
        None, description="The latest `announced` that was read. If one has called anew since, only the comment is kept"
    )

    def misses(self, rows: Sequence[Row]) -> bool:
        return self.seen is not None and any(datetime.fromisoformat(iso(row["announced"])) > self.seen for row in rows)


class Shelving(Handling):
    seconds: float = Field(gt=0, le=manager.LONGEST_SHELF)


def router(service: Service) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["alarms"])

    def act(
        writer: Writer, alarm: int, action: Handling, done: str, do: Callable[[Connection, int, str, str], None]
    ) -> Alarm:
        numbers, who = dict.fromkeys([alarm, *action.also]), writer.who(action)

        def handle(db: Connection) -> Alarm:
            rows = [stored.find(db, each) for each in numbers]
            if len({row["device"] for row in rows}) > 1:
                raise manager.AlarmError("the alarms are of different devices")
            for row in () if action.misses(rows) else (rows[0], *(row for row in rows[1:] if row["closed"] is None)):
                do(db, row["id"], who, action.comment)
            changed = [row for row in rows if stored.find(db, row["id"])["change"] != row["change"]]
            if changed or action.comment:  # which is kept even if a colleague was first
                names = title(", ".join(dict.fromkeys(words(row["kind"]) for row in changed or rows)))
                pipeline = service.worker.pipelines.get(device := rows[0]["device"])
                at, text = pipeline.now(db) if pipeline else BEGINNING, f"{names} {done}." if changed else f"{names}:"
                logbook.write(db, device, at, "alarm", text, who, action.comment)
            return alarm_views.listed(db, [stored.find(db, alarm)], Display())[0]

        try:
            answer = writer.once(service.store, action, Alarm, handle)
        except LookupError as error:
            raise HTTPException(404, str(error)) from None
        except manager.AlarmError as error:
            raise HTTPException(409, str(error)) from None
        with service.store.view() as db:
            if action.misses([stored.find(db, each) for each in numbers]):
                raise HTTPException(
                    409, f"it has called anew, so read it again{'. Your words are kept' * bool(action.comment)}"
                )
        return answer

    @routes.get("/alarms")
    def alarms(display: Shown) -> list[Alarm]:
        """The open alarms, and those closed in the last day."""
        with service.store.view() as db:
            return alarm_views.listed(db, stored.recent(db), display)

    @routes.post("/alarms/{id}/ack")
    def acknowledge(writer: Writing, id: AlarmId, action: Handling) -> Alarm:
        """Say that it has been seen. It closes once it has also returned to normal."""
        return act(writer, id, action, "acknowledged", manager.acknowledge)

    @routes.post("/alarms/{id}/clear")
    def clear(writer: Writing, id: AlarmId, action: Handling) -> Alarm:
        """Say that a latched failure is mended. 409 while the twin still finds it."""
        return act(writer, id, action, "cleared", manager.clear)

    @routes.post("/alarms/{id}/shelve")
    def shelve(writer: Writing, id: AlarmId, action: Shelving) -> Alarm:
        """Silence it for a time."""

        def do(db: Connection, alarm: int, who: str, comment: str) -> None:
            manager.shelve(db, alarm, action.seconds, who, comment)

        return act(writer, id, action, f"shelved for {duration(action.seconds)}", do)

    @routes.post("/alarms/{id}/unshelve")
    def unshelve(writer: Writing, id: AlarmId, action: Handling) -> Alarm:
        """End its shelving early."""
        return act(writer, id, action.model_copy(update={"seen": None}), "unshelved", manager.unshelve)

    @routes.get("/alarm-log")
    def log(before: Annotated[int, Query(ge=0, le=LARGEST_ID)] = LARGEST_ID) -> list[AlarmLogEntry]:
        """Who did what and when, with every delivery of a page: the newest 200 entries before an entry's id."""
        with service.store.view() as db:
            return [
                AlarmLogEntry(**{**dict(row), "time": iso(row["time"]), "at": row["at"] and iso(row["at"])})
                for row in stored.read_log(db, before)
            ]

    return routes
