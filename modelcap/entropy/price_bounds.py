"""The range of a price over all distributions within a budget of relative entropy.

Glasserman and Xu (2014): the greatest expectation is the least, over t > 0, of
t ln E[exp(payoff / t)] + t budget. The least is its mirror image.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from modelcap.arrays import Floats
from modelcap.entropy.density import Density, UnsolvedError
from modelcap.entropy.grid import make_grid
from modelcap.models.transform_model import TransformModel


@dataclass(frozen=True)
class Distribution:
    """Masses at values of the spot over its forward, none of them across a strike."""

    level: Floats
    log_masses: Floats

    @classmethod
    def of(cls, model: TransformModel, maturity: float, strike: float) -> "Distribution":
        stdev = model.stdev(maturity)
        kink = np.clip([np.log(strike)], -300 * stdev, 300 * stdev)
        density = Density(model, maturity, deep=True)
        # The worst case moves a little mass well beyond the strike, however unlikely that is.
        floor = 5 * density.log_tail_bounds(kink)[0] - 150
        for fineness in range(2, 6):
            grid = make_grid(kink, stdev, fineness)
            live = np.flatnonzero(density.log_tail_bounds(grid.x) > floor)
            found = density.at(grid.x[live])
            known = found.lost == 0
            log_masses = (found.values + grid.log_weights[live])[known]
            if abs(total := logsumexp(log_masses)) < 1e-8:
                return cls(np.exp(grid.x[live][known]), log_masses - total)
        raise UnsolvedError("the model's density is too sharp to compute")

    def price_range(self, payoff: Floats, budget: float) -> tuple[float, float, float]:
        """The least expectation, the model's own, and the greatest."""
        own = float(np.exp(self.log_masses) @ payoff)
        if budget == 0:
            return own, own, own
        least, greatest = -self._greatest(-payoff, budget), self._greatest(payoff, budget)
        return min(least, own), own, max(greatest, own)

    def _greatest(self, payoff: Floats, budget: float) -> float:
        def bound(log_t: float) -> float:
            t = np.exp(log_t)
            return float(t * (logsumexp(self.log_masses + payoff / t) + budget))

        found = minimize_scalar(bound, bounds=(-30, 14), method="bounded", options={"xatol": 1e-8})
        return min(float(found.fun), float(payoff.max()))
