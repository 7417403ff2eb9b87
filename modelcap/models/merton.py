"""Merton (1976): Black-Scholes with Poisson jumps whose logarithm is normal.

Prices are Merton's series over the number of jumps, which also holds with no diffusion, where the
transform does not decay. Calibration uses the transform.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from modelcap.arrays import Floats
from modelcap.kernels import black
from modelcap.models.black_scholes import BlackScholes, lognormal_chances_above
from modelcap.models.jumps import JUMP_PARAMETERS, JumpDiffusion
from modelcap.models.model import Model, Parameter
from modelcap.models.strikes import Strikes
from modelcap.specs import models as specs


class Merton(JumpDiffusion):
    spec_type = specs.Merton
    builds_on = BlackScholes
    parameters = (Parameter("sigma", 0.01, 4.5, 0.1), *JUMP_PARAMETERS)

    @classmethod
    def starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        return [
            [0.7 * volatility, 0.3, -volatility, 0.7 * volatility],
            [0.7 * volatility, 4.0, -0.2 * volatility, 0.3 * volatility],
        ]

    def _terms(self, strikes: Strikes) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Per number of jumps: its chance, the log strike over the forward given it, the stdev."""
        years = strikes.maturity
        expected = self.jumps.rate * years
        growth = self.jumps.mean + 0.5 * self.jumps.stdev**2
        for jumps in range(int(expected.max() + 9 * np.sqrt(expected.max())) + 16):
            chance = np.exp(xlogy(jumps, expected) - expected - gammaln(jumps + 1))
            log_strike = strikes.log_strike - jumps * growth + self.jumps.compensator * years
            stdev = np.sqrt(self.initial_variance * years + jumps * self.jumps.stdev**2)
            yield chance, np.clip(log_strike, -300, 300), stdev

    def time_values(self, strikes: Strikes, tolerance: float = 0.0) -> Floats:
        if tolerance and self.values[0] >= self.parameters[0].lower:  # quicker for a whole chain
            return super().time_values(strikes, tolerance)
        # Summed as puts per unit of strike, which are bounded, so the Poisson tail bounds the rest.
        puts = np.zeros(len(strikes))
        for chance, k, stdev in self._terms(strikes):
            puts += chance * (black.time_values(k, stdev) * np.exp(-k) - np.expm1(-k.clip(0)))
        k = strikes.log_strike
        return np.clip(puts * np.exp(k) - np.expm1(k.clip(0)), 0.0, np.exp(k.clip(None, 0)))

    def chances_above(self, strikes: Strikes) -> Floats:
        terms = [chance * lognormal_chances_above(k, sd) for chance, k, sd in self._terms(strikes)]
        return np.minimum(np.sum(terms, axis=0), 1.0)
