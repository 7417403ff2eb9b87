"""A job's long tables, as pages of JSON or whole as CSV."""

from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from app.api.inputs import NO_REPEATS, TheCaller, TheService
from app.spreadsheets import compact, csv_text
from app.store import jobs
from modelcap import InputError
from modelcap.specs.base import Spec

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"])

_PAGE_ROWS = 1000


class TableQuery(Spec):
    format: Literal["json", "csv"] = "json"
    offset: Annotated[int, Field(ge=0, le=2**31)] | None = None
    """Rows to skip; none by default. JSON only."""
    limit: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Most rows to return; 1,000 by default. JSON only."""


class TablePage(BaseModel):
    columns: list[str]
    rows: list[dict[str, Any]]
    total: int
    next_offset: int | None


@router.get(
    "/{id}/tables/{name}",
    response_model=TablePage,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    dependencies=[NO_REPEATS],
)
def get_table(
    id: str,
    name: str,
    query: Annotated[TableQuery, Query()],
    service: TheService,
    caller: TheCaller,
) -> Response:
    """One of the tables that a job lists in `tables`."""
    if query.format == "csv" and (query.offset, query.limit) != (None, None):
        raise InputError("offset and limit are for JSON; a CSV holds the whole table")
    with service.database.read() as connection:
        parquet = jobs.table(connection, jobs.get(connection, caller.desk, id), name)
    table = pl.read_parquet(parquet)
    if query.format == "csv":
        headers = {"Content-Disposition": f'attachment; filename="{name}-{id}.csv"'}
        return Response(csv_text(table), headers=headers, media_type="text/csv")
    offset, limit = query.offset or 0, query.limit or _PAGE_ROWS
    rows = table.slice(offset, limit).to_dicts()
    page = TablePage(
        columns=table.columns,
        rows=[{k: compact(v) for k, v in row.items()} for row in rows],
        total=table.height,
        next_offset=offset + limit if offset + limit < table.height else None,
    )
    return Response(page.model_dump_json(), media_type="application/json")
