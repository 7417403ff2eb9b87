"""A job's report, as one HTML file or as a workbook."""

from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from app.api.inputs import NO_REPEATS, TheCaller, TheService
from app.dashboard.listings import any_generated
from app.errors import ConflictError
from app.reports.description import Report
from app.reports.job import describe_job
from app.reports.page import document
from app.reports.workbook import workbook
from app.service import Service
from app.spreadsheets import XLSX
from app.store import jobs
from app.store.keys import Caller
from app.store.schema import UNFINISHED
from modelcap.specs.base import Spec

router = APIRouter(prefix="/v1/jobs", tags=["Reports"])


class JobReportQuery(Spec):
    format: Literal["html", "xlsx"] = "html"


def job_report(id: str, service: Service, caller: Caller) -> Report:
    with service.database.read() as connection:
        job = jobs.get(connection, caller.desk, id)
        if job["status"] in UNFINISHED:
            raise ConflictError(f"the job has no report yet: its status is {job['status']}")
        stored = {name: jobs.table(connection, job, name) for name in job["tables"]}
        generated = any_generated(connection, job["desk"], job["inputs"])
    return describe_job(job, {name: pl.read_parquet(t) for name, t in stored.items()}, generated)


@router.get(
    "/{id}/report",
    response_class=HTMLResponse,
    responses={200: {"content": {XLSX: {"schema": {"type": "string", "format": "binary"}}}}},
    dependencies=[NO_REPEATS],
)
def get_report(
    id: str, query: Annotated[JobReportQuery, Query()], service: TheService, caller: TheCaller
) -> Response:
    """The answer, charts, inputs, method, warnings and audit record of a job that has ended."""
    report = job_report(id, service, caller)
    name = f"{report.title.lower().replace(' ', '-')}-{id}.{query.format}"
    if query.format == "xlsx":
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(workbook(report), headers=headers, media_type=XLSX)
    headers = {"Content-Disposition": f'inline; filename="{name}"'}
    return HTMLResponse(document(report), headers=headers)
