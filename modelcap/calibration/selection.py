"""Which quotes a fit uses."""

import numpy as np

from modelcap.arrays import Bools
from modelcap.errors import InputError
from modelcap.market.quotes import Quotes
from modelcap.models.smile import call_deltas, wide_in_the_money
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.market import QuoteFilter


def failed_tests(quotes: Quotes, wanted: QuoteFilter) -> dict[str, Bools]:
    if wanted.min_volume > 0 and np.isnan(quotes.volume).all():
        raise InputError("filter.min_volume: the chain has no volumes")
    days = np.round(quotes.maturity * DAYS_PER_YEAR, 6)
    delta = call_deltas(quotes)
    return {
        "min_days": days < wanted.min_days,
        "max_days": days > (np.inf if wanted.max_days is None else wanted.max_days),
        "no_implied_vol": np.isnan(delta),
        "wide_in_the_money": wide_in_the_money(quotes),
        "min_delta": np.minimum(delta, 1 - delta) < wanted.min_delta,
        "min_volume": np.nan_to_num(quotes.volume) < wanted.min_volume,
    }


def sift(fails: dict[str, Bools]) -> tuple[Bools, dict[str, int]]:
    """What passes every test, and a count of the rest by the first test that each failed."""
    kept, left_out = np.array(True), {}
    for reason, failed in fails.items():
        if count := int((kept & failed).sum()):
            left_out[reason] = count
        kept = kept & ~failed
    return kept, left_out


def none_left(left_out: dict[str, int]) -> InputError:
    counts = ", ".join(f"{count} by {reason}" for reason, count in left_out.items())
    return InputError(f"filter: no quote is left ({counts})")


def select_quotes(quotes: Quotes, wanted: QuoteFilter) -> tuple[Quotes, dict[str, int]]:
    kept, left_out = sift(failed_tests(quotes, wanted))
    if not kept.any():
        raise none_left(left_out)
    return quotes.take(kept), left_out
