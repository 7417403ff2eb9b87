"""Series, curves and positions through the service and the command line."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

import modelcap
from modelcap.specs.job import Request
from modelcap.studies import KINDS, Kind, Outcome
from tests.samples import SAMPLE_CHAIN, VALUATION, run_job, short_digital_put

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)

PRICES = b"Date,A,B\n2024-01-02,10,20\n2024-01-03,11,21\n"
RATES = b"Date,Rate (%)\n2024-01-02,5.25\n"
YIELDS = b"Date,6M,2Y\n2024-01-02,5.2,4.3\n"
BOOK = b"id;qty;type;strike;maturity\ndigital;-1;Digital put;90;0,5\n"


@on_sqlite
@pytest.mark.parametrize(
    ("route", "read", "source", "options"),
    [
        ("series", modelcap.read_series, PRICES, {"column": "B"}),
        ("curves", modelcap.read_curve, YIELDS, {"quoted_as": "zero"}),
    ],
)
def test_an_upload_answers_what_the_library_reads(http, route, read, source, options):
    first, again = (http.post(f"/v1/{route}", params=options, content=source) for _ in range(2))
    assert (first.status_code, again.status_code) == (201, 200)
    expected = read(source, **options).summary.model_dump(mode="json")
    assert first.json() == http.get(first.headers["Location"]).json() == expected
    assert http.get(f"/v1/chains/{expected['id']}").status_code == 404


@on_sqlite
def test_a_refusal_names_the_option_that_settles_it(http):
    answer = http.post("/v1/series", content=PRICES)
    assert answer.status_code == 422
    assert "choose with column, out of: A, B" in answer.json()["detail"]


@on_sqlite
@pytest.mark.parametrize("copies", [1, 9000], ids=["small", "read in its own process"])
def test_uploaded_positions_go_into_a_request(http, copies):
    source = BOOK + BOOK.splitlines(keepends=True)[1] * (copies - 1)
    positions = http.post("/v1/positions", files={"file": ("book.csv", source)}).json()["positions"]
    assert positions == [short_digital_put(90)[0] | {"hedge": "delta"}] * copies
    chain_id = http.post("/v1/chains", content=SAMPLE_CHAIN.read_bytes()).json()["id"]
    request = {"chain_id": chain_id, "positions": positions[:1]}
    assert http.post("/v1/capital-charges", json=request).status_code == 202


@on_sqlite
def test_a_study_receives_each_kind_of_data(start_api, queue, database, monkeypatch):
    class EveryKind(Request):
        series_id: str
        rate_series_id: str
        curve_id: str

    received = []

    class Recording(Kind):
        def run(self, request, data, progress):
            received.append(data)
            return replace(valued, tables={})

    valued: Outcome = modelcap.run("valuations", VALUATION)
    monkeypatch.setitem(KINDS, "valuations", Recording("", EveryKind, type(valued.result)))
    http = start_api(queue)
    uploads = {
        "series": ("series?column=A", PRICES),
        "rate_series": ("series", RATES),
        "curve": ("curves", YIELDS),
    }
    ids = {
        f"{name}_id": http.post(f"/v1/{route}", content=source).json()["id"]
        for name, (route, source) in uploads.items()
    }
    run_job(database, http.post("/v1/valuations", json=ids).json()["id"])
    (data,) = received
    modelcap.run(
        "valuations", {}, series=data.series, rate_series=data.rate_series, curve=data.curve
    )
    assert received[1] == data
    assert data.series.prices().tolist() == [10, 11]
    assert data.rate_series.rates() == pytest.approx([0.0525])
    assert data.curve.day().maturities.tolist() == [0.5, 2]

    unknown = http.post("/v1/valuations", json=ids | {"rate_series_id": ids["curve_id"]})
    assert "rate_series_id: no series has the id" in unknown.json()["detail"]


def test_the_command_line_takes_a_file_of_positions(tmp_path):
    request = {"model_set": {"families": ["merton"]}, "simulation": {"paths": 2000, "steps": 20}}
    (tmp_path / "request.json").write_text(json.dumps(request))
    (tmp_path / "book.csv").write_bytes(BOOK)
    command = [sys.executable, "-c", "from app.cli import main; main()", "run", "capital-charges"]
    files = [
        tmp_path / "request.json",
        "--chain",
        SAMPLE_CHAIN,
        "--positions",
        tmp_path / "book.csv",
    ]
    printed = subprocess.run([*command, *files, "--json"], capture_output=True, check=True).stdout

    chain = modelcap.read_chain(SAMPLE_CHAIN)
    positions = modelcap.read_positions(BOOK)
    expected = modelcap.run("capital-charges", request | {"positions": positions}, chain=chain)
    assert json.loads(printed) == expected.result.model_dump(mode="json")
