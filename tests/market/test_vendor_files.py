"""Real files, untouched, against a separate calculation that knows each one's layout."""

import csv
import datetime as dt
import gzip
import json
import math
import re
import zipfile
from functools import cache

import fastexcel
import numpy as np
import pytest

import modelcap
from tests.market.generated import black

UNDATED = {"as_of": "2024-05-03"}  # the file has no date; this one is assumed


def lines(path):
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8-sig") as text:
        yield from (row for row in csv.reader(text) if row)


def figure(text):
    return float(re.sub("[, ]", "", text).strip("-") or 0)


def long(strike, right, bid, ask, where, scale=1):
    """Picks (strike, is call, bid, ask) by position from the rows that match `where`."""
    return lambda path: [
        (figure(row[strike]) / scale, right(row), figure(row[bid]), figure(row[ask]))
        for row in lines(path)
        if re.search(where, ",".join(row))
    ]


def sides(strike, call_bid, put_bid, where):
    def pick(path):
        calls = long(strike, lambda row: True, call_bid, call_bid + 1, where)
        return calls(path) + long(strike, lambda row: False, put_bid, put_bid + 1, where)(path)

    return pick


def letter(column):
    return lambda row: row[column][0] in "Cc"


def oldest_cboe(path):
    rows = [row for row in lines(path) if row[0].startswith("11 Jun") and "(SPX11" in row[0]]
    return [
        (float(row[0].split()[2]), at == 3, float(row[at]), float(row[at + 1]))
        for row in rows
        for at in (3, 10)
    ]


def cboe_json(path):
    options = json.loads(path.read_text())["data"]["options"]
    return [
        (int(o["option"][-8:]) / 1000, o["option"][-9] == "C", o["bid"], o["ask"])
        for o in options
        if o["option"].startswith("RUT231215")
    ]


def bloomberg(path):
    rows = fastexcel.read_excel(path).load_sheet(0, header_row=None, dtypes="string").to_polars()
    return [
        (float(row[1]), at == 2, float(row[at]), float(row[at + 1]))
        for row in rows.rows()
        for at in (2, 9)
        if row[0].startswith("SPX 6/20/25")
    ]


def deribit(path):
    """In dollars at expiry, so that the discount factor is 1."""
    return [
        (float(row[5]), row[4] == "call", *(figure(row[at]) * float(row[12]) for at in (8, 9)))
        for row in lines(path)
        if row[1].startswith("BTC-27MAR26")
    ]


# file: options, last date, number of dates, spot, an expiry, and that expiry's quotes
CHAINS = {
    "chains/cboe_quotedata/spx_quotedata_2023-03-13.csv": (
        *({}, "2023-03-13", 1, 3855.76, "2023-09-15"),
        sides(11, 4, 15, "SPX230915C"),
    ),
    "chains/cboe_quotedata/rut_quotedata.json": (
        *({}, "2023-09-20", 1, 1806.1193, "2023-12-15"),
        cboe_json,
    ),
    "chains/cboe_old/SPX-Options-24jan2011.csv": (
        *({}, "2011-01-24", 1, 1290.59, "2011-06-17"),
        oldest_cboe,
    ),
    "chains/cboe_old/quotedata_2020.dat": (
        *({}, "2020-06-22", 1, 310.68, "2020-07-17"),
        sides(11, 4, 15, "SPY200717C"),
    ),
    "chains/yfinance/SPX_2023-10-29.csv": (
        *({}, "2023-10-27", 1, pytest.approx(4117.37, rel=1e-3), "2023-12-15"),
        long(3, lambda row: row[1][9] == "C", 5, 6, "SPX231215"),
    ),
    "chains/optionsdx/aapl_eod_201604.txt": (
        *({"exercise": "american"}, "2016-04-29", 20, 93.75, "2016-07-15"),
        sides(19, 17, 20, "2016-04-29, 16.*2016-07-15"),
    ),
    "chains/optionmetrics/SPX_Options_Data_2023.csv": (
        *({}, "2023-08-30", 1, pytest.approx(4514.87, rel=1e-3), "2023-12-15"),
        long(7, letter(6), 8, 9, "SPX 231215", scale=1000),
    ),
    "chains/cboe_datashop/UnderlyingOptionsEODQuotes_2004-01-02.csv": (
        *({}, "2004-01-02", 1, 1108.49, "2004-06-18"),
        long(4, letter(5), 18, 20, "2004-06-19"),
    ),
    "chains/nse/option-chain-ED-NIFTY-30-May-2024.csv": (
        *(UNDATED | {"expiry": "2024-05-30"}, "2024-05-03", 1, None, "2024-05-30"),
        sides(11, 8, 13, r"^,.*\d"),
    ),
    "chains/nse/bhavcopy_NIFTY_2026-03-27.csv": (
        *({}, "2026-03-27", 1, 22819.6, "2026-04-28"),
        long(11, letter(12), 21, 21, r"2026-04-28,\d+00\.00"),
    ),
    "chains/deribit/deribit_options_snapshot_20260205T212937Z.csv": (
        *({"underlying": "BTC"}, "2026-02-05", 1, pytest.approx(63850, abs=150), "2026-03-27"),
        deribit,
    ),
    "chains/barchart/spx-options-exp-2023-02-17-monthly-near-the-money-stacked-12-03-2022.csv": (
        *({"expiry": "2023-02-17"}, "2022-12-02", 1, pytest.approx(4071.7, rel=5e-3), "2023-02-17"),
        long(0, letter(11), 2, 4, ",(Call|Put),"),
    ),
    "chains/xlsx/bloomberg_omon_spx_2025-03-14.xlsx": (
        *({}, "2025-03-14", 1, None, "2025-06-20"),
        bloomberg,
    ),
    "history/goog_2011_joined.csv.gz": (
        *({"exercise": "american"}, "2011-12-30", 252, 645.9, "2012-03-16"),
        long(3, letter(2), 4, 5, "^2011-12-30,2012-03-17"),
    ),
    "history/spx_2019_daily.csv.gz": (
        *({}, "2019-07-22", 56, 2985.45, "2019-12-20"),
        long(7, letter(4), 10, 11, "SPX191220.*07/22/2019"),
    ),
}
GRID = "chains/iv_grid/spx_vol_grid.xlsx"
OPTIONS = {name: case[0] for name, case in CHAINS.items()}
OPTIONS[GRID] = UNDATED | {"spot": 5768.7, "rate": 0.043, "dividend_yield": 0.013}


@cache
def chain_of(folder, name):
    return modelcap.read_chain(folder / name, **OPTIONS[name])


def crossing(quotes):
    """The strike at which calls and puts cost the same, from the five nearest; and a spread."""
    calls, puts = (
        {strike: (bid, ask) for strike, right, bid, ask in quotes if right == is_call and bid > 0}
        for is_call in (True, False)
    )
    gaps = {k: (sum(calls[k]) - sum(puts[k])) / 2 for k in calls.keys() & puts.keys()}
    nearest = sorted(gaps, key=lambda strike: abs(gaps[strike]))[:5]
    middle = np.median([strike + gaps[strike] for strike in nearest])
    # Undiscounted gaps mislead where all the strikes lie to one side of the forward.
    blur = 0.02 * abs(np.median([gaps[strike] for strike in nearest]))
    return middle, blur + np.median([calls[strike][1] - calls[strike][0] for strike in nearest]) / 2


@pytest.mark.parametrize("name", CHAINS)
def test_dates_spot_and_forward(market_data, name):
    _, last_date, dates, spot, expiry, pick = CHAINS[name]
    summary = chain_of(market_data, name).summary
    assert (str(summary.dates[-1]), len(summary.dates)) == (last_date, dates)
    assert spot is None or summary.spot == spot
    assert summary.quotes_read == summary.quotes_kept + sum(summary.dropped.values())
    found = next(listed for listed in summary.expiries if str(listed.expiry) == expiry)
    forward, half_spread = crossing(pick(market_data / name))
    assert found.forward == pytest.approx(forward, abs=max(half_spread, 2e-4 * forward))
    assert abs(found.maturity * 365 - (found.expiry - summary.dates[-1]).days) < 0.6
    assert all(-0.005 < -math.log(e.discount) / e.maturity < 0.14 for e in summary.expiries)


@pytest.mark.parametrize("name", OPTIONS)
def test_each_chain_calibrates_and_yields_a_charge(market_data, name):
    chain = chain_of(market_data, name)
    day = chain.day()
    fit = modelcap.run("calibrations", {"family": "heston"}, chain=chain).result
    assert fit.rmse < 0.005 * day.curve.spot
    maturity = min(0.25, day.curve.maturities[-1])
    claim = {"type": "european", "right": "put", "strike": day.curve.spot, "maturity": maturity}
    request = {
        "positions": [{"quantity": -1, "claim": claim}],
        "model_set": {"families": ["merton"]},
        "simulation": {"paths": 2000, "steps": 20},
    }
    result = modelcap.run("capital-charges", request, chain=chain).result
    assert 0 < result.capital_charge.value < day.curve.spot / 2


def test_a_file_of_zeros_is_refused_for_that(market_data):
    with pytest.raises(modelcap.InputError, match=r"almost all prices are zero.*96%"):
        modelcap.read_chain(market_data / "chains/cboe_quotedata/spx_quotedata_gflows.csv")


def test_the_grid_keeps_its_volatilities(market_data):
    quotes = chain_of(market_data, GRID).day().quotes
    (at,) = np.flatnonzero((quotes.strike == 5768.7) & (quotes.maturity == 7 / 365))
    rows = fastexcel.read_excel(market_data / GRID).load_sheet(0).to_polars()
    stdev = rows["5768.7"][0] / 100 * math.sqrt(7 / 365)
    value = black(quotes.forward[at], 5768.7, stdev, quotes.is_call[at])
    assert (len(quotes), quotes.mid[at]) == (324, pytest.approx(quotes.discount[at] * value))


def test_holidays_are_dropped_from_the_spx_history(market_data):
    dates = chain_of(market_data, "history/spx_2019_daily.csv.gz").dates
    assert not {dt.date(2019, 5, 27), dt.date(2019, 7, 4)} & set(dates)


@pytest.mark.parametrize(
    ("name", "pattern", "column", "scale"),
    [
        ("prices/bitcoin_investing.csv", "%m/%d/%Y", 1, 1),
        ("prices/brent_fred_DCOILBRENTEU.csv", "%Y-%m-%d", 1, 1),
        ("prices/eurusd_stooq.csv", "%Y-%m-%d", 4, 1),
        ("prices/gold_investing.csv", "%Y-%m-%d", 1, 1),
        ("prices/sp500_stooq.csv", "%Y-%m-%d", 4, 1),
        ("prices/stoxx50_yahoo.csv", "%Y-%m-%d", 5, 1),
        ("rates/tbill3m_fred_DTB3.csv", "%Y-%m-%d", 1, 0.01),
    ],
)
def test_series(market_data, name, pattern, column, scale):
    expected = {
        dt.datetime.strptime(row[0], pattern).date(): scale * float(row[column].replace(",", ""))
        for row in list(lines(market_data / name))[1:]
        if row[column] not in (".", "null")
    }
    table = modelcap.read_series(market_data / name).table
    assert table["date"].to_list() == sorted(expected)
    assert dict(table.rows()) == pytest.approx(expected, rel=1e-14)


def test_one_currency_of_many(market_data):
    path = market_data / "prices/ecb_eurofxref-hist.zip"
    with zipfile.ZipFile(path) as archive:
        rows = csv.DictReader(archive.read("eurofxref-hist.csv").decode().splitlines())
    expected = [float(row["ISK"]) for row in rows if row["ISK"] != "N/A"]
    assert modelcap.read_series(path, column="ISK").prices().tolist() == expected[::-1]


def test_bootstrapped_treasury_curves_price_their_bonds_at_par(market_data):
    path = market_data / "curves/ust_par_1990_2023.csv"
    curve = modelcap.read_curve(path, quoted_as="par")
    assert (str(curve.dates[0]), str(curve.dates[-1])) == ("1990-01-02", "2023-12-29")
    for row in list(lines(path))[1::50]:
        day = curve.day(dt.datetime.strptime(row[0], "%m/%d/%y").date())
        for years, text in zip((0.5, 1, 2, 3, 5, 7, 10, 20, 30), row[5:], strict=True):
            discounts = day.discount(np.arange(0.5, years + 0.1, 0.5))
            assert not text or float(text) / 200 * discounts.sum() + discounts[-1] == pytest.approx(
                1
            )


def test_zero_curves(market_data):
    path = market_data / "curves/optionmetrics_zero_2018_2023.csv"
    curve = modelcap.read_curve(path, quoted_as="zero")
    for date, days, rate in list(lines(path))[1::100]:
        day = curve.day(dt.date.fromisoformat(date))
        assert day.zero_rate(int(days) / 365) == pytest.approx(float(rate) / 100)
