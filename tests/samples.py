"""Requests and stand-ins that the service's tests share."""

import datetime as dt
import time

import sqlalchemy as sa

from app import submission
from app.datakinds import DATA_KINDS
from app.queues import TableQueue
from app.settings import Settings
from app.store import jobs, keys, schema
from modelcap.studies import KINDS
from tests.servers import ROOT
from workers import execute
from workers.worker import Worker

SAMPLE_CHAIN = ROOT / "examples" / "sample_chain.csv"
FILES = {
    "chains": SAMPLE_CHAIN.read_bytes(),
    "series": b"Date,Close\n2024-01-02,10\n2024-01-03,11\n",
    "curves": b"Date,6M,2Y\n2024-01-02,5.2,4.3\n",
}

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


def large_charge():
    """A few seconds' work that passes for far more, since most of its positions soon expire."""
    request = charge(200_000, 600)
    brief = VALUATION["claims"][0] | {"maturity": 0.01}
    request["positions"] += [{"id": str(n), "quantity": 1, "claim": brief} for n in range(40)]
    return request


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


def furnish(http, database, admin):
    """One of everything for a desk: the values for the places in each path, by its first word."""
    ids = {
        kind.route: http.post(f"/v1/{kind.route}", content=FILES[kind.route], headers=admin).json()
        for kind in DATA_KINDS.values()
    }
    request = {"chain_id": ids["chains"]["id"], "family": "black_scholes", "label": "secret book"}
    ids["jobs"] = http.post("/v1/calibrations", json=request, headers=admin).json()
    run_job(database, ids["jobs"]["id"])
    new_key = {"name": "spare", "role": "reader"}
    ids["keys"] = http.post("/v1/keys", json=new_key, headers=admin).json()
    return {word: {"id": answer["id"], "name": "quotes"} for word, answer in ids.items()}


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
