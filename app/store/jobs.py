"""Jobs as a client sees them: submitting, finding and cancelling. Workers use `leases`.

A `desk` of None means every desk. Another desk's job is not found, as if it did not exist.
"""

import datetime as dt
import uuid
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from app.errors import ConflictError, NotFoundError
from app.store.database import equals, insert_if_new, now, of_desk
from app.store.keys import Caller
from app.store.schema import UNFINISHED, Status, job_tables, jobs
from modelcap import InputError, __version__

_ANSWER = (
    *("status", "progress", "result", "result_sha256", "tables", "table_sha256", "warnings"),
    *("engine", "engine_id", "processor"),
)


def add(connection: sa.Connection, columns: Mapping[str, Any]) -> tuple[sa.RowMapping, bool]:
    """A job, and whether it is new: an idempotency key used before gives the earlier job."""
    job_id, time = uuid.uuid4().hex, now(connection)
    values = {
        "id": job_id,
        "status": Status.QUEUED,
        "progress": 0.0,
        "warnings": [],
        "tables": [],
        "engine_version": __version__,
        "attempts": 0,
        "helpers": 0,
        "created_at": time,
        "sent_at": time,
        **columns,
    }
    if values["status"] not in UNFINISHED:
        values |= {"started_at": time, "finished_at": time}
    if insert_if_new(connection, jobs, **values):
        return get(connection, None, job_id), True
    same_key = sa.select(jobs).filter_by(
        desk=columns["desk"], idempotency_key=columns["idempotency_key"]
    )
    return connection.execute(same_key).mappings().one(), False


def stored_answer(
    connection: sa.Connection, desk: str, kind: str, request_sha256: str, engine_id: str
) -> dict[str, Any]:
    """The columns that answer a job from an identical one; none if there is no such job."""
    query = (
        sa.select(jobs.c.id.label("reused_from"), *jobs.c[_ANSWER])
        .filter_by(request_sha256=request_sha256, desk=desk, kind=kind, engine_id=engine_id)
        .filter_by(status=Status.SUCCEEDED, reused_from=None)
        .order_by(jobs.c.number)
    )
    found = connection.execute(query.limit(1)).mappings().first()
    return {} if found is None else {**found, "compute_seconds": 0.0}


def get(connection: sa.Connection, desk: str | None, job_id: str) -> sa.RowMapping:
    query = sa.select(jobs).where(equals(jobs.c.id, job_id), of_desk(jobs, desk))
    job = connection.execute(query).mappings().first()
    if job is None:
        raise NotFoundError(f"no job has the id {job_id!r}")
    return job


def newest(
    connection: sa.Connection,
    visible_desk: str | None,
    *,
    limit: int,
    date: dt.date | None = None,
    cursor: str | None = None,
    **matches: str | None,
) -> Sequence[sa.RowMapping]:
    """Jobs without their request and result, newest first, starting after the job `cursor`."""
    visible = of_desk(jobs, visible_desk)
    query = sa.select(*(column for column in jobs.c if column.name not in ("request", "result")))
    for name, wanted in matches.items():
        if wanted is not None:
            query = query.where(equals(jobs.c[name], wanted))
    if date is not None:
        start, end = (dt.datetime.combine(date, t, dt.UTC) for t in (dt.time.min, dt.time.max))
        query = query.where(jobs.c.created_at.between(start, end))
    if cursor is not None:
        last = sa.select(jobs.c.number).where(equals(jobs.c.id, cursor), visible)
        if (number := connection.scalar(last)) is None:
            raise InputError("cursor: should be the next_cursor of an earlier page")
        query = query.where(jobs.c.number < number)
    query = query.where(visible).order_by(jobs.c.number.desc()).limit(limit)
    return connection.execute(query).mappings().all()


def cancel(connection: sa.Connection, caller: Caller, job_id: str) -> sa.RowMapping:
    """End a job now. Its worker finds the lease gone at the next heartbeat."""
    connection.execute(
        sa.update(jobs)
        .where(equals(jobs.c.id, job_id), of_desk(jobs, caller.desk))
        .where(jobs.c.status.in_(UNFINISHED))
        .values(**ending(connection, Status.CANCELLED), cancelled_by=caller.name)
    )
    job = get(connection, caller.desk, job_id)
    if job["status"] != Status.CANCELLED:
        raise ConflictError(f"the job has already {job['status']}")
    return job


def ending(connection: sa.Connection, status: Status) -> dict[str, Any]:
    """The columns that change however a job ends."""
    return {
        "status": status,
        "finished_at": now(connection),
        "stage": None,
        "lease_token": None,
        "lease_expires_at": None,
    }


def finished_among(connection: sa.Connection, job_ids: Collection[str]) -> Sequence[str]:
    query = sa.select(jobs.c.id).where(jobs.c.id.in_(job_ids), jobs.c.status.not_in(UNFINISHED))
    return connection.scalars(query).all()


def count_by_status(connection: sa.Connection) -> dict[Status, int]:
    query = sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status)
    counted = dict(connection.execute(query).all())
    return {status: counted.get(status, 0) for status in Status}


def totals_by_kind(connection: sa.Connection) -> Sequence[sa.RowMapping]:
    query = sa.select(
        jobs.c.kind,
        sa.func.sum(jobs.c.compute_seconds).label("compute_seconds"),
        sa.func.sum(jobs.c.attempts).label("attempts"),
        sa.func.count(jobs.c.reused_from).label("reused"),
    ).where(jobs.c.finished_at.is_not(None))
    return connection.execute(query.group_by(jobs.c.kind)).mappings().all()


def table(connection: sa.Connection, job: sa.RowMapping, name: str) -> bytes:
    """One of a job's tables, as Parquet."""
    if job["status"] != Status.SUCCEEDED:
        raise ConflictError(f"the job has no tables: its status is {job['status']}")
    if name not in job["tables"]:
        known = ", ".join(job["tables"]) or "none"
        raise NotFoundError(f"the job has no table {name!r}; it has {known}")
    owner = job["reused_from"] or job["id"]
    query = sa.select(job_tables.c.parquet).filter_by(job_id=owner, name=name)
    return connection.execute(query).scalar_one()
