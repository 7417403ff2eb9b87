"""The one function that runs a job."""

import io
import logging
import os
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import polars as pl
from sqlalchemy import Connection

from app.datakinds import DATA_KINDS, PREVIOUS_JOB, kind_of
from app.store import datasets, jobs, leases
from app.store.database import UNAVAILABLE, Database
from modelcap import InputError
from modelcap.studies import KINDS
from modelcap.studies.study import Data, PreviousJob, Progress
from workers.heartbeat import Heartbeat, LeaseLostError

_DATASETS_IN_MEMORY = 4

log = logging.getLogger(__name__)

# Writes how a job ended. False if the lease was no longer held.
Ending = Callable[[Connection, leases.Lease], bool]


def run_job(database: Database, job_id: str) -> None:
    """Claim a job, run it and store how it ended. Does nothing unless the job is queued.

    A database outage is raised and leaves the job as it is, for the sweeper to send again.
    """
    with database.write() as connection:
        lease = leases.claim(connection, job_id, leases.worker_name(os.getpid()))
    if lease is None:
        return
    log.info("job %s (%s) started", job_id, lease.kind)
    try:
        with Heartbeat(database, lease) as heartbeat:
            end = _attempt(database, lease, heartbeat.progress)
        with database.write() as connection:
            if not end(connection, lease):
                raise LeaseLostError
    except LeaseLostError:
        log.info("job %s dropped: it was cancelled or given to another worker", job_id)
    else:
        log.info("job %s ended", job_id)


def _attempt(database: Database, lease: leases.Lease, progress: Progress) -> Ending:
    try:
        return _compute(database, lease, progress)
    except (LeaseLostError, *UNAVAILABLE):
        raise
    except InputError as error:
        return partial(leases.fail, status=422, detail=str(error))
    except (Exception, pl.exceptions.PanicException) as error:
        # Studies are deterministic, so another attempt would fail the same way.
        log.exception("job %s met a fault", lease.job_id)
        detail = f"a fault in modelcap ({type(error).__name__}); the worker's log has the details"
        return partial(leases.fail, status=500, detail=detail)


def _compute(database: Database, lease: leases.Lease, progress: Progress) -> Ending:
    started = time.perf_counter()
    kind = KINDS[lease.kind]
    request = kind.parse(lease.request)
    ids = request.data_ids()
    previous = _previous_job(database, ids.pop(PREVIOUS_JOB)) if PREVIOUS_JOB in ids else None
    loaded = {name: _load(database, kind_of(name), id) for name, id in ids.items()}
    data = Data(**loaded, previous_job=previous)
    outcome = kind.run(request, data, progress)
    return partial(
        leases.succeed,
        result=outcome.result.model_dump(mode="json"),
        tables={name: _parquet(table) for name, table in outcome.tables.items()},
        warnings=outcome.warnings,
        compute_seconds=time.perf_counter() - started,
    )


def _previous_job(database: Database, job_id: str) -> PreviousJob:
    with database.read() as connection:
        job = jobs.get(connection, job_id)
        tables = {n: pl.read_parquet(jobs.table(connection, job_id, n)) for n in job["tables"]}
    return PreviousJob(job["request"], job["result"], tables)


@lru_cache(maxsize=_DATASETS_IN_MEMORY)
def _load(database: Database, kind: str, dataset_id: str) -> Any:
    with database.read() as connection:
        stored = datasets.parsed(connection, kind, dataset_id)
    return DATA_KINDS[kind].from_bytes(stored)


def _parquet(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer)
    return buffer.getvalue()
