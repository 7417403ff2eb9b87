"""The client against scripted answers, on a clock that only its own pauses move."""

import datetime as dt
import json
import pickle
from email.utils import format_datetime
from types import SimpleNamespace

import httpx
import numpy as np
import polars as pl
import pytest

from modelcap_client import ApiError, Client, UnreachableError, retrying

JOB = {
    **{"id": "1", "kind": "valuations", "label": None, "status": "queued", "progress": 0},
    **{"stage": None, "error": None, "warnings": [], "tables": [], "result": None},
}


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    slept = []
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: 1 + sum(slept))
    monkeypatch.setattr(retrying, "time", clock)
    return slept


def scripted(*answers, **options):
    """A client that gets these answers, the last for ever, and the requests that it sends."""
    sent = []

    def answer(request):
        sent.append(request)
        given = answers[min(len(sent), len(answers)) - 1]
        if isinstance(given, Exception):
            raise given
        return given

    transport = httpx.MockTransport(answer)
    return Client("http://localhost/risk", "mc_1", transport=transport, **options), sent


def test_a_retry_keeps_its_key_and_waits_as_long_as_it_is_told(pauses):
    later = format_datetime(dt.datetime.now(dt.UTC) + dt.timedelta(minutes=10), usegmt=True)
    client, sent = scripted(
        httpx.ReadError("reset"),
        httpx.Response(429, headers={"Retry-After": "7"}),
        httpx.Response(503, headers={"Retry-After": later}),
        httpx.Response(202, json=JOB),
        retry_seconds=1000,
    )
    assert client.submit("valuations", {}).id == "1"
    assert pauses[0] < 1 < 7 < pauses[1] < 8 < 500 < pauses[2]
    client.submit("valuations", {})
    *first, second = (request.headers["Idempotency-Key"] for request in sent)
    assert first == [first[0]] * 4
    assert second != first[0]
    assert sent[0].url == "http://localhost/risk/v1/valuations"
    assert sent[0].headers["Authorization"] == "Bearer mc_1"


def test_retries_end(pauses):
    with pytest.raises(UnreachableError, match="localhost: refused"):
        scripted(httpx.ConnectError("refused"))[0].job("1")
    assert 50 < sum(pauses) <= 60
    with pytest.raises(ApiError, match="Bad Gateway"):
        scripted(httpx.Response(502, text="<html>"))[0].job("1")


@pytest.mark.parametrize(
    ("status", "headers"), [(422, {}), (500, {}), (429, {"Retry-After": "99"})]
)
def test_what_a_retry_cannot_mend_is_raised_at_once(status, headers, pauses):
    headers = {"X-Request-ID": "r", **headers}
    with pytest.raises(ApiError) as caught:
        scripted(httpx.Response(status, json={"detail": "why"}, headers=headers))[0].job("1")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.status, error.detail, error.request_id, pauses) == (status, "why", "r", [])


def test_requests_may_hold_dates_and_arrays():
    client, sent = scripted(httpx.Response(202, json=JOB))
    client.submit("backtests", {"a": np.arange(2), "b": pl.Series([dt.date(2026, 1, 2)])})
    assert json.loads(sent[0].content) == {"a": [0, 1], "b": ["2026-01-02"]}


def test_an_id_cannot_lead_to_another_route():
    client, sent = scripted(httpx.Response(200, json=JOB))
    client.job("a/cancel?b")
    assert sent[0].url.raw_path == b"/risk/v1/jobs/a%2Fcancel%3Fb"
    with pytest.raises(ValueError, match="no id"):
        client.job("..")


def test_a_table_has_dates_as_dates_and_keeps_its_columns_when_empty():
    columns, row = ["first_date", "id"], {"first_date": "2026-01-02", "id": "2026-01-02"}
    pages = ({"columns": columns, "rows": rows, "next_offset": None} for rows in ([row], []))
    client, _ = scripted(*(httpx.Response(200, json=page) for page in pages))
    assert client.table("1", "a").rows() == [(dt.date(2026, 1, 2), "2026-01-02")]
    assert client.table("1", "a").columns == columns
