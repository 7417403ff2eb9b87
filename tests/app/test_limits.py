import gzip
import io
import json
import re
import resource
import subprocess
import zipfile
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

import modelcap
from app.settings import Settings
from tests.samples import VALUATION, assert_problem, charge, make_key, run_job
from tests.servers import ROOT, serving

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)

MIB = 1 << 20
PRICES = pl.DataFrame({"Date": [f"2024-01-{day:02}" for day in range(2, 12)], "Close": [9.0] * 10})


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def stray_cell(file, row, column):
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "Date")
        sheet.write(row, column, 1)


@on_sqlite
def test_each_limit_on_a_request_is_named_and_allows_its_own_value(start_api):
    body = json.dumps(VALUATION).encode()
    http = start_api(
        max_request_bytes=1000,
        max_upload_bytes=2000,
        max_request_values=100,
        max_nesting=5,
        max_positions=2,
        max_work_seconds=10,
    )
    assert http.post("/v1/valuations", content=body.ljust(1000)).status_code == 202
    for over in (body.ljust(1001), iter([body, b" " * 1000])):  # with a length, and in chunks
        assert_problem(http.post("/v1/valuations", content=over), 413, "MAX_REQUEST_BYTES")

    prices = PRICES.write_csv().encode()
    assert http.post("/v1/series", content=prices.ljust(2000, b"\n")).status_code == 201
    form = b'--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    for route in ("chains", "series", "curves", "positions"):
        for options in (
            {"content": b"x" * 2001},
            {"content": iter([b"x" * 1000] * 3)},
            {"files": {"file": b"x" * 2001}},
            {
                "content": iter([form, b"x" * 2001]),
                "headers": {"Content-Type": "multipart/form-data; boundary=b"},
            },
        ):
            assert_problem(http.post(f"/v1/{route}", **options), 413, "MAX_UPLOAD_BYTES")

    def post(route, request):
        return http.post(f"/v1/{route}", json=request)

    assert_problem(post("backtests", {"pnl": [0] * 100}), 413, "MAX_REQUEST_VALUES")
    assert_problem(post("backtests", {"pnl": [[[[[]]]]]}), 422, "MAX_NESTING")
    claims = VALUATION["claims"]
    assert post("valuations", VALUATION | {"claims": claims * 2}).status_code == 202
    assert_problem(post("valuations", VALUATION | {"claims": claims * 3}), 422, "MAX_POSITIONS")
    book = b"qty,type,strike,maturity\n" + b"1,call,90,1\n" * 3
    assert_problem(http.post("/v1/positions", content=book), 422, "MAX_POSITIONS")
    assert post("capital-charges", charge(100_000, 100)).status_code == 202
    assert_problem(post("capital-charges", charge(10**7, 10**4)), 422, "MAX_WORK_SECONDS")


def test_a_full_queue_refuses_only_new_work_of_that_desk(start_api, database):
    http = start_api(max_queued_jobs=2)
    busy, other = make_key(database, "analyst", "busy"), make_key(database, "analyst", "other")

    def post(label, headers):
        request = VALUATION | {"label": label}
        return http.post("/v1/valuations", json=request, headers=headers)

    run_job(database, post("done", busy).json()["id"])
    first, _ = post("a", busy | {"Idempotency-Key": "a"}), post("b", busy)
    refusal = post("c", busy)
    assert_problem(refusal, 429, "MAX_QUEUED_JOBS")
    assert int(refusal.headers["Retry-After"]) > 0
    assert len(http.get("/v1/jobs", headers=busy).json()["jobs"]) == 3

    assert post("a", busy | {"Idempotency-Key": "a"}).json()["id"] == first.json()["id"]
    assert post("done", busy).status_code == post("c", other).status_code == 202
    run_job(database, first.json()["id"])
    assert post("c", busy).status_code == 202


@on_sqlite
def test_each_key_has_its_own_rate(start_api, database):
    http = start_api(max_requests_per_minute=2)
    eager, calm = make_key(database, "reader"), make_key(database, "reader")
    answers = [http.get("/v1/me", headers=eager) for _ in range(4)]
    assert [answer.status_code for answer in answers[:2]] == [200, 200]
    assert_problem(answers[-1], 429, "MAX_REQUESTS_PER_MINUTE")
    assert 1 <= int(answers[-1].headers["Retry-After"]) <= 30
    assert http.get("/v1/me", headers=calm).status_code == http.get("/healthz").status_code == 200


@pytest.mark.parametrize("write", ["write_csv", "write_json", "write_parquet", "write_excel"])
def test_rows_are_limited_in_every_container(monkeypatch, write):
    source = written(getattr(PRICES, write))
    monkeypatch.setenv("MODELCAP_MAX_ROWS", "11")  # with the header
    assert modelcap.read_series(gzip.compress(source)).summary.observations == 10
    for over in (zipped({"a": source, "b": source}), source):
        with pytest.raises(modelcap.InputError, match="MODELCAP_MAX_ROWS"):
            modelcap.read_series(over)
        monkeypatch.setenv("MODELCAP_MAX_ROWS", "9")


def test_members_of_an_archive_share_one_allowance(monkeypatch):
    member = gzip.compress(PRICES.write_csv().encode().ljust(6000, b"\n"))
    monkeypatch.setenv("MODELCAP_MAX_UNPACKED_BYTES", "10000")
    assert modelcap.read_series(zipped({"a.gz": member})).summary.observations == 10
    with pytest.raises(modelcap.InputError, match="MODELCAP_MAX_UNPACKED_BYTES"):
        modelcap.read_series(zipped({"a.gz": member, "b.gz": member}))


def test_a_large_gzip_file_is_read_whole(monkeypatch):
    monkeypatch.setattr("modelcap.market.files.containers._KEPT_UNCHECKED_BYTES", 10)
    source = gzip.compress(PRICES.write_csv().encode())
    assert modelcap.read_series(source).summary.observations == 10


def memory(process_id, name):
    status = Path(f"/proc/{process_id}/status").read_text()
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", status)[1])


def test_oversized_input_is_refused_under_a_memory_cap(tmp_path):
    """With the default limits. Each input would take far more than the cap if it were held."""
    with serving("--data-dir", tmp_path, "--workers", 0) as (server, http):
        for warm in (written(PRICES.write_csv), written(PRICES.write_excel)):
            assert http.post("/v1/series", content=warm).status_code == 201
        api = server.popen.pid
        readers = subprocess.check_output(["ps", "-o", "pid=", "--ppid", str(api)]).split()
        capped = {pid: memory(pid, "VmHWM") for pid in (api, *map(int, readers))}
        for pid in capped:
            resource.prlimit(pid, resource.RLIMIT_DATA, [memory(pid, "VmData") + 400 * MIB] * 2)

        def endless():
            return (b" " * MIB for _ in range(600))

        assert_problem(http.post("/v1/chains", content=endless()), 413, "MAX_UPLOAD_BYTES")
        assert_problem(http.post("/v1/valuations", content=endless()), 413, "MAX_REQUEST_BYTES")
        lists = b'{"claims": [' + b"[]," * 10_000_000 + b"[]]}"
        assert_problem(http.post("/v1/valuations", content=lists), 413, "MAX_REQUEST_VALUES")
        for source, cause in (
            (gzip.compress(b"1" * MIB) * 4000, "MAX_UNPACKED_BYTES"),
            (gzip.compress(b"\n" * MIB + b"1") * 30, "MAX_ROWS"),
            (b"a," * 1500 + b"\n1" * 100_000, "nearly all blank"),
            (written(lambda file: stray_cell(file, 1_000_000, 150)), "nearly all blank"),
            (written(lambda file: stray_cell(file, 1_000_000, 16_000)), "cells"),
        ):
            assert_problem(http.post("/v1/chains", content=source), 422, cause)

        assert len(capped) == 2
        assert all(memory(pid, "VmHWM") < before + 250 * MIB for pid, before in capped.items())
        assert http.post("/v1/valuations", json=VALUATION).status_code == 202


def test_the_manual_names_every_setting():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert [
        name for name in Settings.model_fields if f"MODELCAP_{name.upper()}" not in manual
    ] == []
