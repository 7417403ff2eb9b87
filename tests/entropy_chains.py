"""Generated chains for the entropy study. The forward is 100 and nothing is discounted."""

import datetime as dt

import numpy as np

import modelcap
from modelcap.models.strikes import Strikes

STRIKES = np.arange(80.0, 121.0, 5.0)
# Half a year in Heston with v0 .04, kappa 1.5, theta .04, xi .5 and rho -.7.
HESTON_CALLS = np.array(
    [20.793606, 16.321367, 12.130166, 8.340779, 5.119015, 2.672444, 1.151118, 0.428356, 0.150989]
)
FIRST_DATE, EXPIRY = dt.date(2024, 1, 8), dt.date(2024, 7, 8)


def calls_in(model, maturity):
    strikes = Strikes(np.full(len(STRIKES), maturity), np.log(STRIKES / 100))
    return 100 * model.time_values(strikes) + np.maximum(100 - STRIKES, 0)


def lines(date, expiry, calls, half_spread):
    return [
        f"{date},{expiry},{strike},call,{call - half_spread:.9f},{call + half_spread:.9f},100,1"
        for strike, call in zip(STRIKES, calls, strict=False)
    ]


def chain_of(rows):
    header = "date,expiry,strike,right,bid,ask,forward,discount"
    return modelcap.read_chain("\n".join([header, *rows]).encode())


def history_lines(models, half_spread=0.0, expiry=EXPIRY, first=0):
    """A day for each model, from the weekday numbered `first`."""
    rows = []
    for number, model in enumerate(models, first):
        date = np.busday_offset(FIRST_DATE, number).item()
        rows += lines(date, expiry, calls_in(model, (expiry - date).days / 365), half_spread)
    return rows
