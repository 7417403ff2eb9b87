"""Jobs as a client sees them: submitting, finding and cancelling. Workers use `leases`."""

import datetime as dt
import uuid
from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from app.errors import ConflictError, NotFoundError
from app.store.database import equals, insert_if_new, now
from app.store.schema import UNFINISHED, Status, job_tables, jobs
from modelcap import InputError, __version__
from modelcap.specs.job import Request


def submit(
    connection: sa.Connection, kind: str, request: Request, idempotency_key: str | None = None
) -> tuple[sa.RowMapping, bool]:
    """The job for a request, and whether it is new: a key used before gives the earlier job."""
    job_id = uuid.uuid4().hex
    filled_in = request.model_dump(mode="json")
    time = now(connection)
    if insert_if_new(
        connection,
        jobs,
        id=job_id,
        idempotency_key=idempotency_key,
        kind=kind,
        label=request.label,
        request=filled_in,
        status=Status.QUEUED,
        progress=0.0,
        warnings=[],
        tables=[],
        engine_version=__version__,
        attempts=0,
        created_at=time,
        sent_at=time,
    ):
        return get(connection, job_id), True
    same_key = sa.select(jobs).where(jobs.c.idempotency_key == idempotency_key)
    earlier = connection.execute(same_key).mappings().one()
    if (earlier["kind"], earlier["request"]) != (kind, filled_in):
        raise ConflictError(
            f"Idempotency-Key: already used for a different request, in job {earlier['id']}"
        )
    return earlier, False


def get(connection: sa.Connection, job_id: str) -> sa.RowMapping:
    job = connection.execute(sa.select(jobs).where(equals(jobs.c.id, job_id))).mappings().first()
    if job is None:
        raise NotFoundError(f"no job has the id {job_id!r}")
    return job


def require_previous(connection: sa.Connection, kind: str, job_id: str) -> None:
    query = sa.select(jobs.c.id).filter_by(kind=kind, status=Status.SUCCEEDED)
    if connection.scalar(query.where(equals(jobs.c.id, job_id))) is None:
        raise InputError(f"previous_job_id: no job of {kind} with the id {job_id!r} has succeeded")


def newest(
    connection: sa.Connection,
    *,
    limit: int,
    kind: str | None = None,
    status: Status | None = None,
    label: str | None = None,
    date: dt.date | None = None,
    cursor: str | None = None,
) -> Sequence[sa.RowMapping]:
    """Jobs without their request and result, newest first, starting after the job `cursor`."""
    query = sa.select(*(column for column in jobs.c if column.name not in ("request", "result")))
    for column, wanted in ((jobs.c.kind, kind), (jobs.c.status, status), (jobs.c.label, label)):
        if wanted is not None:
            query = query.where(equals(column, wanted))
    if date is not None:
        start, end = (dt.datetime.combine(date, t, dt.UTC) for t in (dt.time.min, dt.time.max))
        query = query.where(jobs.c.created_at.between(start, end))
    if cursor is not None:
        number = connection.scalar(sa.select(jobs.c.number).where(equals(jobs.c.id, cursor)))
        if number is None:
            raise InputError("cursor: should be the next_cursor of an earlier page")
        query = query.where(jobs.c.number < number)
    return connection.execute(query.order_by(jobs.c.number.desc()).limit(limit)).mappings().all()


def cancel(connection: sa.Connection, job_id: str) -> sa.RowMapping:
    """End a job now. Its worker finds the lease gone at the next heartbeat."""
    connection.execute(
        sa.update(jobs)
        .where(equals(jobs.c.id, job_id), jobs.c.status.in_(UNFINISHED))
        .values(ending(connection, Status.CANCELLED))
    )
    job = get(connection, job_id)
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


def table(connection: sa.Connection, job_id: str, name: str) -> bytes:
    """One of a job's tables, as Parquet."""
    job = get(connection, job_id)
    if job["status"] != Status.SUCCEEDED:
        raise ConflictError(f"the job has no tables: its status is {job['status']}")
    if name not in job["tables"]:
        known = ", ".join(job["tables"]) or "none"
        raise NotFoundError(f"the job has no table {name!r}; it has {known}")
    query = sa.select(job_tables.c.parquet).filter_by(job_id=job_id, name=name)
    return connection.execute(query).scalar_one()
