"""Requests and stand-ins that the service's tests share."""

import datetime as dt
import time

import sqlalchemy as sa

from app import submission
from app.queues import TableQueue
from app.settings import Settings
from app.store import jobs, keys, schema
from modelcap.studies import KINDS
from tests.servers import ROOT
from workers import execute
from workers.worker import Worker

SAMPLE_CHAIN = ROOT / "examples" / "sample_chain.csv"

VALUATION = {
    "market": {"spot": 100, "rate": 0.05},
    "model": {"type": "black_scholes", "sigma": 0.2},
    "claims": [{"type": "european", "right": "call", "strike": 100, "maturity": 1}],
}
VALUATION_PRICE = 10.450583572185565  # the Black-Scholes formula

HESTON = {"type": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.6}


def charge(paths, steps, seed=1):
    """A capital charge that needs no data, and about 30 ns for each step of each path."""
    return {
        "market": VALUATION["market"],
        "positions": [{"id": "a", "quantity": -1, "claim": VALUATION["claims"][0]}],
        "pricing_model": VALUATION["model"],
        "model_set": {"models": [{"weight": 1, "model": HESTON}]},
        "simulation": {"paths": paths, "steps": steps, "seed": seed},
    }


def short_digital_put(strike):
    claim = {"type": "digital", "right": "put", "strike": strike, "maturity": 0.5}
    return [{"id": "digital", "quantity": -1, "claim": claim}]


class RecordingQueue(TableQueue):
    """A queue that no worker reads."""

    def __init__(self):
        self.sent = []

    def send(self, job_id):
        self.sent.append(job_id)

    def backlog(self):
        return len(self.sent)


def submit(database, kind, request):
    order = submission.Order(kind, KINDS[kind].parse(request), keys.ANONYMOUS, "test")
    return submission.submit(database, RecordingQueue(), Settings(), order)["id"]


def submit_valuation(database):
    return submit(database, "valuations", VALUATION)


def run_job(database, job_id, **settings):
    execute.run_job(Worker(Settings(**settings), database), job_id)


def make_key(database, role, desk="rates", name=None):
    """The headers that a new key's holder sends."""
    with database.write() as connection:
        key, _ = keys.create(connection, name or f"{desk} {role}", role, desk, "test")
    time.sleep(keys.TRUSTED_SECONDS)
    return {"Authorization": f"Bearer {key}"}


def assert_problem(response, status, cause):
    assert response.status_code == status, (response.url, response.text)
    assert response.headers["Content-Type"] == "application/problem+json"
    body = response.json()
    assert set(body) == {"type", "title", "status", "detail"}
    assert body["status"] == status
    assert cause in body["detail"]


def stored_job(database, job_id):
    with database.read() as connection:
        return jobs.get(connection, None, job_id)


def backdate(database, column):
    """Move a time of every unfinished job so far back that any deadline on it has passed."""
    with database.write() as connection:
        past = dt.datetime.now(dt.UTC) - dt.timedelta(hours=1)
        connection.execute(
            sa.update(schema.jobs).filter_by(finished_at=None).values({column: past})
        )
