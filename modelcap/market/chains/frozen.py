"""Finds quotes that a vendor stopped updating when the contract last traded."""

import numpy as np
import polars as pl

from modelcap.market.chains.scales import pairs_of, with_slices
from modelcap.market.chains.terms import Terms, complete
from modelcap.market.files.report import Report
from modelcap.specs.chain import Exercise

_OLD_DAYS = 7
_ENOUGH_PAIRS = 20
_OFTEN, _TIMES_AS_OFTEN = 0.1, 3.0
_AMERICAN_CARRY = 0.1  # a generous bound on the yearly premium, as a share of the strike


def drop_frozen(quotes: pl.DataFrame, exercise: Exercise, report: Report) -> pl.DataFrame:
    """Most vendors keep idle contracts' quotes alive, so they go only if parity says otherwise."""
    idle = ((pl.col("date") - pl.col("last_trade")).dt.total_days() > _OLD_DAYS).fill_null(False)
    old = quotes.select(idle).to_series().to_numpy()
    if not old.any():
        return quotes
    pairs = pairs_of(quotes)
    terms, at = complete(Terms.given(quotes), pairs, Report()), pairs.slice
    spread = (quotes["ask"] - quotes["bid"]).to_numpy()
    allowed = (spread[pairs.put_row] + spread[pairs.put_row + 1]) / 2
    if exercise == "american":
        allowed += _AMERICAN_CARRY * terms.maturity[at] * pairs.strike
    parity = terms.discount[at] * (terms.forward[at] - pairs.strike)
    broken = np.abs(pairs.difference - parity) > allowed
    has_old = old[pairs.put_row] | old[pairs.put_row + 1]
    if min(has_old.sum(), (~has_old).sum()) < _ENOUGH_PAIRS:
        return quotes
    among_old, among_fresh = broken[has_old].mean(), broken[~has_old].mean()
    if among_old < max(_OFTEN, _TIMES_AS_OFTEN * among_fresh):
        return quotes
    report.warn(
        f"Contracts with no trade for over {_OLD_DAYS} days were dropped as stale: they break "
        f"put-call parity at {among_old:.0%} of strikes, against {among_fresh:.0%} for the others."
    )
    return with_slices(report.drop(quotes, "stale_price", idle))
