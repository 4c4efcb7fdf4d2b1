"""The watch: who keeps it, what happened, and what the next must know."""

import time
from typing import Annotated, cast

import msgspec
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import AliasChoices, Field

from wavetwin_edge.core.samples import HOUR, LATEST
from wavetwin_services.alarms.manager import SERVICE, SYSTEM
from wavetwin_services.alarms.status import standing_of
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import alarms, logbook, timeline
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import BEGINNING
from wavetwin_services.web import access, alarm_views, views
from wavetwin_services.web.recap import recap_of
from wavetwin_services.web.replies import LogbookEntry, Me, Recap, SiteDisplay, TimelineEntry
from wavetwin_services.web.requests import Action, Shown, Writing, pipeline_of, signature

PAGE = 100  # entries of the timeline


class Note(Action):
    comment: str = Field(max_length=2000, pattern=r"\S", validation_alias=AliasChoices("text", "comment"))
    device: str | None = Field(None, description="By default it is about the whole site")


class Handover(Action):
    to: str = Field(max_length=60, pattern=r"\S", description="Who takes the watch")
    secret: str = Field("", max_length=500, description="If `to` is another login, which this browser is to act as")


def router(service: Service, gate: access.Gate) -> APIRouter:
    routes = APIRouter(prefix="/api", tags=["watch"])

    def described(visitor: access.Visitor) -> Me:
        display = SiteDisplay(**msgspec.structs.asdict(service.site.display))
        return Me(name=visitor.name, role=visitor.role, display=display)

    @routes.get("/me")
    def me(request: Request) -> Me:
        """Who is asking and in what role, and the site's units and time zone."""
        return described(request.state.visitor)

    @routes.post(access.HANDOVER.removeprefix("/api"))
    def hand_over(request: Request, response: Response, writer: Writing, handover: Handover) -> Me:
        """It goes into the logbook, unless both are viewers."""
        before, to = request.state.visitor, handover.to
        is_another_login = handover.secret or (gate.has_login(to) and to != before.name)
        after = gate.hand_over(to, handover.secret, request, response) if is_another_login else before
        if after is None:
            raise HTTPException(403, "that name and that secret are not those of a login")

        def note(db: Connection) -> Me:
            if "operator" in (before.role, after.role):
                text = f"The watch was handed over to {signature(after.name, handover.to)}."
                logbook.write(db, SERVICE, BEGINNING, "note", text, writer.who(handover), handover.comment)
            return described(after)

        return writer.once(service.store, handover.model_copy(update={"secret": ""}), Me, note)

    @routes.get("/logbook")
    def read_logbook(
        device: str | None = None, before: Annotated[int, Query(ge=0, le=LATEST)] = LATEST
    ) -> list[LogbookEntry]:
        """The newest 200 entries before an entry's id: all, or one device's together with the whole site's."""
        with service.store.view() as db:
            return [views.entry(row) for row in logbook.newest(db, device, before)]

    @routes.post("/logbook")
    def write_note(writer: Writing, note: Note) -> LogbookEntry:
        """Add a note, given as `text`."""

        def write(db: Connection) -> LogbookEntry:
            at = pipeline_of(service, note.device).now(db) if note.device else BEGINNING
            return views.entry(logbook.write(db, note.device or SERVICE, at, "note", note.comment, writer.who(note)))

        return writer.once(service.store, note, LogbookEntry, write)

    @routes.get("/timeline")
    def read_timeline(
        display: Shown,
        device: str | None = None,
        kind: logbook.Kind | None = None,
        search: Annotated[str, Query(max_length=100)] = "",
        before: Annotated[str | None, Query(pattern=r"^-?[0-8]?[0-9]{1,18}_[0-9]_[0-9]{1,18}$")] = None,
    ) -> list[TimelineEntry]:
        """Alarms with their peaks and ends, outages and the logbook: the newest 100 entries before a `cursor`."""
        place = cast("timeline.Place", tuple(map(int, before.split("_")))) if before else timeline.NEWEST
        with service.store.view() as db:
            rows = timeline.newest(db, SYSTEM, PAGE, place, device, kind, search)
        return [alarm_views.timeline_entry(row, display) for row in rows]

    @routes.get("/recap")
    def recap(display: Shown, hours: Annotated[float, Query(gt=0, le=7 * 24)] = 12) -> list[Recap]:
        """The last hours in short, the worst device first."""
        since, pipelines = time.time_ns() - round(hours * HOUR), service.worker.pipelines
        with service.store.view() as db:
            rows, links = alarms.open_since(db, since), service.worker.links
            statuses = {name: standing_of(db, each).status(links[name]) for name, each in pipelines.items()}
            found = [recap_of(db, name, statuses.get(name), rows, since, display) for name in (SERVICE, *pipelines)]
        return sorted(found, key=lambda each: -max((alarm.urgency for alarm in each.alarms), default=-1))

    return routes
