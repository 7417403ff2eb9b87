"""The parts of a running job that several workers share. Rows last only as long as its lease."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import sqlalchemy as sa

from app.engine import this_engine
from app.store.database import insert_if_new
from app.store.leases import LEASE_COLUMNS, Lease, update_held
from app.store.schema import Status, job_parts, jobs

_MAX_HELPERS = 15  # each reads all the others' answers


class Batch(NamedTuple):
    """Consecutive parts of one call of `map_parts`."""

    call: str
    start: int
    stop: int
    answers: bytes | None = None  # None while someone works on them


def ask_for_help(connection: sa.Connection, lease: Lease) -> None:
    update_held(connection, lease, wants_help=True)


def find_job_to_help(
    connection: sa.Connection, processor: str, passed_over: Collection[str]
) -> Lease | None:
    """Only a job on the same engine and processor, as another might round differently."""
    query = (
        sa.select(*LEASE_COLUMNS)
        .filter_by(status=Status.RUNNING, wants_help=True)
        .filter_by(engine_id=this_engine().id, processor=processor)
        .where(jobs.c.helpers < _MAX_HELPERS, jobs.c.lease_token.not_in(passed_over))
        .order_by(jobs.c.helpers, jobs.c.number)
    )
    found = connection.execute(query.limit(1)).first()
    return None if found is None else Lease(*found)


def count_helper(connection: sa.Connection, lease: Lease, change: int) -> bool:
    """False if the job no longer runs under this lease."""
    return update_held(connection, lease, helpers=jobs.c.helpers + change)


def helpers(connection: sa.Connection, lease: Lease) -> int | None:
    """None once the job no longer runs under this lease, or takes no more help."""
    query = sa.select(jobs.c.helpers).filter_by(id=lease.id, lease_token=lease.lease_token)
    return connection.scalar(query.filter_by(wants_help=True))


def refuse_help(connection: sa.Connection, lease: Lease) -> None:
    update_held(connection, lease, wants_help=False)


def publish(connection: sa.Connection, token: str, batches: Iterable[Batch]) -> None:
    """Store what the lease holder did alone. Helpers claim nothing until it has."""
    for batch in (Batch("", 0, 0, b""), *batches):
        insert_if_new(connection, job_parts, lease_token=token, **batch._asdict())


def is_published(connection: sa.Connection, token: str) -> bool:
    return find(connection, token, "", 0) is not None


def find(connection: sa.Connection, token: str, call: str, start: int) -> Batch | None:
    query = sa.select(*job_parts.c[Batch._fields])
    found = connection.execute(query.filter_by(lease_token=token, call=call, start=start)).first()
    return None if found is None else Batch(*found)


def claim(
    connection: sa.Connection, token: str, call: str, total: int, size: Callable[[int], int]
) -> Batch | None:
    """The next parts that nobody has claimed; `size` says how many, given how many are left."""
    last = sa.select(job_parts.c.stop).filter_by(lease_token=token, call=call)
    while (
        start := connection.scalar(last.order_by(job_parts.c.start.desc()).limit(1)) or 0
    ) < total:
        batch = Batch(call, start, min(start + size(total - start), total))
        if insert_if_new(connection, job_parts, lease_token=token, **batch._asdict()):
            return batch
    return None


def answer(connection: sa.Connection, token: str, batch: Batch) -> None:
    chosen = {"lease_token": token, "call": batch.call, "start": batch.start, "answers": None}
    connection.execute(sa.update(job_parts).filter_by(**chosen).values(answers=batch.answers))


def remove_unleased(connection: sa.Connection) -> None:
    held = sa.select(jobs.c.lease_token).filter_by(status=Status.RUNNING)
    connection.execute(sa.delete(job_parts).where(job_parts.c.lease_token.not_in(held)))
