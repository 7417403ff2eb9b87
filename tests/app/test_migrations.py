from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.errors import SetupError
from app.store.migrate import upgrade
from app.store.schema import metadata
from tests.samples import stored_job, submit_valuation


def test_migrations_build_the_tables_as_defined(database):
    with database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []
        for table in metadata.sorted_tables:  # which Alembic does not compare
            key = sa.inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_migrating_again_keeps_the_data(database):
    job_id = submit_valuation(database)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(upgrade, [database] * 2))
    assert stored_job(database, job_id)["status"] == "queued"


def test_a_database_from_the_future_is_refused(database):
    with database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer modelcap"):
        upgrade(database)
