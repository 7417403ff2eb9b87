"""Which quotes a fit uses."""

import numpy as np

from modelcap.errors import InputError
from modelcap.market.quotes import Quotes
from modelcap.models.smile import call_deltas, wide_in_the_money
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.market import QuoteFilter


def select_quotes(quotes: Quotes, wanted: QuoteFilter) -> tuple[Quotes, dict[str, int]]:
    """The quotes that pass, and a count of the others by the first test that each failed."""
    if wanted.min_volume > 0 and np.isnan(quotes.volume).all():
        raise InputError("filter.min_volume: the chain has no volumes")
    days = np.round(quotes.maturity * DAYS_PER_YEAR, 6)
    delta = call_deltas(quotes)
    fails = {
        "min_days": days < wanted.min_days,
        "max_days": days > (np.inf if wanted.max_days is None else wanted.max_days),
        "no_implied_vol": np.isnan(delta),
        "wide_in_the_money": wide_in_the_money(quotes),
        "min_delta": np.minimum(delta, 1 - delta) < wanted.min_delta,
        "min_volume": np.nan_to_num(quotes.volume) < wanted.min_volume,
    }
    kept, left_out = np.ones(len(quotes), bool), {}
    for reason, failed in fails.items():
        if count := int((kept & failed).sum()):
            left_out[reason] = count
        kept &= ~failed
    if not kept.any():
        counts = ", ".join(f"{count} by {reason}" for reason, count in left_out.items())
        raise InputError(f"filter: no quote is left ({counts})")
    return quotes.take(kept), left_out
