"""A day's quotes, an expiry at a time."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from modelcap.calibration.fitting import Fit, fit_family
from modelcap.calibration.objectives import Target
from modelcap.calibration.selection import failed_tests, sift
from modelcap.errors import InputError
from modelcap.market import Chain
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import Quotes
from modelcap.models.transform_model import TransformModel
from modelcap.specs.base import DAYS_PER_YEAR
from modelcap.specs.entropy import EntropyFilter
from modelcap.specs.market import QuoteFilter

FEWEST_QUOTES = 3
_ANY_TRADE = 1e-12

Listing = tuple[dt.date, bool]  # an expiry, and whether it settles in the morning


@dataclass(frozen=True)
class Slice:
    maturity: float
    quotes: Quotes  # those that pass the filter, which may be none


@dataclass(frozen=True)
class Day:
    date: dt.date
    curve: ForwardCurve
    quotes: Quotes
    slices: dict[Listing, Slice]
    left_out: Counter[str]
    _fits: dict[str, Fit] = field(default_factory=dict)

    def first_guess(self, family: type[TransformModel]) -> TransformModel:
        """Where a new expiry starts: all of a day's expiries identify what one cannot."""
        target = Target(self.quotes)
        try:
            return family(fit_family(family, target, self._fits).model.values)
        except InputError:
            simpler = self.first_guess(family.builds_on) if family.builds_on else None
            return family(family.starts(target.at_the_money_vol, simpler)[-1])


def read_day(chain: Chain, date: dt.date, wanted: EntropyFilter) -> Day:
    day = chain.day(date)
    least_volume = wanted.min_volume
    if least_volume is None:
        least_volume = _ANY_TRADE if np.any(day.quotes.volume > 0) else 0.0
    settled = QuoteFilter(**wanted.model_dump() | {"min_volume": least_volume})
    tested = day.quotes
    if least_volume > 0 and chain.table["volume"].fill_nan(None).is_not_null().any():
        # One day without volumes is a day without trades, and not a chain without volumes.
        tested = replace(tested, volume=np.nan_to_num(tested.volume))
    kept, left_out = sift(failed_tests(tested, settled))
    quotes = day.quotes.take(kept)
    listed = chain.rows(date).filter("used").select("expiry", "am", "maturity")
    most_days = np.inf if wanted.max_days is None else wanted.max_days
    slices = {
        (expiry, bool(am)): Slice(maturity, quotes.take(quotes.maturity == maturity))
        for expiry, am, maturity in listed.unique("maturity", maintain_order=True).iter_rows()
        if wanted.min_days <= round(maturity * DAYS_PER_YEAR, 6) <= most_days
    }
    return Day(date, day.curve, quotes, slices, Counter(left_out))
