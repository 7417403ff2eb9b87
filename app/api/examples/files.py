"""Generated files for the examples, small enough to read in a browser."""

import datetime as dt
import math
import random
from statistics import NormalDist

_NORMAL = NormalDist()
_TODAY = dt.date(2026, 1, 9)
_RATE = 0.04


def _file(what: str, header: str, rows: list[str]) -> str:
    return "\n".join([f"Generated sample: {what}. Not market data.", header, *rows])


def _black(forward: float, strike: float, stdev: float, sign: int) -> float:
    d1 = math.log(forward / strike) / stdev + stdev / 2
    return sign * (forward * _NORMAL.cdf(sign * d1) - strike * _NORMAL.cdf(sign * (d1 - stdev)))


def _chain() -> str:
    rows = []
    for days_ago, spot, level in ((2, 99.4, 0.205), (1, 100.8, 0.195), (0, 100.0, 0.2)):
        date = _TODAY - dt.timedelta(days_ago)
        for expiry in (dt.date(2026, 4, 10), dt.date(2026, 7, 10)):
            years = (expiry - date).days / 365
            discount = math.exp(-_RATE * years)
            for strike in range(85, 120, 5):
                distance = math.log(strike * discount / spot) / math.sqrt(years)
                stdev = (level - 0.12 * distance + 0.05 * distance**2) * math.sqrt(years)
                right, sign = ("put", -1) if strike < 100 else ("call", 1)
                mid = discount * _black(spot / discount, strike, stdev, sign)
                quote = f"{mid - 0.03:.2f},{mid + 0.03:.2f}"
                rows.append(f"{date},{expiry},{strike},{right},{quote},{spot:g},{_RATE}")
    return _file("Black prices with a skew", "date,expiry,strike,right,bid,ask,spot,rate", rows)


def _prices() -> str:
    days = (_TODAY - dt.timedelta(days_ago) for days_ago in range(560, -1, -1))
    uniform, price, rows = random.Random(1).random, 100.0, []
    for date in (day for day in days if day.weekday() < 5):
        rows.append(f"{date},{price:.2f}")
        price *= math.exp(0.0126 * _NORMAL.inv_cdf(uniform()))
    return _file("a random walk", "date,close", rows)


CHAIN = _chain()
PRICES = _prices()
CURVE = _file(
    "one day's zero rates",
    "date,zero 6M,zero 1Y,zero 2Y,zero 5Y,zero 10Y",
    [f"{_TODAY},3.60%,3.65%,3.75%,4.00%,4.30%"],
)
POSITIONS = _file(
    "a small book",
    "id,quantity,type,strike,maturity",
    ["note,-1000000,digital put,90,6M", "hedge,25000,put,95,3M"],
)
