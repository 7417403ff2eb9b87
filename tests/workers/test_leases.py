import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from app.errors import ConflictError
from app.settings import Settings
from app.store import jobs, keys, leases, presence
from app.store.database import UNAVAILABLE, Database
from app.sweeper import sweep
from tests.samples import RecordingQueue, backdate, stored_job, submit_valuation


def claim(database, job_id, worker="a"):
    with database.write() as connection:
        return leases.claim(connection, job_id, worker, "any processor", 30)


def succeed(database, lease, text):
    outcome = {"result": {"by": text}, "tables": {"t": text.encode()}, "warnings": []}
    with database.write() as connection:
        return leases.succeed(connection, lease, compute_seconds=1.0, **outcome)


def test_of_many_rivals_one_claims_each_job(database):
    ids = [submit_valuation(database) for _ in range(5)]
    with ThreadPoolExecutor(8) as pool:
        won = pool.map(lambda job_id: claim(database, job_id), sorted(ids * 8))
        assert [lease.id for lease in won if lease] == sorted(ids)
    assert claim(database, "unknown") is None


def test_only_the_holder_of_the_lease_ends_the_job(database):
    job_id, queue = submit_valuation(database), RecordingQueue()
    stale = claim(database, job_id)
    backdate(database, "lease_expires_at")
    sweep(database, queue, Settings())
    assert queue.sent == [job_id]
    current = claim(database, job_id)

    assert not succeed(database, stale, "stale")
    assert succeed(database, current, "current")
    with database.write() as connection:
        assert not leases.renew(connection, stale, 30, 0.5, "late")
        assert not leases.fail(connection, current, 500, "twice")
        assert jobs.table(connection, jobs.get(connection, None, job_id), "t") == b"current"
    job = stored_job(database, job_id)
    assert (job["status"], job["result"], job["attempts"]) == ("succeeded", {"by": "current"}, 2)


def test_a_renewed_lease_is_left_alone(database):
    job_id, queue = submit_valuation(database), RecordingQueue()
    lease = claim(database, job_id)
    backdate(database, "lease_expires_at")
    with database.write() as connection:
        assert leases.renew(connection, lease, 30, 0.5, "half")
    sweep(database, queue, Settings())
    assert (queue.sent, stored_job(database, job_id)["status"]) == ([], "running")


def test_a_result_that_comes_after_cancelling_is_dropped(database):
    job_id = submit_valuation(database)
    lease = claim(database, job_id)
    with database.write() as connection:
        jobs.cancel(connection, keys.ANONYMOUS, job_id)
    assert not succeed(database, lease, "late")
    with database.read() as connection, pytest.raises(ConflictError, match="cancelled"):
        jobs.table(connection, jobs.get(connection, None, job_id), "t")


def test_a_job_that_keeps_killing_workers_fails(database):
    job_id, queue = submit_valuation(database), RecordingQueue()
    with subprocess.Popen(["true"]) as ended:
        pass
    for _ in range(leases.MAX_ATTEMPTS):
        assert claim(database, job_id, presence.worker_name(ended.pid))
        sweep(database, queue, Settings())
    job = stored_job(database, job_id)
    assert (job["status"], len(queue.sent)) == ("failed", leases.MAX_ATTEMPTS - 1)
    assert "lost 3 times" in job["error"]["detail"]


def test_a_job_handed_back_loses_no_attempt(database):
    mine, theirs = submit_valuation(database), submit_valuation(database)
    claim(database, mine, "a")
    claim(database, theirs, "b")
    with database.write() as connection:
        leases.hand_back(connection, ["a"])
    states = [
        (j["status"], j["attempts"]) for j in (stored_job(database, i) for i in (mine, theirs))
    ]
    assert states == [("queued", 0), ("running", 1)]


def test_lost_messages_are_sent_again_but_a_backlog_is_not(database):
    ids, queue = [submit_valuation(database) for _ in range(3)], RecordingQueue()
    sweep(database, queue, Settings())
    assert queue.sent == []  # their first messages may still be on the way
    for _ in range(2):
        backdate(database, "sent_at")
        sweep(database, queue, Settings())
        assert queue.sent == ids


@pytest.mark.parametrize("settings", ["postgres"], indirect=True)
def test_a_worker_that_freezes_in_a_transaction_blocks_nobody_for_good(database, settings):
    job_id, queue = submit_valuation(database), RecordingQueue()
    lease = claim(database, job_id)
    backdate(database, "lease_expires_at")

    def freeze_in_mid_heartbeat(frozen):
        with frozen.write() as connection:
            leases.renew(connection, lease, 30, 0.5, "half")
            sweep(database, queue, settings)

    with (
        closing(Database(settings.model_copy(update={"lease_seconds": 1}))) as frozen,
        pytest.raises(UNAVAILABLE),
    ):
        freeze_in_mid_heartbeat(frozen)
    assert queue.sent == [job_id]
