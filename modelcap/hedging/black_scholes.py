"""European and digital options hedged with their Black-Scholes deltas."""

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.claims import prices
from modelcap.claims.contract import Contract
from modelcap.claims.terminal import Digital
from modelcap.hedging.hedge import Hedge
from modelcap.kernels import hedges
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.grid import SAME_TIME
from modelcap.models.paths import Stretch


class DeltaHedge(Hedge):
    """Rebalanced on the trading dates."""

    def __init__(self, contract: Contract, sigma: float) -> None:
        self.contract, self.own_model = contract, BlackScholes([sigma])
        self.premium = float(prices([contract], self.own_model)[0])
        self._digital = isinstance(contract, Digital)
        notional = contract.discount * (1.0 if self._digital else contract.forward)
        self._terms = np.array(
            [notional, contract.log_strike, contract.sign, sigma, contract.maturity]
        )

    def trade(self, stretch: Stretch, trades: Ints, loss: Floats) -> None:
        hedges.trade_deltas(
            self._terms,
            self._digital,
            stretch.times,
            trades,
            stretch.log_level,
            stretch.level,
            loss,
        )

    def close(self, stretch: Stretch, row: int, loss: Floats) -> None:
        time, maturity = stretch.times[row], self.contract.maturity
        time = maturity if time >= maturity - SAME_TIME else time
        loss += hedges.values(self._terms, self._digital, time, stretch.log_level[row])
        loss -= self.premium


class ContinuousHedge(DeltaHedge):
    """The limit of ever quicker rebalancing in a market without jumps: the paper's eq. 7."""

    def trade(self, stretch: Stretch, trades: Ints, loss: Floats) -> None:
        times = stretch.times[: trades[-1] + 1]
        hedges.accrue_gammas(
            self._terms, self._digital, times, stretch.log_level, stretch.variance, loss
        )

    def close(self, stretch: Stretch, row: int, loss: Floats) -> None:
        """Eq. 7 is the whole loss."""
