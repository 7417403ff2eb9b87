import json

import psycopg
import pytest

from app.store import jobs
from tests.samples import VALUATION, assert_problem


def valuation(**fields):
    return json.dumps({**VALUATION, **fields})


BAD_BODIES = [
    ("", "empty"),
    ('{"market": ', "line 1, column 12"),
    ("[]", "JSON object"),
    (b'{"label": "\xff"}', "UTF-8"),
    ("[" * 100_000, "nested"),
    ('{"label": ' + "1" * 5000 + "}", "digits"),
    ('{"label": "a", "label": "b"}', "label: given more than once"),
    ("{}", "market: Field required"),
    (valuation(market={"spot": float("nan")}), "market.spot"),
    (valuation(market={"spot": 1, "rate": float("inf")}), "market.rate"),
    (valuation(market={"spot": 10**400}), "market.spot"),
    (valuation(market={"spot": "100"}), "market.spot"),
    (valuation(spot=1), "spot: unknown field"),
    (valuation(label="a\x00b"), "label"),
    (valuation(label="\ud800"), "label"),
    (valuation(**{"\ud800": 1}), "unicode"),
    (valuation(model={"type": "sabr"}), "sabr"),
]

BAD_URLS = [
    ("GET", "/v1/nothing", 404, "/v1/nothing"),
    ("DELETE", "/v1/valuations", 405, "DELETE"),
    ("GET", "/v1/jobs/unknown", 404, "'unknown'"),
    ("GET", "/v1/jobs/a%00b?wait=1", 404, "no job"),
    ("GET", "/v1/jobs/%ED%A0%80", 404, "no job"),
    ("POST", "/v1/jobs/a%00b/cancel", 404, "no job"),
    ("GET", "/v1/jobs/a%00b/tables/quotes", 404, "no job"),
    ("GET", "/v1/chains/a%00b", 404, "no chain"),
    ("GET", "/v1/chains/a?spot=1", 422, "spot: unknown"),
    ("GET", "/v1/jobs/a?wait=61", 422, "wait"),
    ("GET", "/v1/jobs/a?wait=nan", 422, "wait"),
    ("GET", "/v1/jobs/a?wiat=1", 422, "wiat: unknown"),
    ("GET", "/v1/jobs?label=%00", 422, "label"),
    ("GET", "/v1/jobs?cursor=%00", 422, "cursor"),
    ("GET", "/v1/jobs?kind=charges", 422, "valuations"),
    ("GET", "/v1/jobs?status=queued&status=running", 422, "status: given more than once"),
    ("GET", "/v1/jobs?date=20240229", 422, "YYYY-MM-DD"),
    ("GET", "/v1/jobs?limit=0", 422, "limit"),
    ("GET", "/v1/jobs/a/tables/b?format=xml", 422, "format"),
    ("GET", "/v1/jobs/a/tables/b?format=csv&limit=1", 422, "whole table"),
    ("POST", "/v1/chains", 422, "empty"),
    ("POST", "/v1/chains?sopt=1", 422, "sopt: unknown option; choose from"),
    ("POST", "/v1/chains?spot=nan", 422, "spot"),
    ("POST", "/v1/chains?spot=1&spot=2", 422, "spot: given more than once"),
    ("POST", "/v1/chains?rate=5", 422, "did you mean 0.05"),
    ("POST", "/v1/chains?underlying=%00", 422, "underlying"),
]


def test_bad_submissions_are_refused_with_their_cause(http):
    for body, cause in BAD_BODIES:
        assert_problem(http.post("/v1/valuations", content=body), 422, cause)
    assert_problem(http.post("/v1/valuations?wait=1", json=VALUATION), 422, "wait: unknown")
    long_key = {"Idempotency-Key": "k" * 256}
    assert_problem(
        http.post("/v1/valuations", json=VALUATION, headers=long_key), 422, "Idempotency-Key"
    )
    unknown_chain = {"chain_id": "absent", "family": "heston"}
    assert_problem(http.post("/v1/calibrations", json=unknown_chain), 422, "chain_id: no chain")
    assert http.get("/v1/jobs").json()["jobs"] == []


def test_bad_urls_are_refused_with_their_cause(http):
    for method, url, status, cause in BAD_URLS:
        assert_problem(http.request(method, url), status, cause)
    assert http.delete("/v1/valuations").headers["Allow"] == "POST"


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_bad_uploads_are_refused_with_their_cause(http):
    two_files = {"a": b"x", "b": b"y"}
    assert_problem(http.post("/v1/chains", files=two_files), 422, "one file")
    assert_problem(http.post("/v1/chains", files={"a": b"x"}, data={"spot": 1}), 422, "query")
    no_boundary = {"Content-Type": "multipart/form-data"}
    assert_problem(http.post("/v1/chains", content=b"x", headers=no_boundary), 400, "boundary")
    broken_form = {"Content-Type": "multipart/form-data; boundary=b"}
    assert_problem(http.post("/v1/chains", content=b"junk", headers=broken_form), 400, "multipart")
    for rows in (1, 100_000):  # read on a thread, and in a process
        assert_problem(http.post("/v1/chains", content=b"a,b\n" + b"1,2\n" * rows), 422, "strike")


@pytest.mark.parametrize("settings", ["postgres"], indirect=True)
def test_a_database_outage_answers_503_and_passes(http, settings, postgres_server):
    name = settings.database_url.rpartition("/")[2]
    assert_problem(http.get("/readyz"), 503, "no worker")
    with psycopg.connect(f"{postgres_server}/postgres", autocommit=True) as admin:
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        cut_off = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s"
        admin.execute(cut_off, [name])
        assert_problem(http.get("/readyz"), 503, "database")
        assert_problem(http.post("/v1/valuations", json=VALUATION), 503, "database")
        assert http.get("/healthz").status_code == 200
        assert 'modelcap_up{part="database"} 0.0' in http.get("/metrics").text
        admin.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert http.post("/v1/valuations", json=VALUATION).status_code == 202


@pytest.mark.parametrize("settings", ["sqlite"], indirect=True)
def test_a_fault_is_a_problem_that_leaks_nothing(http, monkeypatch):
    def broken(*_):
        raise RuntimeError("secret")

    monkeypatch.setattr(jobs, "get", broken)
    response = http.get("/v1/jobs/any")
    assert_problem(response, 500, "log")
    assert "secret" not in response.text
