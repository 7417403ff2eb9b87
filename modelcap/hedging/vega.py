"""One traded option that takes up the risk of Heston's variance, which completes that market."""

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.terminal import European
from modelcap.hedging.black_scholes import Formula
from modelcap.hedging.hedge import Account
from modelcap.hedging.tabulated import TableHedge, VarianceRisk
from modelcap.models.grid import TimeGrid
from modelcap.models.model import Model
from modelcap.models.paths import Stretch

# Far from its strike the option has no vega, and hedging with it would take unbounded amounts. So
# the hedge fades to the minimum-variance one as that vega falls below this share of today's.
_FADE = 0.01


class VegaHedge:
    """The option trades at the market's price; its hedge ratios are the pricing model's."""

    def __init__(self, option: European, model: Model, grid: TimeGrid, fineness: int) -> None:
        assert model.variance_process is not None
        self._formula, self._tilt = (
            Formula(option),
            model.variance_process.rho * model.variance_process.xi,
        )
        self._ratios = TableHedge(option, model, grid, fineness, VarianceRisk.WITH_AN_OPTION)
        bumped = option.price(model.with_variance(model.initial_variance + 1e-4))
        self._least_vega = _FADE * abs(bumped - self._ratios.premium) / 1e-4 + 1e-100

    def gains(self, stretch: Stretch) -> Floats:
        """[trade, path]: what hedging one unit of vega gains up to the next trade."""
        trades, paths = len(stretch.trades) - 1, len(stretch.keys)
        delta, vega = np.zeros((2, trades, paths))
        own = Account(np.zeros(paths), delta, vega, np.zeros(trades))
        self._ratios.advance(stretch, trades, 1.0, own, self._ratios.open(paths))
        prices = np.empty((trades + 1, paths))
        for trade, row in enumerate(stretch.trades):
            time, x = stretch.times[row], stretch.log_level[row]
            vols = self._formula.market_vols(stretch, time, x, stretch.variance[row])
            prices[trade] = self._formula.values(time, x, vols)
        levels = stretch.level[stretch.trades]
        moves = np.diff(levels, axis=0)
        options = own.vega / (own.vega**2 + self._least_vega**2)
        uncovered = 1.0 - options * own.vega
        with_the_option = options * (np.diff(prices, axis=0) - own.delta * moves)
        return with_the_option + uncovered * self._tilt * moves / levels[:-1]
