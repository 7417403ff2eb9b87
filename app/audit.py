"""What is kept of each job so that its figures can be traced."""

import datetime as dt
from typing import Any, Self

from pydantic import BaseModel, ConfigDict
from sqlalchemy import RowMapping

from app.engine import Engine
from app.store.schema import UNFINISHED, Status


class _Record(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Replay(_Record):
    of: str
    """The job that this one computes again."""
    matched: bool | None
    """Whether every figure and table is exactly the same; null until that is known."""
    differences: list[str]
    """The first few places that differ."""

    @classmethod
    def of_job(cls, job: RowMapping) -> Self | None:
        if job["replay_of"] is None:
            return None
        differences = job["differences"] or []
        unknown = job["status"] in (*UNFINISHED, Status.CANCELLED)
        matched = None if unknown else job["status"] == Status.SUCCEEDED and not differences
        return cls(of=job["replay_of"], matched=matched, differences=differences)


class Input(_Record):
    name: str
    """The request's field, without its `_id`."""
    id: str
    sha256: str
    """Of the file as it was uploaded, or of a previous job's result."""
    options: dict[str, Any]
    """How the file was read."""
    created_by: str
    created_at: dt.datetime


class AuditRecord(_Record):
    id: str
    kind: str
    status: Status
    desk: str
    requested_by: str
    key_id: str | None
    """Null if the server needed no key."""
    request_id: str
    """The submission's X-Request-ID, which the logs carry too."""
    request: dict[str, Any]
    request_sha256: str
    inputs: list[Input]
    seed: int | None
    """Null if the request has none."""
    engine: Engine | None
    """What computed the result; null until a worker starts."""
    processor: str | None
    worker: str | None
    attempts: int
    created_at: dt.datetime
    started_at: dt.datetime | None
    finished_at: dt.datetime | None
    compute_seconds: float | None
    cancelled_by: str | None
    result_sha256: str | None
    table_sha256: dict[str, str] | None
    """Of each table as it is stored, in Parquet."""
    reused_from: str | None
    """The identical job whose stored result answered this one."""
    replay: Replay | None


def audit_record(job: RowMapping) -> AuditRecord:
    return AuditRecord.model_validate(
        {**job, "seed": _seed(job["request"]), "replay": Replay.of_job(job)}
    )


def _seed(request: dict[str, Any]) -> int | None:
    """The outermost one, which for most kinds is `simulation.seed`."""
    groups = [request]
    for group in groups:
        if isinstance(group.get("seed"), int):
            return group["seed"]
        groups += [value for value in group.values() if isinstance(value, dict)]
    return None
