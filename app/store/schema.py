"""The tables. A change here needs a migration, and a test holds the two together.

Triggers, which the first migration makes, refuse any change to inputs and to finished jobs.
"""

import datetime as dt
from enum import StrEnum

import sqlalchemy as sa


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class UtcTime(sa.TypeDecorator[dt.datetime]):
    """A moment in UTC. SQLite keeps no zone, and Postgres answers in the session's."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: dt.datetime | None, _: sa.Dialect) -> dt.datetime | None:
        return value and value.astimezone(dt.UTC)

    def process_result_value(self, value: dt.datetime | None, _: sa.Dialect) -> dt.datetime | None:
        if value is None:
            return None
        return value.astimezone(dt.UTC) if value.tzinfo else value.replace(tzinfo=dt.UTC)


# JSON rather than JSONB, which reorders keys and rewrites numbers.
_Json = sa.JSON(none_as_null=True)

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
    }
)

jobs = sa.Table(
    "jobs",
    metadata,
    # The order of submission. SQLite counts up only a column declared INTEGER.
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("desk", sa.Text, nullable=False),
    sa.Column("requested_by", sa.Text, nullable=False),
    sa.Column("key_id", sa.Text),
    sa.Column("request_id", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("request_sha256", sa.Text, nullable=False),
    sa.Column("inputs", _Json, nullable=False),
    sa.Column("work", sa.Double, nullable=False),
    sa.Column("replay_of", sa.Text),
    sa.Column("reused_from", sa.Text),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("stage", sa.Text),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("worker", sa.Text),
    sa.Column("lease_token", sa.Text),
    sa.Column("lease_expires_at", UtcTime),
    sa.Column("wants_help", sa.Boolean),
    sa.Column("helpers", sa.Integer, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False, index=True),
    sa.Column("sent_at", UtcTime, nullable=False),
    sa.Column("started_at", UtcTime),
    sa.Column("finished_at", UtcTime),
    sa.Column("compute_seconds", sa.Double),
    sa.Column("cancelled_by", sa.Text),
    sa.Column("engine_version", sa.Text, nullable=False),
    sa.Column("engine_id", sa.Text),
    sa.Column("engine", _Json),
    sa.Column("processor", sa.Text),
    sa.Column("error", _Json),
    sa.Column("warnings", _Json, nullable=False),
    sa.Column("differences", _Json),
    sa.Column("tables", _Json, nullable=False),
    sa.Column("table_sha256", _Json),
    sa.Column("result_sha256", sa.Text),
    # Last, because SQLite reads through a row to reach a column.
    sa.Column("result", _Json),
    sa.Column("request", _Json, nullable=False),
    sa.UniqueConstraint("desk", "idempotency_key"),
    sa.Index(None, "desk", "number"),
    sa.Index(None, "label", "number"),
    sa.Index(None, "status", "number"),
    sa.Index(None, "request_sha256", "desk", "status", "reused_from", "number"),
    sa.Index("ix_jobs_status_desk", "status", "desk"),
    sa.Index("ix_jobs_status_work", "status", "work", "number"),
)

job_tables = sa.Table(
    "job_tables",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("parquet", sa.LargeBinary, nullable=False),
)

job_parts = sa.Table(
    "job_parts",
    metadata,
    sa.Column("lease_token", sa.Text, primary_key=True),
    sa.Column("call", sa.Text, primary_key=True),
    sa.Column("start", sa.Integer, primary_key=True),
    sa.Column("stop", sa.Integer, nullable=False),
    sa.Column("answers", sa.LargeBinary),
)

datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("desk", sa.Text, primary_key=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("created_by", sa.Text, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False),
    sa.Column("options", _Json, nullable=False),
    sa.Column("summary", _Json, nullable=False),
    sa.Column("parsed", sa.LargeBinary, nullable=False),
    # The file as it came, so that a figure can be traced to it and a later reader can read it.
    sa.Column("source", sa.LargeBinary, nullable=False),
)

api_keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("sha256", sa.Text, nullable=False, unique=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("desk", sa.Text),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("created_by", sa.Text, nullable=False),
    sa.Column("revoked_at", UtcTime),
    sa.Column("revoked_by", sa.Text),
    sa.CheckConstraint("desk IS NOT NULL OR role = 'reader'", name="ck_api_keys_desk"),
)

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("ready_until", UtcTime, nullable=False),
)
