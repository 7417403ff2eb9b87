"""The dashboard in a real browser. No worker runs, so each test decides when a job does."""

import io
import shutil
from contextlib import contextmanager
from functools import cache

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from app.dashboard.samples import SAMPLES
from app.store import keys
from modelcap.specs.job import figure
from modelcap.studies import KINDS
from tests.samples import SAMPLE_CHAIN, VALUATION, charge, make_key, run_job
from tests.servers import PATIENCE_SECONDS, ROOT, eventually

pytestmark = pytest.mark.parametrize("settings", ["sqlite"], indirect=True)

MARKUP = '<img src=x onerror="document.title=1"><a href="//x">b</a>'


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not program:
        pytest.skip("chromium is not installed, and this test needs a real browser")
    expect.set_options(timeout=1000 * PATIENCE_SECONDS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def page(browser, http):
    """Fails the test on any console error, and on any request that leaves the service."""
    with browser.new_context(base_url=str(http.base_url)) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        page = context.new_page()
        page.errors, urls = [], []
        page.on("console", lambda line: line.type == "error" and page.errors.append(line.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: urls.append(request.url))
        yield page
    assert page.errors == []
    assert all(url.startswith((str(http.base_url), "file:", "blob:")) for url in urls)


def heard(page, events):
    """The list that a handler fills, once it has. Handlers run only during a call to the page."""
    return eventually(lambda: page.evaluate("true") and events, "the browser")


def expect_refusal(page, status):
    """A browser logs every refused request by itself."""
    [logged] = heard(page, page.errors)
    assert f"status of {status}" in logged
    page.errors.clear()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fill(place, values):
    for label, value in values.items():
        control = place.get_by_label(label, exact=True).first
        is_select = control.evaluate("control => control.matches('select')")
        control.select_option(label=value) if is_select else control.fill(value)


def drop(page, text):
    transfer = page.evaluate_handle(
        """text => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], "quotes.csv"));
            return transfer;
        }""",
        text,
    )
    page.locator(".drop").first.dispatch_event("drop", {"dataTransfer": transfer})


@contextmanager
def held(page, pattern):
    """Keeps back the answer to the page's next such request until the block ends.

    Gives a function that waits until the service has answered it.
    """
    waiting = []

    def hold(route):
        if waiting:
            route.continue_()
        else:
            waiting.append(route)

    @cache
    def answered():
        return heard(page, waiting)[0].fetch()

    page.route(pattern, hold)
    yield answered
    response = answered()
    with page.expect_request_finished(lambda request: request == waiting[0].request):
        waiting[0].fulfill(response=response)
    page.evaluate("new Promise(requestAnimationFrame)")


def submitted(page, http):
    page.locator("progress, .problem:visible").wait_for()
    assert page.locator(".problem:visible").all_inner_texts() == []
    return http.get(f"/v1/jobs/{page.url.rpartition('/')[2]}").json()


def drawn(page):
    """The pictures' titles, once every chart has drawn its data."""
    page.locator(".report").wait_for()
    expect(page.locator("[data-figure]")).to_have_count(0)
    marks = page.locator(".point, .js-line, .hm image")
    assert page.locator(".chart", has=marks).count() == page.locator(".chart").count()
    return page.locator(".picture h2").all_inner_texts()


def saved(page, name, folder):
    with page.expect_download() as started:
        press(page, name)
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_from_dropping_an_undated_file_to_reading_the_charge(page, http, database, tmp_path):
    undated = [line.partition(",")[2] for line in SAMPLE_CHAIN.read_text().splitlines()[1:]]
    page.goto("/")
    drop(page, "\n".join(undated))
    expect(page.locator(".problem:visible")).to_contain_text("when the quotes were taken")
    expect_refusal(page, 422)
    expect(page.get_by_label("As of")).to_be_focused()
    fill(page, {"As of": "2026-01-02"})
    press(page, "Read it again")
    assert drawn(page) == ["Smiles on 2026-01-02", "Term structure"]

    page.get_by_role("link", name="Charge a book").click()
    fill(page, {"Label": MARKUP, "Name": MARKUP, "Quantity": "-1,000,000", "Strike": "90"})
    fill(page, {"Type": "Digital", "Right": "Put", "Expiry": "2026-07-02", "Confidence": "99%"})
    page.get_by_text("More options").click()
    fill(page, {"Paths": "4000", "Samples": "2"})
    press(page, "Start the study")
    job = submitted(page, http)
    claim = {"type": "digital", "right": "put", "strike": 90, "expiry": "2026-07-02"}
    [position] = job["request"]["positions"]
    assert (position["quantity"], position["claim"]) == (-1e6, claim | {"maturity": None})
    assert job["request"]["confidence"] == [0.99]

    run_job(database, job["id"])
    assert len(drawn(page)) == 4
    amount = figure(http.get(f"/v1/jobs/{job['id']}").json()["result"]["capital_charge"]["value"])
    expect(page.locator(".headline")).to_contain_text(f"Capital charge {amount} ±")
    expect(page.locator("h1")).to_contain_text(MARKUP)
    assert page.locator(".report img, .report a").count() == 0
    assert "as_hedged" in saved(page, "Loss distribution", tmp_path).read_text()

    page.get_by_role("link", name="Overview").click()
    expect(page.locator(".book h3")).to_have_text(MARKUP)
    expect(page.locator(".book .value")).to_contain_text(amount)
    assert saved(page, "Charges", tmp_path).name == "charges-2026-01-02.xlsx"
    assert saved(page, "AVA (C 32.03)", tmp_path).name == "ava-2026-01-02.xlsx"


# For each kind: the samples it needs, entries that keep it small, and some of its pictures.
STUDIES = {
    "capital-charges": ("chains", {"Paths": "2000", "Samples": "1"}, ["The hedge to put on"]),
    "calibrations": ("chains", {}, ["Market and model smiles"]),
    "entropy-studies": (
        "chains",
        {"Recalibrate every": "1, 5", "Max days": "70"},
        ["The decomposition through time", "The trade-off by interval", "The two densities"],
    ),
    "model-comparisons": (
        "chains",
        {"Window days": "25", "Max days": "100"},
        ["Where each model misprices", "Exceptions through time"],
    ),
    "backtests": (None, {}, ["Exceptions through time", "Traffic light", "Kuiper histogram"]),
    "market-model-risks": (
        "series",
        {"Model": "0: constant drift and volatility"},
        ["The price and both VaR bands"],
    ),
    "curve-studies": ("curves", {"Type": "History"}, ["Errors by moneyness"]),
    "valuations": (None, {}, []),
}
FILES = {"chains": "chain.csv", "series": "prices.csv", "curves": "curves.csv"}


@pytest.mark.parametrize("kind", KINDS)
def test_each_study_runs_on_the_samples_and_is_reported(page, http, database, tmp_path, kind):
    route, entries, pictures = STUDIES[kind]
    data = route and http.post(f"/v1/{route}", content=SAMPLES[FILES[route]]()).json()
    page.goto(f"/#/new/{kind}" + (f"?curve_id={data['id']}" if route == "curves" else ""))
    page.locator("form").wait_for()
    for offer in page.get_by_role("button", name="Use the sample").all():
        offer.click()
        expect(page.locator("[aria-disabled], form :invalid")).to_have_count(0)
    for more in page.get_by_text("More options").all():
        more.click()
    fill(page, entries)
    press(page, "Start the study")
    job = submitted(page, http)
    run_job(database, job["id"])

    shown = drawn(page)
    result = KINDS[kind].result.model_validate(http.get(f"/v1/jobs/{job['id']}").json()["result"])
    headline = result.summary().headline
    assert set(pictures) <= set(shown)
    assert page.locator(".headline").inner_text() == headline
    assert page.locator(".badge.sample").count() == bool(route)
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")

    book = openpyxl.load_workbook(io.BytesIO(saved(page, "Workbook", tmp_path).read_bytes()))
    assert headline in [cell.value for cell in book["Summary"]["A"]]
    assert ("Charts" in book) == bool(pictures)
    report = saved(page, "Report", tmp_path)

    # Sent back unchanged, the form makes the same request.
    page.get_by_role("link", name="Change and rerun").click()
    with page.expect_response(f"**/v1/{kind}") as again:
        press(page, "Start the study")
    assert again.value.json()["request"] == job["request"]
    page.locator(".report").wait_for()  # or the page's own move could interrupt the next

    page.goto(report.as_uri())
    assert drawn(page) == shown


def test_every_claim_can_be_typed_or_uploaded(page, http):
    http.post("/v1/chains", content=SAMPLE_CHAIN.read_bytes())
    page.goto("/#/new/capital-charges")
    file = {"name": "p.csv", "mimeType": "text/csv", "buffer": SAMPLES["positions.csv"]()}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.locator(".item")).to_have_count(4)
    typed = {
        "Forward": {},
        "American": {},
        "Asian": {"Fixings": "12"},
        "Autocallable": {"Observations": "0.25, 2026-07-02", "Coupon": "8%"}
        | {"Autocall level": "100", "Knock in level": "70", "Knocked in": "Yes"},
    }
    for claim, terms in typed.items():
        press(page, "Add another")
        common = {"Quantity": "-1", "Strike": "100", "Or years to run": "1", "Type": claim}
        fill(page.locator(".item").last, common | terms)
    page.get_by_role("button", name="Remove").nth(1).click()
    press(page, "Start the study")
    claims = [position["claim"] for position in submitted(page, http)["request"]["positions"]]
    offered = ["digital", "european", "barrier", "forward", "american", "asian", "autocallable"]
    assert [claim["type"] for claim in claims] == offered
    note = claims[-1]
    assert (note["observations"], note["coupon"]) == ([0.25, "2026-07-02"], 0.08)
    assert note["knocked_in"]


def test_the_first_visit_loads_the_sample_and_the_page_follows_its_jobs(page, http, database):
    page.goto("/")
    press(page, "Load the sample data")
    expect(page.locator(".badge.queued")).to_have_count(5)
    expect(page.get_by_text("Try it on sample data")).to_be_hidden()
    for seed in (1, 2):
        request = charge(1000, 5, seed) | {"label": "rates"}
        job_id = http.post("/v1/capital-charges", json=request).json()["id"]
        run_job(database, job_id)
        expect(page.locator(".book")).to_have_attribute("href", f"#/jobs/{job_id}")
    page.get_by_role("link", name="Market data").click()
    expect(page.get_by_role("cell", name="Generated sample")).to_have_count(3)


def curve_uploader(page):
    page.goto("/#/data")
    curves = page.locator("section", has_text="Drop yield curves")
    curves.wait_for()
    return curves


def choose_curve(curves, name, date):
    content = f"Date,6M,2Y\n{date},5.2,4.3\n".encode()
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    curves.locator("input[type=file]").set_input_files(file)


def test_a_curve_is_read_again_after_a_warning(page, http):
    curves = curve_uploader(page)
    # The warning is acted on while the list of stored data is still on its way.
    with held(page, "**/v1/dashboard/datasets"):
        choose_curve(curves, "c.csv", "2024-01-02")
        expect(curves.locator(".warnings")).to_contain_text("quoted_as")
        curves.get_by_text("Reading options").click()
        fill(curves, {"Quoted as": "Zero"})
    press(page, "Read it again")
    expect(page.get_by_role("cell", name="c.csv")).to_have_count(2)
    newest = http.get("/v1/dashboard/datasets").json()["datasets"][0]
    assert http.get(f"/v1/curves/{newest['id']}").json()["zero_rates"] == pytest.approx(
        [0.052, 0.043]
    )


def test_a_file_chosen_during_an_upload_is_read_next(page):
    curves = curve_uploader(page)
    with held(page, "**/v1/curves*"):
        choose_curve(curves, "first.csv", "2024-01-02")
        choose_curve(curves, "second.csv", "2024-01-03")
    expect(curves.get_by_role("status")).to_have_text("Read second.csv.")
    assert page.locator("tbody td:first-child").all_inner_texts() == ["second.csv", "first.csv"]


def test_options_entered_for_the_next_file_are_kept_and_the_last_files_are_not(page):
    curves = curve_uploader(page)
    curves.get_by_text("Reading options").click()
    fill(curves, {"Quoted as": "Zero"})
    choose_curve(curves, "first.csv", "2024-01-02")
    expect(curves.get_by_role("status")).to_have_text("Read first.csv.")
    fill(curves, {"Compounding": "Annual"})
    with page.expect_request("**/v1/curves*") as sent:
        choose_curve(curves, "second.csv", "2024-01-03")
    assert sent.value.url.endswith("/v1/curves?compounding=annual")


def test_a_late_list_does_not_replace_a_newer_one(page):
    curves = curve_uploader(page)
    with held(page, "**/v1/dashboard/datasets") as answered:
        choose_curve(curves, "c.csv", "2024-01-02")
        answered()
        prices = page.locator("section", has_text="Drop a price")
        prices.locator("input[type=file]").set_input_files(ROOT / "examples/sample_prices.csv")
        expect(page.locator("tbody tr")).to_have_count(2)
    expect(curves.get_by_role("status")).to_have_text("Read c.csv.")
    assert page.locator("tbody tr").count() == 2


def test_a_late_answer_leaves_a_person_on_the_page_they_went_to(page):
    page.goto("/#/data")
    with held(page, "**/v1/chains") as answered:
        drop(page, SAMPLE_CHAIN.read_text())
        answered()
        page.goto("/#/new/valuations")
        fill(page, {"Label": "typed meanwhile"})
    assert page.url.endswith("#/new/valuations")
    with held(page, "**/v1/valuations") as answered:
        press(page, "Start the study")
        assert answered().json()["label"] == "typed meanwhile"
        page.get_by_role("link", name="Market data").click()
    assert page.url.endswith("#/data")


def test_a_study_does_not_start_on_positions_that_a_file_is_replacing(page, http):
    earlier = http.post("/v1/capital-charges", json=charge(1000, 5)).json()
    page.goto(f"/#/new/capital-charges?from={earlier['id']}")
    with held(page, "**/v1/positions"):
        drop(page, "id,quantity,type,strike,maturity\nnew,-1,call,90,1")
        press(page, "Start the study")
        expect(page.locator(".problem:visible")).to_contain_text("still being read")
    expect(page.get_by_label("Name", exact=True)).to_have_value("new")
    press(page, "Start the study")
    assert [each["id"] for each in submitted(page, http)["request"]["positions"]] == ["new"]


def test_an_update_of_the_overview_loses_no_question_and_no_click(page, http):
    page.goto("/")
    with held(page, "**/v1/chains"):
        drop(page, "expiry,strike,right,bid,ask\n2026-07-02,100,call,5,6")
        page.get_by_label("Kind of study").focus()
    expect(page.get_by_label("As of")).to_be_visible()
    expect(page.get_by_label("Kind of study")).to_be_focused()
    expect_refusal(page, 422)

    job_id = http.post("/v1/valuations", json=VALUATION).json()["id"]
    page.get_by_role("link", name="Valuation").hover()
    assert page.get_by_label("As of").is_visible()
    page.mouse.down()
    http.post(f"/v1/jobs/{job_id}/cancel")
    page.locator(".badge.cancelled").wait_for()
    page.mouse.up()
    expect(page.locator(".headline")).to_contain_text("cancelled")


def test_a_failure_shows_its_reason(page, http, database):
    chain = http.post("/v1/chains", content=SAMPLE_CHAIN.read_bytes()).json()
    job = http.post("/v1/model-comparisons", json={"chain_id": chain["id"]}).json()
    run_job(database, job["id"])
    page.goto(f"/#/jobs/{job['id']}")
    expect(page.locator(".headline.failed")).to_contain_text("at least 11 dates")


def test_a_mistyped_figure_stops_the_form(page, http):
    page.goto("/#/new/backtests")
    fill(page, {"Paste from a spreadsheet": "pnl;var\n1;2\n1,250;2"})
    press(page, "Start the study")
    expect(page.locator(".problem:visible")).to_contain_text('Line 3: "1,250"')
    fill(page, {"Paste from a spreadsheet": "pnl\tvar\n1\t2", "Confidence": "0,975"})
    press(page, "Start the study")
    expect(page.get_by_label("Confidence")).to_be_focused()
    fill(page, {"Paste from a spreadsheet": "date,pnl,var\nsoon,1,2", "Confidence": ""})
    press(page, "Start the study")
    expect(page.locator(".problem:visible")).to_contain_text("Dates no. 1: ")
    expect_refusal(page, 422)
    assert http.get("/v1/jobs").json()["jobs"] == []


def test_a_file_of_several_series_asks_which(page):
    page.goto("/#/data")
    series = page.locator("section", has_text="Drop a price")
    content = b"Date,USD,JPY\n2024-01-02,1.1,155\n2024-01-03,1.2,156\n2024-01-04,1.1,157\n"
    file = {"name": "fx.csv", "mimeType": "text/csv", "buffer": content}
    series.locator("input[type=file]").set_input_files(file)
    expect(series.get_by_label("Column", exact=True)).to_be_focused()
    expect_refusal(page, 422)
    page.keyboard.type("JPY\n")
    expect(series).to_contain_text("The last is 157.")


def tab_to(page, name):
    for _ in range(60):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.innerText").startswith(name):
            return page.keyboard.press("Enter")
    raise AssertionError(f"the keyboard does not reach {name!r}")


def test_signing_in_starting_and_cancelling_by_keyboard(page, http, database, monkeypatch):
    monkeypatch.setattr(keys, "TRUSTED_SECONDS", 0)
    analyst, reader = make_key(database, "analyst"), make_key(database, "reader")
    stranger = make_key(database, "analyst", "equity")
    http.post("/v1/valuations", json=VALUATION | {"label": "not ours"}, headers=stranger)

    def sign_in(headers):
        expect(page.get_by_label("API key")).to_be_focused()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.type(headers["Authorization"].split()[1] + "\n")

    page.goto("/")
    sign_in({"Authorization": "Bearer mc_wrong"})
    expect(page.get_by_role("alert")).to_contain_text("unknown or revoked")
    expect_refusal(page, 401)
    sign_in(analyst)
    expect(page.get_by_text("No jobs yet.")).to_be_visible()
    for control, then in [
        ("New study", "a.card"),
        ("Valuation", "form"),
        ("Start the study", "progress"),
        ("Cancel the job", ".report"),
    ]:
        tab_to(page, control)
        page.locator(then).first.wait_for()
    expect(page.locator(".headline")).to_have_text("The job was cancelled by rates analyst.")
    tab_to(page, "Sign out")
    sign_in(reader)
    page.locator(".report").wait_for()
    assert page.get_by_role("link", name="Change and rerun").count() == 0
