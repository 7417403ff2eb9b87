"""Every example on /docs, run as the page runs it."""

import json
import shutil

import pytest

from app.store import keys, presence
from modelcap.studies import KINDS
from tests.samples import make_key, run_job
from tests.servers import PATIENCE_SECONDS

pytestmark = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)


@pytest.fixture
def admin(database, monkeypatch):
    monkeypatch.setattr(keys, "TRUSTED_SECONDS", 0)
    with database.write() as connection:
        presence.announce(connection, "elsewhere:1", 3600)
    return make_key(database, "admin")


def as_text(body):
    return body if isinstance(body, str) else json.dumps(body)


def test_every_route_has_an_example_that_succeeds(http, database, admin):
    http.headers.update(admin)
    document = http.get("/openapi.json").json()

    def with_real_ids(text):
        for shown, step in document["x-example-setup"].items():
            if shown in text:
                made = http.post(step["path"], content=with_real_ids(as_text(step["body"]))).json()
                assert shown.startswith("EXAMPLE_") or made["id"] == shown
                if step.get("wait"):
                    run_job(database, made["id"])
                text = text.replace(shown, made["id"])
        return text

    kinds = set()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            needed = [each for each in operation.get("parameters", []) if each.get("required")]
            assert all("example" in each for each in needed), f"{path} lacks an example"
            url = with_real_ids(path.format(**{each["name"]: each["example"] for each in needed}))
            body = None
            if "requestBody" in operation:
                shown, *_ = operation["requestBody"]["content"].values()
                body = with_real_ids(as_text(shown["example"]))
            answer = http.request(method, url, content=body)
            assert answer.is_success, (path, answer.text)
            if answer.status_code == 202:
                run_job(database, answer.json()["id"])
                job = http.get(answer.headers["Location"]).json()
                assert job["status"] == "succeeded", (path, job["error"])
                kinds.add(job["kind"])
    assert kinds == set(KINDS)
    assert http.get("/v1/reports/charges").json()["rows"] == []


def test_the_page_runs_examples_on_a_fresh_server_with_no_outside_help(http, database, admin):
    playwright = pytest.importorskip("playwright.sync_api")
    home, asked, faults = str(http.base_url).rstrip("/"), [], []
    with playwright.sync_playwright() as driver:
        try:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        except playwright.Error:
            pytest.skip("no Chromium is installed")
        page = browser.new_page()
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(f"{home}/docs")
        page.wait_for_selector(".opblock")
        page.evaluate("key => ui.preauthorizeApiKey('key', key)", admin["Authorization"].split()[1])

        def execute(operation):
            block = page.locator(f".opblock[id$='-{operation}']")
            block.locator(".opblock-summary-control").click()
            block.locator("button.execute").click()
            return block.locator(".live-responses-table tbody .response-col_status")

        assert execute("submit_calibrations").inner_text() == "202"
        assert execute("upload_chain").inner_text() == "200"  # the same bytes, so already known
        assert execute("cancel_job").inner_text() == "200"
        with page.expect_request("**/v1/jobs/*wait=30") as waiting:
            table = execute("get_table")
        run_job(database, waiting.value.url.partition("?")[0].rpartition("/")[2])
        assert table.inner_text() == "200"
    assert not faults
    assert all(url.startswith((home, "data:", "blob:")) for url in asked)
