"""One POST route for each kind of job."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from app import submission
from app.api.bodies import JsonRoute
from app.api.inputs import NO_QUERY, TheCaller, TheService
from app.api.views import IdempotencyKey, accepted, job_schema
from modelcap.specs.job import Request as JobRequest
from modelcap.studies import KINDS, Kind


def router() -> APIRouter:
    routes = APIRouter(prefix="/v1", tags=["Studies"], route_class=JsonRoute)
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
        request: JobRequest,
        http: Request,
        service: TheService,
        caller: TheCaller,
        key: IdempotencyKey = None,
    ) -> Response:
        order = submission.Order(name, request, caller, http.scope["request_id"], key)
        job = submission.submit(service.database, service.queue, service.settings, order)
        return accepted(http, job)

    # FastAPI takes the body's schema from the annotation.
    submit.__annotations__["request"] = kind.request
    return submit
