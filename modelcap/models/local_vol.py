"""Dupire (1994): d level = sigma(t, level) level dW.

Any positive sigma gives prices free of arbitrage, so the surface is described by sigma itself.
"""

from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats, Keys
from modelcap.kernels.steps import local_vol_steps
from modelcap.models.dynamics import Dynamics, Stepper, Steps
from modelcap.models.grid import TRADING_DAYS_PER_YEAR, TimeGrid

MONEYNESS = np.linspace(-4.2, 2.8, 15)  # the nodes, in standard deviations of the log level
_STEP_SHARE = 1 / 64


def hat_weights(points: Floats, nodes: Floats) -> Floats:
    """Each node's weight in linear interpolation, flat beyond the ends, along a new last axis."""
    return np.stack([np.interp(points, nodes, unit) for unit in np.eye(len(nodes))], axis=-1)


@dataclass(frozen=True, eq=False)
class LocalVol(Dynamics):
    """ln sigma is linear between nodes in the root of time and in moneyness, and flat beyond."""

    pillars: Floats  # times
    log_vols: Floats  # [pillar, moneyness]
    typical_vol: float  # the unit of moneyness

    holds_variance_within_steps = True
    changes_with_time = True

    def widths(self, times: Floats) -> Floats:
        """The log level that is one unit of moneyness."""
        return self.typical_vol * np.sqrt(np.maximum(times, 0.5 * self.pillars[0]))

    def pillar_weights(self, times: Floats) -> Floats:
        return hat_weights(np.sqrt(times), np.sqrt(self.pillars))

    def local_variance(self, times: Floats, log_level: Floats) -> Floats:
        smiles = self.pillar_weights(times) @ self.log_vols
        moneyness = log_level / self.widths(times)[:, None]
        rows = zip(moneyness, smiles, strict=True)
        return np.exp(2 * np.array([np.interp(z, MONEYNESS, smile) for z, smile in rows]))

    @property
    def initial_variance(self) -> float:
        return float(self.local_variance(np.zeros(1), np.zeros((1, 1)))[0, 0])

    def stdev(self, maturity: float) -> float:
        return self.typical_vol * maturity**0.5

    def reach(self, maturity: float) -> float:
        return 5.0 * max(float(np.exp(self.log_vols.max())), self.typical_vol) * maturity**0.5

    @property
    def longest_step(self) -> float:
        return 1.05 / TRADING_DAYS_PER_YEAR

    def refine(self, grid: TimeGrid) -> TimeGrid:
        """The smile is narrow at first, so an Euler step must be short beside the time gone by."""
        grid = super().refine(grid)
        gone = np.maximum(grid.times[:-1], self.longest_step)
        return grid.refined(_STEP_SHARE * gone)

    def stepper(self, keys: Keys) -> Stepper:
        def step(steps: Steps) -> None:
            middles = steps.times[:-1] + 0.5 * steps.lengths
            widths = self.widths(middles)
            local_vol_steps(
                self.pillar_weights(middles) @ self.log_vols,
                MONEYNESS[0] * widths,
                (MONEYNESS[1] - MONEYNESS[0]) * widths,
                steps.lengths,
                steps.normals,
                steps.drift,
                steps.start,
                steps.log_return,
                steps.variance,
            )

        return step
