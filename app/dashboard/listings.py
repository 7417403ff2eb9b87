"""What the dashboard lists: a desk's market data, and each book's charges by date."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel

from app.dashboard.samples import MARK
from app.store.database import of_desk
from app.store.schema import Status, datasets, jobs
from modelcap.specs.job import Estimate

_MOST_DATASETS = 200
_TREND_DATES = 30

_GENERATED = sa.func.substr(datasets.c.source, 1, len(MARK)) == sa.literal(MARK.encode())


class Dataset(BaseModel):
    id: str
    kind: str
    underlying: str | None
    holds: str | None
    first_date: dt.date
    last_date: dt.date
    size: int
    generated: bool
    created_at: dt.datetime
    created_by: str


class DatedCharge(BaseModel):
    date: dt.date
    job_id: str
    capital_charge: Estimate
    measure: str
    confidence: float
    warnings: int


class Book(BaseModel):
    desk: str
    label: str
    generated: bool
    charges: list[DatedCharge]


def newest_datasets(connection: sa.Connection, desk: str | None) -> list[Dataset]:
    columns = datasets.c["id", "kind", "summary", "created_at", "created_by"]
    query = sa.select(*columns, _GENERATED.label("generated")).where(of_desk(datasets, desk))
    query = query.order_by(datasets.c.created_at.desc()).limit(_MOST_DATASETS)
    return [_dataset(row) for row in connection.execute(query).mappings()]


def _dataset(row: sa.RowMapping) -> Dataset:
    summary = row["summary"]
    dates = summary.get("dates") or [summary["first_date"], summary["last_date"]]
    size = next(summary[n] for n in ("quotes_kept", "observations", "curves") if n in summary)
    facts = {"underlying": summary.get("underlying"), "holds": summary.get("kind"), "size": size}
    return Dataset(**row, **facts, first_date=dates[0], last_date=dates[-1])


def any_generated(
    connection: sa.Connection, desk: str | None, inputs: Iterable[Mapping[str, Any]]
) -> bool:
    """Whether any of these datasets' files says that it is a generated sample."""
    ids = [each["id"] for each in inputs]
    query = sa.select(datasets.c.id).where(datasets.c.id.in_(ids), of_desk(datasets, desk))
    return connection.scalar(query.where(_GENERATED).limit(1)) is not None


def books(connection: sa.Connection, desk: str | None) -> list[Book]:
    """As in the reports for a date, a book's charge is that of its latest job for the date."""
    query = (
        sa.select(*jobs.c["number", "desk", "label", "created_at"])
        .add_columns(jobs.c.result["date"].as_string().label("date"))
        .filter_by(kind="capital-charges", status=Status.SUCCEEDED)
        .where(jobs.c.label.is_not(None), of_desk(jobs, desk))
    )
    numbers: dict[tuple[str, str], dict[dt.date, int]] = defaultdict(dict)
    for job in connection.execute(query.order_by(jobs.c.number)):
        date = dt.date.fromisoformat(job.date) if job.date else job.created_at.date()
        numbers[job.desk, job.label][date] = job.number
    return [_book(connection, *book, numbers[book]) for book in sorted(numbers)]


def _book(connection: sa.Connection, desk: str, label: str, numbers: dict[dt.date, int]) -> Book:
    dates = {numbers[date]: date for date in sorted(numbers)[-_TREND_DATES:]}
    query = sa.select(
        jobs.c.id.label("job_id"),
        *jobs.c["number", "warnings", "inputs"],
        jobs.c.result["measure"].as_string().label("measure"),
        jobs.c.result["capital_charge"].label("capital_charge"),
        jobs.c.result["levels", 0, "confidence"].as_float().label("confidence"),
    ).where(jobs.c.number.in_(dates))
    found = sorted(connection.execute(query), key=lambda job: dates[job.number])
    last = found[-1]
    charges = [
        DatedCharge(**{**job._mapping, "date": dates[job.number], "warnings": len(job.warnings)})
        for job in found
        # A change of measure or level is no trend.
        if (job.measure, job.confidence) == (last.measure, last.confidence)
    ]
    generated = any_generated(connection, desk, last.inputs)
    return Book(desk=desk, label=label, generated=generated, charges=charges)
