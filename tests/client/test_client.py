"""The client and the example scripts against `modelcap serve`."""

import datetime as dt
import re
import subprocess
import sys

import httpx
import polars as pl
import pytest

from modelcap_client import ApiError, Client, JobError, WaitTimeout
from modelcap_client import client as client_module
from tests.samples import SAMPLE_CHAIN, VALUATION, VALUATION_PRICE, charge
from tests.servers import PATIENCE_SECONDS, ROOT, environment, serving

EXAMPLES = ROOT / "examples"


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with serving("--data-dir", tmp_path_factory.mktemp("data"), "--workers", 1) as (_, http):
        yield str(http.base_url)


@pytest.fixture
def client(url):
    with Client(url) as connected:
        yield connected


def script(url, name, *arguments):
    return subprocess.run(
        [sys.executable, EXAMPLES / name, *arguments, "--paths", "4000"],
        env=environment(MODELCAP_URL=url),
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )


def test_the_client_loads_none_of_the_service():
    code = "import sys, modelcap_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"app", "modelcap", "numba", "scipy", "pydantic", "fastapi"} & set(loaded)


def test_a_job_runs_and_replays(client, capsys):
    # The label keeps a stored result, which would show no progress, from answering it.
    job = client.run("valuations", VALUATION | {"label": "first"}, progress=True)
    assert job.result["prices"] == [pytest.approx(VALUATION_PRICE)]
    assert "0% " in capsys.readouterr().err
    assert client.wait(client.replay(job).id).result == job.result
    assert capsys.readouterr().err == ""
    assert client.audit(job)["kind"] == "valuations"


def test_a_lost_answer_starts_no_second_job(url, monkeypatch):
    class LosesTheFirstAnswer(httpx.HTTPTransport):
        lost = False

        def handle_request(self, request):
            response = super().handle_request(request)
            if not self.lost:
                self.lost = True
                response.close()
                raise httpx.ReadError("reset")
            return response

    monkeypatch.setattr(client_module, "_PAGE_JOBS", 1)
    with Client(url, transport=LosesTheFirstAnswer()) as client:
        jobs = [client.submit("valuations", VALUATION | {"label": "lost"}) for _ in range(2)]
        listed = list(client.jobs(label="lost"))
        assert [job.id for job in listed] == [jobs[1].id, jobs[0].id]
        assert client.wait(listed[0]).result["prices"] == [pytest.approx(VALUATION_PRICE)]


def test_tables_come_whole_and_typed(client, monkeypatch):
    quotes = pl.read_csv(SAMPLE_CHAIN, skip_rows=1).drop("date")
    chain = client.upload_chain(quotes, as_of=dt.date(2026, 1, 2), rate=None)
    job = client.run("calibrations", {"chain_id": chain["id"], "family": "black_scholes"})
    whole = client.table(job, "quotes")
    assert (whole["strike"].dtype, whole["right"].dtype) == (pl.Float64, pl.String)
    monkeypatch.setattr(client_module, "_PAGE_ROWS", 50)
    assert whole.height > 100
    assert client.table(job, "quotes").equals(whole)

    request = charge(paths=200, steps=2)
    request["positions"] = [request["positions"][0] | {"id": id} for id in ("007", "=a")]
    request["model_set"]["models"].append({"weight": 1, "model": VALUATION["model"]})
    job = client.run("capital-charges", request)
    assert client.table(job, "positions")["id"].to_list() == ["007", "=a"]
    assert client.table(job, "models")["parameters"].struct["sigma"].to_list() == [None, 0.2]


def test_series_and_curves_upload(client):
    assert client.upload_series(str(EXAMPLES / "sample_prices.csv"))["last_date"] == "2026-01-02"
    assert client.upload_curve(b"Date,6M,2Y\n2024-01-02,5.2,4.3\n")["last_date"] == "2024-01-02"


def test_errors_carry_the_problems_detail(client):
    with pytest.raises(ApiError, match=r"market\.rate: .* did you mean 0\.05") as refusal:
        client.submit("valuations", VALUATION | {"market": {"spot": 100, "rate": 5}})
    assert refusal.value.status == 422
    assert refusal.value.request_id

    chain = client.upload_chain(SAMPLE_CHAIN)
    request = {"chain_id": chain["id"], "family": "heston", "date": "1999-01-04"}
    with pytest.raises(JobError, match="1999-01-04") as failure:
        client.run("calibrations", request)
    assert (failure.value.status, failure.value.job.status) == (422, "failed")


def test_a_timeout_leaves_the_job_to_be_cancelled(client):
    with pytest.raises(WaitTimeout) as late:
        client.run("capital-charges", charge(paths=2_000_000, steps=2000), timeout=0.05)
    job = client.cancel(late.value.job)
    with pytest.raises(JobError, match="cancelled"):
        client.wait(job)
    with pytest.raises(JobError, match="cancelled"):
        _ = job.result


def test_the_trading_system_prices_a_trade(url):
    files = SAMPLE_CHAIN, EXAMPLES / "books/notes.csv", EXAMPLES / "new_trade.csv"
    ran = script(url, "trading_system.py", *files)
    assert ran.returncode == 0, ran.stderr
    charges = re.findall(r"the trade: ([\d,]+) ±", ran.stdout)
    before, after = (int(text.replace(",", "")) for text in charges)
    assert 0 < before != after > 0
    assert "new note: " in ran.stdout


def test_the_nightly_run_reports_the_books_that_it_can(url, client, tmp_path):
    books = sorted((EXAMPLES / "books").iterdir())
    ran = script(url, "nightly_reports.py", SAMPLE_CHAIN, *books, "--out", tmp_path)
    assert ran.returncode == 0, ran.stderr
    saved = pl.read_csv(tmp_path / "charges-2026-01-02.csv")
    assert saved["book"].to_list() == ["notes", "overwrites"]
    jobs = [client.job(id) for id in saved["job_id"]]
    assert saved["capital_charge"].to_list() == [j.result["capital_charge"]["value"] for j in jobs]
    assert "overwrites" in str(pl.read_excel(tmp_path / "ava-2026-01-02.xlsx").rows())

    (broken := tmp_path / "broken.csv").write_text("not a book")
    again = script(url, "nightly_reports.py", SAMPLE_CHAIN, broken, *books, "--out", tmp_path)
    assert (again.returncode, again.stdout) == (1, ran.stdout)
    assert "error: broken: " in again.stderr


def test_a_jobs_report_comes_as_a_file(client):
    job = client.run("valuations", VALUATION)
    assert job.id in client.job_report(job).decode()
    assert client.job_report(job, "xlsx").startswith(b"PK")
