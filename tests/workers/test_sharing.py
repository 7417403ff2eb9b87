"""A job's parts, shared between a lease holder and helpers that are threads of this process."""

import datetime as dt
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import sqlalchemy as sa

import modelcap
from app.settings import Settings
from app.store import leases, parts, schema
from modelcap.parallel import map_locally, map_parts, shared_through
from modelcap.specs.job import Estimate, Section
from modelcap.specs.valuation import ValuationResult
from modelcap.studies import Kind, Outcome
from tests.samples import charge, run_job, stored_job, submit, submit_valuation
from tests.servers import eventually
from workers import helping, sharing
from workers.answers import pack, unpack
from workers.worker import Worker, processor

SQUARES = [float(n * n) for n in range(30)]


@pytest.fixture(autouse=True)
def _every_job_is_large(monkeypatch):
    monkeypatch.setattr(sharing, "LARGE_WORK_SECONDS", 0)
    monkeypatch.setenv("MODELCAP_THREADS", "1")  # so that a part runs on its worker's own thread


def count_parts(database):
    with database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(schema.job_parts))


def is_helper():
    return threading.current_thread().name.startswith("helper")


@contextmanager
def helpers(database, count=1, when=lambda: True):
    """Workers that each help once. Gives the futures of their ends."""

    def help_once():
        eventually(when, "the time to join")
        eventually(lambda: helping.help_another(Worker(Settings(), database)), "a job to help")

    with ThreadPoolExecutor(count, "helper") as pool:
        ends = [pool.submit(help_once) for _ in range(count)]
        yield ends
        for end in ends:
            end.result()


def study_of(monkeypatch, work, calls=1):
    def study(_, request, data, progress):
        def report(done):
            progress(done, "squaring")

        found = [list(map_parts(work, range(30), report)) for _ in range(calls)]
        prices = [answer() if callable(answer) else answer for answer in found[-1]]
        return Outcome(ValuationResult(prices=prices, std_errors=[]))

    monkeypatch.setattr(Kind, "run", study)


@pytest.fixture
def joined(monkeypatch):
    """Set once the lease holder has seen a helper."""
    event, look = threading.Event(), sharing.Leader.look_for_help

    def look_and_tell(leader):
        look(leader)
        if leader._has_helpers:
            event.set()

    monkeypatch.setattr(sharing.Leader, "look_for_help", look_and_tell)
    return event


def test_a_shared_charge_is_the_same_to_the_last_bit(database, monkeypatch, joined):
    request = charge(30_000, 20)
    request |= {"benchmarks": [request["positions"][0]["claim"] | {"strike": 110}]}
    request |= {"trading_cost": 0.001}
    alone = submit(database, "capital-charges", request | {"label": "alone"})
    run_job(database, alone)

    helped, answer, run = threading.Event(), parts.answer, Kind.run

    def answer_in_turn(*arguments):
        answer(*arguments)
        if is_helper():
            helped.set()

    def run_together(kind, request, data, progress):
        def in_step(*state):
            if not is_helper() and count_parts(database):
                eventually(helped.is_set, "a helper's answer")
            progress(*state)

        eventually(joined.is_set, "a helper")
        return run(kind, request, data, in_step)

    monkeypatch.setattr(parts, "answer", answer_in_turn)
    monkeypatch.setattr(Kind, "run", run_together)
    shared = submit(database, "capital-charges", request)
    with helpers(database, when=lambda: stored_job(database, shared)["started_at"]):
        run_job(database, shared)

    first, second = stored_job(database, alone), stored_job(database, shared)
    assert (second["result"], second["table_sha256"]) == (first["result"], first["table_sha256"])
    assert (helped.is_set(), count_parts(database)) == (True, 0)


@pytest.mark.parametrize("trouble", ["none", "helper fails", "not plain data"])
def test_a_latecomer_catches_up_and_its_troubles_cost_nothing(
    database, monkeypatch, joined, trouble
):
    made, helped = [], threading.Event()

    def square(n):
        made.append((is_helper(), n))
        if is_helper():
            if n > 10:
                helped.set()
            if trouble == "helper fails":
                raise MemoryError
        elif len(made) == 40:  # the tenth part of the second call
            eventually(joined.is_set, "a helper")
        elif joined.is_set():
            eventually(helped.is_set, "the helper to take a part")
        return (lambda: SQUARES[n]) if trouble == "not plain data" else SQUARES[n]

    study_of(monkeypatch, square, calls=2)
    job_id = submit_valuation(database)
    with helpers(database, when=lambda: len(made) >= 40):
        run_job(database, job_id)

    job = stored_job(database, job_id)
    assert (job["result"]["prices"], job["attempts"], count_parts(database)) == (SQUARES, 1, 0)
    if trouble == "none":
        assert min(n for by_helper, n in made if by_helper) >= 10


def test_a_helper_gives_way_to_a_waiting_job(database, monkeypatch, joined):
    def square(n):
        if not is_helper():
            eventually(joined.is_set, "a helper")
            waiting.append(submit(database, "capital-charges", charge(10**6, 10**4, seed=n)))
            eventually(ends[0].done, "the helper to leave")
        return SQUARES[n]

    study_of(monkeypatch, square)
    waiting, job_id = [], submit_valuation(database)
    with helpers(database, when=lambda: stored_job(database, job_id)["started_at"]) as ends:
        run_job(database, job_id)
    assert stored_job(database, job_id)["result"]["prices"] == SQUARES


def test_with_no_helper_nothing_is_written(database, monkeypatch):
    def square(n):
        eventually(lambda: stored_job(database, job_id)["wants_help"], "the call for help")
        return SQUARES[n] + count_parts(database)

    study_of(monkeypatch, square)
    job_id = submit_valuation(database)
    run_job(database, job_id)
    assert stored_job(database, job_id)["result"]["prices"] == SQUARES


def test_another_processor_does_not_help(database):
    job_id = submit_valuation(database)
    with database.write() as connection:
        lease = leases.claim(connection, job_id, "a", "another", 30)
        parts.ask_for_help(connection, lease)
        assert parts.find_job_to_help(connection, "another", []) == lease
        assert parts.find_job_to_help(connection, processor(), []) is None


def test_calls_within_a_part_are_not_shared():
    calls = []

    def recording(work, items, progress):
        calls.append(items)
        return map_locally(work, items, progress)

    with shared_through(recording):
        found = map_parts(lambda n: sum(map_parts(abs, [n, -n], float)), [1, 2], float)
        assert (list(found), calls) == ([2, 4], [[1, 2]])


def test_answers_are_plain_data_and_nothing_else(tmp_path):
    grid = np.arange(12.0).reshape(3, 4)
    plain = {"a": (1, 2j, None, np.float64(3), dt.date(2024, 1, 2), Section("t", [], []))}
    found = unpack(pack([plain, Estimate(value=1, std_error=2), grid.T, grid[:, ::2]]), 4)
    assert found[:2] == [plain, Estimate(value=1, std_error=2)]
    assert (found[2].tolist(), found[3].tolist()) == (grid.T.tolist(), grid[:, ::2].tolist())
    assert found[2].flags.writeable

    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    for packed in (pickle.dumps(MakesAFolder()), pickle.dumps(modelcap.run), b"junk", b""):
        assert unpack(packed, 1) is None
    assert not (tmp_path / "made").exists()
