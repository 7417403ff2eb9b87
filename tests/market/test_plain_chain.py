"""What the API promises of the plain layout, and the stored form."""

import datetime as dt
import io
import json
import math
import runpy
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from modelcap import Chain, InputError, Series, read_chain
from tests.market.generated import (
    DATE,
    DIVIDEND_YIELD,
    EXPIRIES,
    QUOTES,
    RATE,
    SPOT,
    as_csv,
    assert_is_generated_chain,
    plain,
    plain_rows,
    quotes,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
CALLS = [quote for quote in QUOTES if quote.is_call]


@pytest.mark.parametrize("columns", [{}, {"spot": SPOT}, {"spot": SPOT, "rate": RATE}])
def test_parity_recovers_forwards_discounts_and_spot(columns):
    chain = read_chain(plain(**columns))
    assert_is_generated_chain(chain)
    summary = chain.summary
    assert (summary.quotes_read, summary.quotes_kept, summary.dropped) == (28, 28, {})
    assert (summary.exercise, summary.warnings) == ("european", [])


def test_json_rows():
    header, *rows = plain_rows()
    records = [dict(zip(header, row, strict=True)) for row in rows]
    assert_is_generated_chain(read_chain(json.dumps({"quotes": records}, default=str).encode()))


def test_studies_get_the_option_out_of_the_money_or_the_only_one():
    without_put = [q for q in QUOTES if q.is_call or q.strike != 1800]
    day = read_chain(plain(without_put)).day()
    found = day.quotes
    assert len(found) == 14
    assert list(found.is_call) == list((found.strike >= found.forward) | (found.strike == 1800))
    assert np.isnan(found.volume).all()
    assert day.expiries == {expiry: (expiry - DATE).days / 365 for expiry in EXPIRIES}
    assert day.curve.forward(found.maturity) == pytest.approx(found.forward, rel=1e-14)


@pytest.mark.parametrize("listed", [QUOTES[:14], CALLS[:7], CALLS[3:4]])
def test_a_given_forward_and_discount_are_used_as_they_are(listed):
    (expiry,) = read_chain(plain(listed, forward=2003.123456789, discount=0.991)).summary.expiries
    assert (expiry.forward, expiry.discount, expiry.maturity) == (2003.123456789, 0.991, 43 / 365)


@pytest.mark.parametrize("in_query", [True, False])
def test_calls_alone_need_only_spot_and_rate(in_query):
    facts = {"spot": SPOT, "rate": RATE}
    source, options = (plain(CALLS), facts) if in_query else (plain(CALLS, **facts), {})
    chain = read_chain(source, dividend_yield=str(DIVIDEND_YIELD), **options)
    day = chain.day().quotes
    assert len(day) == 14
    assert day.forward == pytest.approx(SPOT * np.exp((RATE - DIVIDEND_YIELD) * day.maturity))
    assert "give dividend_yield" in read_chain(source, **options).summary.warnings[0]


@pytest.mark.parametrize(("given", "asked"), [({}, "spot and rate"), ({"spot": SPOT}, "give rate")])
def test_calls_alone_are_refused_without_them(given, asked):
    with pytest.raises(InputError, match=asked):
        read_chain(plain(CALLS), **given)


@pytest.mark.parametrize("rate", [-0.01, 0.0, 0.12])
@pytest.mark.parametrize("strikes", [(1950, 2050), (1900, 2000, 2100)])
def test_a_handful_of_quotes_with_bid_equal_to_ask(strikes, rate):
    chain = read_chain(plain(quotes(strikes=strikes, rate=rate, half_spread=0)))
    for expiry in chain.summary.expiries:
        forward = SPOT * math.exp((rate - DIVIDEND_YIELD) * expiry.maturity)
        assert expiry.forward == pytest.approx(forward, rel=1e-6)
        assert expiry.discount == pytest.approx(math.exp(-rate * expiry.maturity), rel=1e-6)


def test_one_call_and_put_with_the_spot():
    source = plain(quotes(expiries=EXPIRIES[1:], strikes=[2000]), spot=SPOT)
    (expiry,) = read_chain(source, dividend_yield=DIVIDEND_YIELD).summary.expiries
    assert expiry.discount == pytest.approx(math.exp(-RATE * expiry.maturity), rel=1e-8)


def test_whole_days_count_even_to_a_saturday():
    saturday = dt.date(2024, 4, 20)
    (expiry,) = read_chain(plain(quotes(expiries=[saturday]))).summary.expiries
    assert (expiry.expiry, expiry.maturity) == (saturday, 37 / 365)


def test_drops_are_counted_by_reason():
    call = QUOTES[0]
    bad = {
        "expired": replace(call, expiry=DATE),
        "crossed": replace(call, strike=2300, bid=2.0, ask=1.0),
        "empty": replace(call, strike=2400, bid="", ask=""),
        "no_bid": replace(call, strike=2500, bid=0, ask=0.05),
        "no_ask": replace(call, strike=2600, bid=0.05, ask=0),
        "negative": replace(call, strike=2700, bid=-1, ask=0.05),
        "below_intrinsic": replace(call, strike=1500, bid=400, ask=401),
        "above_bound": replace(call, strike=1000, bid=2100, ask=2101),
        "duplicate": call,
    }
    chain = read_chain(plain([*QUOTES, *bad.values()]))
    assert chain.summary.dropped == dict.fromkeys(bad, 1)
    assert_is_generated_chain(chain)


def test_two_prices_for_one_contract_are_both_dropped():
    summary = read_chain(plain([*QUOTES, replace(QUOTES[0], bid=300, ask=301)])).summary
    assert summary.dropped == {"conflicting": 2}
    assert "Rows 2 and 30" in summary.warnings[0]


def test_a_history_gives_each_day():
    dates = [DATE + dt.timedelta(days) for days in range(5)]
    rows = [plain_rows(quotes(date, spot=SPOT + n), spot=SPOT + n) for n, date in enumerate(dates)]
    source = as_csv([rows[0][0], *(row for day in rows[::-1] for row in day[1:])])
    chain = read_chain(source)
    assert chain.dates == dates
    assert [chain.day(date).curve.spot for date in dates] == [SPOT + n for n in range(5)]
    assert_is_generated_chain(read_chain(source, as_of=DATE))
    with pytest.raises(InputError, match="no quotes on 2024-01-01"):
        chain.day(dt.date(2024, 1, 1))
    with pytest.raises(InputError, match="one price cannot serve 5 dates"):
        read_chain(source, spot=SPOT)


def test_the_id_follows_content_and_options_alone(tmp_path):
    (tmp_path / "any name.dat").write_bytes(plain())
    same = read_chain(tmp_path / "any name.dat", spot="2000", rate=None)
    assert same.id == read_chain(plain(), spot=2000).id
    assert len({same.id, read_chain(plain()).id, read_chain(plain(QUOTES[2:])).id}) == 3


def test_the_stored_form_round_trips():
    chain = read_chain(plain())
    again = Chain.from_bytes(chain.to_bytes())
    assert again.summary == chain.summary
    assert again.table.equals(chain.table)
    with pytest.raises(InputError, match="a stored chain, not a series"):
        Series.from_bytes(chain.to_bytes())
    with pytest.raises(InputError, match="not a stored chain"):
        Chain.from_bytes(chain.to_bytes()[:200])


def stored_chain(version):
    """Format 1, written out in full: every later release must still open this."""
    expiry = {"expiry": "2025-03-14", "maturity": 1.0, "forward": 102.0, "discount": 0.96}
    summary = {"id": "x", "dates": ["2024-03-14"], "quotes_read": 1, "quotes_kept": 1}
    summary |= {"dropped": {}, "warnings": [], "spot": 100.0, "expiries": [expiry]}
    row = expiry | {"date": DATE, "expiry": dt.date(2025, 3, 14), "am": False, "spot": 100.0}
    row |= {"strike": 110.0, "is_call": True, "bid": 4.0, "ask": 5.0, "volume": 7.0, "used": True}
    content, parquet = io.BytesIO(), io.BytesIO()
    pl.DataFrame([row | {"quoted_bid": 4.0, "quoted_ask": 5.0}]).write_parquet(parquet)
    with zipfile.ZipFile(content, "w") as archive:
        manifest = {"kind": "chain", "format": version, "summary": summary}
        archive.writestr("manifest.json", json.dumps(manifest))
        archive.writestr("table.parquet", parquet.getvalue())
    return content.getvalue()


def test_format_1_opens_and_a_later_format_is_refused():
    day = Chain.from_bytes(stored_chain(1)).day()
    assert (day.quotes.mid.tolist(), day.curve.forward(1.0)) == ([4.5], pytest.approx(102))
    with pytest.raises(InputError, match="later release"):
        Chain.from_bytes(stored_chain(99))


def test_reading_european_quotes_needs_no_numba():
    code = (
        "import sys, modelcap.market as m; m.read_chain(sys.argv[1]); print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", code, EXAMPLES / "sample_chain.csv"]
    assert subprocess.check_output(command, text=True, cwd=EXAMPLES.parent) == "False\n"


def test_the_sample_is_what_its_script_writes_and_is_read_cleanly():
    script = runpy.run_path(str(EXAMPLES / "make_sample_chain.py"))
    assert (EXAMPLES / "sample_chain.csv").read_text() == script["sample_chain"]()
    summary = read_chain(EXAMPLES / "sample_chain.csv").summary
    assert (summary.dropped, summary.warnings, len(summary.expiries)) == ({}, [], 8)
    for expiry in summary.expiries:
        assert expiry.forward == pytest.approx(100 * math.exp(0.025 * expiry.maturity), abs=0.03)
        assert -math.log(expiry.discount) / expiry.maturity == pytest.approx(0.04, abs=0.003)
