"""Faults in real Postgres, Redis, API and Celery processes, which these tests start and share."""

import os
import signal
import sys
from contextlib import ExitStack, closing
from functools import cache

import httpx
import pytest
import sqlalchemy as sa

import modelcap
from app.queues import CeleryQueue
from app.settings import Settings
from app.store import schema
from app.store.database import Database
from tests.samples import VALUATION, charge, large_charge
from tests.servers import (
    BIN,
    Postgres,
    Process,
    client,
    environment,
    eventually,
    finished,
    free_port,
    holder_id,
    is_running,
    redis_server,
)

# About a second's work. Where a fault must come mid-job, the worker is frozen until it has.
MEDIUM = charge(100_000, 400)
ENDLESS = charge(2_000_000, 20_000)
DIES_BEFORE_SENDING = """
import os
from app import cli, queues
queues.CeleryQueue.send = lambda *_: os.kill(os.getpid(), 9)
cli.main()
"""


@cache
def undisturbed():
    return modelcap.run("capital-charges", MEDIUM).result.model_dump(mode="json")


class Deployment:
    def __init__(self, stack):
        self._stack = stack
        self.postgres = stack.enter_context(Postgres())
        self._redis_port, self._redis = free_port(), stack.enter_context(ExitStack())
        self.start_redis()
        self.environment = environment(
            MODELCAP_DATABASE_URL=f"{self.postgres.url}/postgres",
            MODELCAP_REDIS_URL=self.redis_url,
            MODELCAP_THREADS="1",
            MODELCAP_LEASE_SECONDS="8",
            MODELCAP_SWEEP_SECONDS="0.2",
        )
        self.api, self.http = self.start_api(BIN / "modelcap")
        self.start_worker()
        settings = Settings(database_url=f"{self.postgres.url}/postgres")
        self.database = stack.enter_context(closing(Database(settings)))

    def start_redis(self):
        self.redis_url = self._redis.enter_context(redis_server(self._redis_port))

    def kill_redis(self):
        self._redis.close()

    def start_api(self, *program):
        command = [*program, "serve", "--port", "0", "--workers", "0"]
        api = self._stack.enter_context(Process(command, env=self.environment))
        return api, self._stack.enter_context(client(api.expect(r"listening on (\S+) ")[1]))

    def start_worker(self, processes=1):
        command = [BIN / "modelcap", "worker", "--workers", str(processes)]
        self.worker = self._stack.enter_context(Process(command, env=self.environment))

    def submit(self, label, request=MEDIUM):
        """The label makes it a request that no stored result answers."""
        return self.http.post("/v1/capital-charges", json=request | {"label": label})

    def frozen_mid_job(self, label):
        """A submitted job, and its process, which has been stopped with SIGSTOP."""
        accepted = self.submit(label)
        holder = holder_id(self.http, accepted.json()["id"])
        os.kill(holder, signal.SIGSTOP)
        return accepted, holder

    def check(self, accepted):
        """That the job ends with one stored result, the same as an undisturbed run's."""
        job = finished(self.http, accepted)
        assert (job["status"], job["reused_from"]) == ("succeeded", None), job["error"]
        assert job["result"] == undisturbed()
        with self.database.read() as connection:
            tables = sa.select(schema.job_tables.c.name).filter_by(job_id=job["id"])
            assert sorted(connection.scalars(tables)) == sorted(job["tables"])
        return job


@pytest.fixture(scope="module")
def site():
    with ExitStack() as stack:
        deployment = Deployment(stack)
        undisturbed()
        eventually(lambda: deployment.http.get("/readyz").is_success, "a worker")
        yield deployment


def test_a_task_delivered_twice_runs_once(site):
    accepted, holder = site.frozen_mid_job("twice")
    queue = CeleryQueue(site.redis_url)
    queue.send(accepted.json()["id"])
    os.kill(holder, signal.SIGCONT)
    job = site.check(accepted)
    queue.send(job["id"])
    site.check(site.submit("behind the repeats"))
    assert site.worker.log().count(f'"job started", "job_id": "{job["id"]}"') == 1


def test_a_quick_job_does_not_wait_behind_long_ones(site):
    long_jobs = [site.submit(f"long {n}", ENDLESS).json()["id"] for n in range(2)]
    holder_id(site.http, long_jobs[0])
    quick = finished(site.http, site.http.post("/v1/valuations", json=VALUATION))
    assert quick["status"] == "succeeded"
    states = [site.http.get(f"/v1/jobs/{job_id}").json()["status"] for job_id in long_jobs]
    assert states == ["running", "queued"]
    for job_id in reversed(long_jobs):
        site.http.post(f"/v1/jobs/{job_id}/cancel")


def test_redis_is_killed_and_wiped(site):
    earlier = site.check(site.submit("before Redis went"))
    running, holder = site.frozen_mid_job("running as Redis went")
    wiped = site.submit("its message was wiped")
    site.kill_redis()
    os.kill(holder, signal.SIGCONT)

    waiting = site.submit("sent with no Redis")
    assert waiting.json()["status"] == "queued"
    assert site.http.get(f"/v1/jobs/{earlier['id']}").json() == earlier
    assert site.http.get(f"/v1/jobs/{earlier['id']}/tables/models").status_code == 200
    assert site.http.get("/readyz").json()["status"] == "degraded"
    site.check(running)

    site.start_redis()
    site.check(wiped)
    site.check(waiting)


def test_postgres_crashes_and_restarts(site):
    running, holder = site.frozen_mid_job("running as Postgres went")
    queued = site.submit("queued as Postgres went")
    site.postgres.process.stop()
    os.kill(holder, signal.SIGCONT)
    assert site.submit("refused").status_code == site.http.get("/readyz").status_code == 503
    site.worker.expect("cannot store the result yet|the database failed")

    site.postgres.start()
    site.check(running)
    site.check(queued)
    assert site.http.get("/v1/jobs?label=refused").json()["jobs"] == []


def test_the_api_is_killed_between_commit_and_send(site):
    doomed, http = site.start_api(sys.executable, "-c", DIES_BEFORE_SENDING)
    request = {"json": MEDIUM | {"label": "unsent"}, "headers": {"Idempotency-Key": "once"}}
    with pytest.raises(httpx.TransportError):
        http.post("/v1/capital-charges", **request)
    assert doomed.popen.wait() == -signal.SIGKILL

    [stored] = site.http.get("/v1/jobs?label=unsent").json()["jobs"]
    assert site.check(site.http.post("/v1/capital-charges", **request))["id"] == stored["id"]


def test_a_job_that_keeps_killing_its_worker_fails_with_a_reason(site):
    accepted = site.submit("poison", ENDLESS)
    for attempt in (1, 2, 3):
        os.kill(holder_id(site.http, accepted.json()["id"], attempt), signal.SIGKILL)
    job = finished(site.http, accepted)
    assert (job["status"], job["attempts"]) == ("failed", 3)
    assert "worker was lost 3 times" in job["error"]["detail"]


def test_a_worker_stopped_gracefully_finishes_its_job_and_leaves_the_rest(site):
    running, holder = site.frozen_mid_job("running as it stopped")
    queued = site.submit("queued as it stopped")
    site.worker.popen.terminate()
    os.kill(holder, signal.SIGCONT)
    assert site.worker.popen.wait() == 0
    assert site.check(running)["attempts"] == 1
    eventually(lambda: site.http.get("/readyz").status_code == 503, "no worker to be ready")

    site.start_worker()
    assert site.check(queued)["attempts"] == 1


def test_a_whole_worker_is_killed_mid_job(site):
    accepted, holder = site.frozen_mid_job("killed")
    site.worker.popen.kill()
    eventually(lambda: not is_running(holder), "the worker's child to die with it")
    site.start_worker(processes=2)
    assert site.check(accepted)["attempts"] == 2


@pytest.fixture
def pair(site):
    """The deployment with two worker processes."""
    if site.worker.popen.args[-1] != "2":
        site.worker.stop()
        site.start_worker(processes=2)
    eventually(lambda: site.http.get("/readyz").json().get("workers") == 2, "two workers")
    return site


def test_a_silent_worker_loses_its_lease_and_cannot_store_a_second_result(pair):
    accepted, holder = pair.frozen_mid_job("silent")
    try:
        job = pair.check(accepted)
    finally:
        os.kill(holder, signal.SIGCONT)
    pair.worker.expect(f"job dropped.*{job['id']}")
    assert pair.http.get(f"/v1/jobs/{job['id']}/audit").json()["attempts"] == 2


def test_a_large_job_is_shared_and_outlives_its_helper(pair):
    request = large_charge()
    accepted = pair.submit("shared", request)
    job_id = accepted.json()["id"]
    helper = int(pair.worker.expect(rf'(\d+), "message": "helping.*{job_id}')[1])

    def count_parts(*conditions):
        with pair.database.read() as connection:
            counted = sa.select(sa.func.count()).select_from(schema.job_parts)
            return connection.scalar(counted.where(*conditions))

    unanswered = schema.job_parts.c.answers.is_(None)
    eventually(lambda: count_parts() > 6 and count_parts(unanswered) == 2, "both to hold parts")
    os.kill(helper, signal.SIGKILL)
    alone = modelcap.run("capital-charges", request).result.model_dump(mode="json")
    job = finished(pair.http, accepted)
    assert (job["result"], job["attempts"]) == (alone, 1)
    eventually(lambda: count_parts() == 0, "the parts to be removed")
