"""From a valid request to a stored job: its limits, its audit record, and results to reuse."""

import logging
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, RowMapping

from app.audit import Input
from app.datakinds import DATA_KINDS, PREVIOUS_JOB, kind_of
from app.engine import json_sha256, this_engine
from app.errors import ConflictError, NotFoundError, TooManyError
from app.queues import Queue
from app.settings import Settings
from app.store import datasets, jobs, leases
from app.store.database import Database
from app.store.keys import Caller
from app.store.schema import Status
from modelcap import InputError
from modelcap.specs.job import Request

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Order:
    kind: str
    request: Request
    caller: Caller
    request_id: str
    idempotency_key: str | None = None
    replay_of: str | None = None

    @property
    def desk(self) -> str:
        assert self.caller.desk is not None, "a key for every desk only reads"
        return self.caller.desk


def submit(database: Database, queue: Queue, settings: Settings, order: Order) -> RowMapping:
    """The job for an order. An idempotency key that was used before gives the earlier job."""
    columns = _columns(order, settings)
    with database.write() as connection:
        inputs = [_input(connection, order, *named) for named in order.request.data_ids().items()]
        columns["inputs"] = [each.model_dump(mode="json") for each in inputs]
        if order.replay_of is None:
            columns |= jobs.stored_answer(
                connection, order.desk, order.kind, columns["request_sha256"], this_engine().id
            )
        job, is_new = jobs.add(connection, columns)
        if any(job[name] != columns[name] for name in ("kind", "request_sha256", "replay_of")):
            raise ConflictError(
                f"Idempotency-Key: already used for a different request, in job {job['id']}"
            )
        waits = is_new and job["status"] == Status.QUEUED
        if waits and leases.count_queued(connection, order.desk) > settings.max_queued_jobs:
            raise TooManyError(
                f"the desk already has {settings.max_queued_jobs:,} jobs waiting "
                "(MODELCAP_MAX_QUEUED_JOBS)",
                retry_after=5,
            )
    if is_new:
        log.info("job %s", "queued" if waits else "reused", extra={"fields": {"job_id": job["id"]}})
    if waits:
        queue.send(job["id"])  # only after the commit: a worker must find the row
    return job


def _columns(order: Order, settings: Settings) -> dict[str, Any]:
    work = order.request.work()
    if work > settings.max_work_seconds:
        raise InputError(
            f"the job needs about {work:,.0f} seconds of one core, and the limit is "
            f"{settings.max_work_seconds:,g} (MODELCAP_MAX_WORK_SECONDS); "
            "ask for fewer paths, steps or positions"
        )
    filled_in = order.request.model_dump(mode="json")
    return {
        "desk": order.desk,
        "requested_by": order.caller.name,
        "key_id": order.caller.key_id,
        "request_id": order.request_id,
        "idempotency_key": order.idempotency_key,
        "replay_of": order.replay_of,
        "kind": order.kind,
        # A replay of last year's job must not pass for its book's latest figure.
        "label": None if order.replay_of else order.request.label,
        "request": filled_in,
        "request_sha256": json_sha256(filled_in),
        "work": work,
    }


def _input(connection: Connection, order: Order, name: str, id: str) -> Input:
    if name == PREVIOUS_JOB:
        return _previous_job(connection, order, id)
    kind = kind_of(name)
    origin = datasets.origin(connection, order.desk, kind, id)
    if origin is None:
        raise InputError(
            f"{name}_id: no {kind} has the id {id!r}; "
            f"upload it to /v1/{DATA_KINDS[kind].route} first"
        )
    return Input(name=name, id=id, **origin)


def _previous_job(connection: Connection, order: Order, job_id: str) -> Input:
    try:
        job = jobs.get(connection, order.desk, job_id)
    except NotFoundError as error:
        raise InputError(f"previous_job_id: {error}") from None
    if job["kind"] != order.kind:
        raise InputError(f"previous_job_id: that job is of {job['kind']}, not of {order.kind}")
    if job["status"] != Status.SUCCEEDED:
        raise InputError(f"previous_job_id: that job has not succeeded; it is {job['status']}")
    return Input(
        name=PREVIOUS_JOB,
        id=job_id,
        sha256=job["result_sha256"],
        options={},
        created_by=job["requested_by"],
        created_at=job["created_at"],
    )
