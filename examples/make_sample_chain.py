"""Writes sample_chain.csv: generated quotes from a Bates model, with seeded noise and spreads.

Needs QuantLib, from the development dependencies.
"""

import datetime as dt
import math
from pathlib import Path

import numpy as np
import QuantLib as ql

TITLE = "Generated sample: Bates model prices with random noise. These are not market quotes."
DATE = dt.date(2026, 1, 2)
EXPIRIES = [
    dt.date.fromisoformat(expiry)
    for expiry in (
        *("2026-01-30", "2026-02-27", "2026-04-02", "2026-07-02"),
        *("2026-10-02", "2026-12-31", "2027-07-02", "2027-12-31"),
    )
]
SPOT, RATE, DIVIDEND_YIELD = 100.0, 0.04, 0.015
V0, KAPPA, THETA, XI, RHO = 0.026, 1.8, 0.042, 0.55, -0.7
JUMP_RATE, JUMP_MEAN, JUMP_VOL = 0.25, -0.12, 0.12
TICK = 0.01


def quantlib_date(date: dt.date) -> ql.Date:
    return ql.Date(date.day, date.month, date.year)


def bates_engine() -> ql.BatesEngine:
    today = ql.Settings.instance().evaluationDate = quantlib_date(DATE)
    rates, dividends = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
        for rate in (RATE, DIVIDEND_YIELD)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(SPOT))
    process = ql.BatesProcess(
        rates, dividends, spot, V0, KAPPA, THETA, XI, RHO, JUMP_RATE, JUMP_MEAN, JUMP_VOL
    )
    return ql.BatesEngine(ql.BatesModel(process), 192)


def price(engine: ql.BatesEngine, expiry: dt.date, strike: float, right: str) -> float:
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(quantlib_date(expiry)))
    option.setPricingEngine(engine)
    return option.NPV()


def strikes(years: float) -> list[float]:
    """Further out and further apart at longer maturities, and reaching further down than up."""
    step = 1.0 if years < 0.1 else 2.5 if years < 1.1 else 5.0
    low, high = (SPOT * math.exp(reach * math.sqrt(years)) / step for reach in (-0.55, 0.28))
    return [step * multiple for multiple in range(math.ceil(low), math.floor(high) + 1)]


def sample_chain() -> str:
    engine, random = bates_engine(), np.random.default_rng(1)
    lines = [TITLE, "date,expiry,strike,right,bid,ask,volume,spot"]
    for expiry in EXPIRIES:
        years = (expiry - DATE).days / 365
        for strike in strikes(years):
            distance = math.log(strike / SPOT) / (0.2 * math.sqrt(years))
            for right in ("call", "put"):
                value = price(engine, expiry, strike, right)
                half_spread = 0.008 + 0.012 * math.sqrt(value) + 0.002 * value
                mid = value + half_spread * random.uniform(-0.6, 0.6)
                bid = max(math.floor((mid - half_spread) / TICK), 0) * TICK
                ask = math.ceil((mid + half_spread) / TICK) * TICK
                volume = random.poisson(400 * math.exp(-abs(distance)) / math.sqrt(years))
                lines.append(
                    f"{DATE},{expiry},{strike:g},{right},{bid:.2f},{ask:.2f},{volume},{SPOT:g}"
                )
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("sample_chain.csv").write_text(sample_chain())
