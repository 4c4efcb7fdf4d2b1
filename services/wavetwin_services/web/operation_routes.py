"""Running the trial: modes, limits and the logbook."""

import time
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query, Request
from pydantic import AliasChoices, ConfigDict, Field, StrictFloat, StrictStr

from wavetwin import DeviceError
from wavetwin.limits.modes import Mode
from wavetwin_edge.core.samples import LATEST, SECOND
from wavetwin_edge.core.stamps import nanoseconds
from wavetwin_services.runtime import operations
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import logbook, modes
from wavetwin_services.store.series import BEGINNING
from wavetwin_services.web import views
from wavetwin_services.web.requests import Action, pipeline_of

LONGEST_MODE = 366 * 86400  # s, and as far ahead as one can be set
MOST_PLANS = 100  # of one device, in force and to come

Level = StrictFloat | Annotated[StrictStr, Field(max_length=60)] | None


class ModeChange(Action):
    model_config = ConfigDict(extra="forbid")

    mode: Mode
    seconds: float | None = Field(None, gt=0, le=LONGEST_MODE, description="After which it ends by itself")
    start: datetime | None = Field(None, description="By default now. ISO 8601; UTC unless it says otherwise")


class LimitChange(Action):
    """The keys of `[limits.NAME]`. Those left out stay as they are, and null takes one out."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    critical: Level = None
    warning: Level = None
    delay: Level = None
    deadband: Level = None
    priority: Literal["advisory", "warning", "critical"] | None = None


class Note(Action):
    comment: str = Field(max_length=2000, pattern=r"\S", validation_alias=AliasChoices("text", "comment"))
    device: str | None = Field(None, description="By default it is about the whole site")


def router(service: Service) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["operations"])

    @routes.post("/devices/{id}/mode")
    def set_mode(request: Request, id: str, change: ModeChange) -> dict[str, Any]:
        """`operating` ends the mode in force at its start, or calls off one that was to start then."""
        pipeline_of(service, id)
        if change.mode != "operating" and change.seconds is None:
            raise HTTPException(422, f"give the seconds after which {change.mode} ends by itself")
        given, now = change.start, time.time_ns()
        start = (
            nanoseconds(given.replace(tzinfo=given.tzinfo or UTC)) // 10**6 * 10**6 if given else None
        )  # as it is shown
        if start is not None and not now - 60 * SECOND < start < now + LONGEST_MODE * SECOND:
            raise HTTPException(422, "start must lie between now and a year ahead")
        with service.store.transaction() as db:
            if change.mode != "operating" and len(modes.plans(db, id, now)) >= MOST_PLANS:
                raise HTTPException(409, f"a device has at most {MOST_PLANS} modes planned")
            pipeline, seconds = service.worker.pipelines[id], change.seconds or 0.0
            operations.set_mode(db, pipeline, change.mode, start, seconds, change.who(request), change.comment)
            return views.modes_of(db, id)

    @routes.post("/devices/{id}/limits/{name}")
    def change_limit(request: Request, id: str, name: str, change: LimitChange) -> dict[str, Any]:
        """From now on. It holds over restarts, until the device file's own entry for this limit is edited."""
        pipeline_of(service, id)
        if not (changes := change.model_dump(exclude_unset=True, exclude={*Action.model_fields})):
            raise HTTPException(422, "give critical, warning, priority, delay or deadband")
        try:
            operations.change_limit(service.worker, id, name, changes, change.who(request), change.comment)
        except LookupError as error:
            raise HTTPException(404, str(error)) from None
        except DeviceError as error:
            raise HTTPException(422, str(error).partition(": ")[2]) from None
        return views.limit(service.worker.pipelines[id].eras.latest.rules[name])

    @routes.get("/logbook")
    def read_logbook(
        device: str | None = None, before: Annotated[int, Query(ge=0, le=LATEST)] = LATEST
    ) -> list[dict[str, Any]]:
        """The newest 200 entries before an entry's id: all, or one device's together with the whole site's."""
        with service.store.view() as db:
            return [views.entry(row) for row in logbook.newest(db, device, before)]

    @routes.post("/logbook")
    def write_note(request: Request, note: Note) -> dict[str, Any]:
        """Add a note, given as `text`."""
        with service.store.transaction() as db:
            at = pipeline_of(service, note.device).now(db) if note.device else BEGINNING
            return views.entry(logbook.write(db, note.device or "", at, "note", note.comment, note.who(request)))

    return routes
