# ruff: noqa: RUF005
"""The same generated quotes in the shapes that vendors use."""

import datetime as dt
import json
import math

from tests.market.generated import (
    DATE,
    DIVIDEND_YIELD,
    EXPIRIES,
    PAIRS,
    QUOTES,
    RATE,
    SPOT,
    as_csv,
    as_xlsx,
)

CLOSE_MS = 1710446400000  # 16:00 in New York on DATE


def table(header, rows, *titles, delimiter=","):
    return as_csv([*titles, header.split(","), *rows], delimiter)


def as_json(document):
    return json.dumps(document, default=str).encode()


def us(date):
    return f"{date.month}/{date.day}/{date.year}"


def forward_at(expiry):
    return SPOT * math.exp((RATE - DIVIDEND_YIELD) * (expiry - DATE).days / 365)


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
        return {"strikePrice": q.strike, "buyPrice1": q.bid, "sellPrice1": q.ask, "lastPrice": 9}

    rows = [
        {"strikePrice": c.strike, "expiryDate": f"{c.expiry:%d-%b-%Y}", "PE": leg(p), "CE": leg(c)}
        for c, p in PAIRS
    ]
    records = {"data": rows, "timestamp": "14-Mar-2024 16:00:00", "underlyingValue": SPOT}
    return as_json({"records": records})


def alpaca_json():
    stamp = {"t": "2024-03-14T20:00:00Z"}
    quotes = {q.occ("XSP"): {"latestQuote": {"ap": q.ask, "bp": q.bid} | stamp} for q in QUOTES}
    return as_json({"next_page_token": None, "snapshots": quotes})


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
        *(yahoo_json, nse_json, alpaca_json),
        *(sheet_for_each_expiry_and_right, expiries_in_section_rows),
    )
} | {
    "orats": table(
        "ticker,stkPx,expirDate,yte,strike,cVolu,pVolu,cBidPx,cValue,cAskPx,pBidPx,pValue,pAskPx,"
        "iRate,divRate,spot_px,trade_date",
        (
            ["SPX", forward_at(c.expiry), us(c.expiry), 0.1, c.strike, 1, 2, c.bid, 9, c.ask]
            + [p.bid, 9, p.ask, RATE, 0, SPOT, us(DATE)]
            for c, p in PAIRS
        ),
    ),
    "ivolatility": table(
        "symbol,exchange,date,adjusted stock close price,option symbol,expiration,strike,call/put,"
        "style,ask,bid,volume,unadjusted stock price",
        (
            ["ABC", "X", us(DATE), SPOT / 2, q.occ("ABC", True), us(q.expiry), q.strike, q.letter]
            + ["E", q.ask, q.bid, 0, SPOT]
            for q in QUOTES
        ),
    ),
    "contract_fields_in_camel_case": table(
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
    "thetadata": table(
        "root,expiration,strike,right,ms_of_day,bid_size,bid,ask_size,ask,date",
        (
            ["SPXW", f"{q.expiry:%Y%m%d}", q.strike * 1000, q.letter, hour * 3_600_000]
            + [1, q.bid + early, 1, q.ask + early, f"{DATE:%Y%m%d}"]
            for hour, early in ((10, 0.1), (16, 0))
            for q in QUOTES
        ),
    ),
    "polygon_daily_bars": table(
        "ticker,volume,close,window_start",
        # Midnight in New York, in nanoseconds.
        (["O:" + q.occ("SPXW"), 5, q.mid, (CLOSE_MS - 57_600_000) * 10**6] for q in QUOTES),
    ),
    "alpha_vantage": table(
        "contractID,symbol,expiration,strike,type,last,mark,bid,ask,date",
        (
            [q.occ("XSP"), "XSP", q.expiry, q.strike, q.right, 0, 1, q.bid, q.ask, DATE]
            for q in QUOTES
        ),
    ),
    "snapshots_through_the_day": table(
        "Date,Time,Expiry,Strike,CP,Bid (IV),Ask (IV),Bid,Ask,Spot",
        (
            [DATE, time, q.expiry, q.strike, 1 if q.is_call else -1, 24, 26]
            + [q.bid + early, q.ask + early, SPOT + 10 * early]
            for time, early in (("10:00", 1), ("12:00", 1), ("16:00", 0))
            for q in QUOTES
        ),
    ),
    "a_right_on_each_side": table(
        "Date,Type,Bid,Ask,Expiry,Strike,Type,Bid,Ask",
        ([DATE, "Put", p.bid, p.ask, c.expiry, c.strike, "Call", c.bid, c.ask] for c, p in PAIRS),
    ),
    "settlements_with_one_quote": table(
        "Date,Expiry,Type,Strike price,Bid price,Ask price,Daily settlem. price",
        (
            [
                DATE,
                q.expiry,
                q.right,
                q.strike,
                *((1, 999) if q is QUOTES[0] else ("n/a",) * 2),
                q.mid,
            ]
            for q in QUOTES
        ),
    ),
    "months_to_expiry": table(
        "date,maturity (months),K,call price,put price",
        ([DATE, (c.expiry - DATE).days / 365 * 12, c.strike, c.mid, p.mid] for c, p in PAIRS),
    ),
    "german_settlements": table(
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
