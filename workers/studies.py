"""Runs a stored job's study on its stored inputs."""

from functools import lru_cache
from typing import Any

import polars as pl

from app.datakinds import DATA_KINDS, PREVIOUS_JOB, kind_of
from app.store import datasets, jobs
from app.store.database import Database
from app.store.leases import Lease
from modelcap.parallel import Sharing, shared_through
from modelcap.studies import KINDS
from modelcap.studies.study import Data, Outcome, PreviousJob, Progress

_DATASETS_IN_MEMORY = 4


def run_study(database: Database, job: Lease, progress: Progress, sharing: Sharing) -> Outcome:
    kind = KINDS[job.kind]
    request = kind.parse(job.request)
    loaded: dict[str, Any] = {
        name: earlier_job(database, job.desk, id)
        if name == PREVIOUS_JOB
        else _dataset(database, job.desk, kind_of(name), id)
        for name, id in request.data_ids().items()
    }
    with shared_through(sharing):
        return kind.run(request, Data(**loaded), progress)


def earlier_job(database: Database, desk: str, job_id: str) -> PreviousJob:
    with database.read() as connection:
        job = jobs.get(connection, desk, job_id)
        tables = {name: jobs.table(connection, job, name) for name in job["tables"]}
    frames = {name: pl.read_parquet(parquet) for name, parquet in tables.items()}
    return PreviousJob(job["request"], job["result"], frames)


@lru_cache(maxsize=_DATASETS_IN_MEMORY)
def _dataset(database: Database, desk: str, kind: str, dataset_id: str) -> Any:
    with database.read() as connection:
        stored = datasets.parsed(connection, desk, kind, dataset_id)
    return DATA_KINDS[kind].from_bytes(stored)
