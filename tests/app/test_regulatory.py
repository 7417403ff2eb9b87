import csv
import datetime as dt
import io
import zipfile

import polars as pl
import pytest
import QuantLib as ql

from app.store import keys
from tests.samples import SAMPLE_CHAIN, assert_problem, make_key, run_job

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)

CALL = {"type": "european", "right": "call", "strike": 100, "maturity": 1}
SIGMAS = [0.15, 0.2, 0.3]


def book(label, *quantities, **changes):
    models = [{"weight": 1, "model": {"type": "black_scholes", "sigma": s}} for s in SIGMAS]
    request = {
        "label": label,
        "positions": [{"quantity": quantity, "claim": CALL} for quantity in quantities],
        "pricing_model": {"type": "black_scholes", "sigma": 0.2},
        "model_set": {"models": models},
        "benchmarks": [],
        "simulation": {"paths": 300, "steps": 4},
    }
    market = {} if "chain_id" in changes else {"market": {"spot": 100, "rate": 0}}
    return request | market | changes


def call_price(sigma):
    return ql.blackFormula(ql.Option.Call, 100, 100, sigma)


@pytest.fixture
def charge(http, database, monkeypatch):
    monkeypatch.setattr(keys, "TRUSTED_SECONDS", 0)

    def run(request, headers=None):
        job = http.post("/v1/capital-charges", json=request, headers=headers).json()
        run_job(database, job["id"])
        return http.get(f"/v1/jobs/{job['id']}", headers=headers).json()

    return run


def upload(http, date):
    text = SAMPLE_CHAIN.read_text().replace("2026-01-02,", f"{date},")
    return http.post("/v1/chains", content=text).json()["id"]


def test_a_books_latest_success_on_the_market_date_counts(http, charge):
    friday, monday = upload(http, "2026-01-02"), upload(http, "2026-01-05")
    on_monday = charge(book("a", -5, chain_id=monday))
    first = charge(book("a", -1, chain_id=friday))
    corrected = charge(book("a", -2, chain_id=friday))
    other = charge(book("b", -3, 1, chain_id=friday))
    charge(book(None, -4, chain_id=friday))
    assert http.post(f"/v1/jobs/{first['id']}/replay").status_code == 202

    report = http.get("/v1/reports/charges?date=2026-01-02").json()
    assert [row["job_id"] for row in report["rows"]] == [corrected["id"], other["id"]]
    charges = [job["result"]["capital_charge"] for job in (corrected, other)]
    assert [row["capital_charge"] for row in report["rows"]] == charges
    assert report["total"] == {name: sum(each[name] for each in charges) for name in charges[0]}
    assert report["warnings"] == []

    latest = http.get("/v1/reports/charges").json()
    assert (latest["date"], latest["rows"][0]["job_id"]) == ("2026-01-05", on_monday["id"])
    assert latest["warnings"] == [
        "book 'b' of desk 'default' is left out: its last charge is for 2026-01-02"
    ]

    expired = {"quantity": 1, "claim": CALL | {"maturity": None, "expiry": "2025-01-01"}}
    failed = charge(book("a", chain_id=friday, positions=[expired]))
    queued = http.post("/v1/capital-charges", json=book("c", 1, chain_id=friday)).json()
    assert http.get("/v1/reports/charges?date=2026-01-02").json()["warnings"] == [
        f"book 'a' of desk 'default' shows an earlier job: job {failed['id']} failed",
        f"book 'c' of desk 'default' has no figure: job {queued['id']} is still queued",
    ]
    assert http.get("/v1/reports/charges").json() == latest


@on_sqlite
def test_the_ava_agrees_with_blacks_formula(http, charge):
    job = charge(book("a", -300, 100))
    report = http.get("/v1/reports/ava").json()
    assert report["date"] == job["created_at"][:10]

    fair, prudent = -200 * call_price(0.2), -200 * call_price(0.3)
    expected = -200 * sum(map(call_price, SIGMAS)) / 3
    [row] = report["rows"]
    assert row["model_risk_ava"] == row["of_which_method_2"] == pytest.approx(fair - prudent)
    method_2 = pytest.approx(fair - prudent - 0.5 * (expected - prudent))
    assert row["aggregated_ava_method_2"] == report["total_aggregated_ava"] == method_2
    assert row["fair_valued_assets"] == pytest.approx(100 * call_price(0.2))
    assert row["fair_valued_liabilities"] == pytest.approx(300 * call_price(0.2))
    assert row["risk_category"] is row["ipv_difference"] is row["day_1_pnl"] is None

    first = http.get("/v1/reports/ava?method=1").json()
    assert first["total_aggregated_ava"] == pytest.approx(0.5 * (fair - prudent))
    assert first["rows"][0]["of_which_method_2"] == first["rows"][0]["aggregated_ava_method_2"] == 0


@on_sqlite
def test_the_20_largest_are_listed_and_all_are_totalled(http, charge):
    for size in range(1, 23):
        charge(book(f"book {size}", -size))
    report = http.get("/v1/reports/ava").json()
    listed = [(row["rank"], row["book"]) for row in report["rows"]]
    assert listed == [(rank, f"book {23 - rank}") for rank in range(1, 21)]
    each = call_price(0.3) - call_price(0.2)
    assert (report["books"], report["total_ava"]) == (22, pytest.approx(253 * each))


@on_sqlite
def test_figures_unlike_the_others_are_pointed_out(http, charge):
    charge(book("a", -1))
    charge(book("b", -1, measure="var", prudent_valuation={"aggregation_factor": 0.66}))
    charges = http.get("/v1/reports/charges").json()
    assert charges["total"] is None
    assert "differ in measure" in charges["warnings"][0]
    assert (
        "'b' of desk 'default' has the aggregation_factor 0.66" in http.get("/v1/reports/ava").text
    )


@on_sqlite
@pytest.mark.parametrize(("name", "field"), [("charges", "premium"), ("ava", "model_risk_ava")])
def test_files_hold_the_same_figures_and_keep_text_as_text(http, charge, name, field):
    path = f"/v1/reports/{name}"
    assert "no capital charge" in http.get(path).json()["warnings"][0]
    assert len(http.get(path, params={"format": "csv"}).text.splitlines()) == 1
    assert http.get(path, params={"format": "xlsx"}).content.startswith(b"PK")
    assert_problem(http.get(path, params={"date": "yesterday"}), 422, "date")

    label = '=HYPERLINK("x")'
    charge(book(label, -1))
    report = http.get(path).json()
    answer = http.get(path, params={"format": "csv"})
    assert f"{name}-{report['date']}.csv" in answer.headers["Content-Disposition"]
    [row] = csv.DictReader(io.StringIO(answer.text))
    assert (row["book"], float(row[field])) == (f"'{label}", report["rows"][0][field])
    assert dt.date.fromisoformat(row["date"]).isoformat() == report["date"]

    content = http.get(path, params={"format": "xlsx"}).content
    sheet = pl.read_excel(content, has_header=False).rows()
    top = next(number for number, cells in enumerate(sheet) if "Book" in cells)
    cells = {
        str(heading).lower(): cell for heading, cell in zip(*sheet[top : top + 2], strict=True)
    }
    assert cells["book"] == label
    assert float(cells[field.replace("_", " ")]) == pytest.approx(report["rows"][0][field])
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize("name", ["charges", "ava"])
def test_a_desk_sees_its_own_books_and_a_reader_of_every_desk_sees_all(
    http, database, charge, name
):
    rates, equity = (make_key(database, "analyst", desk) for desk in ("rates", "equity"))
    everyone = make_key(database, "reader", desk=None)
    charge(book("same name", -1), rates)
    charge(book("same name", -2), equity)
    http.post("/v1/capital-charges", json=book("waiting", -1), headers=equity)

    def seen(headers, **query):
        report = http.get(f"/v1/reports/{name}", params=query, headers=headers).json()
        return [row["desk"] for row in report["rows"]], "waiting" in str(report)

    assert seen(rates) == seen(everyone, desk="rates") == (["rates"], False)
    assert seen(everyone) == (["equity", "rates"], True)
    assert seen(rates, desk="equity") == ([], False)
