"""European and digital options hedged with their Black-Scholes deltas."""

import math

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.terminal import Digital, Terminal
from modelcap.hedging.hedge import Account, Hedge
from modelcap.hedging.market_vols import market_vols
from modelcap.kernels import hedges
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.grid import SAME_TIME, TimeGrid
from modelcap.models.paths import Stretch


class Formula:
    """An option's Black-Scholes value, as a function of the log level."""

    def __init__(self, option: Terminal, sigma: float = 0.0) -> None:
        self.option, digital = option, isinstance(option, Digital)
        notional = option.discount * (1.0 if digital else option.forward)
        self.terms = np.array(
            [notional, option.log_strike, option.sign, sigma, option.maturity, digital]
        )

    def values(self, time: float, log_level: Floats, vols: Floats | float) -> Floats:
        left = self.option.maturity - time
        stdevs = np.full(len(log_level), math.sqrt(left) if left > SAME_TIME else 0.0) * vols
        return hedges.values(self.terms, log_level, stdevs)

    def market_vols(self, stretch: Stretch, time: float, x: Floats, variance: Floats) -> Floats:
        """The option's implied volatility in the market that the stretch follows."""
        surface = market_vols(stretch.model)
        return surface.at(self.option.maturity - time, self.option.log_strike - x, variance)


class DeltaHedge(Hedge):
    """At one volatility, rebalanced on the trading dates."""

    def __init__(self, option: Terminal, model: BlackScholes) -> None:
        self.maturity, self.premium, self.own_model = option.maturity, option.price(model), model
        self.formula, self._sigma = Formula(option, model.sigma), model.sigma

    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: object
    ) -> None:
        rows = stretch.trades[:trades]
        hedges.add_deltas(
            self.formula.terms, units, stretch.times, rows, stretch.log_level, account.delta
        )

    def close(self, stretch: Stretch, row: int, state: object) -> Floats | float:
        return self.formula.values(stretch.times[row], stretch.log_level[row], self._sigma)


class ContinuousHedge(DeltaHedge):
    """The limit of ever quicker rebalancing in a market without jumps: the paper's eq. 7."""

    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: object
    ) -> None:
        times = stretch.times[: stretch.trades[trades] + 1]
        hedges.accrue_gammas(
            self.formula.terms, units, times, stretch.log_level, stretch.variance, account.loss
        )

    def close(self, stretch: Stretch, row: int, state: object) -> float:
        return self.premium  # eq. 7 is the whole loss


class RemarkedHedge(Hedge):
    """At the market's implied volatility for the option, as it was last seen."""

    def __init__(
        self, option: Terminal, model: BlackScholes, grid: TimeGrid, interval: float
    ) -> None:
        self.maturity, self.premium, self.own_model = option.maturity, option.price(model), model
        self.formula, self._sigma = Formula(option), model.sigma
        times = grid.trade_times
        # On the trade nearest to each multiple of the interval.
        passed = (times + 0.5 * np.gradient(times)) // interval
        self._remarks = np.diff(passed, prepend=np.inf) > 0

    def open(self, paths: int) -> Floats:
        return np.full(paths, self._sigma)

    def _mark(self, stretch: Stretch, trade: int, vols: Floats) -> tuple[float, Floats, Floats]:
        row = stretch.trades[trade]
        time, x = stretch.times[row], stretch.log_level[row]
        if self._remarks[stretch.first_trade + trade] and time < self.maturity - SAME_TIME:
            vols[:] = self.formula.market_vols(stretch, time, x, stretch.variance[row])
        return time, x, vols

    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: Floats
    ) -> None:
        for trade in range(trades):
            time, x, vols = self._mark(stretch, trade, state)
            hedges.add_deltas_at_vols(
                self.formula.terms, units, time, x, vols, account.delta[trade]
            )

    def close(self, stretch: Stretch, row: int, state: Floats) -> Floats:
        trade = int(np.searchsorted(stretch.trades, row))
        return self.formula.values(*self._mark(stretch, trade, state))
