"""Reading, listing and cancelling jobs."""

import re
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, Field, field_validator
from sqlalchemy import RowMapping

from app.api.inputs import NO_QUERY, NO_REPEATS, TheCaller, TheService
from app.api.views import ANY_JOB, JobBrief, job_json, job_response
from app.store import jobs
from app.store.schema import UNFINISHED, Status
from modelcap.specs.base import Date, Name, Spec
from modelcap.studies import KINDS

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

_SURELY_VALID_QUERY = re.compile(rb"(wait=([1-5]?\d|60))?")


class ListQuery(Spec):
    kind: Annotated[str | None, Field(json_schema_extra={"enum": [*KINDS]})] = None
    status: Status | None = None
    label: Name | None = None
    desk: Name | None = None
    """Of use to a reader of every desk."""
    date: Date | None = None
    """The day of submission, in UTC."""
    limit: Annotated[int, Field(ge=1, le=500)] = 50
    cursor: str | None = None
    """The `next_cursor` of the page before."""

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str | None) -> str | None:
        if kind is not None and kind not in KINDS:
            raise ValueError(f"choose from {', '.join(KINDS)}")
        return kind


class JobPage(BaseModel):
    jobs: list[JobBrief]
    next_cursor: str | None


class WaitQuery(Spec):
    wait: Annotated[float, Field(ge=0, le=60)] = 0.0
    """Seconds to wait for the job to end before answering."""


@router.get("", dependencies=[NO_REPEATS])
def list_jobs(
    query: Annotated[ListQuery, Query()], service: TheService, caller: TheCaller
) -> JobPage:
    """Jobs, newest first."""
    with service.database.read() as connection:
        found = jobs.newest(
            connection, caller.desk, limit=query.limit + 1, **query.model_dump(exclude={"limit"})
        )
    page = [JobBrief.of(job) for job in found[: query.limit]]
    return JobPage(jobs=page, next_cursor=page[-1].id if len(found) > len(page) else None)


class _CachedFirst(APIRoute):
    """Answers the usual poll of a finished job before FastAPI's checks, which cost far more."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def look_then_handle(request: Request) -> Response:
            if _SURELY_VALID_QUERY.fullmatch(request.scope["query_string"]):
                cache, desk = request.app.state.service.cache, request.scope["caller"].desk
                if body := cache.get_local(desk, request.path_params["id"]):
                    return job_response(body, if_none_match=request.headers.get("if-none-match"))
            return await handle(request)

        return look_then_handle


async def get_job(
    id: str,
    query: Annotated[WaitQuery, Query()],
    service: TheService,
    caller: TheCaller,
    if_none_match: Annotated[str | None, Header(alias="If-None-Match")] = None,
) -> Response:
    """A job, with its result once it has succeeded."""

    def read() -> RowMapping:
        with service.database.read() as connection:
            return jobs.get(connection, caller.desk, id)

    body = await service.cache.get(caller.desk, id)
    if body is None:
        job = await to_thread.run_sync(read)
        if query.wait and job["status"] in UNFINISHED:
            await service.waiters.wait(id, query.wait)
            job = await to_thread.run_sync(read)
        body = job_json(job)
        if job["status"] not in UNFINISHED:
            await service.cache.put(caller.desk, id, body)
    return job_response(body, if_none_match=if_none_match)


router.add_api_route(
    "/{id}",
    get_job,
    response_model=ANY_JOB,
    responses={304: {"description": "The job still has the ETag in If-None-Match."}},
    dependencies=[NO_REPEATS],
    route_class_override=_CachedFirst,
)


@router.post("/{id}/cancel", response_model=ANY_JOB, dependencies=[NO_QUERY])
def cancel_job(id: str, service: TheService, caller: TheCaller) -> Response:
    """Stop a job. One that has already succeeded or failed answers 409."""
    with service.database.write() as connection:
        job = jobs.cancel(connection, caller, id)
    return job_response(job_json(job))
