"""Daily observations to estimate from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels.volatility_filter import DAY

LEAST_STDEV = 1e-8  # of a daily return, so that a window of stale prices has a likelihood


@dataclass(frozen=True)
class Sample:
    """Oldest first. Day `t` is the close after `t` returns."""

    log_prices: Floats
    rates: Floats
    """The short rate on each day; zeros for a model that takes none."""

    @cached_property
    def returns(self) -> Floats:
        return np.diff(self.log_prices)

    @cached_property
    def excess_returns(self) -> Floats:
        return self.returns - self.rates[:-1] * DAY

    def between(self, first_day: int, last_day: int) -> "Sample":
        days = slice(first_day, last_day + 1)
        return Sample(self.log_prices[days], self.rates[days])


def robust_stdev(returns: Floats) -> float:
    """From the median absolute deviation, which jumps hardly move."""
    robust = 1.4826 * float(np.median(np.abs(returns - np.median(returns))))
    # It is zero when most prices are stale.
    return robust if robust > LEAST_STDEV else max(float(returns.std()), LEAST_STDEV)
