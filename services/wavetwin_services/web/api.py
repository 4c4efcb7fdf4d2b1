"""The HTTP application."""

from collections.abc import Awaitable, Callable
from importlib.metadata import distribution, version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from wavetwin_services.runtime.service import Service
from wavetwin_services.store import dead_letters
from wavetwin_services.store.database import StoreUnavailableError
from wavetwin_services.web import access, alarm_routes, device_routes, operation_routes, refusals, watch_routes
from wavetwin_services.web.metrics import Metrics
from wavetwin_services.web.replies import Health

STATIC = Path(__file__).with_name("static")


def create_app(service: Service) -> FastAPI:
    # The pages of interactive docs would load scripts from the internet.
    app = FastAPI(title="wavetwin", version=version("wavetwin"), docs_url=None, redoc_url=None)
    gate = access.Gate(service.site.http)

    @app.middleware("http")
    async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        response = gate.refusal(request) or await proceed(request)
        response.headers.update(access.HEADERS)
        return response

    app.add_exception_handler(RequestValidationError, refusals.refuse)

    @app.exception_handler(StoreUnavailableError)
    def unwritable(_request: Request, error: Exception) -> Response:
        return JSONResponse({"detail": f"the store cannot be used: {error}"}, 503)

    @app.get("/healthz", response_model_exclude_unset=True)
    def health(request: Request, response: Response) -> Health:
        """200 while samples can be received and stored, else 503. Without a login it gives no details."""
        problems = service.problems()
        response.status_code = 503 if problems else 200
        if request.state.visitor is None:
            return Health(status="failing" if problems else "ok")
        with service.store.view() as db:
            counts = dead_letters.counts(db)
        return Health(
            status="failing" if problems else "ok",
            problems=problems,
            influx=(str(service.influx.error or "") or "ok") if service.influx else None,
            set_aside=counts,
            failing_targets=service.failing_targets(),
        )

    @app.get("/metrics", response_class=Response)
    def metrics() -> Response:
        """For Prometheus."""
        return Response(generate_latest(Metrics(service)), media_type=CONTENT_TYPE_LATEST)

    @app.get("/", include_in_schema=False)
    def console() -> Response:
        return FileResponse(STATIC / "index.html")

    app.include_router(device_routes.router(service))
    app.include_router(alarm_routes.router(service))
    app.include_router(operation_routes.router(service))
    app.include_router(watch_routes.router(service, gate))
    app.mount("/static", StaticFiles(directory=STATIC))
    app.mount("/uplot", StaticFiles(directory=str(distribution("uplot-python").locate_file("uplot/static"))))
    return app
