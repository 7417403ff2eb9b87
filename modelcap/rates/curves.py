"""An economy's first curve, and the curves that a hedger draws through benchmark bonds."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.market.curve import CurveDay
from modelcap.specs.curve_study_hedger import Interpolation

LogDiscount = Callable[[Floats], Floats]


def linear_forwards(level: float, slope: float) -> LogDiscount:
    return lambda years: -years * (level + 0.5 * slope * years)


def smooth_curve(day: CurveDay) -> LogDiscount:
    """A natural cubic spline through the log discount factors, then its last forward rate."""
    knots, last = np.r_[0.0, day.maturities], day.maturities[-1]
    spline = CubicSpline(knots, -knots * np.r_[0.0, day.zero_rates], bc_type="natural")
    return lambda years: (
        spline(np.minimum(years, last)) + spline(last, 1) * np.maximum(years - last, 0.0)
    )


class CurveFitter:
    """Each interpolation is linear in what it interpolates, so one basis serves every path."""

    def __init__(self, maturities: Sequence[float], interpolation: Interpolation) -> None:
        self.maturities, self._interpolation = np.array(maturities), interpolation
        self._of_zero_rates = interpolation in ("cubic_zero", "linear_zero")
        knots = self.maturities if self._of_zero_rates else np.r_[0.0, self.maturities]
        if interpolation.startswith("cubic"):
            self._basis = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
        else:
            self._basis = make_interp_spline(knots, np.eye(len(knots)), k=1)

    def fit(self, benchmarks: Floats) -> LogDiscount:
        """Curves through log prices, [benchmark, date, path], to be read at years [date, path]."""
        of_discounts = self._interpolation == "cubic_discount"
        # Less one, a discount factor is zero at no maturity, as a log price is.
        values = np.exp(benchmarks) - 1.0 if of_discounts else benchmarks

        def log_discount(years: Floats) -> Floats:
            if self._of_zero_rates:  # which are flat before the first benchmark
                weights = self._basis(np.maximum(years, self.maturities[0]))
                weights *= years[..., None] / self.maturities
            else:
                weights = self._basis(years)[..., 1:]
            fitted = np.einsum("dpk,kdp->dp", weights, values)
            if not of_discounts:
                return fitted
            if fitted.min() <= -1.0:
                raise InputError(
                    "hedger.interpolation: the spline gives a discount factor of zero or less; "
                    "use cubic_zero, or more benchmark_maturities"
                )
            return np.log(1.0 + fitted)

        return log_discount
