"""The HTTP routes."""

import math
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Response

from wavetwin_edge.readers.order import iso
from wavetwin_services.live.service import Service
from wavetwin_services.store import events, set_aside
from wavetwin_services.store.database import Connection, snapshot
from wavetwin_services.store.series import ESTIMATES


def number(value: float) -> float | None:
    """JSON has no NaN."""
    return float(f"{value:.7g}") if math.isfinite(value) else None


def create_app(service: Service) -> FastAPI:
    # The pages of interactive docs would load scripts from the internet.
    app = FastAPI(title="wavetwin", version=version("wavetwin"), docs_url=None, redoc_url=None)

    @app.get("/healthz")
    def health(response: Response) -> dict[str, Any]:
        """200 while samples can be received and stored, else 503."""
        problems = service.problems()
        response.status_code = 503 if problems else 200
        with snapshot(service.site.data) as db:
            counts = set_aside.counts(db)
        influx = service.influx and (str(service.influx.error or "") or "ok")
        return {"status": "failing" if problems else "ok", "problems": problems, "influx": influx, "set_aside": counts}

    @app.get("/api/devices")
    def devices() -> list[dict[str, Any]]:
        """Each device with its link, its latest estimates and the events now going on."""
        with snapshot(service.site.data) as db:
            return [_describe(service, db, file.device.id) for file in service.files]

    return app


def _describe(service: Service, db: Connection, device: str) -> dict[str, Any]:
    feed, latest = service.worker.feeds[device], ESTIMATES.latest(db, device)
    row = {} if latest is None else ESTIMATES.read(db, device, latest - 1).columns
    return {
        "id": device,
        "kind": feed.device.kind,
        "time": None if latest is None else iso(latest),
        "catching_up": feed.is_stale,
        "link": service.worker.links[device].describe(),
        "estimates": {
            name: {"value": number(row[name][-1]), "sd": number(row[f"{name}_sd"][-1]), "unit": unit}
            for name, unit in feed.units.items()
            if name in row
        },
        "events": [
            {"kind": event.kind, "start": iso(event.start), "peak": number(event.peak), "sensor": event.sensor}
            for event in events.read(db, device, 2**62)
        ],
    }
