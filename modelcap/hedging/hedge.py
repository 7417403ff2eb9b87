"""What the simulation asks of a hedged claim."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.contract import Linear
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import SAME_TIME
from modelcap.models.paths import Stretch


@dataclass
class Account:
    """Where hedges enter their holdings and payments over one stretch, all discounted to today."""

    loss: Floats  # [path]
    delta: Floats  # [trade, path]: see `kernels.hedges`
    vega: Floats  # [trade, path]: the value's slope in the variance, where an option hedges it
    riskless: Floats  # [trade]: holdings that replicate exactly, which matter only to costs


class Hedge(ABC):
    """One unit of a claim, sold at `premium` and hedged, both in a pricing model.

    Its loss is what it pays and its value at the end, less the premium and the hedge's gains. The
    simulation deducts the premium and the gains; the hedge enters the rest in an account. Its last
    date is its maturity or the horizon, whichever comes first.
    """

    maturity: float
    premium: float
    own_model: Dynamics | None  # the market in which the hedge is right; None if it has no floor

    def open(self, paths: int) -> Any:
        """What the hedge remembers of each path from one stretch to the next."""
        return None

    @abstractmethod
    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: Any
    ) -> None:
        """Enter the holdings and payments over the stretch's first so many trades."""

    def close(self, stretch: Stretch, row: int, state: Any) -> Floats | float:
        """The value on the last date."""
        return 0.0


Holding = tuple[float, Hedge]  # units sold


class Replication(Hedge):
    """Its gains equal its change in value on every path, so neither is entered, nor its premium."""

    premium = 0.0
    own_model = None

    def __init__(self, claim: Linear) -> None:
        self.maturity, self._dates = claim.maturity, claim.dates
        self._to_come = np.append(np.cumsum(claim.amounts[::-1])[::-1], 0.0)

    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: None
    ) -> None:
        times = stretch.times[stretch.trades[:trades]] + SAME_TIME
        account.riskless[:trades] += units * self._to_come[np.searchsorted(self._dates, times)]
