"""Which job speaks for each book on a date. A book is a label of one desk's capital charges."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.store import datasets, jobs
from app.store.database import equals, now, of_desk
from app.store.schema import Status
from app.store.schema import jobs as table

# A book that was charged this recently is expected again: long enough for monthly runs.
_MISSED_WITHIN = dt.timedelta(days=35)

Book = tuple[str, str]  # desk and label


@dataclass(frozen=True)
class BooksOnDate:
    date: dt.date
    jobs: list[sa.RowMapping]
    """Each book's latest job that succeeded, by desk and label."""
    warnings: list[str]


def books_on(
    connection: sa.Connection, visible_desk: str | None, date: dt.date | None, desk: str | None
) -> BooksOnDate:
    """With no date, the latest that any book has."""
    history = _history(connection, visible_desk, desk)
    succeeded = [(_date_of(job), job) for job in history if job.status == Status.SUCCEEDED]
    date = date or max((day for day, _ in succeeded), default=now(connection).date())
    counted = {(job.desk, job.label): job for day, job in succeeded if day == date}

    last_seen: dict[Book, dt.date] = {}
    for day, job in succeeded:
        if dt.timedelta(0) < date - day <= _MISSED_WITHIN:
            last_seen[job.desk, job.label] = max(day, last_seen.get((job.desk, job.label), day))
    warnings = [
        *_unsuccessful(connection, history, counted, date),
        *(
            f"{book_name(*book)} is left out: its last charge is for {day}"
            for book, day in sorted(last_seen.items())
            if book not in counted
        ),
    ]
    if not counted:
        warnings.append(f"no capital charge with a label has succeeded for {date}")
    found = [jobs.get(connection, visible_desk, counted[book].id) for book in sorted(counted)]
    return BooksOnDate(date, found, warnings)


def book_name(desk: str, label: str) -> str:
    return f"book {label!r} of desk {desk!r}"


def _history(
    connection: sa.Connection, visible_desk: str | None, desk: str | None
) -> Sequence[sa.Row]:
    """Oldest first."""
    query = sa.select(
        *table.c["number", "id", "desk", "label", "status", "created_at"],
        table.c.result["date"].as_string().label("market_date"),
    ).where(
        table.c.kind == "capital-charges",
        table.c.label.is_not(None),
        table.c.status != Status.CANCELLED,
        of_desk(table, visible_desk),
        sa.true() if desk is None else equals(table.c.desk, desk),
    )
    return connection.execute(query.order_by(table.c.number)).all()


def _date_of(job: sa.Row) -> dt.date:
    return dt.date.fromisoformat(job.market_date) if job.market_date else job.created_at.date()


def _unsuccessful(
    connection: sa.Connection, history: Sequence[sa.Row], counted: dict[Book, sa.Row], date: dt.date
) -> Iterator[str]:
    """A warning for each book whose last word on the date failed or is still to come."""
    newest = {}
    for job in history:
        book = job.desk, job.label
        replaced = book in counted and counted[book].number > job.number
        if job.status != Status.SUCCEEDED and not replaced and _asked_for(connection, job) == date:
            newest[book] = job
    for book, job in sorted(newest.items()):
        state = "failed" if job.status == Status.FAILED else f"is still {job.status}"
        effect = "shows an earlier job" if book in counted else "has no figure"
        yield f"{book_name(*book)} {effect}: job {job.id} {state}"


def _asked_for(connection: sa.Connection, job: sa.Row) -> dt.date:
    """The date of a job that has no result to tell it."""
    asked = (table.c.request[name].as_string() for name in ("chain_id", "date"))
    chain_id, date = connection.execute(sa.select(*asked).where(table.c.id == job.id)).one()
    if chain_id is None:
        return job.created_at.date()
    last = date or datasets.summary(connection, job.desk, "chain", chain_id)["dates"][-1]
    return dt.date.fromisoformat(last)
