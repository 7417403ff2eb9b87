import datetime as dt

import polars as pl
import pytest
import sqlalchemy as sa

import modelcap
from app.datakinds import DATA_KINDS
from app.store import schema
from modelcap.specs.chain import ChainOptions
from tests.samples import SAMPLE_CHAIN, run_job

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


def test_a_chain_is_stored_once_however_it_is_sent(http, database):
    source = SAMPLE_CHAIN.read_bytes()
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    first = http.post("/v1/chains?spot=101", content=source, headers=form)
    again = http.post("/v1/chains?spot=101", files={"file": ("chain.csv", source)})
    assert (first.status_code, again.status_code) == (201, 200)

    expected = modelcap.read_chain(source, spot=101.0).summary.model_dump(mode="json")
    assert first.json() == again.json() == http.get(first.headers["Location"]).json() == expected
    with database.read() as connection:
        stored = connection.execute(sa.select(schema.datasets)).one()
    assert (stored.source, stored.options) == (source, {"spot": 101})

    assert http.post("/v1/chains", content=source).json()["id"] != expected["id"]


@on_sqlite
def test_a_chain_as_json(http):
    quotes = pl.read_csv(SAMPLE_CHAIN, skip_lines=1).to_dicts()
    answer = http.post("/v1/chains", json={"quotes": quotes}).json()
    expected = modelcap.read_chain(SAMPLE_CHAIN).summary.model_dump(mode="json")
    assert answer["expiries"] == expected["expiries"]


def test_a_job_on_a_stored_chain_matches_the_library(http, database):
    chain_id = http.post("/v1/chains", content=SAMPLE_CHAIN.read_bytes()).json()["id"]
    request = {"chain_id": chain_id, "family": "black_scholes"}
    job_id = http.post("/v1/calibrations", json=request).json()["id"]
    run_job(database, job_id)

    expected = modelcap.run("calibrations", request, chain=modelcap.read_chain(SAMPLE_CHAIN))
    job = http.get(f"/v1/jobs/{job_id}").json()
    assert job["result"] == expected.result.model_dump(mode="json")
    table = http.get(f"/v1/jobs/{job_id}/tables/quotes", params={"limit": 10_000}).json()
    prices = [row["model_price"] for row in table["rows"]]
    assert prices == expected.tables["quotes"]["model_price"].to_list()


@on_sqlite
def test_the_documented_options_are_the_readers(http):
    upload = http.get("/openapi.json").json()["paths"]["/v1/chains"]["post"]
    assert [option["name"] for option in upload["parameters"]] == list(ChainOptions.model_fields)


@pytest.mark.parametrize(
    ("text", "value"),
    [("2023-03-13", dt.date(2023, 3, 13)), ("2023-03-13T15:30", dt.datetime(2023, 3, 13, 15, 30))],
)
def test_a_date_in_a_query_gains_no_time_of_day(text, value):
    assert DATA_KINDS["chain"].parse_options([("as_of", text)]) == {"as_of": value}
