import os
import signal

import pytest

from tests.samples import VALUATION, VALUATION_PRICE
from tests.servers import eventually, finished, is_running, serving

HESTON = {"type": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5, "rho": -0.6}
LONG_CHARGE = {
    "market": VALUATION["market"],
    "positions": [{"id": "a", "quantity": -1, "claim": VALUATION["claims"][0]}],
    "pricing_model": VALUATION["model"],
    "model_set": {"models": [{"weight": 1, "model": HESTON}]},
    "simulation": {"paths": 500_000, "steps": 10_000, "seed": 1},
}


def worker_id(server, number):
    pattern = r"(?s)" + r".*?started worker process (\d+)" * number
    return int(server.expect(pattern)[number])


def wait_for_progress(http, url, attempts):
    def look():
        job = http.get(url).json()
        assert job["finished_at"] is None, job
        return job["attempts"] == attempts and job["progress"] > 0

    eventually(look, f"progress in attempt {attempts}")


def test_a_job_outlives_its_worker_and_its_server(tmp_path):
    with serving("--data-dir", tmp_path, "--workers", 1, MODELCAP_THREADS="1") as (server, http):
        accepted = http.post("/v1/capital-charges", json=LONG_CHARGE)
        assert accepted.status_code == 202, accepted.text
        url = accepted.headers["Location"]
        wait_for_progress(http, url, attempts=1)

        os.kill(worker_id(server, 1), signal.SIGKILL)
        wait_for_progress(http, url, attempts=2)

        assert server.stop() == 0
        assert not is_running(worker_id(server, 2))

    with serving("--data-dir", tmp_path, "--workers", 1, MODELCAP_THREADS="1") as (server, http):
        wait_for_progress(http, url, attempts=2)  # an orderly stop costs no attempt

        assert http.post(f"{url}/cancel").json()["status"] == "cancelled"
        server.expect("dropped")
        job = finished(http, http.post("/v1/valuations", json=VALUATION))
        assert job["result"]["prices"] == [pytest.approx(VALUATION_PRICE)]

        server.popen.kill()
        eventually(lambda: not is_running(worker_id(server, 1)), "the orphan to exit")
