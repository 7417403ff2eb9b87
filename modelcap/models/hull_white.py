"""Hull and White's (1988) square-root variance, started at its long-run mean.

That is Heston's model with v0 = theta, and it is priced exactly as such.
"""

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Complexes, Floats
from modelcap.kernels import black
from modelcap.models.black_scholes import lognormal_vegas
from modelcap.models.heston import Heston
from modelcap.models.model import Model
from modelcap.models.strikes import Strikes
from modelcap.specs import models as specs


class HullWhite(Heston):
    spec_type = specs.HullWhite
    parameters = Heston.parameters[1:]

    @property
    def all_five(self) -> Floats:
        return np.append(self.values[1], self.values)

    @classmethod
    def starts(cls, volatility: float, simpler: Model | None) -> list[ArrayLike]:
        return [
            [3.0, volatility**2, 4.0 * volatility, -0.6],
            [30.0, volatility**2, 20.0 * volatility, -0.4],  # a steep smile that soon flattens
        ]

    def with_variance(self, variance: float) -> Heston:
        return Heston([variance, *self.values])

    def log_transform_slopes(self, z: Complexes, maturity: Floats) -> Complexes:
        rows = super().log_transform_slopes(z, maturity)
        rows[3] += rows[1]  # theta moves v0 with it
        return np.delete(rows, 1, axis=0)

    def series_terms(self, strikes: Strikes) -> Floats:
        """Black-Scholes's time value, then the factors of rho xi, xi^2 and rho^2 xi^2."""
        kappa, variance, years = self.values[0], self.values[1], strikes.maturity
        k, total = kappa * years, variance * years
        stdev, decay = np.sqrt(total), np.exp(-k)
        d2 = -strikes.log_strike / stdev - 0.5 * stdev
        by_variance = lognormal_vegas(strikes.log_strike, stdev) / (2 * stdev)
        a = variance * (k - 1 + decay) / kappa**2
        b = variance * (2 * k - 3 + 4 * decay - decay**2) / (4 * kappa**3)
        d = variance * (k - 2 + (k + 2) * decay) / kappa**3
        fourth = (d2**4 - 6 * d2**2 + 3) / total**2 + (d2**3 - 3 * d2) / total**1.5
        return np.array(
            [
                black.time_values(strikes.log_strike, stdev),
                -a * by_variance * d2 / stdev,
                b * by_variance * ((d2 + stdev) * d2 - 1) / (2 * total),
                by_variance * (d * (d2**2 - 1) / total + a**2 / 4 * fourth),
            ]
        )

    def series_time_values(self, strikes: Strikes) -> Floats:
        """The 1988 expansion in xi. It soon fails as xi grows, and can be negative."""
        _, _, xi, rho = self.values
        return np.array([1, rho * xi, xi**2, (rho * xi) ** 2]) @ self.series_terms(strikes)
