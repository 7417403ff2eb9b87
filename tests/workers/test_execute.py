import threading

import pytest
import sqlalchemy as sa

from app.settings import Settings
from app.store import jobs, keys
from modelcap import InputError
from modelcap.studies import Kind
from tests.samples import run_job, stored_job, submit_valuation
from tests.servers import eventually
from workers import execute
from workers.heartbeat import StoppedError
from workers.worker import Worker


def run_study(database, monkeypatch, study, **settings):
    """Run a job whose study is `study(job_id, progress)`, and give the stored job."""
    job_id = submit_valuation(database)
    monkeypatch.setattr(Kind, "run", lambda _, request, data, progress: study(job_id, progress))
    run_job(database, job_id, **settings)
    return stored_job(database, job_id)


def raising(error):
    def study(*_):
        raise error

    return study


def test_a_second_delivery_changes_nothing(database):
    job_id = submit_valuation(database)
    run_job(database, job_id)
    first = stored_job(database, job_id)
    run_job(database, job_id)
    assert first["status"] == "succeeded"
    assert stored_job(database, job_id) == first


def test_bad_input_fails_the_job_with_its_message(database, monkeypatch):
    job = run_study(database, monkeypatch, raising(InputError("no quotes\x00 are left")))
    assert job["status"] == "failed"
    assert job["error"] == {"status": 422, "detail": "no quotes\x00 are left"}


def test_a_fault_fails_the_job_and_is_logged(database, monkeypatch, caplog):
    job = run_study(database, monkeypatch, raising(KeyError("secret")))
    assert (job["status"], job["error"]["status"]) == ("failed", 500)
    assert "secret" not in job["error"]["detail"]
    assert "secret" in caplog.text


def test_a_database_outage_leaves_the_job_to_be_run_again(database, monkeypatch):
    with pytest.raises(sa.exc.OperationalError):
        run_study(database, monkeypatch, raising(sa.exc.OperationalError("", (), OSError())))
    with database.read() as connection:
        assert jobs.count_by_status(connection)["running"] == 1


def test_a_silent_study_keeps_its_lease_and_stops_when_cancelled(database, monkeypatch):
    seen = []

    def study(job_id, progress):
        first_expiry = stored_job(database, job_id)["lease_expires_at"]
        progress(0.4, "hedging")
        eventually(lambda: stored_job(database, job_id)["stage"] == "hedging", "a heartbeat")
        seen.append(stored_job(database, job_id)["lease_expires_at"] > first_expiry)
        with database.write() as connection:
            jobs.cancel(connection, keys.ANONYMOUS, job_id)
        with pytest.raises(StoppedError) as stopped:
            eventually(lambda: progress(0.5, "hedging"), "the study to be stopped")
        seen.append("stopped")
        raise stopped.value

    job = run_study(database, monkeypatch, study)
    assert seen == [True, "stopped"]
    assert (job["status"], job["progress"], job["error"]) == ("cancelled", 0.4, None)


def test_a_job_that_runs_too_long_fails_and_names_the_limit(database, monkeypatch):
    def study(_, progress):
        eventually(lambda: progress(0.5, "hedging"), "the study to be stopped")

    job = run_study(database, monkeypatch, study, max_job_seconds=0.01)
    assert (job["status"], job["error"]["status"], job["attempts"]) == ("failed", 422, 1)
    assert "MODELCAP_MAX_JOB_SECONDS" in job["error"]["detail"]


def test_a_study_that_will_not_stop_costs_its_process(database, monkeypatch):
    aborted = threading.Event()
    monkeypatch.setattr(Kind, "run", lambda *_: eventually(aborted.is_set, "the abort"))
    settings = Settings(max_job_seconds=0.01, lease_seconds=0.05)
    job_id = submit_valuation(database)
    execute.run_job(Worker(settings, database, abort=aborted.set), job_id)
    assert aborted.is_set()
    assert "MODELCAP_MAX_JOB_SECONDS" in stored_job(database, job_id)["error"]["detail"]
