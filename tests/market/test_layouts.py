# ruff: noqa: RUF005
"""The same generated quotes in the shapes that vendors use."""

import datetime as dt
import json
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
    as_xlsx,
    assert_is_generated_chain,
    black,
    plain_rows,
    quotes,
)

CLOSE_MS = 1710446400000  # 16:00 in New York on DATE


def table(header, rows, *titles, delimiter=","):
    return as_csv([*titles, header.split(","), *rows], delimiter)


def as_json(document):
    return json.dumps(document, default=str).encode()


def us(date):
    return f"{date.month}/{date.day}/{date.year}"


def pairs_of(expiry):
    return [(call, put) for call, put in PAIRS if call.expiry == expiry]


def cboe_download():
    side = "Last Sale,Net,Bid,Ask,Volume,IV"
    rows = (
        [f"{c.expiry:%a %b %d %Y}", c.occ("SPXW"), 1, 0, c.bid, c.ask, 5, 0.2, c.strike]
        + [p.occ("SPXW"), 1, 0, p.bid, p.ask, 5, 0.2]
        for c, p in PAIRS
    )
    titles = [], ["An index", "Last: 2000", "Change: 1"], ["Date: March 15, 2024 at 6:10 AM EDT"]
    return table(f"Expiration Date,Calls,{side},Strike,Puts,{side}", rows, *titles)


def thinkorswim():
    header = ",,Volume,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Volume,,"
    rows = [["Stock quote and option quote for SPX on 3/14/24 16:20:00"], [], ["UNDERLYING"]]
    rows += [["LAST", "LX", "Net Chng", "BID", "ASK"], ["2,000.00", "", "+3", "1,999", "2,001"], []]
    for expiry in EXPIRIES:
        day = f"{expiry:%d %b %y}".upper()
        rows += [[], [f"{day}  ({(expiry - DATE).days})  100 (Weeklys)"]]
        rows.append(header.split(","))
        rows += [
            ["", "", "<empty>", c.bid, "C", c.ask, "C", day, c.strike, p.bid, "C", p.ask, "C", 1]
            for c, p in pairs_of(expiry)
        ]
    return as_csv(rows)


def schwab_json():
    maps = {"callExpDateMap": {}, "putExpDateMap": {}}
    for q in QUOTES:
        contract = {"putCall": q.right.upper(), "symbol": q.occ("SPXW", padded=True)}
        contract |= {"bid": q.bid, "ask": q.ask, "mark": 1, "quoteTimeInLong": CLOSE_MS}
        contract |= {"optionDeliverablesList": [{"symbol": "$SPX", "deliverableUnits": 100}]}
        contract |= {"strikePrice": q.strike, "expirationDate": f"{q.expiry}T20:00:00.000+00:00"}
        contract |= {"settlementType": "P", "exerciseType": "E", "volatility": 25}
        maps[f"{q.right}ExpDateMap"].setdefault(f"{q.expiry}:9", {})[f"{q.strike}.0"] = [contract]
    return as_json({"symbol": "$SPX", "underlyingPrice": SPOT, "interestRate": 5.3, **maps})


def nasdaq_json():
    rows = []
    for expiry in EXPIRIES:
        rows.append({"expirygroup": f"{expiry:%B %d, %Y}", "expiryDate": None, "strike": None})
        rows += [
            {"expirygroup": "", "expiryDate": f"{expiry:%b %d}", "strike": f"{c.strike:,.2f}"}
            | {"c_Bid": c.bid, "c_Ask": c.ask, "c_Volume": "--", "p_Bid": p.bid, "p_Ask": p.ask}
            for c, p in pairs_of(expiry)
        ]
    last = "LAST TRADE: $2,000 (AS OF MAR 14, 2024)"
    return as_json({"data": {"lastTrade": last, "table": {"rows": rows}}, "status": {"rCode": 200}})


def polygon_json():
    def contract(q):
        details = {"contract_type": q.right, "exercise_style": "european", "strike_price": q.strike}
        return {
            "day": {"close": 1, "volume": 3, "last_updated": 1},
            "details": details | {"expiration_date": q.expiry, "ticker": "O:" + q.occ("SPXW")},
            "last_quote": {"bid": q.bid, "ask": q.ask, "last_updated": CLOSE_MS * 10**6},
            "underlying_asset": {"ticker": "I:SPX", "value": SPOT},
        }

    return as_json({"status": "OK", "results": [contract(q) for q in QUOTES]})


def tradier_json():
    contracts = [
        {"symbol": q.occ("SPXW"), "type": "option", "bid": q.bid, "ask": q.ask, "last": None}
        | {"underlying": "SPX", "strike": q.strike, "trade_date": 0, "bid_date": CLOSE_MS}
        | {"expiration_date": q.expiry, "option_type": q.right, "root_symbol": "SPXW"}
        for q in QUOTES
    ]
    return as_json({"options": {"option": contracts}})


def yahoo_json():
    def block(expiry):
        midnight = (expiry - dt.date(1970, 1, 1)).days * 86400
        listed = [q for q in QUOTES if q.expiry == expiry]
        return {"expirationDate": midnight} | {
            f"{right}s": [
                {"strike": q.strike, "bid": q.bid, "ask": q.ask} for q in listed if q.right == right
            ]
            for right in ("call", "put")
        }

    quote = {"regularMarketPrice": SPOT, "regularMarketTime": CLOSE_MS // 1000, "bid": 1}
    result = {"underlyingSymbol": "^SPX", "quote": quote, "options": [*map(block, EXPIRIES)]}
    return as_json({"optionChain": {"result": [result], "error": None}})


def nse_json():
    def leg(q):
        return {"strikePrice": q.strike, "bidprice": q.bid, "askPrice": q.ask, "bidQty": 50}

    rows = [
        {"strikePrice": c.strike, "expiryDate": f"{c.expiry:%d-%b-%Y}", "PE": leg(p), "CE": leg(c)}
        for c, p in PAIRS
    ]
    records = {"data": rows, "timestamp": "14-Mar-2024 16:00:00", "underlyingValue": SPOT}
    return as_json({"records": records})


def sheet_for_each_expiry_and_right():
    return as_xlsx(
        {
            f"{right}s {expiry}": [
                ["Valuation date", DATE],
                ["Strike", "Bid", "Ask"],
                *(
                    [q.strike, q.bid, q.ask]
                    for q in QUOTES
                    if (q.right, q.expiry) == (right, expiry)
                ),
            ]
            for right in ("call", "put")
            for expiry in EXPIRIES
        }
    )


def expiries_in_section_rows():
    rows = [
        ["As of 14 March 2024"],
        ["Puts", "", "", "Calls", ""],
        ["Bid", "Ask", "Strike", "Bid", "Ask"],
    ]
    for expiry in EXPIRIES:
        rows.append([f"{expiry:%d-%b-%y} (weekly); size 100"])
        rows += [[p.bid, p.ask, c.strike, c.bid, c.ask] for c, p in pairs_of(expiry)]
    return as_csv(rows)


LAYOUTS = {
    layout.__name__: layout()
    for layout in (
        *(cboe_download, thinkorswim, schwab_json, nasdaq_json, polygon_json, tradier_json),
        *(yahoo_json, nse_json, sheet_for_each_expiry_and_right, expiries_in_section_rows),
    )
} | {
    "orats": table(
        "ticker,stkPx,expirDate,yte,strike,cVolu,pVolu,cBidPx,cValue,cAskPx,pBidPx,pValue,pAskPx,"
        "iRate,divRate,trade_date",
        (
            ["SPX", SPOT, us(c.expiry), 0.1, c.strike, 1, 2, c.bid, 9, c.ask, p.bid, 9, p.ask]
            + [RATE, 0, us(DATE)]
            for c, p in PAIRS
        ),
    ),
    "ivolatility": table(
        "symbol,exchange,date,stock_price_close,option_symbol,expiration,strike,call/put,style,ask,"
        "bid,volume",
        (
            ["ABC", "X", us(DATE), SPOT, q.occ("ABC", True), us(q.expiry), q.strike, q.letter, "E"]
            + [q.ask, q.bid, 0]
            for q in QUOTES
        ),
    ),
    "interactive_brokers": table(
        "time,symbol,secType,lastTradeDateOrContractMonth,strike,right,tradingClass,bid,ask,undPrice",
        (
            ["2024-03-14 16:00:00", "SPX", "OPT", f"{q.expiry:%Y%m%d}", q.strike, q.letter, "SPXW"]
            + [q.bid, q.ask, SPOT]
            for q in QUOTES
        ),
    ),
    "databento": table(
        "ts_recv,rtype,instrument_id,side,price,size,bid_px_00,ask_px_00,symbol",
        (
            [f"2024-03-14T{hour}:00:00.000000000Z", 193, 7, "N", "", 0]
            + [q.bid + late, q.ask + late, q.occ("SPXW", True)]
            for hour, late in ((20, 0), (19, 5))
            for q in QUOTES
        ),
    ),
    "cme_settlements": table(
        "BizDt,Sym,StrkPx,SecTyp,MatDt,PutCall,BidPrice,SettlePrice",
        [[DATE, "EW", "", "FUT", EXPIRIES[0], "", "", 2005]]
        + [[DATE, "EW", q.strike, "OOF", q.expiry, int(q.is_call), "", q.mid] for q in QUOTES],
    ),
    "eurex": table(
        "Handelstag,Produkt,Typ,Verfall,Basispreis,Abrechnungspreis",
        (
            [f"{DATE:%d.%m.%Y}", "OESX", q.right.title(), f"{q.expiry:%d.%m.%Y}"]
            + [f"{q.strike:,}".replace(",", ".") + ",00", str(q.mid).replace(".", ",")]
            for q in QUOTES
        ),
        delimiter=";",
    ),
    "strikes_times_1000": table(
        "date,exdate,cp_flag,strike_price,best_bid,best_offer",
        ([f"{DATE:%Y%m%d}", q.expiry, q.letter, q.strike * 1000, q.bid, q.ask] for q in QUOTES),
    ),
    "days_to_expiry": table(
        "date,dte,K,call price,put price,rate",
        ([DATE, (c.expiry - DATE).days, c.strike, c.mid, p.mid, "4%"] for c, p in PAIRS),
    ),
    "own_contract_codes": table(
        "symbol,date,expiry,strike,type,bid,ask",
        (
            [f"X{q.expiry:%y%b}{q.strike}{q.letter}E", DATE, q.expiry, q.strike, q.letter + "E"]
            + [q.bid, q.ask]
            for q in QUOTES
        ),
    ),
}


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
