"""Every route in the app's own table against every kind of caller, so new routes are covered."""

import re

import pytest
import sqlalchemy as sa
from fastapi.routing import iter_route_contexts

from app.store import keys, schema
from modelcap.studies import KINDS
from tests.samples import FILES, VALUATION, assert_problem, furnish, make_key

on_sqlite = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)

# A route outside /v1 needs no key, so it must hold no desk's data, and be listed here.
PUBLIC = {
    *("/", "/dashboard/{name:path}"),
    *("/healthz", "/readyz", "/metrics"),
    *("/openapi.json", "/docs", "/docs/assets"),
}


@pytest.fixture(autouse=True)
def _keys_hold_at_once(monkeypatch):
    monkeypatch.setattr(keys, "TRUSTED_SECONDS", 0)


def routes(http):
    table = iter_route_contexts(http.server.config.app.routes)
    return [(method, route.path) for route in table for method in route.methods or ["GET"]]


def guarded(http):
    return [(method, path) for method, path in routes(http) if path not in PUBLIC]


@on_sqlite
def test_every_route_needs_a_key_and_its_role(http, database):
    holders = {role: make_key(database, role) for role in ("reader", "analyst", "admin")}
    holders["reporting"] = make_key(database, "reader", desk=None)
    revoked = make_key(database, "admin")
    own_id = http.get("/v1/me", headers=revoked).json()["key_id"]
    assert http.post(f"/v1/keys/{own_id}/revoke", headers=revoked).status_code == 200
    wrong = [{"Authorization": text} for text in ("Bearer mc_0", "Bearer", "Basic YTpi")]
    document = http.get("/openapi.json").json()

    assert {("POST", f"/v1/{kind}") for kind in KINDS} < set(guarded(http))
    for method, path in guarded(http):
        url = re.sub(r"\{\w+\}", "x", path)
        for headers in ({}, revoked, *wrong):
            refusal = http.request(method, url, headers=headers, content=b"{")
            assert_problem(refusal, 401, "key")
            assert refusal.headers["WWW-Authenticate"] == "Bearer"
        allowed = set(holders) if method == "GET" else {"analyst", "admin"}
        allowed = {"admin"} if "/keys" in path else allowed
        for role, headers in holders.items():
            status = http.request(method, url, headers=headers).status_code
            assert status in ({200, 404, 422} if role in allowed else {403}), (method, path, role)
        assert document["paths"][path][method.lower()]["security"]
    for path in ("/healthz", "/metrics", "/docs"):
        assert http.get(path).status_code == 200


def test_no_route_shows_or_touches_another_desks_data(http, database):
    owner, stranger = make_key(database, "admin", "rates"), make_key(database, "admin", "equity")
    reporting = make_key(database, "reader", desk=None)
    places = furnish(http, database, owner)
    private = ["secret book", *(place["id"] for place in places.values())]

    for method, path in guarded(http):
        if "{" not in path:
            if method == "GET":
                seen = http.get(path, headers=stranger).text
                assert not [text for text in private if text in seen], path
            continue
        url = path.format(**places[path.split("/")[2]])
        # The owner goes first, so that whatever can be cached is.
        assert http.request(method, url, headers=owner).status_code in (200, 202, 409), path
        if method == "GET":
            assert http.get(url, headers=reporting).status_code == 200, path
        assert_problem(http.request(method, url, headers=stranger), 404, "id")

    job_id = places["jobs"]["id"]
    assert http.get("/v1/jobs?desk=rates", headers=stranger).json()["jobs"] == []
    assert_problem(http.get(f"/v1/jobs?cursor={job_id}", headers=stranger), 422, "cursor")
    assert job_id in http.get("/v1/jobs?desk=rates", headers=reporting).text
    assert job_id not in http.get("/v1/jobs?desk=equity", headers=reporting).text

    request = http.get(f"/v1/jobs/{job_id}", headers=owner).json()["request"]
    assert_problem(http.post("/v1/calibrations", json=request, headers=stranger), 422, "no chain")
    # Neither an upload nor a request lets on that another desk has made the same.
    assert http.post("/v1/chains", content=FILES["chains"], headers=stranger).status_code == 201
    own = http.post("/v1/calibrations", json=request, headers=stranger).json()
    assert (own["status"], own["desk"]) == ("queued", "equity")
    assert_problem(http.post(f"/v1/jobs/{own['id']}/cancel", headers=owner), 404, "no job")
    assert http.get(f"/v1/jobs/{own['id']}", headers=stranger).json()["status"] == "queued"


def test_each_desk_has_its_own_idempotency_keys(http, database):
    senders = [make_key(database, "analyst", desk) | {"Idempotency-Key": "1"} for desk in "aab"]
    ids = [http.post("/v1/valuations", json=VALUATION, headers=h).json()["id"] for h in senders]
    assert ids[0] == ids[1] != ids[2]


@on_sqlite
def test_an_admin_makes_and_revokes_keys_that_are_never_stored(http, database, monkeypatch):
    monkeypatch.setattr(keys, "TRUSTED_SECONDS", 0.25)
    admin = make_key(database, "admin", name="head")
    made = http.post("/v1/keys", json={"name": "pricer", "role": "analyst"}, headers=admin).json()
    holder = {"Authorization": f"bearer {made['key']}"}
    identity = {"name": "pricer", "role": "analyst", "desk": "rates", "key_id": made["id"]}
    assert http.get("/v1/me", headers=holder).json() == identity

    with database.read() as connection:
        assert made["key"][3:] not in str(connection.execute(sa.select(schema.api_keys)).all())
    http.post(f"/v1/keys/{made['id']}/revoke", headers=admin)
    assert_problem(http.get("/v1/me", headers=holder), 401, "revoked")
    listed = http.get("/v1/keys", headers=admin).json()["keys"][1]
    assert (listed["created_by"], listed["revoked_by"]) == ("head", "head")
    assert not {"key", "sha256"} & set(listed)


@on_sqlite
def test_only_a_loopback_server_that_never_had_a_key_is_open(start_api, database):
    assert_problem(start_api(on_loopback=False).get("/v1/jobs"), 401, "modelcap keys create")
    http = start_api()
    assert http.get("/v1/me").json()["desk"] == "default"
    assert_problem(http.post("/v1/keys", json={"name": "a", "role": "admin"}), 403, "admin")

    admin = make_key(database, "admin")
    key_id = http.get("/v1/me", headers=admin).json()["key_id"]
    http.post(f"/v1/keys/{key_id}/revoke", headers=admin)
    assert_problem(http.get("/v1/jobs"), 401, "key")


@on_sqlite
def test_an_open_server_refuses_other_sites(http, database):
    for host in ("localhost", "LOCALHOST:8000", "127.0.0.1:1", "[::1]:8000"):
        assert http.get("/v1/jobs", headers={"Host": host}).status_code == 200
    own_page = {"Origin": str(http.base_url).rstrip("/")}
    assert http.post("/v1/valuations", json=VALUATION, headers=own_page).status_code == 202

    for path in ("/v1/jobs", "/metrics"):
        for host in ("example.com", "localhost.example.com", "127.0.0.1.example.com:80", ""):
            assert_problem(http.get(path, headers={"Host": host}), 403, "Host")
    for origin in ("https://example.com", "null", "http://127.0.0.1:1"):
        answer = http.post("/v1/valuations", json=VALUATION, headers={"Origin": origin})
        assert_problem(answer, 403, "Origin")

    through_a_proxy = make_key(database, "reader") | {"Host": "risk.example.com"}
    assert len(http.get("/v1/jobs", headers=through_a_proxy).json()["jobs"]) == 0


@on_sqlite
def test_cors_is_for_the_origins_in_the_setting(start_api, database):
    ours, theirs = {"Origin": "https://desk.example.com"}, {"Origin": "https://example.com"}
    allow = "Access-Control-Allow-Origin"
    http = start_api(cors_origins=(ours["Origin"],))
    assert http.get("/v1/jobs", headers=ours).status_code == 200

    reader = make_key(database, "reader")
    preflight = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,content-type,idempotency-key",
    }
    assert http.options("/v1/valuations", headers=ours | preflight).status_code == 200
    assert allow not in http.options("/v1/valuations", headers=theirs | preflight).headers
    refused = http.get("/v1/jobs", headers=ours)
    assert (refused.status_code, refused.headers[allow]) == (401, ours["Origin"])
    assert allow not in http.get("/v1/jobs", headers=theirs | reader).headers
    assert allow not in start_api().get("/v1/jobs", headers=ours | reader).headers
