"""The losses of hedged holdings on one block of paths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelcap.arrays import Floats, Keys
from modelcap.hedging.hedge import Account, Hedge, Holding
from modelcap.hedging.vega import VegaHedge
from modelcap.kernels.hedges import add_turnover, take_gains
from modelcap.market.forwards import ForwardCurve
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import TimeGrid
from modelcap.models.paths import Stretch, simulate

Portfolio = Sequence[Holding]


class Turnover:
    """The value of the underlying that is traded, from the first purchase to the last sale.

    It is counted for each portfolio alone, or for each row of `netting` [row, portfolio].
    """

    def __init__(self, portfolios: int, paths: int, netting: Floats | None = None) -> None:
        self._netting, rows = netting, portfolios if netting is None else len(netting)
        self.traded, self._held = np.zeros((rows, paths)), np.zeros((rows, paths))
        self._waiting: list[Floats] = []

    def enter(self, portfolio: int, stretch: Stretch, account: Account) -> None:
        holdings = account.delta + account.riskless[:, None]
        if self._netting is None:
            self._trade(portfolio, stretch, holdings)
            return
        self._waiting.append(holdings)
        if len(self._waiting) == self._netting.shape[1]:
            for row, netted in enumerate(np.tensordot(self._netting, self._waiting, 1)):
                self._trade(row, stretch, netted)
            self._waiting.clear()

    def _trade(self, row: int, stretch: Stretch, holdings: Floats) -> None:
        add_turnover(
            stretch.trades[:-1], stretch.level, holdings, self._held[row], self.traded[row]
        )

    def sell_out(self, level: Floats) -> None:
        self.traded += np.abs(self._held) * level


@dataclass(frozen=True)
class Simulator:
    grid: TimeGrid
    curve: ForwardCurve
    drift: float | None = None
    vega_hedge: VegaHedge | None = None

    def losses(
        self,
        portfolios: Sequence[Portfolio],
        market: Dynamics,
        keys: Keys,
        turnover: Turnover | None = None,
    ) -> Floats:
        """[portfolio, path]. A claim that matures before the horizon keeps its final loss."""
        paths = len(keys)
        premiums = [sum(units * hedge.premium for units, hedge in one) for one in portfolios]
        losses = np.repeat(-np.array(premiums, dtype=np.float64)[:, None], paths, axis=1)
        opened = [
            [(units, h, self.grid.trade_at(h.maturity), h.open(paths)) for units, h in one]
            for one in portfolios
        ]
        last_trade = max((end for one in opened for _, _, end, _ in one), default=0)
        delta = vega = np.empty((0, paths))
        for stretch in simulate(market, self.grid, self.curve, keys, self.drift):
            trades = len(stretch.trades) - 1
            if len(delta) != trades:
                delta, vega = np.zeros((trades, paths)), np.zeros((trades, paths))
            vega_gains = self.vega_hedge.gains(stretch) if self.vega_hedge else None
            for row, holdings in enumerate(opened):
                account = Account(losses[row], delta, vega, np.zeros(trades))
                if not (_enter(holdings, stretch, account) or turnover):
                    continue
                if turnover:
                    turnover.enter(row, stretch, account)
                take_gains(stretch.trades, stretch.level, delta, account.loss)
                if vega_gains is not None:
                    account.loss -= np.einsum("tp,tp->p", vega, vega_gains)
                    vega.fill(0.0)
            if last_trade <= stretch.first_trade + trades:
                break
        if turnover:
            turnover.sell_out(stretch.level[stretch.trades[-1]])
        return losses

    def own_model_losses(self, portfolios: Sequence[Portfolio], keys: Keys) -> Floats:
        """Each hedge in the market that it assumes, all on the same random numbers."""
        groups: dict[Dynamics, dict[int, list[Holding]]] = {}
        for row, portfolio in enumerate(portfolios):
            for holding in portfolio:
                if (model := holding[1].own_model) is not None:
                    groups.setdefault(model, {}).setdefault(row, []).append(holding)
        losses = np.zeros((len(portfolios), len(keys)))
        for model, rows in groups.items():
            losses[list(rows)] += self.losses(list(rows.values()), model, keys)
        return losses


def _enter(
    holdings: list[tuple[float, Hedge, int, Any]], stretch: Stretch, account: Account
) -> bool:
    """False if everything has matured."""
    trades, any_alive = len(stretch.trades) - 1, False
    for units, hedge, last_trade, state in holdings:
        left = last_trade - stretch.first_trade
        if left > 0:
            any_alive = True
            hedge.advance(stretch, min(left, trades), units, account, state)
            if left <= trades:
                account.loss += units * hedge.close(stretch, int(stretch.trades[left]), state)
    return any_alive
