"""Why a request is not valid, in an operator's words."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

_NAMES = {"seconds": "length in seconds", "text": "note", "by": "name", "critical": "limit", "warning": "warning level"}
# By how Pydantic's type of error begins.
_REASONS = {
    "missing": "the {name} is missing",
    "string_pattern_mismatch": "the {name} is empty, or not of the form that is needed",
    "string_too_long": "the {name} is too long: it may have {max_length} characters",
    "too_long": "the {name} may have at most {max_length} items",
    "string": "the {name} must be plain text",
    "greater_than_equal": "the {name} must be at least {ge:,.0f}",
    "greater_than": "the {name} must be more than {gt:,.0f}",
    "less_than_equal": "the {name} can be at most {le:,.0f}",
    "literal_error": "the {name} must be {expected}",
    "extra_forbidden": "there is no setting called {name}",
    "datetime": "the {name} must be a time, such as 2026-03-14T12:00",
    "json_invalid": "the request is not valid JSON",
    "int": "the {name} must be a whole number",
    "float": "the {name} must be a number",
    "finite_number": "the {name} must be a number",
}


def refuse(_request: Request, error: Exception) -> Response:
    """In FastAPI's form, without what was sent."""
    assert isinstance(error, RequestValidationError)
    detail = [{"type": each["type"], "loc": each["loc"], "msg": _reason(each)} for each in error.errors()]
    return JSONResponse({"detail": detail}, 422)


def _reason(error: Mapping[str, Any]) -> str:
    key = str(error["loc"][1])[:40] if len(error["loc"]) > 1 else "request"
    form = next(
        (each for start, each in _REASONS.items() if error["type"].startswith(start)), "the {name} is not valid"
    )
    return form.format(**{**error.get("ctx", {}), "name": _NAMES.get(key, key)})
