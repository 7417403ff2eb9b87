import hashlib
import json
import logging
from dataclasses import replace
from importlib.metadata import version

import polars as pl
import pytest
import sqlalchemy as sa

import modelcap
from app import engine, submission
from app.logs import JsonFormatter
from app.store import schema
from modelcap.specs.valuation import ValuationRequest, ValuationResult
from modelcap.studies import KINDS, Kind, Outcome
from tests.samples import (
    SAMPLE_CHAIN,
    VALUATION,
    assert_problem,
    charge,
    make_key,
    run_job,
    submit_valuation,
)
from tests.servers import eventually

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def sha256_of_json(value):
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def ran(http, database, url, request=None, **headers):
    accepted = http.post(url, json=request, headers=headers)
    assert accepted.status_code == 202, accepted.text
    run_job(database, accepted.json()["id"])
    return http.get(accepted.headers["Location"]).json()


def audit(http, job):
    return http.get(f"/v1/jobs/{job['id']}/audit").json()


def test_a_job_keeps_who_asked_what_went_in_and_what_ran(http, database):
    source = SAMPLE_CHAIN.read_bytes()
    uploader = make_key(database, "analyst", name="feed")
    chain_id = http.post("/v1/chains?rate=0.03", content=source, headers=uploader).json()["id"]
    http.headers.update(make_key(database, "analyst", name="night batch"))
    request = charge(1000, 5, seed=7) | {"market": None, "chain_id": chain_id}
    job = ran(http, database, "/v1/capital-charges", request, **{"X-Request-ID": "trade-17"})

    record = audit(http, job)
    assert (record["requested_by"], record["desk"]) == ("night batch", "rates")
    assert record["key_id"] == http.get("/v1/me").json()["key_id"]
    assert (record["request_id"], record["seed"], record["request"]) == (
        "trade-17",
        7,
        job["request"],
    )
    assert record["request_sha256"] == sha256_of_json(job["request"])
    assert record["result_sha256"] == sha256_of_json(job["result"])
    assert list(record["table_sha256"]) == job["tables"] != []
    [chain] = record["inputs"]
    assert chain["sha256"] == hashlib.sha256(source).hexdigest()
    assert (chain["id"], chain["options"], chain["created_by"]) == (
        chain_id,
        {"rate": 0.03},
        "feed",
    )
    assert record["engine"]["version"] == modelcap.__version__
    assert record["engine"]["libraries"]["numba"] == version("numba")
    assert chain["created_at"] < record["created_at"] < record["started_at"] < record["finished_at"]

    replay = ran(http, database, f"/v1/jobs/{job['id']}/replay")
    assert replay["replay"] == {"of": job["id"], "matched": True, "differences": []}
    assert (replay["attempts"], replay["result"]) == (1, job["result"])
    assert audit(http, replay)["inputs"] == record["inputs"]


@on_sqlite
def test_a_replay_says_what_differs(http, database, monkeypatch):
    def answering(price, cell):
        outcome = Outcome(
            ValuationResult(prices=[1.0, price], std_errors=[]), {"t": pl.DataFrame({"x": [cell]})}
        )
        monkeypatch.setattr(Kind, "run", lambda *_: outcome)

    answering(2.0, 3.0)
    job = ran(http, database, "/v1/valuations", VALUATION | {"label": "book"})
    url = f"/v1/jobs/{job['id']}/replay"
    answering(2.0000000000000004, 3.0)
    found = ran(http, database, url)["replay"]
    assert found["matched"] is False
    assert found["differences"] == ["result.prices[1]: was 2.0, is 2.0000000000000004"]
    answering(2.0, 3.5)
    assert ran(http, database, url)["replay"]["differences"] == ["table t: differs in x"]
    monkeypatch.setattr(Kind, "run", lambda *_: 1 / 0)
    assert ran(http, database, url)["replay"]["matched"] is False

    waiting = http.post(url).json()
    assert waiting["replay"]["matched"] is None
    assert_problem(http.post(f"/v1/jobs/{waiting['id']}/replay"), 409, "queued")
    assert [each["id"] for each in http.get("/v1/jobs?label=book").json()["jobs"]] == [job["id"]]
    http.post(f"/v1/jobs/{waiting['id']}/cancel")
    assert audit(http, waiting)["cancelled_by"] == "anonymous"


def test_an_identical_request_is_answered_from_the_stored_result(
    http, database, queue, monkeypatch
):
    request = charge(1000, 5)
    first = ran(http, database, "/v1/capital-charges", request)
    http.headers.update(make_key(database, "analyst", desk="default", name="second"))
    for _ in range(2):
        again = http.post("/v1/capital-charges", json=request | {"measure": "es"}).json()
        assert (again["status"], again["reused_from"]) == ("succeeded", first["id"])
    assert (again["result"], again["warnings"]) == (first["result"], first["warnings"])
    tables = [http.get(f"/v1/jobs/{job['id']}/tables/models").json() for job in (first, again)]
    assert tables[0] == tables[1]
    assert audit(http, again)["requested_by"] == "second"
    assert audit(http, again)["engine"] == audit(http, first)["engine"]
    assert queue.sent == [first["id"]]
    assert 'modelcap_job_reused_total{kind="capital-charges"} 2.0' in http.get("/metrics").text

    assert http.post("/v1/capital-charges", json=charge(1000, 5, 2)).json()["status"] == "queued"
    edited = engine.this_engine().model_copy(update={"source_sha256": "other"})
    monkeypatch.setattr(submission, "this_engine", lambda: edited)
    assert http.post("/v1/capital-charges", json=request).json()["status"] == "queued"


def test_the_engine_notices_an_edit_anywhere(tmp_path):
    (tmp_path / "deep").mkdir()
    hashes = set()
    for text in ("a = 1", "a = 2", "a = 1"):
        (tmp_path / "deep/module.py").write_text(text)
        hashes.add(engine.source_sha256(tmp_path))
    assert len(hashes) == 2


def test_the_database_refuses_to_change_inputs_and_results(http, database):
    http.post("/v1/chains", content=SAMPLE_CHAIN.read_bytes())
    done, queued = (
        ran(http, database, "/v1/capital-charges", charge(1000, 5)),
        submit_valuation(database),
    )
    for change in (
        sa.update(schema.jobs).filter_by(id=done["id"]).values(result={}),
        sa.update(schema.jobs).filter_by(id=queued).values(request={}),
        sa.update(schema.job_tables).values(parquet=b""),
        sa.update(schema.datasets).values(source=b""),
    ):
        with pytest.raises(sa.exc.IntegrityError, match="never_change"), database.write() as db:
            db.execute(change)


@on_sqlite
def test_a_job_continues_from_an_earlier_one(start_api, database, monkeypatch):
    class Continuing(ValuationRequest):
        previous_job_id: str | None = None

    received = []

    def study(_, request, data, progress):
        received.append(data.previous_job)
        return Outcome(
            ValuationResult(prices=[1.0], std_errors=[]),
            {"t": pl.DataFrame({"x": [1]})},
            [],
            request,
        )

    monkeypatch.setitem(KINDS, "valuations", replace(KINDS["valuations"], request=Continuing))
    monkeypatch.setattr(Kind, "run", study)
    http = start_api()

    def after(job, **headers):
        request = VALUATION | {"previous_job_id": job["id"]}
        return http.post("/v1/valuations", json=request, headers=headers)

    first = ran(http, database, "/v1/valuations", VALUATION)
    second = after(first).json()
    assert_problem(after(second), 422, "not succeeded")
    run_job(database, second["id"])
    assert audit(http, second)["inputs"][0]["sha256"] == sha256_of_json(first["result"])
    modelcap.run("valuations", VALUATION, previous_job=modelcap.run("valuations", VALUATION))
    for previous in received[1::2]:
        assert (previous.request, previous.result) == (first["request"], first["result"])
        assert previous.tables["t"].to_dicts() == [{"x": 1}]

    assert_problem(after(ran(http, database, "/v1/capital-charges", charge(100, 1))), 422, "not of")
    assert_problem(after(first, **make_key(database, "analyst", "other")), 422, "no job")


@on_sqlite
def test_logs_are_json_with_ids_and_no_secrets(http, database, caplog):
    caplog.set_level(logging.INFO, "app")
    caplog.set_level(logging.INFO, "workers")
    caplog.handler.setFormatter(JsonFormatter())
    holder = make_key(database, "analyst")
    key = holder["Authorization"].split()[1]
    accepted = http.post("/v1/valuations", json=VALUATION, headers=holder)
    run_job(database, accepted.json()["id"])
    http.get(f"/v1/jobs/{key}?token=hidden", headers=holder | {"X-Request-ID": "not usable"})
    logging.getLogger("app").warning("cannot reach postgresql://me:hidden@127.0.0.1/x")
    eventually(lambda: '"status": 422' in caplog.text, "the last request's line")

    lines = [json.loads(line) for line in caplog.text.splitlines()]
    own = [line for line in lines if line.get("request_id") == accepted.headers["X-Request-ID"]]
    of_job = [line["message"] for line in own if line.get("job_id") == accepted.json()["id"]]
    assert of_job == ["job queued", "job started", "job ended"]
    assert [(line["status"], line["desk"]) for line in own if "status" in line] == [(202, "rates")]
    assert not [text for text in (key, "hidden", "not usable") if text in caplog.text]
