"""Reading and handling alarms."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request
from pydantic import Field

from wavetwin_edge.core.samples import iso
from wavetwin_services.alarms import manager
from wavetwin_services.formatting import duration, title
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import alarms as stored
from wavetwin_services.store import logbook
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import BEGINNING
from wavetwin_services.web.requests import Action

AlarmId = Annotated[int, Path(ge=0, le=2**62)]


class Shelving(Action):
    seconds: float = Field(gt=0, le=manager.LONGEST_SHELF)


def router(service: Service) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["alarms"])

    def act(
        request: Request, alarm: int, action: Action, done: str, do: Callable[[Connection, str], None]
    ) -> dict[str, Any]:
        who = action.who(request)
        try:
            with service.store.transaction() as db:
                before = stored.find(db, alarm)
                do(db, who)
                if (row := stored.find(db, alarm))["change"] != before["change"]:
                    pipeline, text = service.worker.pipelines.get(row["device"]), f"{title(row['kind'])} {done}."
                    at = pipeline.now(db) if pipeline else BEGINNING
                    logbook.write(db, row["device"], at, "alarm", text, who, action.comment)
                return manager.describe(row)
        except LookupError as error:
            raise HTTPException(404, str(error)) from None
        except manager.AlarmError as error:
            raise HTTPException(409, str(error)) from None

    @routes.get("/alarms")
    def alarms() -> list[dict[str, Any]]:
        """The open alarms, and those closed in the last day."""
        with service.store.view() as db:
            return [manager.describe(row) for row in stored.recent(db)]

    @routes.post("/alarms/{id}/ack")
    def acknowledge(request: Request, id: AlarmId, action: Action) -> dict[str, Any]:
        """Say that it has been seen. It closes once it has also returned to normal."""
        return act(
            request, id, action, "acknowledged", lambda db, who: manager.acknowledge(db, id, who, action.comment)
        )

    @routes.post("/alarms/{id}/clear")
    def clear(request: Request, id: AlarmId, action: Action) -> dict[str, Any]:
        """Say that a latched failure is mended. 409 while the twin still finds it."""
        return act(request, id, action, "cleared", lambda db, who: manager.clear(db, id, who, action.comment))

    @routes.post("/alarms/{id}/shelve")
    def shelve(request: Request, id: AlarmId, action: Shelving) -> dict[str, Any]:
        """Silence it for a time."""
        return act(
            request,
            id,
            action,
            f"shelved for {duration(action.seconds)}",
            lambda db, who: manager.shelve(db, id, action.seconds, who, action.comment),
        )

    @routes.post("/alarms/{id}/unshelve")
    def unshelve(request: Request, id: AlarmId, action: Action) -> dict[str, Any]:
        """End its shelving early."""
        return act(request, id, action, "unshelved", lambda db, who: manager.unshelve(db, id, who, action.comment))

    @routes.get("/alarm-log")
    def log(before: Annotated[int, Query(ge=0, le=2**62)] = 2**62) -> list[dict[str, Any]]:
        """Who did what and when: the newest 200 entries before an entry's id."""
        with service.store.view() as db:
            return [{**dict(row), "time": iso(row["time"])} for row in stored.read_log(db, before)]

    return routes
