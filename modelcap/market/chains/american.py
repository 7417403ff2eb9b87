"""Removes the early-exercise premium from American quotes.

The premium is the American less the European value in Black-Scholes, at the volatility that
reprices the strike's out-of-the-money quote. It depends on the forward and the rate, and parity
holds only once it is removed, so the three are solved for together.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from modelcap.arrays import Floats, Ints
from modelcap.market.chains.parity import Pairs, biweights
from modelcap.market.chains.terms import SOON, Terms, complete
from modelcap.market.files.report import Report

_PAIRS_PER_SLICE = 12
_MOST_REMOTE = (
    2.0  # straddles dearer than this many times the cheapest are nearly all exercise value
)
_BUMP = 0.002  # of the rate, and of the forward's growth rate
_STEPS = 8
_SETTLED = 2e-5  # a change in either rate below this ends the search
_RATE_RANGE = (-0.02, 0.25)
_RATE_PRIOR_STDEV = 0.10


def american_terms(given: Terms, quotes: pl.DataFrame, pairs: Pairs, report: Report) -> Terms:
    """`given`, with the forwards and any missing rate at which parity holds net of premiums."""
    start = complete(given, pairs, Report())
    pairs = _near_the_money(pairs, start)
    if not len(pairs.slice):
        return given
    day, years, spot = given.day, given.maturity, _spots(start)
    free_forward = np.isnan(given.forward) & (pairs.count() > 0)
    # One rate a day: premiums blur the slope of each expiry too much to give it its own.
    has_slope = np.bincount(day, pairs.count() > 1) > 0
    free_rate = (np.bincount(day, ~np.isnan(given.discount)) == 0) & has_slope
    rate = np.where(free_rate[day], 0.02, np.nan_to_num(start.rate))
    forward = np.nan_to_num(start.forward, nan=1.0)
    legs = quotes[np.stack([pairs.put_row, pairs.put_row + 1], axis=1).ravel()]

    def misfit(forward: Floats, rate: Floats) -> Floats:
        discount = np.exp(-rate * years)
        put, call = (
            _premiums(legs, replace(start, forward=forward, discount=discount), spot)
            .reshape(-1, 2)
            .T
        )
        parity = discount[pairs.slice] * (forward[pairs.slice] - pairs.strike)
        return pairs.difference - (call - put) - parity

    for _ in range(_STEPS):
        residual = misfit(forward, rate)
        by_growth = (misfit(forward * np.exp(_BUMP * years), rate) - residual) / _BUMP
        by_rate = (
            (misfit(forward, rate + _BUMP) - residual) / _BUMP if free_rate.any() else 0 * residual
        )
        growth, shift = _gauss_newton(
            pairs, day, residual, by_growth * free_forward[pairs.slice], by_rate
        )
        shift = np.where(free_rate[day], np.clip(rate + shift, *_RATE_RANGE) - rate, 0.0)
        forward, rate = forward * np.exp(np.clip(growth * years, -0.1, 0.1)), rate + shift
        if max(np.abs(growth * years).max(), np.abs(shift).max()) < _SETTLED:
            break
    if free_forward.any():
        report.state("Forwards come from put-call parity.")
    if free_rate.any():
        report.warn(
            "American quotes say little about the interest rate; one flat rate a day is fitted "
            f"({rate[free_rate[day]][-1]:.2%} on the last). Give rate if you know it."
        )
    return replace(
        given,
        forward=np.where(free_forward, forward, given.forward),
        discount=np.where(free_rate[day], np.exp(-rate * years), given.discount),
    )


def without_premiums(quotes: pl.DataFrame, terms: Terms, report: Report) -> pl.DataFrame:
    """Lower bid and ask alike, so that the spread stays as quoted."""
    report.state("Early-exercise premiums are removed from the prices.")
    spot = _spots(terms)
    premium = pl.Series(_premiums(quotes, terms, spot))
    gain = pl.Series(spot[quotes["slice"].to_numpy()]) - pl.col("strike")
    exercise_value = pl.when("is_call").then(gain).otherwise(-gain)
    # Any low volatility explains a quote at its exercise value; only a twin can tell which.
    at_exercise = (pl.len().over("slice", "strike") == 1) & (pl.col("bid") <= exercise_value)
    quotes = quotes.with_columns(
        (pl.col("bid", "ask") - premium).clip(lower_bound=0.0),
        exercised=at_exercise & (premium > (pl.col("ask") - pl.col("bid")) / 2),
    )
    return report.drop(quotes, "no_time_value", pl.col("exercised"))


def _near_the_money(pairs: Pairs, terms: Terms) -> Pairs:
    known = ~np.isnan(terms.forward * terms.discount)[pairs.slice]
    count = pairs.count()[pairs.slice]
    pairs = pairs.take(known & ((pairs.remoteness <= _MOST_REMOTE) | (count <= 3)))
    count = pairs.count()
    position = np.arange(len(pairs.slice)) - (np.cumsum(count) - count)[pairs.slice]
    return pairs.take(position % (1 + count // _PAIRS_PER_SLICE)[pairs.slice] == 0)


def _spots(terms: Terms) -> Floats:
    """The spot as the options see it: one from another minute would pass for a dividend."""
    spots = terms.spot.copy()
    for day in terms.days():
        prepaid = terms.forward[day.start] * terms.discount[day.start]
        if terms.maturity[day.start] <= SOON and not np.isnan(prepaid):
            spots[day] = prepaid
    return spots


def _premiums(quotes: pl.DataFrame, terms: Terms, spot: Floats) -> Floats:
    from modelcap.kernels.early_exercise import premiums

    index = quotes["slice"].to_numpy()
    interest = -np.log(terms.discount)
    payout = np.maximum(interest - np.log(terms.forward / spot), np.minimum(interest, 0.0))
    forward, discount = terms.forward[index], terms.discount[index]
    strike, bid, ask = (quotes[name].to_numpy() for name in ("strike", "bid", "ask"))
    twin_follows = np.r_[(np.diff(index) == 0) & (np.diff(strike) == 0), False]
    unit = forward * discount
    return unit * premiums(
        strike / forward,
        quotes["is_call"].to_numpy(writable=True),
        (bid + ask) / 2 / unit,
        twin_follows,
        interest[index],
        payout[index],
    )


def _gauss_newton(
    pairs: Pairs, day: Ints, residual: Floats, by_growth: Floats, by_rate: Floats
) -> tuple[Floats, Floats]:
    """The least-squares step in each slice's growth rate and each day's interest rate."""
    weights = biweights(pairs, residual - pairs.median(residual)[pairs.slice]) / pairs.noise**2

    def on_growth(values: Floats) -> Floats:
        curvature = pairs.total(weights * by_growth**2)
        return pairs.total(weights * by_growth * values) / np.where(
            curvature > 0, curvature, np.inf
        )

    # What each slice's own forward can absorb says nothing about the rate.
    left, slope = (x - on_growth(x)[pairs.slice] * by_growth for x in (residual, by_rate))
    curvature = np.bincount(day, pairs.total(weights * slope**2)) + _RATE_PRIOR_STDEV**-2
    shift = np.clip(
        -np.bincount(day, pairs.total(weights * slope * left)) / curvature, -0.02, 0.02
    )[day]
    return -on_growth(residual + by_rate * shift[pairs.slice]), shift
