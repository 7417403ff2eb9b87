"""Reports across jobs for a date, as JSON, CSV or a workbook."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response

from app.api.inputs import NO_REPEATS, TheCaller, TheService
from app.regulatory.ava import AvaReport, ava_report
from app.regulatory.books import books_on
from app.regulatory.charges import ChargesReport, charges_report
from app.regulatory.report import Report
from app.spreadsheets import XLSX
from modelcap.specs.base import Date, Name, Spec

_FILES: dict[str, Any] = {
    "text/csv": {"schema": {"type": "string"}},
    XLSX: {"schema": {"type": "string", "format": "binary"}},
}

router = APIRouter(
    prefix="/v1/reports",
    tags=["Reports"],
    dependencies=[NO_REPEATS],
    responses={200: {"content": _FILES}},
)


class ReportQuery(Spec):
    date: Date | None = None
    """The market date, or for a job with no chain its day of submission. By default the latest."""
    desk: Name | None = None
    """Of use to a reader of every desk."""
    format: Literal["json", "csv", "xlsx"] = "json"


class AvaQuery(ReportQuery):
    method: Literal["1", "2"] = "2"
    """The method of aggregation that the bank uses."""


@router.get("/charges", response_model=ChargesReport)
def report_charges(
    query: Annotated[ReportQuery, Query()], service: TheService, caller: TheCaller
) -> Response:
    """Each book's capital charge on a date. A book is the `label` of capital-charge jobs."""
    with service.database.read() as connection:
        books = books_on(connection, caller.desk, query.date, query.desk)
    return _answer(charges_report(books), query.format)


@router.get("/ava", response_model=AvaReport)
def report_ava(
    query: Annotated[AvaQuery, Query()], service: TheService, caller: TheCaller
) -> Response:
    """The 20 largest model risk AVAs on a date, in the layout of COREP C 32.03."""
    with service.database.read() as connection:
        books = books_on(connection, caller.desk, query.date, query.desk)
        report = ava_report(connection, books, int(query.method))
    return _answer(report, query.format)


def _answer(report: Report, format: str) -> Response:
    if format == "json":
        return Response(report.model_dump_json(), media_type="application/json")
    body, media_type = (report.csv(), "text/csv") if format == "csv" else (report.xlsx(), XLSX)
    disposition = f'attachment; filename="{report.name}-{report.date}.{format}"'
    return Response(body, headers={"Content-Disposition": disposition}, media_type=media_type)
