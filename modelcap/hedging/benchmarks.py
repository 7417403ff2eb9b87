"""The default benchmarks: a few liquid quotes around the positions' maturities."""

from collections.abc import Sequence

import numpy as np

from modelcap.arrays import Floats
from modelcap.market.quotes import Quotes
from modelcap.models.smile import call_deltas, wide_in_the_money
from modelcap.specs.claims import European

_CALL_DELTAS = (0.9, 0.75, 0.5, 0.25, 0.1)
_NEAR = 0.04  # in delta: the most liquid quote this close to the nearest is taken
_MOST_EXPIRIES = 3


def default_benchmarks(quotes: Quotes, maturities: Sequence[float]) -> list[European]:
    deltas = call_deltas(quotes)
    usable = (deltas > 0.02) & (deltas < 0.98) & (quotes.ask - quotes.bid < 0.5 * quotes.mid)
    usable &= ~wide_in_the_money(quotes)
    quotes, deltas = quotes.take(usable), deltas[usable]
    chosen: set[int] = set()
    for expiry in _expiries(quotes, maturities):
        rows = np.flatnonzero(quotes.maturity == expiry)
        for wanted in _CALL_DELTAS:
            distance = np.abs(deltas[rows] - wanted)
            near = distance <= min(distance.min() + _NEAR, 0.1)
            if near.any():
                # Most traded first; without volumes, the nearest.
                order = np.lexsort((distance[near], -np.nan_to_num(quotes.volume[rows[near]])))
                chosen.add(int(rows[near][order[0]]))
    return [
        European(
            right="call" if quotes.is_call[row] else "put",
            strike=quotes.strike[row],
            maturity=quotes.maturity[row],
        )
        for row in sorted(chosen)
    ]


def _expiries(quotes: Quotes, maturities: Sequence[float]) -> Floats:
    """The listed expiry nearest each maturity; of many, a few that span them."""
    listed, counts = np.unique(quotes.maturity, return_counts=True)
    if not len(listed) or not maturities:
        return np.empty(0)
    listed = listed[counts >= min(len(_CALL_DELTAS), counts.max())]
    nearest = np.sort([listed[np.abs(listed - maturity).argmin()] for maturity in maturities])
    if len(np.unique(nearest)) > _MOST_EXPIRIES:
        nearest = np.quantile(nearest, np.linspace(0.2, 0.9, _MOST_EXPIRIES), method="nearest")
    return np.unique(nearest)
