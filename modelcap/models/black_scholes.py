"""Black and Scholes (1973): d level = sigma level dW."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from modelcap.arrays import Complexes, Floats, Keys
from modelcap.kernels import black
from modelcap.kernels.steps import lognormal_steps
from modelcap.models.dynamics import Stepper, Steps
from modelcap.models.model import Model, Parameter
from modelcap.models.strikes import Strikes
from modelcap.models.transform_model import TransformModel
from modelcap.specs import models as specs


def lognormal_chances_above(log_strike: Floats, stdev: Floats) -> Floats:
    d2 = -log_strike / np.maximum(stdev, 1e-150) - 0.5 * stdev
    return np.where(stdev > 0, ndtr(d2), log_strike < 0)


def lognormal_vegas(log_strike: Floats, stdev: Floats) -> Floats:
    """Slopes of the time value in the standard deviation, which must be positive."""
    return np.exp(-0.5 * (0.5 * stdev - log_strike / stdev) ** 2) / np.sqrt(2 * np.pi)


class BlackScholes(TransformModel):
    spec_type = specs.BlackScholes
    parameters = (Parameter("sigma", 0.005, 4.5, 0.1),)
    has_one_shock = True

    @property
    def sigma(self) -> float:
        return float(self.values[0])

    @classmethod
    def starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        return [[volatility]]

    def log_transform(self, z: Complexes, maturity: Floats) -> Complexes:
        return -0.5 * self.sigma**2 * maturity * z * (z + 1j)

    def log_transform_slopes(self, z: Complexes, maturity: Floats) -> Complexes:
        by_sigma = -self.sigma * maturity * z * (z + 1j)
        return np.array([0.5 * self.sigma * by_sigma, by_sigma])

    def time_values(self, strikes: Strikes, tolerance: float = 0.0) -> Floats:
        return black.time_values(strikes.log_strike, self.sigma * np.sqrt(strikes.maturity))

    def time_value_slopes(self, strikes: Strikes, tolerance: float) -> Floats:
        root = np.sqrt(strikes.maturity)
        vegas = lognormal_vegas(strikes.log_strike, self.sigma * root)
        return np.array([self.time_values(strikes), vegas * root])

    def chances_above(self, strikes: Strikes) -> Floats:
        return lognormal_chances_above(strikes.log_strike, self.sigma * np.sqrt(strikes.maturity))

    @property
    def initial_variance(self) -> float:
        return self.sigma**2

    def stepper(self, keys: Keys) -> Stepper:
        def step(steps: Steps) -> None:
            lognormal_steps(self.sigma, steps.lengths, steps.normals, steps.log_return)

        return step
