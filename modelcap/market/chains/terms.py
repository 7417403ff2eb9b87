"""The spot of each date, and the forward and discount factor of each of its expiries."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
import polars as pl

from modelcap.arrays import Floats, Ints
from modelcap.market.chains.parity import Pairs, fit_discounts, fit_forwards
from modelcap.market.files.report import Report

# What is believed of the zero curve before any quote is seen: its level, and how far it wanders
# as a random walk in the root of the maturity.
_PRIOR_RATE, _PRIOR_RATE_STDEV, _PRIOR_WANDER = 0.03, 0.10, 0.01
_ERROR_INFLATION = 2.0  # neighbouring strikes err together, which a regression does not know
_WILD_RATE = 0.5
SOON = 10 / 365  # a forward this near tells the spot that the options were quoted against


@dataclass(frozen=True)
class Terms:
    """One entry for each slice, sorted by date and maturity. NaN where not known."""

    day: Ints  # counts the dates from 0
    maturity: Floats
    spot: Floats
    dividend_yield: Floats
    forward: Floats
    discount: Floats

    @classmethod
    def given(cls, quotes: pl.DataFrame) -> Self:
        """What the file and the options state. Rows of one slice that differ give their median."""
        stated = ("rate", "dividend_yield", "forward", "discount")
        slices = (
            quotes.group_by("slice", maintain_order=True)
            .agg(pl.col("date", "maturity", "spot").first(), pl.col(stated).median())
            .with_columns(day=pl.col("date").rle_id().cast(pl.Int64))
            .with_columns(
                pl.col("discount").fill_null((-pl.col("rate") * pl.col("maturity")).exp())
            )
        )
        return cls(*(slices[name].to_numpy() for name in cls.__annotations__))

    def days(self) -> list[slice]:
        starts = np.flatnonzero(np.diff(self.day, prepend=-1, append=-1))
        return [slice(start, end) for start, end in pairwise(starts)]

    @property
    def rate(self) -> Floats:
        return -np.log(self.discount) / self.maturity


def complete(terms: Terms, pairs: Pairs, report: Report) -> Terms:
    """Fill in what was not given. A slice for which nothing helps stays NaN."""
    terms = _with_parity_discounts(terms, pairs, report)
    terms = _with_carry_discounts(terms, pairs, report)
    implied = fit_forwards(pairs, np.nan_to_num(terms.discount, nan=1.0))
    implied = np.where(implied > 0, implied, np.nan)
    if (np.isnan(terms.forward) & ~np.isnan(implied)).any():
        report.state("Forwards come from put-call parity.")
    terms = replace(terms, forward=_first_known(terms.forward, implied))
    if np.isnan(terms.spot).any():
        terms = replace(terms, spot=_first_known(terms.spot, implied_spots(terms)))
        report.state("The spot is not given; it is implied by the nearest forwards.")
        last = terms.days()[-1]
        near, far = terms.maturity[last][[0, -1]]
        if near > SOON and far < 1.5 * near and np.isnan(terms.dividend_yield[last]).all():
            report.warn(
                "One expiry cannot tell the spot from the dividends, so the spot is net of them; "
                "give spot or dividend_yield."
            )
    return _with_carried_forwards(terms, report)


def implied_spots(terms: Terms) -> Floats:
    """The discounted forward, taken back to a maturity of zero along the dividend yield."""
    spots = np.full(len(terms.day), np.nan)
    prepaid = np.log(terms.forward * terms.discount)
    for day in terms.days():
        known = day.start + np.flatnonzero(~np.isnan(prepaid[day]))
        if not len(known):
            continue
        near, years = known[0], terms.maturity
        payout = terms.dividend_yield[near]
        if np.isnan(payout):
            # A base at least as long as the step back, so that noise is not magnified.
            beyond = known[years[known] >= years[near] + 0.25]
            far = beyond[0] if len(beyond) else known[-1]
            span = years[far] - years[near]
            payout = (prepaid[near] - prepaid[far]) / span if span >= years[near] / 2 else 0.0
        spots[day] = np.exp(prepaid[near] + payout * years[near])
    return spots


def _first_known(*candidates: Floats) -> Floats:
    values = candidates[0]
    for fallback in candidates[1:]:
        values = np.where(np.isnan(values), fallback, values)
    return values


def _with_parity_discounts(terms: Terms, pairs: Pairs, report: Report) -> Terms:
    unknown = np.isnan(terms.discount)
    if not unknown.any():
        return terms
    discount, error = fit_discounts(pairs, terms.day)
    discount = np.where(discount > 0, discount, np.nan)
    rate = np.where(unknown, -np.log(discount) / terms.maturity, terms.rate)
    error = np.where(unknown, _ERROR_INFLATION * error / (discount * terms.maturity), 0.0)
    error = np.where(unknown & (np.abs(rate) > _WILD_RATE), np.fmax(error, np.abs(rate)), error)
    smooth = np.full(len(rate), np.nan)
    for day in terms.days():
        smooth[day] = _smooth_rates(terms.maturity[day], rate[day], error[day])
    if not np.isnan(smooth[unknown]).all():
        report.state("Discount factors come from put-call parity, smoothed across expiries.")
    return replace(terms, discount=_first_known(terms.discount, np.exp(-smooth * terms.maturity)))


def _smooth_rates(maturity: Floats, rate: Floats, error: Floats) -> Floats:
    """The expected zero curve, given noisy rates: a precise one stands, a vague one yields."""
    seen = np.isfinite(rate) & np.isfinite(error)
    if not seen.any():
        return np.full(len(rate), np.nan)
    root = np.sqrt(maturity)
    prior = _PRIOR_RATE_STDEV**2 + _PRIOR_WANDER**2 * np.minimum.outer(root, root[seen])
    surprise, stated = rate[seen] - _PRIOR_RATE, error[seen] ** 2 + 1e-16
    variance = stated
    for _ in range(4):
        curve = prior @ np.linalg.solve(prior[seen] + np.diag(variance), surprise)
        # Heavy tails: a rate that misses the curve by over two errors is believed less.
        variance = np.maximum(stated, (surprise - curve[seen]) ** 2 / 4)
    return _PRIOR_RATE + curve


def _with_carry_discounts(terms: Terms, pairs: Pairs, report: Report) -> Terms:
    """With no slope to read, the spot and a forward or a single pair still give the discount."""
    if not np.isnan(terms.discount).any():
        return terms
    prepaid = terms.spot * np.exp(-np.nan_to_num(terms.dividend_yield) * terms.maturity)
    by_pair = pairs.median((prepaid[pairs.slice] - pairs.difference) / pairs.strike)
    carried = _first_known(prepaid / terms.forward, np.where(by_pair > 0, by_pair, np.nan))
    needed = np.isnan(terms.discount) & ~np.isnan(carried)
    if (needed & np.isnan(terms.dividend_yield)).any():
        report.warn(
            "Too few strikes have both a call and a put to imply a rate, so it is taken from the "
            "spot as if there were no dividends; give rate or dividend_yield."
        )
    rate = -np.log(_first_known(terms.discount, carried)) / terms.maturity
    for day in terms.days():
        known = ~np.isnan(rate[day])
        if known.any():
            rate[day] = np.interp(terms.maturity[day], terms.maturity[day][known], rate[day][known])
    return replace(terms, discount=_first_known(terms.discount, np.exp(-rate * terms.maturity)))


def _with_carried_forwards(terms: Terms, report: Report) -> Terms:
    """For expiries with no pair: the dividend yield given, else that of the others, else none."""
    if not np.isnan(terms.forward).any():
        return terms
    payout = terms.dividend_yield.copy()
    paid = np.log(terms.spot / (terms.forward * terms.discount))
    for day in terms.days():
        years, known = terms.maturity[day], ~np.isnan(paid[day])
        if known.any():
            total = np.interp(years, years[known], paid[day][known])
            # Beyond the last known expiry its yield goes on, unless it is too near to measure one.
            last = years[known][-1]
            total *= np.maximum(years / last, 1.0) if last >= 0.2 else 1.0
            payout[day] = _first_known(payout[day], total / years)
    carried = terms.spot * np.exp(-np.nan_to_num(payout) * terms.maturity) / terms.discount
    needed = np.isnan(terms.forward) & ~np.isnan(carried)
    if needed.any():
        report.state("An expiry with no call and put at one strike has the spot carried forward.")
    if (needed & np.isnan(payout)).any():
        report.warn("No dividend yield is given or implied, so it is 0; give dividend_yield.")
    return replace(terms, forward=_first_known(terms.forward, carried))
