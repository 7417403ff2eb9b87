"""Every error as an RFC 9457 problem."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.errors import RequestError
from app.store.database import UNAVAILABLE, describe_outage
from modelcap import InputError
from modelcap.specs.base import describe_errors

MEDIA_TYPE = "application/problem+json"
# Python's phrases for these depend on its version.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}

log = logging.getLogger(__name__)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="Names the field, row or cause.")


RESPONSES: dict[int | str, dict[str, Any]] = {
    codes: {
        "description": description,
        "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
    for codes, description in (("4XX", "Refused"), ("5XX", "The service cannot answer"))
}


def problem(status: int, detail: str) -> Problem:
    title = _TITLES.get(status) or HTTPStatus(status).phrase
    # A detail may quote the caller's text, and half a surrogate pair has no UTF-8 form.
    detail = detail.encode(errors="backslashreplace").decode()
    return Problem(title=title, status=status, detail=detail)


def install(app: FastAPI) -> None:
    expected = (InputError, RequestError, RequestValidationError, HTTPException, ClientDisconnect)
    for kind in (*expected, *UNAVAILABLE):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException(status_code=404):
            return _response(404, f"there is no route {request.url.path}; see /docs")
        case HTTPException(status_code=405):
            detail = f"{request.url.path} does not take {request.method}"
            return _response(405, detail, error.headers)
    return response_to(error)


def response_to(error: Exception) -> Response:
    match error:
        case InputError():
            return _response(422, str(error))
        case RequestError():
            return _response(error.status, str(error), error.headers)
        case RequestValidationError():
            # The first step of a place is only "body", "query" or "header".
            errors = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
            return _response(422, describe_errors(errors))
        case HTTPException():
            return _response(error.status_code, error.detail, error.headers)
        case ClientDisconnect():
            return _response(400, "the connection closed before the body ended")
    if isinstance(error, UNAVAILABLE):
        log.warning("the database failed: %s", describe_outage(error))
        return _response(503, "the database cannot be reached", {"Retry-After": "5"})
    return _response(500, "a fault in modelcap; the server's log has the details")


def _response(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps(problem(status, detail).model_dump()), status, headers, MEDIA_TYPE)
