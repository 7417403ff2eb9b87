"""Duan's (1995) NGARCH under the pricing measure, with one step per weekday:

    ln level' = ln level + sqrt(h) e - h / 2,    h' = omega + h (beta + alpha (e - gamma)^2).

Within a day the level is a Brownian motion at that day's variance, so any date has a price.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Floats, Keys
from modelcap.kernels import garch
from modelcap.kernels.random import path_keys
from modelcap.models.dynamics import Stepper, Steps, VarianceProcess
from modelcap.models.grid import WEEKDAYS_PER_YEAR, TimeGrid
from modelcap.models.model import Model, Parameter
from modelcap.models.simulated_model import SimulatedModel
from modelcap.specs import models as specs


class Ngarch(SimulatedModel):
    spec_type = specs.Ngarch
    parameters = (
        Parameter("omega", 1e-9, 2e-3, 1e-6),
        Parameter("alpha", 1e-4, 0.6, 0.02),
        Parameter("beta", 0.0, 0.999, 0.1),
        Parameter("gamma", -3.0, 12.0, 0.5),
        Parameter("h1", 1e-7, 0.015, 3e-5),
    )
    has_one_shock = True
    holds_variance_within_steps = True

    @classmethod
    def starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        daily = volatility**2 / WEEKDAYS_PER_YEAR
        return [[0.03 * daily, 0.05, 0.72, 2.0, daily]]

    def _with_daily_variance(self, h1: float) -> Self:
        return type(self)([*self.values[:4], h1]).sampled(self.paths, self.seed)

    @property
    def persistence(self) -> float:
        _, alpha, beta, gamma, _ = self.values
        return float(alpha * (1 + gamma**2) + beta)

    @property
    def warnings(self) -> list[str]:
        if self.persistence < 1:
            return []
        return [f"ngarch: the persistence is {self.persistence:.4f}, so the variance never settles"]

    def with_variance(self, variance: float) -> Self:
        return self._with_daily_variance(variance / WEEKDAYS_PER_YEAR)

    def after_return(self, log_return: float, days: int = 1) -> Self:
        """Over several days only the sum is known, so each day takes its expected share."""
        omega, alpha, beta, gamma, h = self.values
        for _ in range(days):
            shock = (log_return / days + 0.5 * h) / max(np.sqrt(h), 1e-12)
            surprise = (shock - gamma) ** 2 + 1 - 1 / days
            h = min(omega + h * (beta + alpha * surprise), garch.MAX_DAILY_VARIANCE)
        return self._with_daily_variance(h)

    def stdev(self, maturity: float) -> float:
        return (max(self.initial_variance, self.variance_process.theta) * maturity) ** 0.5

    def _levels(self, parameters: Floats, maturities: Floats, paths: int) -> Floats:
        keys, days = path_keys(self.seed, 0, np.arange(paths)), maturities * WEEKDAYS_PER_YEAR
        log_levels = garch.terminal_log_levels(parameters, keys, days)
        return np.exp(np.clip(log_levels, -200, 200, out=log_levels), out=log_levels)

    @property
    def initial_variance(self) -> float:
        return float(self.values[4]) * WEEKDAYS_PER_YEAR

    @property
    def variance_process(self) -> VarianceProcess:
        """The square-root process with the same first moves. It only sizes tables."""
        omega, alpha, _, gamma, _ = self.values
        reversion, spread = max(1 - self.persistence, 0.002), np.sqrt(2 + 4 * gamma**2)
        theta = min(omega / reversion * WEEKDAYS_PER_YEAR, 9.0)
        xi = alpha * spread * np.sqrt(WEEKDAYS_PER_YEAR * max(theta, self.initial_variance))
        return VarianceProcess(reversion * WEEKDAYS_PER_YEAR, theta, xi, -2 * gamma / spread)

    def refine(self, grid: TimeGrid) -> TimeGrid:
        days = np.arange(1, grid.times[-1] * WEEKDAYS_PER_YEAR)
        return grid.watching(days / WEEKDAYS_PER_YEAR)

    def stepper(self, keys: Keys) -> Stepper:
        shock = np.zeros(len(keys))

        def step(steps: Steps) -> None:
            garch.garch_steps(
                self.values,
                WEEKDAYS_PER_YEAR,
                steps.times,
                steps.normals,
                shock,
                steps.log_return,
                steps.variance,
            )

        return step
