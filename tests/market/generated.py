"""Generated quotes with known forwards, and ways to write them down."""

import csv
import datetime as dt
import io
import math
from dataclasses import dataclass
from statistics import NormalDist

import pytest
import xlsxwriter

DATE = dt.date(2024, 3, 14)
EXPIRIES = (dt.date(2024, 4, 26), dt.date(2024, 9, 27))
SPOT, RATE, DIVIDEND_YIELD, VOLATILITY = 2000.0, 0.04, 0.015, 0.25
STRIKES = (1800, 1900, 1950, 2000, 2050, 2100, 2200)
HALF_SPREAD = 0.25
PLAIN_HEADER = ("date", "expiry", "strike", "right", "bid", "ask")


def black(forward, strike, stdev, is_call):
    d1, cdf = math.log(forward / strike) / stdev + stdev / 2, NormalDist().cdf
    call = forward * cdf(d1) - strike * cdf(d1 - stdev)
    return call if is_call else call - forward + strike


@dataclass(frozen=True)
class Quote:
    date: dt.date
    expiry: dt.date
    strike: float
    is_call: bool
    bid: float
    ask: float

    @property
    def right(self):
        return "call" if self.is_call else "put"

    @property
    def letter(self):
        return self.right[0].upper()

    @property
    def mid(self):
        return round((self.bid + self.ask) / 2, 6)

    def occ(self, root, padded=False):
        root = root.ljust(6 * padded)
        return f"{root}{self.expiry:%y%m%d}{self.letter}{round(self.strike * 1000):08d}"


def quotes(
    date=DATE, expiries=EXPIRIES, strikes=STRIKES, spot=SPOT, rate=RATE, half_spread=HALF_SPREAD
):
    found = []
    for expiry in expiries:
        years = (expiry - date).days / 365
        forward = spot * math.exp((rate - DIVIDEND_YIELD) * years)
        for strike in strikes:
            for is_call in (True, False):
                value = black(forward, strike, VOLATILITY * math.sqrt(years), is_call)
                mid = math.exp(-rate * years) * value
                bid, ask = round(mid - half_spread, 6), round(mid + half_spread, 6)
                found.append(Quote(date, expiry, strike, is_call, bid, ask))
    return found


QUOTES = quotes()
PAIRS = list(zip(QUOTES[::2], QUOTES[1::2], strict=True))


def plain_rows(listed=QUOTES, **constants):
    rows = [[q.date, q.expiry, q.strike, q.right, q.bid, q.ask] for q in listed]
    return [[*PLAIN_HEADER, *constants], *([*row, *constants.values()] for row in rows)]


def plain(listed=QUOTES, **constants):
    return as_csv(plain_rows(listed, **constants))


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def as_xlsx(sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def assert_is_generated_chain(chain, rel=1e-7):
    """The dates, forwards, discounts and prices are those that `QUOTES` were made from."""
    assert chain.dates == [DATE]
    assert chain.summary.spot == pytest.approx(SPOT, rel=rel)
    assert [expiry.expiry for expiry in chain.summary.expiries] == list(EXPIRIES)
    for expiry in chain.summary.expiries:
        years = (expiry.expiry - DATE).days / 365
        assert expiry.maturity == pytest.approx(years, rel=1e-12)
        assert expiry.discount == pytest.approx(math.exp(-RATE * years), rel=rel)
        growth = math.exp((RATE - DIVIDEND_YIELD) * years)
        assert expiry.forward == pytest.approx(SPOT * growth, rel=rel)
    read = {
        (expiry, strike, is_call): (bid + ask) / 2
        for expiry, strike, is_call, bid, ask in chain.table.select(
            "expiry", "strike", "is_call", "quoted_bid", "quoted_ask"
        ).rows()
    }
    assert read == pytest.approx({(q.expiry, q.strike, q.is_call): q.mid for q in QUOTES}, rel=1e-6)
