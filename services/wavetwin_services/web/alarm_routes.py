"""Reading and handling alarms."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request
from pydantic import BaseModel, Field

from wavetwin_edge.core.samples import iso
from wavetwin_services.alarms import manager
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import alarms as stored
from wavetwin_services.store.database import Connection, snapshot

AlarmId = Annotated[int, Path(ge=0, le=2**62)]


class Action(BaseModel):
    by: str = Field("", max_length=60, description="Who does it. A login's own name is always logged.")
    comment: str = Field("", max_length=500)


class Shelving(Action):
    seconds: float = Field(gt=0, le=manager.LONGEST_SHELF)


def router(service: Service) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["alarms"])

    def act(request: Request, alarm: int, action: Action, do: Callable[[Connection, str], None]) -> dict[str, Any]:
        login = request.state.visitor.name
        who = f"{login} ({action.by})" if login and action.by else login or action.by or "operator"
        try:
            with service.store.transaction() as db:
                do(db, who)
                return manager.describe(stored.find(db, alarm))
        except LookupError as error:
            raise HTTPException(404, str(error)) from None
        except manager.AlarmError as error:
            raise HTTPException(409, str(error)) from None

    @routes.get("/alarms")
    def alarms() -> list[dict[str, Any]]:
        """The open alarms, and those closed in the last day."""
        with snapshot(service.site.data) as db:
            return [manager.describe(row) for row in stored.recent(db)]

    @routes.post("/alarms/{id}/ack")
    def acknowledge(request: Request, id: AlarmId, action: Action) -> dict[str, Any]:
        """Say that it has been seen. It closes once it has also returned to normal."""
        return act(request, id, action, lambda db, who: manager.acknowledge(db, id, who, action.comment))

    @routes.post("/alarms/{id}/clear")
    def clear(request: Request, id: AlarmId, action: Action) -> dict[str, Any]:
        """Say that a latched failure is mended. 409 while the twin still finds it."""
        return act(request, id, action, lambda db, who: manager.clear(db, id, who, action.comment))

    @routes.post("/alarms/{id}/shelve")
    def shelve(request: Request, id: AlarmId, action: Shelving) -> dict[str, Any]:
        """Silence it for a time."""
        return act(request, id, action, lambda db, who: manager.shelve(db, id, action.seconds, who, action.comment))

    @routes.post("/alarms/{id}/unshelve")
    def unshelve(request: Request, id: AlarmId, action: Action) -> dict[str, Any]:
        """End its shelving early."""
        return act(request, id, action, lambda db, who: manager.unshelve(db, id, who, action.comment))

    @routes.get("/alarm-log")
    def log(before: Annotated[int, Query(ge=0, le=2**62)] = 2**62) -> list[dict[str, Any]]:
        """Who did what and when: the newest 200 entries before an entry's id."""
        with snapshot(service.site.data) as db:
            return [{**dict(row), "time": iso(row["time"])} for row in stored.read_log(db, before)]

    return routes
