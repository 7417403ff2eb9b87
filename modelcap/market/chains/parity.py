"""Put-call parity, call - put = discount * (forward - strike), fitted to every expiry at once."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import polars as pl

from modelcap.arrays import Bools, Floats, Ints

_BIWEIGHT_CUTOFF = 4.685  # standard deviations; Tukey's choice
_MAD_TO_STDEV = 1.4826
_REWEIGHTINGS = 5
_USUAL_SCATTER = 0.25  # in half spreads; for a day with too few strikes to measure it


@dataclass(frozen=True)
class Pairs:
    """Strikes with both a call and a put, sorted by slice (a date's expiry) and then strike."""

    slices: int  # how many there are, with or without pairs
    slice: Ints
    put_row: Ints  # in the quotes; the call is the next row
    strike: Floats
    difference: Floats  # call less put, at the mid
    noise: Floats  # of the difference, up to a factor common to the slice
    remoteness: Floats  # the straddle's price over the slice's cheapest: 1 at the money
    has_spread: Bools

    @classmethod
    def of(cls, quotes: pl.DataFrame, slices: int) -> Self:
        """`quotes` are sorted by slice, strike and `is_call`, with no contract twice."""
        index, strike, bid, ask = (quotes[c].to_numpy() for c in ("slice", "strike", "bid", "ask"))
        put = np.flatnonzero((np.diff(index) == 0) & (np.diff(strike) == 0) & ~np.isnan(bid[1:]))
        put = put[~np.isnan(bid[put])]
        call, index = put + 1, index[put].astype(np.int64)
        mid, half_spread = (bid + ask) / 2, (ask - bid) / 2
        straddle = mid[call] + mid[put]
        cheapest = np.full(slices, np.inf)
        np.minimum.at(cheapest, index, straddle)
        remoteness = straddle / cheapest[index]
        noise = np.hypot(half_spread[call], half_spread[put])
        usual = _medians(noise, index, slices)[index]
        # Prices with no spread are last trades or settlements: staler the deeper in the money.
        noise = np.where(usual > 0, np.maximum(noise, usual / 4), 1e-3 * straddle * remoteness)
        difference = mid[call] - mid[put]
        return cls(slices, index, put, strike[put], difference, noise, remoteness, usual > 0)

    def take(self, kept: Bools) -> Self:
        return type(self)(self.slices, *(getattr(self, f.name)[kept] for f in fields(self)[1:]))

    def count(self) -> Ints:
        return np.bincount(self.slice, minlength=self.slices)

    def total(self, values: Floats) -> Floats:
        return np.bincount(self.slice, values, self.slices).astype(np.float64)

    def median(self, values: Floats) -> Floats:
        return _medians(values, self.slice, self.slices)

    def mean(self, values: Floats, weights: Floats) -> Floats:
        return _ratio(self.total(weights * values), self.total(weights))


def rough_discounts(pairs: Pairs) -> Floats:
    """The median slope between strikes half a slice apart; NaN with fewer than two pairs."""
    count = pairs.count()
    ends = np.cumsum(count)[pairs.slice]
    low = np.arange(len(pairs.slice))
    high = low + np.maximum(count // 2, 1)[pairs.slice]
    low, high = low[high < ends], high[high < ends]
    rise = pairs.difference[low] - pairs.difference[high]
    return _medians(rise / (pairs.strike[high] - pairs.strike[low]), pairs.slice[low], pairs.slices)


def fit_discounts(pairs: Pairs, day: Ints) -> tuple[Floats, Floats]:
    """Each slice's discount factor and its standard error. `day` numbers the slices' dates."""
    index, count = pairs.slice, pairs.count()
    discount = rough_discounts(pairs)
    level = pairs.difference + np.nan_to_num(discount)[index] * pairs.strike
    residual = level - pairs.median(level)[index]
    for _ in range(_REWEIGHTINGS):
        weights = biweights(pairs, residual) / pairs.noise**2
        strike = pairs.strike - pairs.mean(pairs.strike, weights)[index]
        difference = pairs.difference - pairs.mean(pairs.difference, weights)[index]
        leverage = np.where(count > 1, pairs.total(weights * strike**2), 0.0)
        discount = -_ratio(pairs.total(weights * strike * difference), leverage)
        residual = difference + np.nan_to_num(discount)[index] * strike
    scatter = np.sqrt(_ratio(pairs.total(weights * residual**2), (count - 2).astype(np.float64)))
    # A few strikes can fall on a line by luck, so none is trusted more than the day's usual slice.
    known = ~np.isnan(scatter)
    usual = _medians(scatter[known], day[known], int(day.max()) + 1)[day]
    assumed = _USUAL_SCATTER * (pairs.total(pairs.has_spread.astype(np.float64)) > 0)
    scatter = np.fmax(scatter, np.where(np.isnan(usual), assumed, usual))
    return discount, _ratio(scatter, np.sqrt(leverage))


def fit_forwards(pairs: Pairs, discount: Floats) -> Floats:
    """Each slice's forward, mostly from near the money, where the discount matters least."""
    implied = pairs.strike + pairs.difference / discount[pairs.slice]
    forward = pairs.median(implied)
    for _ in range(_REWEIGHTINGS):
        weights = biweights(pairs, implied - forward[pairs.slice])
        forward = pairs.mean(implied, weights / (pairs.noise * pairs.remoteness) ** 2)
    return forward


def biweights(pairs: Pairs, residual: Floats) -> Floats:
    """Near 1 for most pairs and 0 for outliers. Of two, neither can be told to be one."""
    size = np.abs(residual) / pairs.noise
    scale = np.maximum(_MAD_TO_STDEV * pairs.median(size), 0.1)[pairs.slice]
    weights = np.maximum(1 - (size / (_BIWEIGHT_CUTOFF * scale)) ** 2, 0.0) ** 2
    return np.where(pairs.count()[pairs.slice] > 2, weights, 1.0)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)


def _medians(values: Floats, group: Ints, groups: int) -> Floats:
    """NaN for a group with no values."""
    found = pl.DataFrame({"group": group, "value": values}).group_by("group").median()
    medians = np.full(groups, np.nan)
    medians[found["group"].to_numpy()] = found["value"].to_numpy()
    return medians
