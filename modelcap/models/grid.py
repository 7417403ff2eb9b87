"""The dates of a simulation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from modelcap.arrays import Floats, Ints

TRADING_DAYS_PER_YEAR = 252
WEEKDAYS_PER_YEAR = 365 * 5 / 7  # for what moves once a day: 42 days have 30 steps
SAME_TIME = 1e-9  # years; closer dates are one date


@dataclass(frozen=True)
class TimeGrid:
    """Paths are stepped from one of `times` to the next; the hedge trades at `times[trades]`."""

    times: Floats
    trades: Ints

    @classmethod
    def up_to(cls, horizon: float, steps: int | None, dates: Iterable[float] = ()) -> Self:
        """About `steps` trades (daily if None), evenly spaced between the dates to be met."""
        wanted = steps or horizon * TRADING_DAYS_PER_YEAR
        times = [np.zeros(1)]
        for date in sorted({*(date for date in dates if date < horizon), horizon}):
            start = times[-1][-1]
            if date - start > SAME_TIME:
                count = max(1, round(wanted * (date - start) / horizon))
                times.append(np.linspace(start, date, count + 1)[1:])
        joined = np.concatenate(times)
        return cls(joined, np.arange(len(joined)))

    def watching(self, dates: Iterable[float]) -> Self:
        """The same trades, with steps that also end on these dates."""
        extra = np.unique([date for date in dates if 0 < date < self.times[-1]])
        extra = extra[np.diff(extra, prepend=0.0) > SAME_TIME]
        extra = extra[
            self.times[np.searchsorted(self.times, extra - SAME_TIME)] > extra + SAME_TIME
        ]
        times = np.union1d(self.times, extra)
        return type(self)(times, np.searchsorted(times, self.trade_times))

    @property
    def trade_times(self) -> Floats:
        return self.times[self.trades]

    def trade_at(self, time: float) -> int:
        """The number of the trade on that date, or of the last trade for a later date."""
        return min(int(np.searchsorted(self.trade_times, time - SAME_TIME)), len(self.trades) - 1)

    def refined(self, longest_step: float | Floats) -> Self:
        """The same trades, with steps added between them so that none is too long."""
        parts = np.maximum(np.ceil(np.diff(self.times) / longest_step - 1e-9), 1).astype(np.int64)
        rows = np.append(0, np.cumsum(parts))
        return type(self)(np.interp(np.arange(rows[-1] + 1), rows, self.times), rows[self.trades])
