"""Devices: their state now, and their history."""

import functools
import io
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from fastapi.responses import StreamingResponse

from wavetwin_edge.core.samples import EMPTY, LATEST, SECOND
from wavetwin_edge.core.stamps import nanoseconds
from wavetwin_services.alarms.status import standing_of
from wavetwin_services.analytics.advice import Adviser, withhold
from wavetwin_services.report import tables
from wavetwin_services.runtime.pipeline import Pipeline
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import events
from wavetwin_services.store.database import snapshot
from wavetwin_services.store.series import ESTIMATES
from wavetwin_services.web import replies, requests, views

MOST_EVENTS = 500
CSV_ROWS = 20_000  # at a time

Moment = Annotated[datetime | None, Query(description="ISO 8601; UTC unless it says otherwise")]
Seconds = Annotated[float, Query(gt=0, le=1e9, description="How far back from the end, if there is no start")]


def router(service: Service) -> APIRouter:
    routes = APIRouter(prefix="/api/devices", tags=["devices"])
    advisers: dict[str, Adviser] = {}
    pipeline_of = functools.partial(requests.pipeline_of, service)

    def span(pipeline: Pipeline, start: datetime | None, end: datetime | None, seconds: float) -> tuple[int, int]:
        """As `after` and `until`. It ends by default at the latest estimate."""
        first, last = (nanoseconds(each.replace(tzinfo=each.tzinfo or UTC)) if each else None for each in (start, end))
        until = max(pipeline.head, 0) if last is None else last
        after = until - int(seconds * SECOND) if first is None else first - 1
        if not -LATEST // 2 < after < until < LATEST:
            raise HTTPException(422, "start must come before end, and both between 1900 and 2100")
        return after, until

    @routes.get("")
    def devices() -> list[replies.DeviceState]:
        """Each device with its link, latest estimates, sensors, sea, margins and the events now going on."""
        with service.store.view() as db:
            return [
                views.state(db, pipeline, service.worker.links[name])
                for name, pipeline in service.worker.pipelines.items()
            ]

    @routes.get("/{id}")
    def device(id: str) -> replies.DeviceDetail:
        """The same of one device, with its fatigue and its drawing."""
        pipeline = pipeline_of(id)
        with service.store.view() as db:
            return views.detail(db, pipeline, service.worker.links[id])

    @routes.get("/{id}/advice")
    def advice(id: str, display: requests.Shown) -> replies.Advice | None:
        """The settings that suit the present sea, by simulation.

        Null while the sea is not known, a critical limit is not watched, no samples come, the machine has failed, or
        it is not operating.
        """
        pipeline, link = pipeline_of(id), service.worker.links[id]
        with service.store.view() as db:
            state = views.state(db, pipeline, link)
            standing = standing_of(db, pipeline)
        unfit = standing.blind or standing.failures or link.is_stale or standing.mode != "operating"
        if unfit or not ((sea := state.sea_state) and sea.hm0 and sea.te) or not pipeline.device.sensors:
            return None
        if id not in advisers or advisers[id].device is not pipeline.device:
            advisers[id] = Adviser(pipeline.device)
        latest = {name: each.value for name, each in state.estimates.items() if each.value is not None}
        if (found := withhold(advisers[id].advise(sea.hm0, sea.te, latest), standing.critical)) is None:
            return None
        settings = [each | {"text": display.text(each["text"])} for each in found["settings"]]
        return replies.Advice.model_validate(found | {"settings": settings})

    @routes.get("/{id}/history", response_model=replies.History)
    def history(
        id: str,
        start: Moment = None,
        end: Moment = None,
        seconds: Seconds = 60,
        points: Annotated[int, Query(ge=10, le=5000)] = 1000,
        quantity: Annotated[str | None, Query(description="By default all")] = None,
    ) -> Response:
        """The low, high and highest sd of each estimate in about `points` buckets. `time` is in seconds since 1970."""
        pipeline = pipeline_of(id)
        if quantity and quantity not in pipeline.units:
            raise HTTPException(404, f"{id} has no quantity {quantity[:60]!r}")
        with service.store.view() as db:
            content = views.history(db, pipeline, *span(pipeline, start, end, seconds), points, quantity or None)
        return Response(content, media_type="application/json")

    @routes.get("/{id}/events")
    def list_events(id: str, start: Moment = None, end: Moment = None, seconds: Seconds = 86400) -> list[replies.Event]:
        """The newest 500 events of a span, newest first."""
        pipeline = pipeline_of(id)
        with service.store.view() as db:
            return [*map(views.event, events.newest(db, id, *span(pipeline, start, end, seconds), MOST_EVENTS))]

    @routes.get("/{id}/estimates.csv", response_class=StreamingResponse)
    def download(id: str, start: Moment = None, end: Moment = None, seconds: Seconds = 600) -> Response:
        """Every estimate of a span, in the form that `export` writes."""
        pipeline = pipeline_of(id)
        names, (after, until) = (
            tables.estimate_columns(pipeline.units, [*pipeline.device.channels(), *pipeline.channels]),
            span(pipeline, start, end, seconds),
        )

        def pieces(cursor: int) -> Iterator[bytes]:
            block = EMPTY
            while block is EMPTY or len(block):
                tables.append_csv(text := io.BytesIO(), tables.frame(block, names), header=block is EMPTY)
                yield text.getvalue()
                # A snapshot for each piece: a slow download must not keep the store from tidying its log.
                with snapshot(service.site.data) as db:
                    block = ESTIMATES.read(db, id, cursor, until, CSV_ROWS)[:]
                cursor = int(block.time[-1]) if len(block) else until

        return StreamingResponse(
            pieces(after), media_type="text/csv", headers={"Content-Disposition": f'attachment; filename="{id}.csv"'}
        )

    return routes
