import os
import signal

import modelcap
from tests.samples import VALUATION, large_charge
from tests.servers import eventually, finished, holder_id, is_running, serving

SETTINGS = {"MODELCAP_THREADS": "1", "MODELCAP_SWEEP_SECONDS": "0.2"}
# So long that only noticing a dead process can bring its job back.
SETTINGS["MODELCAP_LEASE_SECONDS"] = "3600"


def test_a_job_outlives_its_worker_and_its_server(tmp_path):
    request = large_charge()
    with serving("--data-dir", tmp_path, "--workers", 1, **SETTINGS) as (server, http):
        accepted = http.post("/v1/capital-charges", json=request)
        job_id = accepted.json()["id"]
        os.kill(holder_id(http, job_id), signal.SIGKILL)
        second = holder_id(http, job_id, attempt=2)
        assert server.stop() == 0
        assert not is_running(second)

    with serving("--data-dir", tmp_path, "--workers", 1, **SETTINGS) as (server, http):
        holder_id(http, job_id, attempt=2)
        assert finished(http, http.post("/v1/valuations", json=VALUATION))["status"] == "succeeded"
        job = http.get(accepted.headers["Location"]).json()
        assert (job["status"], job["attempts"]) == ("running", 2)  # an orderly stop cost none
        server.popen.kill()
        eventually(lambda: not any(map(is_running, server.workers())), "the orphan to exit")

    with serving("--data-dir", tmp_path, "--workers", 2, **SETTINGS) as (server, http):
        undisturbed = modelcap.run("capital-charges", request).result.model_dump(mode="json")
        job = finished(http, accepted)
        assert (job["result"], job["attempts"]) == (undisturbed, 3)
        assert int(server.expect(r'stopped helping.*"parts": (\d+)')[1]) > 0
