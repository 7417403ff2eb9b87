"""The tables. A change here needs a migration, and a test holds the two together."""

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
    sa.Column("idempotency_key", sa.Text, unique=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("label", sa.Text),
    sa.Column("request", _Json, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("stage", sa.Text),
    sa.Column("result", _Json),
    sa.Column("error", _Json),
    sa.Column("warnings", _Json, nullable=False),
    sa.Column("tables", _Json, nullable=False),
    sa.Column("compute_seconds", sa.Double),
    sa.Column("engine_version", sa.Text, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("worker", sa.Text),
    sa.Column("lease_token", sa.Text),
    sa.Column("lease_expires_at", UtcTime),
    sa.Column("created_at", UtcTime, nullable=False, index=True),
    sa.Column("sent_at", UtcTime, nullable=False),
    sa.Column("started_at", UtcTime),
    sa.Column("finished_at", UtcTime),
    sa.Index(None, "status", "number"),
    sa.Index(None, "label", "number"),
)

job_tables = sa.Table(
    "job_tables",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("parquet", sa.LargeBinary, nullable=False),
)

datasets = sa.Table(
    "datasets",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("options", _Json, nullable=False),
    sa.Column("summary", _Json, nullable=False),
    sa.Column("parsed", sa.LargeBinary, nullable=False),
    # The file as it came, so that a figure can be traced to it and a later reader can read it.
    sa.Column("source", sa.LargeBinary, nullable=False),
)
