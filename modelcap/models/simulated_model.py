"""Models with no transform.

Prices are simulated on fixed random numbers, with Duan and Simonato's (1998) martingale correction.
"""

import copy
from abc import abstractmethod
from typing import Self

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels import garch
from modelcap.models.model import Model
from modelcap.models.strikes import Strikes

FIT_PATHS = 10_000
_MOST_LEVELS = 4_000_000  # held at once


class SimulatedModel(Model):
    """European prices and their standard errors follow from `_levels`."""

    paths: int = 200_000
    seed: int = 0

    @abstractmethod
    def _levels(self, parameters: Floats, maturities: Floats, paths: int) -> Floats:
        """[set, maturity, path] for parameters [set, parameter], on the same random numbers."""

    def sampled(self, paths: int, seed: int) -> Self:
        other = copy.copy(self)
        other.paths, other.seed = paths, seed
        return other

    def levels(self, maturities: Floats) -> Floats:
        """[maturity, path], each scaled to a mean of one."""
        levels = self._levels(self.values[None], maturities, self.paths)[0]
        return levels / levels.mean(axis=1, keepdims=True)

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
