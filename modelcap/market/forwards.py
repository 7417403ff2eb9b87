"""Forward prices and discount factors at any maturity."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modelcap.arrays import Floats


@dataclass(frozen=True)
class ForwardCurve:
    """Log-linear between the given maturities; beyond the last, at its average rate."""

    spot: float
    maturities: Floats  # years, positive and increasing
    forwards: Floats
    discounts: Floats

    @classmethod
    def flat(cls, spot: float, rate: float, dividend_yield: float) -> Self:
        forward = spot * np.exp([rate - dividend_yield])
        return cls(spot, np.ones(1), forward, np.exp([-rate]))

    def forward(self, maturity: ArrayLike) -> Floats:
        return self.spot * self._growth(maturity, self.forwards / self.spot)

    def discount(self, maturity: ArrayLike) -> Floats:
        return self._growth(maturity, self.discounts)

    def _growth(self, maturity: ArrayLike, factors: Floats) -> Floats:
        years = np.asarray(maturity, dtype=np.float64)
        logs = np.interp(years, np.r_[0.0, self.maturities], np.r_[0.0, np.log(factors)])
        return np.exp(logs * np.maximum(years / self.maturities[-1], 1.0))
