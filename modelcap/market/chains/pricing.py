"""Gives each quote its spot, forward and discount factor, and a European price."""

from dataclasses import replace

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.market.chains import american
from modelcap.market.chains.parity import Pairs, fit_discounts, fit_forwards
from modelcap.market.chains.scales import pairs_of
from modelcap.market.chains.terms import Terms, complete, implied_spots
from modelcap.market.files.report import Report
from modelcap.specs.chain import Exercise

_SPOT_DOUBT, _SPOT_REFUSAL = 0.01, np.log(1.9)  # gaps to the spot that parity implies
_RATE_DOUBT, _FORWARD_DOUBT = 0.02, 0.005


def with_european_prices(quotes: pl.DataFrame, exercise: Exercise, report: Report) -> pl.DataFrame:
    given, pairs = Terms.given(quotes), pairs_of(quotes)
    volatilities = quotes["implied_vol"].is_not_null()
    if volatilities.any() and not volatilities.all():
        raise InputError("some quotes are prices and some are volatilities; choose one with sheet")
    early = exercise == "american" and not volatilities.any()
    if volatilities.any() and np.isnan(given.discount).all():
        report.warn("Volatilities imply no interest rate, so it is 0; give rate.")
        given = replace(given, discount=np.ones(len(given.day)))
    elif early:
        given = american.american_terms(given, quotes, pairs, report)
    else:
        _check_discounts(given, pairs, report)
    terms = complete(given, pairs, report)
    _check_terms(terms, quotes, report)
    if not early:
        _check_forwards(given.forward, terms, pairs, report)
    index = quotes["slice"].to_numpy()
    quotes = quotes.with_columns(
        pl.Series(name, getattr(terms, name)[index], nan_to_null=True)
        for name in ("spot", "forward", "discount")
    )
    quotes = report.drop(quotes, "no_forward", (pl.col("forward") * pl.col("discount")).is_null())
    if volatilities.any():
        quotes = _priced_by_black(quotes, report)
    quotes = quotes.with_columns(quoted_bid="bid", quoted_ask="ask")
    return american.without_premiums(quotes, terms, report) if early else quotes


def _check_discounts(given: Terms, pairs: Pairs, report: Report) -> None:
    """A rate in the wrong unit shows against the slope of parity."""
    if np.isnan(given.discount).all() or not len(pairs.slice):
        return
    discount, error = fit_discounts(pairs, given.day)
    gap = np.log(given.discount / np.where(discount > 0, discount, np.nan)) / given.maturity
    clear = (error < _RATE_DOUBT / 5 * given.maturity) & ~np.isnan(gap)
    if clear.any() and abs(typical := np.median(gap[clear])) > _RATE_DOUBT:
        side = "higher" if typical > 0 else "lower"
        report.warn(f"Put-call parity implies rates {abs(typical):.1%} {side} than those given.")


def _check_forwards(given: Floats, terms: Terms, pairs: Pairs, report: Report) -> None:
    """A forward column may be that of another maturity, such as the front future's."""
    if np.isnan(given).all():
        return
    gaps = np.abs(fit_forwards(pairs, np.nan_to_num(terms.discount, nan=1.0)) / given - 1)
    if off := int((gaps > _FORWARD_DOUBT).sum()):
        report.warn(
            f"The file's forward is up to {np.nanmax(gaps):.1%} from that of put-call parity, at "
            f"{off} of {len(given)} expiries; columns=forward: ignores it."
        )


def _check_terms(terms: Terms, quotes: pl.DataFrame, report: Report) -> None:
    if np.isnan(terms.forward * terms.discount).all():
        needs = {"spot": terms.spot, "rate": terms.discount}
        lacking = [name for name, values in needs.items() if np.isnan(values).all()] or list(needs)
        raise InputError(
            "too few strikes have both a call and a put to imply the forward; give "
            f"{' and '.join(lacking)}, or forward and discount columns"
        )
    implied = implied_spots(terms)
    first = np.array([day.start for day in terms.days()])
    # Unknown dividends up to the first expiry may explain a gap of a few per cent a year.
    gaps = np.abs(np.log(implied / terms.spot))[first] - 0.05 * terms.maturity[first]
    worst = first[np.argmax(np.nan_to_num(gaps))]
    date = quotes.filter(pl.col("slice") == worst)["date"][0]
    finding = (
        f"on {date} the spot is {terms.spot[worst]:g}, but the forwards imply {implied[worst]:g}"
    )
    if (gaps > _SPOT_REFUSAL).any():
        raise InputError(f"{finding}; correct spot, or ignore its column with columns=spot:")
    if (gaps > _SPOT_DOUBT).any():
        report.warn(f"Check the spot: {finding}.")


def _priced_by_black(quotes: pl.DataFrame, report: Report) -> pl.DataFrame:
    """A strike's only volatility prices whichever option is out of the money."""
    from modelcap.kernels.black import time_values

    report.state("Prices come from the volatilities by Black's formula, with no spread.")
    forward, strike = pl.col("forward"), pl.col("strike")
    alone = pl.len().over("slice", "strike") == 1
    quotes = quotes.with_columns(
        is_call=pl.when(alone).then(strike >= forward).otherwise("is_call")
    )
    log_strike, stdev = quotes.select(
        (strike / forward).log(), pl.col("implied_vol") * pl.col("maturity").sqrt()
    )
    time_value = pl.Series(
        time_values(log_strike.to_numpy(writable=True), stdev.to_numpy(writable=True))
    )
    payoff = pl.when("is_call").then(forward - strike).otherwise(strike - forward)
    price = pl.col("discount") * (forward * time_value + payoff.clip(lower_bound=0.0))
    quotes = quotes.with_columns(bid=price, ask=price, time_value=time_value)
    return report.drop(quotes, "no_time_value", pl.col("time_value") < 1e-10)
