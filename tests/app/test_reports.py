"""Jobs' reports, and what the dashboard lists."""

import io
import json
import re
from html import unescape

import openpyxl
import pytest
from scipy.stats import binom

from app.dashboard.samples import MARK, SAMPLES
from app.reports import kinds, workbook
from modelcap.specs.backtest import BacktestResult
from modelcap.specs.valuation import ValuationResult
from modelcap.studies import Kind, Outcome
from tests.samples import SAMPLE_CHAIN, VALUATION, assert_problem, charge, run_job

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)

BACKTEST = {"pnl": [-3.0] * 6 + [0.5] * 244, "var": [2.0] * 250}


@pytest.fixture
def run(http, database):
    def run(kind, request):
        submitted = http.post(f"/v1/{kind}", json=request)
        assert submitted.status_code == 202, submitted.text
        run_job(database, submitted.json()["id"])
        return http.get(submitted.headers["Location"]).json()

    return run


def html_of(http, job):
    answer = http.get(f"/v1/jobs/{job['id']}/report")
    assert answer.status_code == 200, answer.text
    return answer.text.partition("</main>")[0]


def book_of(http, job):
    answer = http.get(f"/v1/jobs/{job['id']}/report?format=xlsx")
    assert answer.status_code == 200, answer.text
    return openpyxl.load_workbook(io.BytesIO(answer.content))


def charts_of(html):
    return [json.loads(unescape(text)) for text in re.findall(r'data-figure="([^"]*)"', html)]


def cells_of(book):
    return [cell for sheet in book for row in sheet.rows for cell in row if cell.value is not None]


@on_sqlite
def test_both_reports_hold_the_figures_inputs_warnings_and_audit_record(http, run):
    job = run("capital-charges", charge(1000, 5, seed=987654))
    result, audit = job["result"], http.get(f"/v1/jobs/{job['id']}/audit").json()
    html, book = html_of(http, job), book_of(http, job)
    texts = " ".join(str(cell.value) for cell in cells_of(book))
    for text in ("987654", "Detering", audit["result_sha256"], *job["warnings"]):
        assert text in unescape(html)
        assert text in texts
    row = next(row for row in book["Summary"].values if row[0] == "Capital charge" and row[1])
    assert row[1:3] == pytest.approx(tuple(result["capital_charge"].values()), rel=1e-14)
    assert dict(book["Result"].values)["premium"] == pytest.approx(result["premium"], rel=1e-14)
    assert {f"Table {name}" for name in job["tables"]} < set(book.sheetnames)

    losses = charts_of(html)[0]
    bins = http.get(f"/v1/jobs/{job['id']}/tables/loss_distribution").json()["rows"]
    drawn, heights = losses["data"][0]["y"], [row["as_hedged"] for row in bins]
    assert drawn == heights[-len(drawn) :]
    assert sum(heights[: -len(drawn)]) < 0.01
    marks = [result["levels"][0]["as_hedged"][name]["value"] for name in ("var", "es")]
    assert [line["x0"] for line in losses["layout"]["shapes"]] == marks


@on_sqlite
def test_a_replays_report_opens_with_its_verdict(http, database, run, monkeypatch):
    job = run("valuations", VALUATION)

    def replayed():
        replay = http.post(f"/v1/jobs/{job['id']}/replay").json()
        run_job(database, replay["id"])
        return html_of(http, replay)

    assert f"This replay matches job {job['id']}" in replayed()
    other = Outcome(ValuationResult(prices=[1.0], std_errors=[]))
    monkeypatch.setattr(Kind, "run", lambda *_: other)
    assert f"This replay does not match job {job['id']}" in replayed()


@on_sqlite
@pytest.mark.parametrize("text", ["=1+1", "{=1+1}", "https://example.com", "007", "<b>x</b>"])
def test_users_text_stays_text(http, run, text):
    request = charge(200, 2) | {"label": text}
    request["positions"][0]["id"] = text
    job = run("capital-charges", request)
    cells = cells_of(book_of(http, job))
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    holding = {cell.parent.title for cell in cells if cell.value == text}
    assert holding >= {"Summary", "Chart data", "Inputs", "Table positions"}
    html = html_of(http, job)
    assert "<b>" not in html + json.dumps(charts_of(html))


@on_sqlite
def test_the_traffic_light_has_basels_zones(http, run):
    zones = charts_of(html_of(http, run("backtests", BACKTEST)))[1]["data"]
    # Basel Committee (1996), Table 2: for 250 days at 99%, amber from 5 and red from 10.
    assert [zone["x"][0] for zone in zones] == [0, 5, 10]
    for zone in zones:
        assert zone["y"] == pytest.approx(binom.pmf(zone["x"], 250, 0.01), abs=1e-12)


@on_sqlite
def test_a_kind_with_no_pictures_of_its_own_still_has_reports(http, run, monkeypatch):
    monkeypatch.delitem(kinds.DESCRIBERS, "backtests")
    job = run("backtests", BACKTEST)
    html = html_of(http, job)
    assert BacktestResult(**job["result"]).summary().headline in html
    assert "<dt>Failure rate</dt>" in html
    assert ("Failures", 6) in [row[:2] for row in book_of(http, job)["Summary"].values]


@on_sqlite
def test_a_result_from_an_earlier_release_is_still_reported(http, run, monkeypatch):
    job = run("backtests", BACKTEST)
    monkeypatch.setattr(BacktestResult, "model_validate", lambda _: BacktestResult())
    assert "Kupiec: p value" in html_of(http, job)


@on_sqlite
def test_a_workbook_says_where_a_table_is_cut(http, run, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_CELLS", 500)
    book = book_of(http, run("backtests", BACKTEST))
    assert book["Table observations"].max_row == 101
    assert any("the first 100 of 250 rows" in str(cell.value) for cell in book["Summary"]["A"])


@on_sqlite
def test_only_a_job_that_has_ended_has_a_report(http):
    job = http.post("/v1/valuations", json=VALUATION).json()
    path = f"/v1/jobs/{job['id']}"
    assert_problem(http.get(f"{path}/report"), 409, "queued")
    http.post(f"{path}/cancel")
    assert_problem(http.get(f"{path}/report?format=pdf"), 422, "format")
    assert "cancelled" in html_of(http, job)
    assert book_of(http, job).sheetnames == ["Summary", "Inputs", "Audit record"]


def test_a_books_trend_has_the_latest_job_of_each_market_date(http, run):
    chain = http.post("/v1/chains", content=SAMPLES["chain.csv"]()).json()
    first, second, last = chain["dates"][-3:]

    def on(date, seed=1, **changes):
        request = charge(200, 2, seed) | {"market": None, "chain_id": chain["id"], "date": date}
        return run("capital-charges", request | {"label": "a", "benchmarks": []} | changes)

    on(last)
    rerun, earlier = on(last, seed=2), on(second)
    on(first, confidence=[0.9])
    on(last, seed=3, label=None)
    [book] = http.get("/v1/dashboard/books").json()["books"]
    assert (book["label"], book["generated"]) == ("a", True)
    assert [(c["date"], c["job_id"], c["capital_charge"]) for c in book["charges"]] == [
        (job["request"]["date"], job["id"], job["result"]["capital_charge"])
        for job in (earlier, rerun)
    ]


def test_only_generated_data_is_called_so(http):
    assert all(make().startswith(MARK.encode()) for make in SAMPLES.values())
    untitled = SAMPLE_CHAIN.read_bytes().partition(b"\n")[2]
    chain = http.post("/v1/chains", content=untitled).json()
    http.post("/v1/series", content=http.get("/dashboard/samples/prices.csv").content)
    listed = http.get("/v1/dashboard/datasets").json()["datasets"]
    assert {each["kind"]: each["generated"] for each in listed} == {"series": True, "chain": False}
    assert MARK not in http.get(f"/v1/chains/{chain['id']}/view").text


@on_sqlite
def test_the_dashboard_serves_its_own_files_and_no_others(http):
    script = http.get("/dashboard/main.js")
    assert script.headers["Content-Type"].startswith("text/javascript")
    again = http.get("/dashboard/main.js", headers={"If-None-Match": script.headers["ETag"]})
    assert again.status_code == 304
    assert_problem(http.get("/dashboard/%2e%2e/assets.py"), 404, "no file")
    assert "default-src 'self'" in http.get("/").headers["Content-Security-Policy"]
