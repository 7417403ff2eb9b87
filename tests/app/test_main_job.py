"""A real chain and a position in, a charge out, through each way of running the service."""

from tests.samples import short_digital_put
from tests.servers import finished, serving


def charge(http, source):
    upload = http.post("/v1/chains", content=source)
    assert upload.status_code == 201, upload.text
    request = {"chain_id": upload.json()["id"], "positions": short_digital_put(3500)}
    job = finished(http, http.post("/v1/capital-charges", json=request))
    assert job["status"] == "succeeded", job["error"]
    tables = {
        name: http.get(f"/v1/jobs/{job['id']}/tables/{name}?format=csv").text
        for name in job["tables"]
    }
    return {"tables": tables, **{key: job[key] for key in ("request", "result", "warnings")}}


def test_celery_and_embedded_give_one_charge_on_the_cboe_download(
    market_data, postgres_url, redis_url, redis_client, tmp_path
):
    source = (market_data / "chains/cboe_quotedata/spx_quotedata_2023-03-13.csv").read_bytes()
    full_stack = {"MODELCAP_DATABASE_URL": postgres_url, "MODELCAP_REDIS_URL": redis_url}
    with serving("--workers", 1, **full_stack, MODELCAP_THREADS="2") as (_, http):
        on_celery = charge(http, source)
        assert len(redis_client.keys("modelcap:job:*")) == 1
    with serving("--workers", 1, "--data-dir", tmp_path, MODELCAP_THREADS="3") as (_, http):
        embedded = charge(http, source)

    assert embedded == on_celery
    assert {"models", "positions"} <= set(embedded["tables"])
    assert 0 < embedded["result"]["premium"] < 0.5  # an out-of-the-money claim that pays 1
    estimate = embedded["result"]["capital_charge"]
    assert 0 < estimate["std_error"] < 0.02 * estimate["value"]
