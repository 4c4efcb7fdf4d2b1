"""What several routes take from a request."""

from fastapi import HTTPException, Request
from pydantic import BaseModel, Field

from wavetwin_services.runtime.pipeline import Pipeline
from wavetwin_services.runtime.service import Service


class Action(BaseModel):
    by: str = Field("", max_length=60, description="Who does it. A login's own name is always logged.")
    comment: str = Field("", max_length=500)

    def who(self, request: Request) -> str:
        login: str | None = request.state.visitor.name
        return f"{login} ({self.by})" if login and self.by else login or self.by or "operator"


def pipeline_of(service: Service, device: str) -> Pipeline:
    if device not in service.worker.pipelines:
        raise HTTPException(404, f"there is no device {device!r}")
    return service.worker.pipelines[device]
