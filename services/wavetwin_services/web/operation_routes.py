"""Running the trial: modes and limits."""

import time
from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Path
from pydantic import ConfigDict, Field, StrictFloat, StrictStr

from wavetwin import DeviceError
from wavetwin.limits.modes import Mode
from wavetwin_edge.core.samples import LATEST, SECOND
from wavetwin_edge.core.stamps import nanoseconds
from wavetwin_services.runtime import limits, operations
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import modes
from wavetwin_services.store.database import Connection
from wavetwin_services.web import views
from wavetwin_services.web.replies import ChangedLimit, Modes
from wavetwin_services.web.requests import Action, Shown, Writing, pipeline_of

LONGEST_MODE = 366 * 86400  # s, and as far ahead as one can be set
SHOWN_TO = 10**6  # ns: a start is rounded as the API gives it, so that it can be given back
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
    dry_run: bool = Field(False, description="Only say what the limit would be")


def router(service: Service) -> APIRouter:
    routes = APIRouter(prefix="/api/devices/{id}", tags=["operations"])

    @routes.post("/mode")
    def set_mode(writer: Writing, id: str, change: ModeChange) -> Modes:
        """`operating` calls off the mode that was to begin at its start, or else ends those in force then."""
        pipeline_of(service, id)
        if change.mode != "operating" and change.seconds is None:
            raise HTTPException(422, f"give the seconds after which {change.mode} ends by itself")

        def plan(db: Connection) -> Modes:
            given, now, seconds = change.start, time.time_ns(), change.seconds or 0.0
            start = nanoseconds(given.replace(tzinfo=given.tzinfo or UTC)) // SHOWN_TO * SHOWN_TO if given else None
            if start is not None and not now - 60 * SECOND < start < now + LONGEST_MODE * SECOND:
                raise HTTPException(422, "the start must lie between now and a year ahead")
            if change.mode != "operating" and len(modes.plans(db, id, now)) >= MOST_PLANS:
                raise HTTPException(409, f"a device has at most {MOST_PLANS} modes planned")
            who = writer.who(change)
            operations.set_mode(db, service.worker.pipelines[id], change.mode, start, seconds, who, change.comment)
            return views.modes_of(db, id)

        return writer.once(service.store, change, Modes, plan)

    @routes.post("/mode-plans/{plan}/end")
    def end_plan(writer: Writing, id: str, plan: Annotated[int, Path(ge=0, le=LATEST)], action: Action) -> Modes:
        """End one of `mode_plans` now, or call it off. The others stay."""

        def end(db: Connection) -> Modes:
            try:
                operations.end_plan(db, pipeline_of(service, id), plan, writer.who(action), action.comment)
            except LookupError as error:
                raise HTTPException(409, str(error)) from None
            return views.modes_of(db, id)

        return writer.once(service.store, action, Modes, end)

    @routes.post("/limits/{name}")
    def change_limit(writer: Writing, display: Shown, id: str, name: str, change: LimitChange) -> ChangedLimit:
        """From now on. It holds over restarts, until the device file's own entry for this limit is edited."""
        before = pipeline_of(service, id).device
        if not (changes := change.model_dump(exclude_unset=True, exclude={*Action.model_fields, "dry_run"})):
            raise HTTPException(422, "give critical, warning, priority, delay or deadband")
        try:
            if change.dry_run:
                _, after = operations.try_limit(service.worker, id, name, changes)
            else:
                operations.change_limit(service.worker, id, name, changes, writer.who(change), change.comment)
                after = service.worker.pipelines[id].device
        except LookupError as error:
            raise HTTPException(404, str(error)) from None
        except DeviceError as error:
            raise HTTPException(422, display.text(str(error))) from None
        (rule,) = (each for each in after.rules() if each.kind == name)
        return ChangedLimit(**views.limit(rule), changes=[*map(display.text, limits.describe_changes(before, after))])

    return routes
