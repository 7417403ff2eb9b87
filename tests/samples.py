"""Requests and stand-ins that the service's tests share."""

import datetime as dt

import sqlalchemy as sa

from app.store import jobs, schema
from modelcap.studies import KINDS
from tests.servers import ROOT

SAMPLE_CHAIN = ROOT / "examples" / "sample_chain.csv"

VALUATION = {
    "market": {"spot": 100, "rate": 0.05},
    "model": {"type": "black_scholes", "sigma": 0.2},
    "claims": [{"type": "european", "right": "call", "strike": 100, "maturity": 1}],
}
VALUATION_PRICE = 10.450583572185565  # the Black-Scholes formula


def short_digital_put(strike):
    claim = {"type": "digital", "right": "put", "strike": strike, "maturity": 0.5}
    return [{"id": "digital", "quantity": -1, "claim": claim}]


class RecordingQueue:
    """A queue that no worker reads."""

    def __init__(self):
        self.sent = []

    def send(self, job_id):
        self.sent.append(job_id)

    def backlog(self):
        return len(self.sent)


def submit_valuation(database):
    with database.write() as connection:
        job, _ = jobs.submit(connection, "valuations", KINDS["valuations"].parse(VALUATION))
    return job["id"]


def stored_job(database, job_id):
    with database.read() as connection:
        return jobs.get(connection, job_id)


def backdate(database, column):
    """Move one of every job's times far enough back that any deadline on it has passed."""
    with database.write() as connection:
        past = dt.datetime.now(dt.UTC) - dt.timedelta(hours=1)
        connection.execute(sa.update(schema.jobs).values({column: past}))
