"""Hull and White's short-rate models.

    dx = (u - a x) dt + sigma dW,    du = -b u dt + sigma2 dZ,    x(0) = u(0) = 0,

with W and Z independent, and the short rate x plus whatever function of time fits today's curve.
Every formula stays exact as a, b or their difference goes to zero.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtr

from modelcap.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def exposure(a: Floats | float, years: Floats | float) -> Floats:
    """B: the fall in a bond's log price for a unit rise in the short rate."""
    return years * exprel(-a * years)


def _integral(integrand: Callable[[Floats], Floats], end: ArrayLike) -> Floats:
    half = 0.5 * np.asarray(end, dtype=np.float64)
    return half * (integrand(half[..., None] * (_NODES + 1)) @ _WEIGHTS)


def bond_option(
    expiry_bond: Floats | float, bond: Floats | float, strike: Floats, stdev: Floats, put: bool
) -> Floats:
    """Jamshidian's formula. `stdev` is that of the bond's log price at expiry."""
    sign = -1.0 if put else 1.0
    d1 = np.log(bond / (strike * expiry_bond)) / stdev + stdev / 2
    value = sign * (bond * ndtr(sign * d1) - strike * expiry_bond * ndtr(sign * (d1 - stdev)))
    return np.maximum(value, 0.0)


@dataclass(frozen=True)
class OneFactor:
    """The hedger's model. Its parameters may differ by path."""

    a: Floats | float
    sigma: Floats | float

    def rate_variance(self, years: Floats | float) -> Floats:
        return self.sigma**2 * exposure(2 * self.a, years)

    def option_stdev(self, to_expiry: Floats, tenor: Floats | float) -> Floats:
        return exposure(self.a, tenor) * np.sqrt(self.rate_variance(to_expiry))


@dataclass(frozen=True)
class TwoFactor:
    """An economy; with `sigma2` of zero, the one-factor one."""

    a: float
    sigma: float
    b: float = 0.0
    sigma2: float = 0.0

    def _response(self, years: Floats | float) -> Floats:
        """Of x, so long after a unit shock to u."""
        return np.exp(-min(self.a, self.b) * years) * exposure(abs(self.a - self.b), years)

    def drift_exposure(self, years: Floats) -> Floats:
        """C: the fall in a bond's log price for a unit rise in u."""
        slow, fast = sorted((self.a, self.b))
        terms = 1 - (slow + fast) * years / 3 + (slow**2 + slow * fast + fast**2) * years**2 / 12
        closed = (exposure(slow, years) - self._response(years)) / (fast or 1.0)
        return np.where(fast * years < 1e-4, years**2 / 2 * terms, closed)

    def rate_variance(self, years: float) -> float:
        second = self.sigma2**2 * _integral(lambda s: self._response(s) ** 2, years)
        return float(OneFactor(self.a, self.sigma).rate_variance(years) + second)

    def option_stdev(self, to_expiry: Floats, tenor: float) -> Floats:
        second = _integral(
            lambda s: (self.drift_exposure(s + tenor) - self.drift_exposure(s)) ** 2, to_expiry
        )
        first = OneFactor(self.a, self.sigma).option_stdev(to_expiry, tenor)
        return np.sqrt(first**2 + self.sigma2**2 * second)

    def _bond_variance(self, years: Floats) -> Floats:
        return _integral(
            lambda s: (
                (self.sigma * exposure(self.a, s)) ** 2
                + (self.sigma2 * self.drift_exposure(s)) ** 2
            ),
            years,
        )

    def bond_terms(
        self, log_discount: Callable[[Floats], Floats], times: Floats, years: Floats
    ) -> Floats:
        """[date, 3]: the log price of a bond with `years` to run is these times (1, x, u)."""
        variance = self._bond_variance
        convexity = 0.5 * (variance(years) - variance(times + years) + variance(times))
        level = log_discount(times + years) - log_discount(times) + convexity
        terms = np.broadcast_arrays(level, -exposure(self.a, years), -self.drift_exposure(years))
        return np.stack(terms, axis=-1)

    def transition(self, step: float) -> tuple[Floats, Floats, Floats]:
        """The exact decay, drift and covariance root of (x, u) over a step.

        The drift is that of the measure whose numeraire rolls the one-step bond, as the hedgers'
        cash does. So discounted bonds are martingales however long the step.
        """
        s = 0.5 * step * (_NODES + 1)
        # The responses of x, u and the integral of x to each Brownian motion.
        first = self.sigma * np.array([np.exp(-self.a * s), 0 * s, exposure(self.a, s)])
        second = self.sigma2 * np.array(
            [self._response(s), np.exp(-self.b * s), self.drift_exposure(s)]
        )
        covariance = sum(0.5 * step * (each * _WEIGHTS) @ each.T for each in (first, second))
        (xx, xu, x_drift), (_, uu, u_drift), _ = np.asarray(covariance)
        root = [[np.sqrt(xx), 0.0], [xu / np.sqrt(xx), np.sqrt(max(uu - xu**2 / xx, 0.0))]]
        decay = [[np.exp(-self.a * step), self._response(step)], [0.0, np.exp(-self.b * step)]]
        return np.array(decay), -np.array([x_drift, u_drift]), np.array(root)
