"""Jobs, their tables and parts, market data, API keys and workers."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


_JOB_INPUTS = (
    "id, desk, requested_by, key_id, request_id, kind, label, request, request_sha256, inputs, "
    "replay_of, reused_from, created_at"
)
# A trigger's name, the change that it refuses, and when.
_REFUSALS = (
    ("job_inputs_never_change", f"UPDATE OF {_JOB_INPUTS} ON jobs", "true"),
    ("finished_jobs_never_change", "UPDATE ON jobs", "OLD.finished_at IS NOT NULL"),
    ("job_tables_never_change", "UPDATE ON job_tables", "true"),
    ("datasets_never_change", "UPDATE ON datasets", "true"),
)


def upgrade() -> None:
    _create_tables()
    _create_triggers()


def _create_triggers() -> None:
    on_postgres = op.get_bind().dialect.name == "postgresql"
    if on_postgres:
        op.execute(
            "CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS "
            "$$ BEGIN RAISE integrity_constraint_violation USING MESSAGE = TG_NAME; END $$"
        )
    for name, change, when in _REFUSALS:
        abort = f"BEGIN SELECT RAISE(ABORT, '{name}'); END"
        action = "EXECUTE FUNCTION refuse_change()" if on_postgres else abort
        op.execute(f"CREATE TRIGGER {name} BEFORE {change} FOR EACH ROW WHEN ({when}) {action}")


def _create_tables() -> None:
    time = sa.DateTime(timezone=True)
    op.create_table(
        "jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("desk", sa.Text, nullable=False),
        sa.Column("requested_by", sa.Text, nullable=False),
        sa.Column("key_id", sa.Text),
        sa.Column("request_id", sa.Text, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("label", sa.Text),
        sa.Column("request_sha256", sa.Text, nullable=False),
        sa.Column("inputs", sa.JSON, nullable=False),
        sa.Column("work", sa.Double, nullable=False),
        sa.Column("replay_of", sa.Text),
        sa.Column("reused_from", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("stage", sa.Text),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("worker", sa.Text),
        sa.Column("lease_token", sa.Text),
        sa.Column("lease_expires_at", time),
        sa.Column("wants_help", sa.Boolean),
        sa.Column("helpers", sa.Integer, nullable=False),
        sa.Column("created_at", time, nullable=False),
        sa.Column("sent_at", time, nullable=False),
        sa.Column("started_at", time),
        sa.Column("finished_at", time),
        sa.Column("compute_seconds", sa.Double),
        sa.Column("cancelled_by", sa.Text),
        sa.Column("engine_version", sa.Text, nullable=False),
        sa.Column("engine_id", sa.Text),
        sa.Column("engine", sa.JSON),
        sa.Column("processor", sa.Text),
        sa.Column("error", sa.JSON),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("differences", sa.JSON),
        sa.Column("tables", sa.JSON, nullable=False),
        sa.Column("table_sha256", sa.JSON),
        sa.Column("result_sha256", sa.Text),
        sa.Column("result", sa.JSON),
        sa.Column("request", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("number", name="pk_jobs"),
        sa.UniqueConstraint("desk", "idempotency_key", name="uq_jobs_desk"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
    )
    op.create_index("ix_jobs_created_at", "jobs", ["created_at"])
    op.create_index("ix_jobs_desk", "jobs", ["desk", "number"])
    op.create_index("ix_jobs_label", "jobs", ["label", "number"])
    op.create_index(
        "ix_jobs_request_sha256",
        "jobs",
        ["request_sha256", "desk", "status", "reused_from", "number"],
    )
    op.create_index("ix_jobs_status", "jobs", ["status", "number"])
    op.create_index("ix_jobs_status_desk", "jobs", ["status", "desk"])
    op.create_index("ix_jobs_status_work", "jobs", ["status", "work", "number"])
    op.create_table(
        "job_tables",
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("parquet", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_job_tables_job_id"),
        sa.PrimaryKeyConstraint("job_id", "name", name="pk_job_tables"),
    )
    op.create_table(
        "job_parts",
        sa.Column("lease_token", sa.Text, nullable=False),
        sa.Column("call", sa.Text, nullable=False),
        sa.Column("start", sa.Integer, nullable=False),
        sa.Column("stop", sa.Integer, nullable=False),
        sa.Column("answers", sa.LargeBinary),
        sa.PrimaryKeyConstraint("lease_token", "call", "start", name="pk_job_parts"),
    )
    op.create_table(
        "datasets",
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("desk", sa.Text, nullable=False),
        sa.Column("created_at", time, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("options", sa.JSON, nullable=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("parsed", sa.LargeBinary, nullable=False),
        sa.Column("source", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("kind", "id", "desk", name="pk_datasets"),
    )
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("desk", sa.Text),
        sa.Column("created_at", time, nullable=False),
        sa.Column("created_by", sa.Text, nullable=False),
        sa.Column("revoked_at", time),
        sa.Column("revoked_by", sa.Text),
        sa.CheckConstraint("desk IS NOT NULL OR role = 'reader'", name="ck_api_keys_desk"),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("sha256", name="uq_api_keys_sha256"),
    )
    op.create_table(
        "workers",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("ready_until", time, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_workers"),
    )
