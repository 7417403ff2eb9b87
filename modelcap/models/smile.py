"""The implied volatilities of a day's quotes, and between them."""

import numpy as np
from scipy.special import ndtr

from modelcap.arrays import Bools, Floats
from modelcap.errors import InputError
from modelcap.kernels import black
from modelcap.market.quotes import Quotes


def intrinsic_values(quotes: Quotes) -> Floats:
    """Against the forward, discounted."""
    gain = np.where(quotes.is_call, 1.0, -1.0) * (quotes.forward - quotes.strike)
    return quotes.discount * np.maximum(gain, 0.0)


def implied_vols(quotes: Quotes, prices: Floats) -> Floats:
    """NaN where no volatility gives the price."""
    time_values = (prices - intrinsic_values(quotes)) / (quotes.discount * quotes.forward)
    stdevs = black.implied_stdevs(np.log(quotes.strike / quotes.forward), time_values)
    exists = (stdevs > 0) & (stdevs < black.MAX_STDEV)
    return np.where(exists, stdevs, np.nan) / np.sqrt(quotes.maturity)


def call_deltas(quotes: Quotes) -> Floats:
    """The forward delta of the call at each quote's strike and mid volatility; may be NaN."""
    stdevs = implied_vols(quotes, quotes.mid) * np.sqrt(quotes.maturity)
    return ndtr(np.log(quotes.forward / quotes.strike) / stdevs + 0.5 * stdevs)


def wide_in_the_money(quotes: Quotes) -> Bools:
    """Stand-ins for a missing out-of-the-money quote, whose spread swamps their time value.

    A few such mids far from the money would otherwise decide a whole fit. An expiry that quotes
    only calls or only puts has no stand-ins.
    """
    intrinsic = intrinsic_values(quotes)
    calls, puts = quotes.maturity[quotes.is_call], quotes.maturity[~quotes.is_call]
    two_sided = np.isin(quotes.maturity, np.intersect1d(calls, puts))
    return two_sided & (intrinsic > 0) & (quotes.ask - quotes.bid > 0.25 * (quotes.mid - intrinsic))


class Smile:
    """Mid volatilities: linear in the log strike, and in total variance between expiries.

    Beyond the quoted strikes and maturities the volatility stays flat.
    """

    def __init__(self, quotes: Quotes) -> None:
        vols = implied_vols(quotes, quotes.mid)
        usable = np.isfinite(vols) & ~wide_in_the_money(quotes)
        quotes, vols = quotes.take(usable), vols[usable]
        if not len(quotes):
            raise InputError("no quote of the chain has an implied volatility")
        self.maturities, first = np.unique(quotes.maturity, return_index=True)
        self._log_strikes = np.split(np.log(quotes.strike / quotes.forward), first[1:])
        self._vols = np.split(vols, first[1:])

    def _around(self, maturity: float) -> list[int]:
        before = int(np.searchsorted(self.maturities, maturity, side="right")) - 1
        after = int(np.searchsorted(self.maturities, maturity))
        return sorted({max(before, 0), min(after, len(self.maturities) - 1)})

    def volatility(self, maturity: float, log_strike: float) -> float:
        around = self._around(maturity)
        vols = np.array(
            [np.interp(log_strike, self._log_strikes[i], self._vols[i]) for i in around]
        )
        years = self.maturities[around]
        inside = np.clip(maturity, years[0], years[-1])
        return float(np.sqrt(np.interp(inside, years, vols**2 * years) / inside))

    def covers(self, maturity: float, log_strike: float) -> bool:
        """Whether the point lies among the quotes, give or take a day."""
        in_time = self.maturities[0] - 0.003 <= maturity <= self.maturities[-1] + 0.003
        return bool(in_time) and any(
            self._log_strikes[i][0] - 1e-9 <= log_strike <= self._log_strikes[i][-1] + 1e-9
            for i in self._around(maturity)
        )
