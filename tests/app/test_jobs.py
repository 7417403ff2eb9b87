import csv
import datetime as dt
import io
import json
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest
import sqlalchemy as sa

import modelcap
from app.queues import QUEUE_NAME, CeleryQueue
from app.store import jobs, presence, schema
from app.sweeper import sweep
from modelcap.specs.valuation import ValuationResult
from modelcap.studies import KINDS, Kind, Outcome
from tests.samples import VALUATION, VALUATION_PRICE, backdate, run_job
from tests.servers import eventually, free_port, redis_server

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def submit(http, **fields):
    return http.post("/v1/valuations", json={**VALUATION, **fields}).json()["id"]


def waiting_count(http):
    return len(http.server.config.app.state.service.waiters._waiting)


def test_a_job_from_submission_to_result(http, database, queue):
    # As `curl -d` sends it.
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    accepted = http.post("/v1/valuations", content=json.dumps(VALUATION), headers=form)
    job, url = accepted.json(), accepted.headers["Location"]
    assert (accepted.status_code, url) == (202, f"/v1/jobs/{job['id']}")
    assert (job["kind"], job["status"], job["result"]) == ("valuations", "queued", None)
    assert job["request"]["market"] == {"spot": 100, "rate": 0.05, "dividend_yield": 0}
    assert queue.sent == [job["id"]]

    unchanged = {"If-None-Match": f'"other", W/{accepted.headers["ETag"]}'}
    assert http.get(url, headers=unchanged).status_code == 304
    assert http.get(url, params={"wait": 0.05}).json() == job

    run_job(database, job["id"])
    done = http.get(url, headers=unchanged).json()
    assert (done["status"], done["progress"], done["attempts"]) == ("succeeded", 1, 1)
    assert done["result"]["prices"] == [pytest.approx(VALUATION_PRICE)]
    assert done["engine_version"] == modelcap.__version__
    assert done["created_at"] <= done["started_at"] <= done["finished_at"]
    assert done["created_at"].endswith("Z")

    cached = http.get(url, params={"wait": 60})
    assert cached.json() == done
    assert http.get(url, headers={"If-None-Match": cached.headers["ETag"]}).status_code == 304
    assert http.get(url, params={"wait": 61}).status_code == 422


def test_one_key_makes_one_job_even_in_a_race(http, queue):
    def post(request):
        return http.post("/v1/valuations", json=request, headers={"Idempotency-Key": "night-1"})

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(post, [VALUATION] * 8))
    assert {answer.status_code for answer in answers} == {202}
    assert [*{answer.json()["id"] for answer in answers}] == queue.sent

    other = post({**VALUATION, "label": "another"})
    assert other.status_code == 409
    assert queue.sent[0] in other.json()["detail"]
    assert submit(http) != submit(http)


def test_long_polls_hold_no_thread_or_connection(http, database):
    job_id = submit(http)
    polls = 60  # more than the server has of either
    with ThreadPoolExecutor(polls) as pool:
        answers = [pool.submit(http.get, f"/v1/jobs/{job_id}?wait=60") for _ in range(polls)]
        eventually(lambda: waiting_count(http) == polls, "every poll to wait")
        assert http.get("/v1/jobs").json()["jobs"][0]["status"] == "queued"
        run_job(database, job_id)
        assert {answer.result().json()["status"] for answer in answers} == {"succeeded"}
    assert waiting_count(http) == 0


@on_sqlite
def test_stopping_the_server_answers_long_polls(http):
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(http.get, f"/v1/jobs/{submit(http)}?wait=60")
        eventually(lambda: waiting_count(http), "the poll to wait")
        http.server.should_exit = True
        assert answer.result().json()["status"] == "queued"


def test_cancelling(http, database):
    queued, done = submit(http), submit(http)
    run_job(database, done)

    cancelled = http.post(f"/v1/jobs/{queued}/cancel").json()
    assert cancelled["status"] == "cancelled"
    run_job(database, queued)
    assert http.post(f"/v1/jobs/{queued}/cancel").json() == cancelled

    assert http.post(f"/v1/jobs/{done}/cancel").status_code == 409
    assert http.get(f"/v1/jobs/{done}").json()["status"] == "succeeded"


def test_listing_filters_and_pages(http, database):
    ids = [submit(http, label=label) for label in "ababa"]
    run_job(database, ids[0])

    def page(**query):
        body = http.get("/v1/jobs", params=query).json()
        return [ids.index(job["id"]) for job in body["jobs"]], body["next_cursor"]

    first, cursor = page(limit=3)
    ids.append(submit(http))  # a newcomer does not shift the next page
    assert (first, page(limit=2, cursor=cursor)) == ([4, 3, 2], ([1, 0], None))
    assert page(label="a", status="queued", kind="valuations") == ([4, 2], None)
    assert page(kind="calibrations") == ([], None)

    with database.write() as connection:
        late = dt.datetime(2024, 2, 29, 23, 59, 59, 999999, dt.UTC)
        old = {**jobs.get(connection, None, ids[1]), "id": "old", "created_at": late}
        connection.execute(sa.insert(schema.jobs).values({**old, "number": 0}))
    ids.append("old")
    assert page(date="2024-02-29") == ([6], None)
    assert (
        page(date="2024-03-01") == page(date="0001-01-01") == page(date="9999-12-31") == ([], None)
    )


def test_tables_as_pages_and_csv(http, database, monkeypatch):
    rows = [
        {"name": f'a,"{n}"', "value": n / 3 if n else None, "parameters": {"sigma": n / 7}}
        for n in range(5)
    ]
    outcome = Outcome(ValuationResult(prices=[1.0], std_errors=[]), {"rows": pl.DataFrame(rows)})
    monkeypatch.setattr(Kind, "run", lambda *_: outcome)
    job_id = submit(http)
    url = f"/v1/jobs/{job_id}/tables/rows"
    assert http.get(url).status_code == 409
    run_job(database, job_id)

    first = http.get(url, params={"limit": 3}).json()
    last = http.get(url, params={"limit": 2, "offset": first["next_offset"]}).json()
    assert first["rows"] + last["rows"] == rows
    assert (last["columns"], last["total"], last["next_offset"]) == (list(rows[0]), 5, None)

    text = http.get(url, params={"format": "csv"})
    assert text.headers["Content-Type"].startswith("text/csv")
    assert rows == [
        {
            "name": row["name"],
            "value": float(row["value"]) if row["value"] else None,
            "parameters": json.loads(row["parameters"]),
        }
        for row in csv.DictReader(io.StringIO(text.text))
    ]
    missing = http.get(f"/v1/jobs/{job_id}/tables/other%00")
    assert missing.status_code == 404
    assert "it has rows" in missing.json()["detail"]


@on_sqlite
def test_only_finished_jobs_are_served_from_redis(start_api, queue, database, redis_url):
    http = start_api(queue, redis_url=redis_url)
    job_id = submit(http)
    assert http.get(f"/v1/jobs/{job_id}").json()["status"] == "queued"
    run_job(database, job_id)
    from_database = http.get(f"/v1/jobs/{job_id}")
    assert from_database.json()["status"] == "succeeded"

    with database.write() as connection:
        connection.execute(sa.delete(schema.jobs))
    from_redis = start_api(queue, redis_url=redis_url).get(f"/v1/jobs/{job_id}")
    assert from_redis.content == from_database.content
    assert from_redis.headers["ETag"] == from_database.headers["ETag"]


@on_sqlite
def test_without_redis_jobs_wait_in_the_database(start_api, database, settings):
    port = free_port()
    with database.write() as connection:
        presence.announce(connection, "elsewhere:1", 3600)
    with redis_server(port) as url:
        queue = CeleryQueue(url)
        http = start_api(queue, redis_url=url)
        assert http.get(f"/v1/jobs/{submit(http)}").json()["status"] == "queued"
        assert queue.backlog() == 1

    assert http.get(f"/v1/jobs/{submit(http)}").json()["status"] == "queued"
    assert http.get("/readyz").json() == {"status": "degraded", "workers": 1}

    with redis_server(port):
        backdate(database, "sent_at")
        sweep(database, queue, settings)
        # The API sweeps too, and may send them as well.
        eventually(lambda: queue.backlog() >= 2, f"both jobs in {QUEUE_NAME}")
        assert http.get("/readyz").json() == {"status": "ok", "workers": 1}


@on_sqlite
def test_every_kind_has_typed_schemas(http):
    document = http.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    for name, kind in KINDS.items():
        route = document["paths"][f"/v1/{name}"]["post"]
        body = route["requestBody"]["content"]["application/json"]["schema"]
        assert body["$ref"].endswith(f"/{kind.request.__name__}")
        job = route["responses"]["202"]["content"]["application/json"]["schema"]["$ref"]
        result = schemas[job.rpartition("/")[2]]["properties"]["result"]
        assert result["anyOf"][0]["$ref"].endswith(f"/{kind.result.__name__}")
        assert "application/problem+json" in route["responses"]["4XX"]["content"]
    assert "Problem" in schemas


@on_sqlite
def test_docs_and_metrics(http):
    assert "://" not in http.get("/docs").text
    assert http.get("/docs/assets/swagger-ui-bundle.js").status_code == 200
    assert http.get("/healthz").json() == {"status": "ok"}

    job_id = submit(http)
    http.get(f"/v1/jobs/{job_id}")
    metrics = http.get("/metrics").text
    assert 'modelcap_jobs{status="queued"} 1.0' in metrics
    assert 'modelcap_request_seconds_count{route="get_job",status="200"} 1.0' in metrics
    assert job_id not in metrics
