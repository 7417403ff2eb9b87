"""The one function that runs a job."""

import io
import logging
import time
from collections.abc import Callable
from functools import partial

import polars as pl
from sqlalchemy import Connection

from app.logs import logging_with
from app.store import leases, parts
from app.store.database import UNAVAILABLE, describe_outage
from modelcap import InputError
from modelcap.studies.study import Progress
from workers.heartbeat import Heartbeat, StoppedError
from workers.quick_lane import QuickLane
from workers.replay import differences
from workers.sharing import Leader
from workers.studies import earlier_job, run_study
from workers.worker import Worker, processor

_STORE_PATIENCE_LEASES = 10

log = logging.getLogger(__name__)

# Writes how a job ended. False if the lease was no longer held.
Ending = Callable[[Connection, leases.Lease], bool]


def run_job(worker: Worker, job_id: str, *, in_quick_lane: bool = False) -> None:
    """Claim a job, run it and store how it ended. Does nothing unless the job is queued.

    A database outage that cannot be sat out is raised, and the sweeper sends the job again.
    """
    with worker.database.write() as connection:
        seconds = worker.settings.lease_seconds
        lease = leases.claim(connection, job_id, worker.name, processor(), seconds)
    if lease is None:
        return
    # The last attempt runs alone, so that a job never fails for what another did to the process.
    alone = in_quick_lane or lease.attempts >= leases.MAX_ATTEMPTS
    lane = QuickLane(worker, lease.work, partial(run_job, worker, in_quick_lane=True))
    with logging_with(job_id=job_id, request_id=lease.request_id, desk=lease.desk), lane:
        log.info("job started", extra={"fields": {"kind": lease.kind, "attempt": lease.attempts}})
        leader = Leader(worker, lease)
        chores = [leader.look_for_help] if alone else [leader.look_for_help, lane.open]
        try:
            with Heartbeat(worker, lease, chores) as heartbeat:
                _store(worker, lease, _attempt(worker, lease, heartbeat.progress, leader))
        except StoppedError:
            log.info("job dropped: it was cancelled, ran out of time or went to another worker")
        else:
            log.info("job ended")
        if leader.has_asked:
            with worker.database.write() as connection:
                parts.remove_unleased(connection)


def _store(worker: Worker, lease: leases.Lease, end: Ending) -> None:
    """Sits out a restart of the database, rather than throw finished work away."""
    deadline = time.monotonic() + _STORE_PATIENCE_LEASES * worker.settings.lease_seconds
    while True:
        try:
            with worker.database.write() as connection:
                if not end(connection, lease):
                    raise StoppedError
            return
        except UNAVAILABLE as error:
            if time.monotonic() > deadline:
                raise
            log.warning("cannot store the result yet: %s", describe_outage(error))
            time.sleep(worker.settings.sweep_seconds)


def _attempt(worker: Worker, lease: leases.Lease, progress: Progress, leader: Leader) -> Ending:
    try:
        return _compute(worker, lease, progress, leader)
    except (StoppedError, *UNAVAILABLE):
        raise
    except InputError as error:
        return partial(leases.fail, status=422, detail=str(error))
    except (Exception, pl.exceptions.PanicException) as error:
        # Studies are deterministic, so another attempt would fail the same way.
        log.exception("job met a fault")
        detail = f"a fault in modelcap ({type(error).__name__}); the worker's log has the details"
        return partial(leases.fail, status=500, detail=detail)


def _compute(worker: Worker, lease: leases.Lease, progress: Progress, leader: Leader) -> Ending:
    started = time.perf_counter()
    outcome = run_study(worker.database, lease, progress, leader)
    result = outcome.result.model_dump(mode="json")
    tables = {name: _parquet(table) for name, table in outcome.tables.items()}
    seconds, unlike = time.perf_counter() - started, None
    if lease.replay_of is not None:
        original = earlier_job(worker.database, lease.desk, lease.replay_of)
        unlike = differences(original, result, tables)
    return partial(
        leases.succeed,
        result=result,
        tables=tables,
        warnings=outcome.warnings,
        compute_seconds=seconds,
        differences=unlike,
    )


def _parquet(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer)
    return buffer.getvalue()
