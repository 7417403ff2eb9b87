"""Jobs as workers and the sweeper see them.

Every change is one conditional UPDATE, so of two rivals exactly one wins. A running job has a
lease token, and only the holder of that token can report on it or end it.
"""

import datetime as dt
import hashlib
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.engine import json_sha256, this_engine
from app.store.database import now, of_desk
from app.store.jobs import ending
from app.store.schema import Status, job_tables, jobs

MAX_ATTEMPTS = 3

_BACK_IN_QUEUE = {
    "status": Status.QUEUED,
    "progress": 0.0,
    "stage": None,
    "started_at": None,
    "worker": None,
    "lease_token": None,
    "lease_expires_at": None,
    "wants_help": None,
    "helpers": 0,
}


@dataclass(frozen=True)
class Lease:
    """A running job. The fields are columns of its row."""

    id: str
    lease_token: str
    desk: str
    request_id: str
    kind: str
    request: dict[str, Any]
    work: float
    attempts: int
    replay_of: str | None


LEASE_COLUMNS = jobs.c[tuple(Lease.__annotations__)]


def oldest_queued(connection: sa.Connection) -> str | None:
    query = sa.select(jobs.c.id).filter_by(status=Status.QUEUED).order_by(jobs.c.number)
    return connection.scalar(query.limit(1))


def quickest_queued(connection: sa.Connection, most_work: float) -> str | None:
    """Only among jobs never tried, since one that has lost a worker may have killed it."""
    query = sa.select(jobs.c.id).filter_by(status=Status.QUEUED, attempts=0)
    query = query.where(jobs.c.work <= most_work).order_by(jobs.c.work, jobs.c.number)
    return connection.scalar(query.limit(1))


def longest_wait(connection: sa.Connection) -> float:
    """Seconds since the oldest queued job was submitted; 0 if there is none."""
    query = sa.select(jobs.c.created_at).filter_by(status=Status.QUEUED).order_by(jobs.c.number)
    since = connection.scalar(query.limit(1))
    return 0.0 if since is None else max((now(connection) - since).total_seconds(), 0.0)


def claim(
    connection: sa.Connection, job_id: str, worker: str, processor: str, seconds: float
) -> Lease | None:
    """Take a queued job for some seconds. None if it is taken, finished or unknown."""
    time, engine = now(connection), this_engine()
    claimed = connection.execute(
        sa.update(jobs)
        .filter_by(id=job_id, status=Status.QUEUED)
        .values(
            status=Status.RUNNING,
            attempts=jobs.c.attempts + 1,
            worker=worker,
            lease_token=uuid.uuid4().hex,
            lease_expires_at=time + dt.timedelta(seconds=seconds),
            started_at=time,
            engine_version=engine.version,
            engine=engine.model_dump(),
            engine_id=engine.id,
            processor=processor,
        )
        .returning(*LEASE_COLUMNS)
    ).first()
    return None if claimed is None else Lease(*claimed)


def renew(
    connection: sa.Connection, lease: Lease, seconds: float, progress: float, stage: str | None
) -> bool:
    """Extend the lease and report progress. False if the job was cancelled or given away."""
    expiry = now(connection) + dt.timedelta(seconds=seconds)
    return update_held(connection, lease, lease_expires_at=expiry, progress=progress, stage=stage)


def succeed(
    connection: sa.Connection,
    lease: Lease,
    *,
    result: dict[str, Any],
    tables: Mapping[str, bytes],
    warnings: list[str],
    compute_seconds: float,
    differences: list[str] | None = None,
) -> bool:
    """Store the outcome, if the lease is still held. `tables` are Parquet files by name."""
    held = update_held(
        connection,
        lease,
        **ending(connection, Status.SUCCEEDED),
        progress=1.0,
        result=result,
        result_sha256=json_sha256(result),
        tables=list(tables),
        table_sha256={name: hashlib.sha256(file).hexdigest() for name, file in tables.items()},
        warnings=warnings,
        compute_seconds=compute_seconds,
        differences=differences,
    )
    if held and tables:
        rows = [{"job_id": lease.id, "name": n, "parquet": p} for n, p in tables.items()]
        connection.execute(sa.insert(job_tables), rows)
    return held


def fail(connection: sa.Connection, lease: Lease, status: int, detail: str) -> bool:
    """Store why the job failed, with the HTTP status that says whose fault it is."""
    error = {"status": status, "detail": detail}
    return update_held(connection, lease, **ending(connection, Status.FAILED), error=error)


def hand_back(connection: sa.Connection, workers: Collection[str]) -> None:
    """Queue again the jobs of workers stopped on purpose. That costs a job no attempt."""
    held = sa.update(jobs).where(jobs.c.status == Status.RUNNING, jobs.c.worker.in_(workers))
    connection.execute(held.values(**_BACK_IN_QUEUE, attempts=jobs.c.attempts - 1))


def requeue_lost(connection: sa.Connection, dead_workers: Collection[str]) -> Sequence[str]:
    """Queue again the jobs of dead or silent workers, and fail those that are out of attempts."""
    time = now(connection)
    lost = sa.update(jobs).where(
        jobs.c.status == Status.RUNNING,
        (jobs.c.lease_expires_at <= time) | jobs.c.worker.in_(dead_workers),
    )
    detail = f"the job's worker was lost {MAX_ATTEMPTS} times; it may have run out of memory"
    connection.execute(
        lost.where(jobs.c.attempts >= MAX_ATTEMPTS).values(
            **ending(connection, Status.FAILED), error={"status": 500, "detail": detail}
        )
    )
    retry = lost.where(jobs.c.attempts < MAX_ATTEMPTS).values(**_BACK_IN_QUEUE, sent_at=time)
    return connection.scalars(retry.returning(jobs.c.id)).all()


def count_queued(connection: sa.Connection, desk: str | None = None) -> int:
    query = sa.select(sa.func.count()).where(jobs.c.status == Status.QUEUED, of_desk(jobs, desk))
    return connection.execute(query).scalar_one()


def take_overdue(connection: sa.Connection, seconds: float) -> list[str]:
    """The queued jobs last sent over some seconds ago, oldest first, now marked as sent."""
    time = now(connection)
    overdue = connection.execute(
        sa.update(jobs)
        .filter_by(status=Status.QUEUED)
        .where(jobs.c.sent_at <= time - dt.timedelta(seconds=seconds))
        .values(sent_at=time)
        .returning(jobs.c.number, jobs.c.id)
    )
    return [job_id for _, job_id in sorted(overdue)]


def update_held(connection: sa.Connection, lease: Lease, **values: Any) -> bool:
    held = sa.update(jobs).filter_by(id=lease.id, lease_token=lease.lease_token)
    return connection.execute(held.values(values)).rowcount == 1
