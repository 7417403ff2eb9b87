"""A job as clients see it."""

import datetime as dt
import hashlib
import operator
from functools import cache, reduce
from typing import Annotated, Any, Literal, Self

from fastapi import Header, Request, Response
from pydantic import BaseModel, ConfigDict, Field, create_model, field_validator
from sqlalchemy import RowMapping

from app.api.problems import Problem, problem
from app.audit import Replay
from app.store.schema import Status
from modelcap.studies import KINDS

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        pattern=r"^[ -~]+$",
        description="Sending the same key and request again gives the same job.",
    ),
]


class JobBrief(BaseModel):
    """A job without its request and result."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    kind: str
    label: str | None
    desk: str
    requested_by: str
    status: Status
    progress: float
    """The fraction done, from 0 to 1."""
    stage: str | None
    """What a running job is doing, for people to read."""
    error: Problem | None
    """Why the job failed: status 422 if its input was at fault, otherwise 500."""
    warnings: list[str]
    tables: list[str]
    compute_seconds: float | None
    attempts: int
    """How many times a worker has started the job."""
    created_at: dt.datetime
    started_at: dt.datetime | None
    finished_at: dt.datetime | None
    engine_version: str
    reused_from: str | None
    """The identical job whose stored result answered this one."""
    replay: Replay | None
    """Set on a job that computes another again."""

    @classmethod
    def of(cls, job: RowMapping) -> Self:
        return cls.model_validate({**job, "replay": Replay.of_job(job)})

    @field_validator("error", mode="before")
    @classmethod
    def _as_problem(cls, stored: dict[str, Any] | None) -> Problem | None:
        return None if stored is None else problem(stored["status"], stored["detail"])


class _StoredJob(JobBrief):
    # Passed through unchecked, so that a job reads the same after its kind's specs have grown.
    request: dict[str, Any]
    result: dict[str, Any] | None


@cache
def job_schema(name: str) -> type[JobBrief]:
    """The typed form of one kind's jobs, for the OpenAPI document."""
    kind = KINDS[name]
    fields: dict[str, Any] = {
        "kind": Literal[name],
        "request": kind.request,
        "result": kind.result | None,
    }
    title = kind.request.__name__.removesuffix("Request") + "Job"
    return create_model(title, __base__=JobBrief, **fields)


ANY_JOB: Any = Annotated[reduce(operator.or_, map(job_schema, KINDS)), Field(discriminator="kind")]


def accepted(request: Request, job: RowMapping) -> Response:
    response = job_response(job_json(job), 202)
    response.headers["Location"] = f"{request.scope.get('root_path', '')}/v1/jobs/{job['id']}"
    return response


def job_json(job: RowMapping) -> bytes:
    return _StoredJob.of(job).model_dump_json().encode()


def job_response(body: bytes, status: int = 200, if_none_match: str | None = None) -> Response:
    etag = f'"{hashlib.sha256(body).hexdigest()[:32]}"'
    headers = {"ETag": etag, "Cache-Control": "private, no-cache"}
    known = {tag.strip().removeprefix("W/") for tag in (if_none_match or "").split(",")}
    if known & {etag, "*"}:
        return Response(status_code=304, headers=headers)
    return Response(body, status, headers, "application/json")
