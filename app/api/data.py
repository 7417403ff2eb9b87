"""Upload and look-up routes for each kind of market data, and a route that reads positions."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from anyio import BrokenWorkerProcess, CapacityLimiter, to_process, to_thread
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from app.api.bodies import check_positions, uploaded_file
from app.api.inputs import NO_QUERY, TheCaller, TheService
from app.datakinds import DATA_KINDS, DataKind, parse_options
from app.reading import read_upload
from app.store import datasets
from modelcap.market.files.containers import is_packed
from modelcap.market.positions import summarise_positions
from modelcap.specs.base import Spec
from modelcap.specs.positions import PositionsOptions, PositionsSummary

Answer = TypeVar("Answer")

# Below this a file is read in less time than a process takes to start.
_OWN_PROCESS_BYTES = 256 * 1024
_FILES_READ_AT_ONCE = 2

_FILE = {"type": "string", "format": "binary"}
_BODY = {
    "required": True,
    "description": "The file itself under any content type, or a form with one file.",
    "content": {
        "application/octet-stream": {"schema": _FILE},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
        },
        "application/json": {"schema": {"type": "object"}},
    },
}


def router() -> APIRouter:
    routes = APIRouter(prefix="/v1", tags=["Market data"])
    readers = CapacityLimiter(_FILES_READ_AT_ONCE)
    for name, kind in DATA_KINDS.items():
        _add_routes(routes, name, kind, readers)

    @routes.post(
        "/positions",
        response_model_exclude_none=True,
        description="A file of positions as the `positions` of a request. Nothing is stored.",
        openapi_extra={"parameters": _query_parameters(PositionsOptions), "requestBody": _BODY},
    )
    async def read_positions(request: Request, service: TheService) -> PositionsSummary:
        options = parse_options(PositionsOptions, request.query_params.multi_items())
        source = await uploaded_file(request, service.settings)
        book = await _read_aside(partial(summarise_positions, source, **options), source, readers)
        check_positions(len(book.positions), service.settings)
        return book

    return routes


def _add_routes(routes: APIRouter, name: str, kind: DataKind, readers: CapacityLimiter) -> None:
    @routes.post(
        f"/{kind.route}",
        name=f"upload_{name}",
        description="The same content and options give the same id.",
        status_code=201,
        response_model=kind.summary,
        responses={200: {"model": kind.summary, "description": "Already known."}},
        openapi_extra={"parameters": _query_parameters(kind.options), "requestBody": _BODY},
    )
    async def upload(request: Request, service: TheService, caller: TheCaller) -> Response:
        options = kind.parse_options(request.query_params.multi_items())
        source = await uploaded_file(request, service.settings)
        reading = await _read_aside(partial(read_upload, name, source, options), source, readers)

        def store() -> tuple[bool, dict[str, Any]]:
            with service.database.write() as connection:
                is_new = datasets.add(connection, caller, name, source, reading)
                return is_new, datasets.summary(connection, caller.desk, name, reading.id)

        is_new, summary = await to_thread.run_sync(store)
        location = f"{request.scope.get('root_path', '')}/v1/{kind.route}/{reading.id}"
        return JSONResponse(summary, 201 if is_new else 200, {"Location": location})

    @routes.get(
        f"/{kind.route}/{{id}}",
        name=f"get_{name}",
        description="The answer to the upload, again.",
        response_model=kind.summary,
        dependencies=[NO_QUERY],
    )
    def get(id: str, service: TheService, caller: TheCaller) -> Response:
        with service.database.read() as connection:
            return JSONResponse(datasets.summary(connection, caller.desk, name, id))


def _query_parameters(options: type[Spec]) -> list[dict[str, Any]]:
    # Only described: `parse_options` reads them, as it does for the command line.
    return [
        {
            "name": name,
            "in": "query",
            "description": schema.pop("description", ""),
            "schema": schema,
        }
        for name, schema in options.model_json_schema()["properties"].items()
    ]


async def _read_aside(
    read: Callable[[], Answer], source: bytes, readers: CapacityLimiter
) -> Answer:
    """Read a file without holding up other requests, as seconds under the GIL would."""
    # A packed file may be of any size inside, and native code unpacks it.
    if len(source) < _OWN_PROCESS_BYTES and not is_packed(source):
        return await to_thread.run_sync(read)
    try:
        return await to_process.run_sync(read, limiter=readers)
    except BrokenWorkerProcess:
        detail = "the process reading the file died; it may have run out of memory"
        raise HTTPException(503, detail) from None
