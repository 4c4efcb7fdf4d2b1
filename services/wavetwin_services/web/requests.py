"""What several routes take from a request."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import Depends, Header, HTTPException, Query, Request
from pydantic import BaseModel, Field

from wavetwin_services.display import Angle, Display, Force, Rotation
from wavetwin_services.runtime.pipeline import Pipeline
from wavetwin_services.runtime.service import Service
from wavetwin_services.store import replies
from wavetwin_services.store.database import Connection, Store
from wavetwin_services.web.replies import Reply

Answer = TypeVar("Answer", bound=Reply)


class Action(BaseModel):
    by: str = Field("", max_length=60, description="Who does it. A login's own name is always logged.")
    comment: str = Field("", max_length=500)


class Writer:
    """Who asks for a change, and the key by which it is known if it comes again."""

    def __init__(self, request: Request, idempotency_key: Annotated[str | None, Header(max_length=100)] = None) -> None:
        self._request, self._key = request, idempotency_key

    def who(self, action: Action) -> str:
        return signature(self._request.state.visitor.name, action.by)

    def once(self, store: Store, action: Action, shape: type[Answer], do: Callable[[Connection], Answer]) -> Answer:
        """In one transaction. The same request with the same key gets the first answer, and changes nothing."""
        request, content = f"{self._request.url.path} {self._key}", action.model_dump_json()
        with store.transaction() as db:
            if self._key and (earlier := replies.find(db, request)):
                if earlier["content"] != content:
                    raise HTTPException(409, "the first try had got through, and stands as it was then")
                return shape.model_validate_json(earlier["reply"])
            answer = do(db)
            if self._key:
                replies.keep(db, request, content, answer.model_dump_json())
            return answer


def signature(login: str | None, name: str) -> str:
    return f"{login} ({name})" if login and name and name != login else login or name or "operator"


def _display(
    timezone: Annotated[str | None, Query(max_length=60, description="For the times within sentences")] = None,
    force: Force = "N",
    rotation: Rotation = "rad/s",
    angle: Angle = "rad",
) -> Display:
    try:
        return Display(timezone=timezone, force=force, rotation=rotation, angle=angle)
    except ValueError:  # a browser with an odd zone must still get its alarms, which then say UTC
        return Display(force=force, rotation=rotation, angle=angle)


Shown = Annotated[Display, Depends(_display)]
Writing = Annotated[Writer, Depends()]


def pipeline_of(service: Service, device: str) -> Pipeline:
    if device not in service.worker.pipelines:
        raise HTTPException(404, f"there is no device {device!r}")
    return service.worker.pipelines[device]
