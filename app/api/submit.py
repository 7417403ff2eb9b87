"""One POST route for each kind of job."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from fastapi.routing import APIRoute

from app.api.inputs import NO_QUERY, TheService
from app.api.views import job_json, job_response, job_schema
from app.datakinds import DATA_KINDS, PREVIOUS_JOB, kind_of
from app.store import datasets, jobs
from app.strict_json import parse_object
from modelcap import InputError
from modelcap.specs.job import Request as JobRequest
from modelcap.studies import KINDS, Kind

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


class _ParsedRequest(Request):
    def __init__(self, original: Request, body: bytes) -> None:
        headers = [pair for pair in original.scope["headers"] if pair[0] != b"content-type"]
        original.scope["headers"] = [*headers, (b"content-type", b"application/json")]
        super().__init__(original.scope, original.receive)
        self._content, self._parsed = body, parse_object(body)

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> Any:
        return self._parsed


class _JsonRoute(APIRoute):
    """Reads the body as strict JSON whatever its content type, which curl sets to a form's."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def parse_then_handle(request: Request) -> Response:
            return await handle(_ParsedRequest(request, await request.body()))

        return parse_then_handle


def router() -> APIRouter:
    routes = APIRouter(prefix="/v1", tags=["Studies"], route_class=_JsonRoute)
    for name, kind in KINDS.items():
        routes.add_api_route(
            f"/{name}",
            _endpoint(name, kind),
            methods=["POST"],
            name=f"submit_{name.replace('-', '_')}",
            description=kind.request.__doc__,
            status_code=202,
            response_model=job_schema(name),
            response_description="The job. Its Location header is where to poll.",
            dependencies=[NO_QUERY],
        )
    return routes


def _endpoint(name: str, kind: Kind) -> Callable[..., Response]:
    def submit(
        request: JobRequest, http: Request, service: TheService, key: IdempotencyKey = None
    ) -> Response:
        with service.database.write() as connection:
            for data, dataset_id in request.data_ids().items():
                if data == PREVIOUS_JOB:
                    jobs.require_previous(connection, name, dataset_id)
                    continue
                stored_as = kind_of(data)
                if not datasets.exists(connection, stored_as, dataset_id):
                    raise InputError(
                        f"{data}_id: no {stored_as} has the id {dataset_id!r}; "
                        f"upload it to /v1/{DATA_KINDS[stored_as].route} first"
                    )
            job, is_new = jobs.submit(connection, name, request, key)
        # Only after the commit: a worker must find the row.
        if is_new:
            service.queue.send(job["id"])
        response = job_response(job_json(job), 202)
        response.headers["Location"] = f"{http.scope.get('root_path', '')}/v1/jobs/{job['id']}"
        return response

    # FastAPI takes the body's schema from the annotation.
    submit.__annotations__["request"] = kind.request
    return submit
