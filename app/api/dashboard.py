"""The dashboard's page and files, and the routes that only it uses."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from app.api.inputs import NO_QUERY, TheCaller, TheService
from app.api.reports import job_report
from app.dashboard import assets, listings
from app.reports import page
from app.reports.chain import describe_chain
from app.store import datasets
from modelcap import Chain

# plotly.js styles its elements in place, hence 'unsafe-inline' for styles alone.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_PRIVATE = {"Content-Security-Policy": _POLICY, "Cache-Control": "private, no-cache"}
_UNSTABLE = "For the dashboard. Its form may change with any release."

router = APIRouter()
_data = APIRouter(prefix="/v1", tags=["Dashboard"], dependencies=[NO_QUERY])


class DatasetList(BaseModel):
    datasets: list[listings.Dataset]


class BookList(BaseModel):
    books: list[listings.Book]


@router.get("/", include_in_schema=False)
async def front_page(service: TheService) -> Response:
    # Said here, so that the page need not be refused to find it out.
    needs_key = not service.on_loopback or bool(await service.keyring.callers())
    return HTMLResponse(assets.front_page(needs_key), headers=_PRIVATE)


@router.get("/dashboard/{name:path}", include_in_schema=False)
def dashboard_file(name: str, request: Request) -> Response:
    file = assets.asset(name)
    headers = {"ETag": file.etag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("if-none-match") == file.etag:
        return Response(status_code=304, headers=headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(file.gzipped, 200, headers | {"Content-Encoding": "gzip"}, file.media_type)
    return Response(file.content, 200, headers, file.media_type)


@_data.get("/dashboard/books", description=f"Each book's charges by date. {_UNSTABLE}")
def list_books(service: TheService, caller: TheCaller) -> BookList:
    with service.database.read() as connection:
        return BookList(books=listings.books(connection, caller.desk))


@_data.get("/dashboard/datasets", description=f"The newest market data. {_UNSTABLE}")
def list_datasets(service: TheService, caller: TheCaller) -> DatasetList:
    with service.database.read() as connection:
        return DatasetList(datasets=listings.newest_datasets(connection, caller.desk))


@_data.get(
    "/jobs/{id}/view",
    response_class=HTMLResponse,
    description=f"A job's report, as part of a page. {_UNSTABLE}",
)
def view_job(id: str, service: TheService, caller: TheCaller) -> Response:
    return HTMLResponse(page.fragment(job_report(id, service, caller)), headers=_PRIVATE)


@_data.get(
    "/chains/{id}/view",
    response_class=HTMLResponse,
    description=f"A chain's smiles and quality, as part of a page. {_UNSTABLE}",
)
def view_chain(id: str, service: TheService, caller: TheCaller) -> Response:
    with service.database.read() as connection:
        stored = datasets.parsed(connection, caller.desk, "chain", id)
        generated = listings.any_generated(connection, caller.desk, [{"id": id}])
    report = describe_chain(Chain.from_bytes(stored), generated)
    return HTMLResponse(page.fragment(report), headers=_PRIVATE)


router.include_router(_data)
