"""Vendors' layouts, symbols and conventions."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest

from modelcap import InputError, read_chain
from tests.market.generated import (
    DATE,
    DIVIDEND_YIELD,
    EXPIRIES,
    PAIRS,
    QUOTES,
    RATE,
    SPOT,
    STRIKES,
    VOLATILITY,
    as_csv,
    assert_is_generated_chain,
    black,
    plain_rows,
    quotes,
)
from tests.market.vendors import CLOSE_MS, LAYOUTS, as_json, forward_at, table


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_vendors_layout(layout):
    chain = read_chain(LAYOUTS[layout])
    assert_is_generated_chain(chain)
    assert chain.summary.exercise == "european"


@pytest.mark.parametrize(
    "spell",
    [
        lambda q: f".SPXW{q.expiry:%y%m%d}{q.letter}{q.strike}",
        lambda q: f"SPXW {q.expiry:%y%m%d}{q.letter}{q.strike * 1000}",
        lambda q: f"SPXW {q.expiry:%y%m%d}{q.letter}{q.strike}",
        lambda q: f"SPX (SPXW) {q.expiry:%b%d'%y} {q.strike} {q.right}",
        lambda q: f"SPXW {q.expiry:%b %d %Y} ${q.strike} {q.right}",
        lambda q: f"SPXW_{q.expiry:%m%d%y}{q.letter}{q.strike}",
        lambda q: f"SPXW {q.expiry:%m/%d/%y} {q.letter}{q.strike} Index",
        lambda q: f"SPXW {q.expiry:%m/%d/%Y} {q.strike:.2f} {q.letter}",
        lambda q: f"SPXW {q.expiry:%d%b%y} {q.strike} {q.right}",
        lambda q: f"$SPX|{q.expiry:%Y%m%d}|{q.strike:.2f}W{q.letter}",
        lambda q: (
            f"(SPXW{q.expiry:%y%d}{chr(64 + q.expiry.month + 12 * (not q.is_call))}{q.strike})"
        ),
    ],
)
def test_the_contract_may_stand_in_its_symbol_alone(spell):
    source = table("contract,bid,ask", ([spell(q), q.bid, q.ask] for q in QUOTES))
    assert_is_generated_chain(read_chain(source, as_of=DATE))


def test_a_symbol_that_contradicts_its_row_is_refused():
    rows = [[q.occ("SPXW"), q.strike, q.bid, q.ask] for q in QUOTES]
    rows[3][1] = 2500
    with pytest.raises(InputError, match="row 5, column 'strike': '2500' is not the strike in"):
        read_chain(table("symbol,strike,bid,ask", rows), as_of=DATE)


def test_a_mapping_names_unknown_columns():
    source = table("a,b,c,d,e,f", plain_rows()[1:])
    mapping = {"date": "a", "expiry": "b", "strike": "c", "right": "#4", "bid": "E", "ask": "f"}
    assert_is_generated_chain(read_chain(source, columns=mapping))
    sides = table(
        "exp,k,w,x,y,z", ([c.expiry, c.strike, p.bid, p.ask, c.bid, c.ask] for c, p in PAIRS)
    )
    chain = read_chain(sides, as_of=DATE, columns="put_bid:w,put_ask:x,call_bid:y,call_ask:z")
    assert_is_generated_chain(chain)
    assert chain.summary.columns["call_bid"] == "y"


def test_a_file_with_no_header_keeps_its_first_row():
    mapping = "date:#1,expiry:#2,strike:#3,right:#4,bid:#5,ask:#6"
    assert_is_generated_chain(read_chain(as_csv(plain_rows()[1:]), columns=mapping))


def test_a_title_names_the_underlying():
    assert read_chain(LAYOUTS["thinkorswim"]).summary.underlying == "SPX"


def test_a_time_selects_a_snapshot():
    summary = read_chain(LAYOUTS["snapshots_through_the_day"], as_of="2024-03-14T13:00").summary
    assert (summary.spot, summary.dropped) == (SPOT + 10, {"other_date": 28, "superseded": 28})
    assert summary.expiries[0].maturity == pytest.approx((43 + 4 / 24) / 365)


def test_a_weekend_download_holds_the_last_close():
    rows = (["2024-03-16 10:00", q.occ("XSP"), q.bid, q.ask] for q in QUOTES)
    summary = read_chain(table("timestamp,symbol,bid,ask", rows)).summary
    assert (summary.dates, summary.expiries[0].maturity) == ([dt.date(2024, 3, 15)], 42 / 365)


def test_an_underlying_price_for_each_expiry_gives_the_nearest():
    rows = ([DATE, q.occ("XSP"), q.bid, q.ask, forward_at(q.expiry)] for q in QUOTES)
    summary = read_chain(table("date,symbol,bid,ask,underlying_price", rows)).summary
    assert summary.spot == pytest.approx(forward_at(EXPIRIES[0]))


def test_a_forward_that_parity_contradicts_is_flagged():
    (warning,) = (
        text
        for text in read_chain(as_csv(plain_rows(forward=forward_at(EXPIRIES[0])))).summary.warnings
        if "forward" in text
    )
    assert "1.1% from that of put-call parity, at 1 of 2 expiries" in warning


def test_a_strike_in_per_cent_is_refused():
    with pytest.raises(InputError, match="row 2, column 'strike': '90%' is in per cent"):
        read_chain(b"tenor,strike,iv\n1Y,90%,25\n", as_of=DATE, spot=120)


def test_dates_of_last_trades_make_no_history():
    days = [DATE, DATE, DATE, DATE - dt.timedelta(1), DATE - dt.timedelta(9)]
    rows = [[q.occ("XSP"), q.bid, q.ask, days[at % 5]] for at, q in enumerate(QUOTES)]
    source = table("Symbol,Bid,Ask,Time", rows)
    summary = read_chain(source).summary
    assert (summary.dates, summary.dropped) == ([DATE], {"stale_price": 10})
    assert_is_generated_chain(read_chain(source, columns="last_trade:Time"))


def test_a_history_whose_strikes_follow_the_spot_is_kept():
    before = quotes(DATE - dt.timedelta(1), strikes=[strike + 1 for strike in STRIKES])
    assert len(read_chain(by_symbol(("XSP", before + QUOTES))).dates) == 2


def test_missing_facts_are_asked_for_together():
    source = table("strike,type,bid,ask", ([q.strike, q.right, q.bid, q.ask] for q in QUOTES[:14]))
    with pytest.raises(InputError, match="give as_of=YYYY-MM-DD and expiry=YYYY-MM-DD"):
        read_chain(source)
    summary = read_chain(source, as_of="2024-03-14T10:00", expiry=str(EXPIRIES[0])).summary
    assert summary.expiries[0].maturity == pytest.approx(43.25 / 365)


def by_symbol(*books):
    rows = ([q.date, q.occ(root), q.bid, q.ask] for root, listed in books for q in listed)
    return table("date,symbol,bid,ask", rows)


def test_morning_and_afternoon_twins_stay_apart():
    friday = [dt.date(2024, 4, 19)]
    source = by_symbol(
        ("SPX", quotes(expiries=friday)), ("SPXW", quotes(expiries=friday, spot=2001))
    )
    chain = read_chain(source)
    am, pm = chain.summary.expiries
    assert (am.settlement, am.maturity * 365) == ("am", pytest.approx(36 - 6.5 / 24))
    assert (pm.settlement, pm.maturity) == ("pm", 36 / 365)
    assert pm.forward / am.forward == pytest.approx(2001 / 2000)
    assert chain.day().expiries == {friday[0]: pm.maturity}


def test_several_underlyings_need_a_choice():
    source = by_symbol(("XSP", QUOTES), ("XSP1", QUOTES[:2]), ("XND", quotes(spot=2100)))
    with pytest.raises(InputError, match=r"several underlyings \(XND, XSP\)"):
        read_chain(source)
    chain = read_chain(source, underlying="xsp")
    assert_is_generated_chain(chain)
    assert chain.summary.dropped == {"other_underlying": 28, "adjusted_contract": 2}


def test_a_saturday_expiry_is_the_trading_day_before():
    saturdays = [dt.date(2014, 3, 22), dt.date(2014, 4, 19)]  # the second follows Good Friday
    summary = read_chain(by_symbol(("XSP", quotes(dt.date(2014, 2, 3), saturdays)))).summary
    assert [e.expiry for e in summary.expiries] == [dt.date(2014, 3, 21), dt.date(2014, 4, 17)]


def test_a_holiday_that_repeats_the_day_before_is_dropped():
    days = {dt.date(2024, 3, day): SPOT + day for day in (25, 26, 27, 28)}
    books = [plain_rows(quotes(day, spot=spot), spot=spot) for day, spot in days.items()]
    good_friday = [[dt.date(2024, 3, 29), *row[1:]] for row in books[-1][1:]]
    rows = [books[0][0], *(row for book in books for row in book[1:]), *good_friday]
    summary = read_chain(as_csv(rows)).summary
    assert (summary.dates, summary.dropped) == (list(days), {"stale_day": 28})


@pytest.mark.parametrize("drift", [0, 40])
def test_idle_contracts_are_dropped_only_if_their_quotes_are_frozen(drift):
    fresh = quotes(strikes=range(1800, 2200, 10))
    idle = quotes(strikes=range(1805, 2200, 30), spot=SPOT + drift)
    rows = [
        [q.occ("XSP"), traded, q.bid, q.ask]
        for listed, traded in ((fresh, DATE), (idle, "2024-01-05"))
        for q in listed
    ]
    summary = read_chain(table("symbol,lastTradeDate,bid,ask", rows)).summary
    assert (summary.dates, summary.spot) == ([DATE], pytest.approx(SPOT))
    assert summary.dropped == ({"stale_price": len(idle)} if drift else {})


def test_old_updates_in_a_snapshot_make_no_history():
    old = replace(QUOTES[0], strike=1700)
    rows = [[CLOSE_MS, q.occ("XSP"), q.bid, q.ask] for q in QUOTES]
    rows.append([CLOSE_MS - 86_400_000, old.occ("XSP"), old.bid, old.ask])
    chain = read_chain(table("updated,symbol,bid,ask", rows))
    assert_is_generated_chain(chain)
    assert chain.summary.dropped == {"stale_price": 1}


@pytest.mark.parametrize("with_index", [True, False])
def test_prices_in_coin(with_index):
    expiries = [DATE + dt.timedelta(days) for days in (1, 100)]
    forwards = dict(zip(expiries, (60_000, 61_500), strict=True))
    rows = []
    for expiry, forward in forwards.items():
        for strike in (59_000, 60_000, 61_000, 62_000):
            for letter in "CP":
                stdev = 0.6 * math.sqrt((expiry - DATE).days / 365)
                coin = black(forward, strike, stdev, letter == "C") / forward
                name = f"BTC-USD-{expiry:%y%m%d}-{strike}-{letter}"
                row = {"instId": name, "bidPx": coin * 0.999, "askPx": coin * 1.001}
                rows.append(row | {"ts": CLOSE_MS} | ({"idxPx": 59_990} if with_index else {}))
    chain = read_chain(as_json({"code": "0", "data": rows}))
    found = chain.day().quotes
    assert sorted(set(found.maturity * 365)) == pytest.approx([0.5, 99.5])
    assert np.unique(found.forward) == pytest.approx([60_000, 61_500])
    stdevs = 0.6 * np.sqrt(found.maturity + 0.5 / 365)
    values = [*map(black, found.forward, found.strike, stdevs, found.is_call)]
    assert found.mid == pytest.approx(found.discount * values)


PERCENT = [100 * VOLATILITY] * len(STRIKES)
GRIDS = {
    "strikes across": [["Tenor", *STRIKES], ["1M", *PERCENT], ["1Y", *PERCENT]],
    "moneyness": [
        ["", *(f"{100 * strike / SPOT:g}%" for strike in STRIKES)],
        *([tenor, *[VOLATILITY] * len(STRIKES)] for tenor in ("1M", "12M")),
    ],
    "dates across": [
        ["Strike", "14-Apr-2024", "14-Mar-2025"],
        *([k, "25%", "25%"] for k in STRIKES),
    ],
    "years": [["T", *STRIKES], [31 / 365, *PERCENT], [1, *PERCENT]],
    "months": [["Maturity (months)", *STRIKES], [31 / 365 * 12, *PERCENT], [12, *PERCENT]],
    "long": [["tenor", "strike", "iv"], *([t, k, 25] for t in ("1M", "1Y") for k in STRIKES)],
}


@pytest.mark.parametrize("grid", GRIDS)
def test_volatilities_become_black_prices(grid):
    facts = {"as_of": DATE, "spot": SPOT, "rate": RATE, "dividend_yield": DIVIDEND_YIELD}
    found = read_chain(as_csv(GRIDS[grid]), **facts).day().quotes
    expected = {
        (q.expiry, q.strike, q.is_call): q.mid
        for q in quotes(expiries=[dt.date(2024, 4, 14), dt.date(2025, 3, 14)])
    }
    expiries = [DATE + dt.timedelta(round(365 * years)) for years in found.maturity]
    keys = zip(expiries, found.strike.round(6), found.strike >= found.forward, strict=True)
    assert len(found) == 14
    assert found.mid == pytest.approx([expected[key] for key in keys], abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (GRIDS["strikes across"], {}, "give spot"),
        (GRIDS["strikes across"], {"spot": 20}, "do not surround the spot"),
        (
            [["Tenor", 1800, 2000, 2200], ["1M", 210, 58, 0.9]],
            {"spot": SPOT},
            "seems to hold prices",
        ),
        ([["Delta", 25, 50, 75], ["1M", 20, 21, 22]], {"spot": 50}, "by delta"),
    ],
)
def test_a_doubtful_grid_is_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        read_chain(as_csv(rows), as_of=DATE, **options)
