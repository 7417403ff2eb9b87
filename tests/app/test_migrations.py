import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.engine import json_sha256
from app.errors import SetupError
from app.settings import Settings
from app.store.migrate import upgrade
from app.store.schema import metadata
from tests.samples import make_key, run_job, stored_job, submit_valuation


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


class TestADatabaseOfAnEarlierRelease:
    @pytest.fixture(
        params=sorted(Path(__file__).parent.glob("databases/*.sql")), ids=lambda path: path.stem
    )
    def settings(self, request, tmp_path):
        with closing(sqlite3.connect(tmp_path / "modelcap.db")) as connection:
            connection.executescript(request.param.read_text())
        return Settings(database_url=None, redis_url=None, data_dir=tmp_path)

    def test_opens_with_all_that_it_held(self, http, database):
        test_migrations_build_the_tables_as_defined(database)
        assert http.get("/v1/jobs").status_code == 401
        http.headers.update(make_key(database, "admin", "rates"))
        assert http.get("/v1/keys").json()["keys"][0]["name"] == "head of rates"
        queued, cancelled, failed, *succeeded = http.get("/v1/jobs").json()["jobs"]
        assert (cancelled["status"], failed["error"]["status"]) == ("cancelled", 422)
        assert (len(succeeded), succeeded[0]["replay"]["matched"]) == (4, True)
        for job in succeeded:
            url = f"/v1/jobs/{job['id']}"
            result, record = http.get(url).json()["result"], http.get(f"{url}/audit").json()
            assert json_sha256(result) == record["result_sha256"]
            assert all(http.get(f"{url}/tables/{name}").json()["rows"] for name in job["tables"])

        # Its stored chain and requests can still be computed on.
        for job in (queued, http.post(f"/v1/jobs/{succeeded[-1]['id']}/replay").json()):
            run_job(database, job["id"])
            assert stored_job(database, job["id"])["status"] == "succeeded"
