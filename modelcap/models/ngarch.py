"""Duan's (1995) NGARCH under the pricing measure, with one step per weekday:

    ln level' = ln level + sqrt(h) e - h / 2,    h' = omega + h (beta + alpha (e - gamma)^2).

Within a day the level is a Brownian motion at that day's variance, so any date has a price. Prices
are simulated on fixed random numbers, with Duan and Simonato's (1998) martingale correction.
"""

import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Floats, Keys
from modelcap.kernels import garch
from modelcap.kernels.random import path_keys
from modelcap.models.dynamics import Stepper, Steps, VarianceProcess
from modelcap.models.grid import WEEKDAYS_PER_YEAR, TimeGrid
from modelcap.models.model import Model, Parameter
from modelcap.models.strikes import Strikes
from modelcap.specs import models as specs

FIT_PATHS = 10_000
_MOST_LEVELS = 4_000_000  # held at once


class Ngarch(Model):
    spec_type = specs.Ngarch
    parameters = (
        Parameter("omega", 1e-9, 2e-3, 1e-6),
        Parameter("alpha", 1e-4, 0.6, 0.02),
        Parameter("beta", 0.0, 0.999, 0.1),
        Parameter("gamma", -3.0, 12.0, 0.5),
        Parameter("h1", 1e-7, 0.015, 3e-5),
    )
    has_one_shock = True
    is_simulated = True
    holds_variance_within_steps = True
    paths: int = 200_000
    seed: int = 0

    @classmethod
    def starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        daily = volatility**2 / WEEKDAYS_PER_YEAR
        return [[0.03 * daily, 0.05, 0.72, 2.0, daily]]

    def sampled(self, paths: int, seed: int) -> Self:
        other = copy.copy(self)
        other.paths, other.seed = paths, seed
        return other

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

    def levels(self, maturities: Floats) -> Floats:
        """[maturity, path], each scaled to a mean of one."""
        levels = self._levels(self.values[None], maturities, self.paths)[0]
        return levels / levels.mean(axis=1, keepdims=True)

    def _levels(self, parameters: Floats, maturities: Floats, paths: int) -> Floats:
        keys, days = path_keys(self.seed, 0, np.arange(paths)), maturities * WEEKDAYS_PER_YEAR
        log_levels = garch.terminal_log_levels(parameters, keys, days)
        return np.exp(np.clip(log_levels, -200, 200, out=log_levels), out=log_levels)

    def _time_values(self, parameters: Floats, strikes: Strikes, paths: int) -> Floats:
        """From the puts, which are bounded."""
        puts, at_once = [], max(_MOST_LEVELS // (paths * len(parameters)), 1)
        for first in range(0, len(strikes.expiries), at_once):
            levels = self._levels(parameters, strikes.expiries[first : first + at_once], paths)
            levels.sort(axis=2)
            ends = strikes.ends[first : first + at_once + 1]
            own = np.exp(strikes.log_strike[ends[0] : ends[-1]])
            puts.append(garch.put_values(levels, own, ends - ends[0]))
        return np.maximum(np.hstack(puts) - np.expm1(strikes.log_strike.clip(0)), 0.0)

    def time_values(self, strikes: Strikes, tolerance: float = 0.0) -> Floats:
        """With any tolerance, on the fewer paths of a fit."""
        paths = min(self.paths, FIT_PATHS) if tolerance else self.paths
        return self._time_values(self.values[None], strikes, paths)[0]

    def time_value_slopes(self, strikes: Strikes, tolerance: float) -> Floats:
        bumps = 1e-5 * np.array([parameter.scale for parameter in self.parameters])
        bumped = np.vstack([self.values, self.values + np.diag(bumps)])
        rows = self._time_values(bumped, strikes, min(self.paths, FIT_PATHS))
        return np.vstack([rows[0], (rows[1:] - rows[0]) / bumps[:, None]])

    def time_value_errors(self, strikes: Strikes, tolerance: float = 0.0) -> Floats:
        """The correction acts as a control variate, with the put's slope in the level."""
        model = self.sampled(min(self.paths, FIT_PATHS), self.seed) if tolerance else self
        errors = np.empty(len(strikes))
        for expiry, levels in enumerate(np.sort(model.levels(strikes.expiries))):
            rows = slice(*strikes.ends[expiry : expiry + 2])
            strike = np.exp(strikes.log_strike[rows])
            below = np.searchsorted(levels, strike)
            first, second = (
                np.append(0, np.cumsum(levels**n))[below] / len(levels) for n in (1, 2)
            )
            chance = below / len(levels)
            mean, square = strike * chance - first, strike**2 * chance - 2 * strike * first + second
            covariance = strike * first - second - mean
            variance = square - mean**2 + 2 * first * covariance + first**2 * levels.var()
            errors[rows] = np.sqrt(np.maximum(variance, 0.0) / len(levels))
        return errors

    def chances_above(self, strikes: Strikes) -> Floats:
        levels, chances = self.levels(strikes.expiries), np.empty(len(strikes))
        for row, (expiry, k) in enumerate(zip(strikes.expiry_of, strikes.log_strike, strict=True)):
            chances[row] = np.mean(levels[expiry] > np.exp(k))
        return chances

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
