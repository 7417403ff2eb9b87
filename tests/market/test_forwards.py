"""Forwards and discounts from noisy quotes, arbitrage counts, and American quotes."""

import datetime as dt
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import QuantLib as ql

from modelcap import read_chain
from modelcap.kernels.early_exercise import STEPS, premium
from modelcap.market import holidays
from tests.market.generated import (
    DATE,
    DIVIDEND_YIELD,
    EXPIRIES,
    QUOTES,
    RATE,
    SPOT,
    VOLATILITY,
    Quote,
    as_csv,
    black,
    plain,
    quotes,
)


def shifted(quote, change):
    return replace(quote, bid=quote.bid + change, ask=quote.ask + change)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_stale_quotes_leave_short_rates_sane(seed):
    random = np.random.default_rng(seed)
    expiries = [DATE + dt.timedelta(days) for days in (1, 2, 7, 30, 90, 180, 365)]
    noisy = [
        shifted(quote, random.uniform(-0.2, 0.2) + 8 * (random.random() < 0.05))
        for quote in quotes(expiries=expiries, strikes=range(1700, 2301, 20))
    ]
    for expiry in read_chain(plain(noisy)).summary.expiries:
        forward = SPOT * math.exp((RATE - DIVIDEND_YIELD) * expiry.maturity)
        assert expiry.forward == pytest.approx(forward, abs=0.25)  # the half spread
        assert -math.log(expiry.discount) / expiry.maturity == pytest.approx(RATE, abs=0.005)


def test_precise_quotes_keep_their_own_term_structure():
    steep = [*quotes(expiries=EXPIRIES[:1], rate=0.01), *quotes(expiries=EXPIRIES[1:], rate=0.06)]
    rates = [-math.log(e.discount) / e.maturity for e in read_chain(plain(steep)).summary.expiries]
    assert rates == pytest.approx([0.01, 0.06], abs=1e-7)


def test_an_expiry_with_no_pair_takes_the_carry_of_the_others():
    between = [q for q in quotes(expiries=[dt.date(2024, 6, 28)]) if q.is_call]
    expiry = read_chain(plain([*QUOTES, *between])).summary.expiries[1]
    assert expiry.forward == pytest.approx(SPOT * math.exp(0.025 * expiry.maturity), rel=1e-7)


def test_a_rate_that_parity_contradicts_is_flagged():
    assert "implies rates 6.0% lower" in read_chain(plain(), rate=0.1).summary.warnings[0]


def with_bump(expiry, strikes, change):
    return [shifted(q, change * (q.expiry == expiry and q.strike in strikes)) for q in QUOTES]


@pytest.mark.parametrize(
    ("listed", "counts"),
    [
        (QUOTES, (0, 0, 0)),
        (with_bump(EXPIRIES[0], [2050], 5), (0, 1, 0)),
        (with_bump(EXPIRIES[0], [2200], 25), (1, 0, 0)),
        # Every strike but the highest, which lies beyond the later expiry's last in moneyness.
        (with_bump(EXPIRIES[0], range(9999), 100), (0, 0, 6)),
    ],
)
def test_arbitrage_is_counted_and_kept(listed, counts):
    summary = read_chain(plain(listed)).summary
    assert tuple(summary.arbitrage.model_dump().values()) == counts
    assert (summary.quotes_kept, len(summary.warnings)) == (28, int(any(counts)))


@cache
def american(strike, is_call, days, rate, dividend_yield, volatility=VOLATILITY):
    today = ql.Settings.instance().evaluationDate
    basis = ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        *(
            ql.YieldTermStructureHandle(ql.FlatForward(today, r, basis))
            for r in (dividend_yield, rate)
        ),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, basis)
        ),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if is_call else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + days))
    option.setPricingEngine(ql.QdFpAmericanEngine(process))
    return option.NPV()


def european(strike, is_call, days, rate, dividend_yield, volatility=VOLATILITY):
    years = days / 365
    forward = 100 * math.exp((rate - dividend_yield) * years)
    return math.exp(-rate * years) * black(forward, strike, volatility * math.sqrt(years), is_call)


def test_the_premium_agrees_with_quantlib():
    """To a cent on a spot of 100, up to two years, at and out of the money."""
    random, errors = np.random.default_rng(0), []
    for _ in range(300):
        days, is_call = int(random.integers(5, 730)), bool(random.integers(2))
        years, (rate, payout) = days / 365, random.uniform(0, 0.08, 2)
        volatility, forward = random.uniform(0.1, 0.6), 100 * math.exp((rate - payout) * years)
        stdev = volatility * math.sqrt(years)
        strike = forward * math.exp((1 if is_call else -1) * random.uniform(0, 2) * stdev)
        case = (strike, is_call, days, rate, payout, volatility)
        work = np.empty((3, STEPS))
        found = premium(strike / forward, is_call, stdev, rate * years, payout * years, work)
        errors.append(found * forward * math.exp(-rate * years) - american(*case) + european(*case))
    assert np.abs(errors).max() < 0.01


def american_quotes(rate, dividend_yield):
    return [
        Quote(DATE, DATE + dt.timedelta(days), strike, is_call, price - 0.02, price + 0.02)
        for days in (30, 180, 540)
        for strike in range(70, 136, 5)
        for is_call in (True, False)
        if (price := american(strike, is_call, days, rate, dividend_yield)) > 0.05
    ]


@pytest.mark.parametrize("rate_given", [True, False])
@pytest.mark.parametrize(("rate", "dividend_yield"), [(0.05, 0.0), (0.05, 0.02), (0.01, 0.05)])
def test_american_quotes_become_european(rate, dividend_yield, rate_given):
    listed = american_quotes(rate, dividend_yield)
    options = {"exercise": "american", "rate": rate if rate_given else None}
    chain = read_chain(plain(listed, spot=100), **options)
    found = chain.day().quotes
    forwards = 100 * np.exp((rate - dividend_yield) * found.maturity)
    expected = [
        european(strike, is_call, round(365 * years), rate, dividend_yield)
        for strike, is_call, years in zip(found.strike, found.is_call, found.maturity, strict=True)
    ]
    # Half the spread, against premiums of up to a whole point.
    assert found.forward == pytest.approx(forwards, abs=0.02)
    assert found.mid == pytest.approx(expected, abs=0.02)
    assert -np.log(found.discount) / found.maturity == pytest.approx(rate, abs=0.001)
    kept = chain.table.select("expiry", "strike", "is_call", "quoted_bid", "quoted_ask").rows()
    assert set(kept) <= {(q.expiry, q.strike, q.is_call, q.bid, q.ask) for q in listed}


@pytest.mark.parametrize(
    ("root", "stated", "option", "style", "reason"),
    [
        ("ABC", "", None, "american", "US options on shares"),
        ("XSP", "", None, "european", "all XSP options"),
        ("ABC", "", "european", "european", "the exercise option"),
        ("ABC", "American", "european", "american", "the file states"),
    ],
)
def test_the_answer_says_which_style_was_used(root, stated, option, style, reason):
    rows = [[DATE, q.occ(root), q.bid, q.ask, stated] for q in american_quotes(0.01, 0.05)]
    source = as_csv([["date", "symbol", "bid", "ask", "style"], *rows])
    summary = read_chain(source, exercise=option).summary
    assert summary.exercise == style
    assert any(reason in convention for convention in summary.conventions)


def test_holidays_agree_with_quantlib():
    exchange = ql.UnitedStates(ql.UnitedStates.NYSE)
    days = (dt.date(2005, 1, 1) + dt.timedelta(n) for n in range(365 * 40))
    differing = [
        str(day)
        for day in days
        if holidays.is_closed(day) == exchange.isBusinessDay(ql.Date(day.day, day.month, day.year))
    ]
    # Closures that no rule foretells: days of mourning and a hurricane.
    assert differing == ["2007-01-02", "2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09"]
