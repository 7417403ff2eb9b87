"""Jobs as workers and the sweeper see them.

Every change is one conditional UPDATE, so of two rivals exactly one wins. A running job has a
lease token, and only the holder of that token can report on it or end it.
"""

import datetime as dt
import socket
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from app.store.database import now
from app.store.jobs import ending
from app.store.schema import Status, job_tables, jobs
from modelcap import __version__

LEASE = dt.timedelta(seconds=30)
RESEND_AFTER = dt.timedelta(seconds=15)
MAX_ATTEMPTS = 3

_BACK_IN_QUEUE = {
    "status": Status.QUEUED,
    "progress": 0.0,
    "stage": None,
    "started_at": None,
    "worker": None,
    "lease_token": None,
    "lease_expires_at": None,
}


@dataclass(frozen=True)
class Lease:
    job_id: str
    token: str
    kind: str
    request: dict[str, Any]


def worker_name(process_id: int) -> str:
    return f"{socket.gethostname()}:{process_id}"


def oldest_queued(connection: sa.Connection) -> str | None:
    query = sa.select(jobs.c.id).filter_by(status=Status.QUEUED).order_by(jobs.c.number)
    return connection.scalar(query.limit(1))


def claim(connection: sa.Connection, job_id: str, worker: str) -> Lease | None:
    """Take a queued job. None if it is taken, finished or unknown."""
    token = uuid.uuid4().hex
    time = now(connection)
    claimed = connection.execute(
        sa.update(jobs)
        .filter_by(id=job_id, status=Status.QUEUED)
        .values(
            status=Status.RUNNING,
            attempts=jobs.c.attempts + 1,
            worker=worker,
            lease_token=token,
            lease_expires_at=time + LEASE,
            started_at=time,
            engine_version=__version__,
        )
        .returning(jobs.c.kind, jobs.c.request)
    ).first()
    return None if claimed is None else Lease(job_id, token, claimed.kind, claimed.request)


def renew(connection: sa.Connection, lease: Lease, progress: float, stage: str | None) -> bool:
    """Extend the lease and report progress. False if the job was cancelled or given away."""
    expiry = now(connection) + LEASE
    return _update_held(connection, lease, lease_expires_at=expiry, progress=progress, stage=stage)


def succeed(
    connection: sa.Connection,
    lease: Lease,
    *,
    result: dict[str, Any],
    tables: Mapping[str, bytes],
    warnings: list[str],
    compute_seconds: float,
) -> bool:
    """Store the outcome, if the lease is still held. `tables` are Parquet files by name."""
    held = _update_held(
        connection,
        lease,
        **ending(connection, Status.SUCCEEDED),
        progress=1.0,
        result=result,
        tables=list(tables),
        warnings=warnings,
        compute_seconds=compute_seconds,
    )
    if held and tables:
        rows = [{"job_id": lease.job_id, "name": n, "parquet": p} for n, p in tables.items()]
        connection.execute(sa.insert(job_tables), rows)
    return held


def fail(connection: sa.Connection, lease: Lease, status: int, detail: str) -> bool:
    """Store why the job failed, with the HTTP status that says whose fault it is."""
    error = {"status": status, "detail": detail}
    return _update_held(connection, lease, **ending(connection, Status.FAILED), error=error)


def expire(connection: sa.Connection, worker: str) -> None:
    """End the lease of a worker known to be dead, so that its job need not wait it out."""
    held = sa.update(jobs).filter_by(status=Status.RUNNING, worker=worker)
    connection.execute(held.values(lease_expires_at=now(connection)))


def hand_back(connection: sa.Connection, worker: str) -> None:
    """Queue again the job of a worker stopped on purpose. That costs the job no attempt."""
    held = sa.update(jobs).filter_by(status=Status.RUNNING, worker=worker)
    connection.execute(held.values(**_BACK_IN_QUEUE, attempts=jobs.c.attempts - 1))


def requeue_lapsed(connection: sa.Connection) -> Sequence[str]:
    """Queue again the jobs whose lease has lapsed, and fail those that are out of attempts."""
    time = now(connection)
    lapsed = sa.update(jobs).where(jobs.c.status == Status.RUNNING, jobs.c.lease_expires_at <= time)
    detail = f"the job's worker was lost {MAX_ATTEMPTS} times; it may have run out of memory"
    connection.execute(
        lapsed.where(jobs.c.attempts >= MAX_ATTEMPTS).values(
            **ending(connection, Status.FAILED), error={"status": 500, "detail": detail}
        )
    )
    retry = lapsed.where(jobs.c.attempts < MAX_ATTEMPTS).values(**_BACK_IN_QUEUE, sent_at=time)
    return connection.scalars(retry.returning(jobs.c.id)).all()


def count_queued(connection: sa.Connection) -> int:
    query = sa.select(sa.func.count()).where(jobs.c.status == Status.QUEUED)
    return connection.execute(query).scalar_one()


def take_overdue(connection: sa.Connection) -> list[str]:
    """The jobs queued too long since they were last sent, oldest first, now marked as sent."""
    time = now(connection)
    overdue = connection.execute(
        sa.update(jobs)
        .where(jobs.c.status == Status.QUEUED, jobs.c.sent_at <= time - RESEND_AFTER)
        .values(sent_at=time)
        .returning(jobs.c.number, jobs.c.id)
    )
    return [job_id for _, job_id in sorted(overdue)]


def _update_held(connection: sa.Connection, lease: Lease, **values: Any) -> bool:
    held = sa.update(jobs).filter_by(id=lease.job_id, lease_token=lease.token)
    return connection.execute(held.values(values)).rowcount == 1
