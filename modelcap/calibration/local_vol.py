"""Local volatility fitted to a chain through Dupire's forward equation.

The errors are in implied volatility, to first order. A penalty on curvature keeps the surface
smooth, and settles it where there are no quotes.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from modelcap.arrays import Floats
from modelcap.calibration.objectives import Target
from modelcap.kernels.finite_differences import march
from modelcap.models.black_scholes import lognormal_vegas
from modelcap.models.local_vol import MONEYNESS, LocalVol, hat_weights
from modelcap.pde.axis import Axis
from modelcap.pde.operator import stencils
from modelcap.pde.times import step_times

_MOST_PILLARS = 7
_SMOOTHING = 0.001  # the error in implied volatility that one unit of bend in ln sigma is worth
_BUMP = 1e-5


class _ForwardEquation:
    """Call prices over the log strike obey the pricing equation, with time running forwards."""

    def __init__(self, target: Target, surface: LocalVol) -> None:
        self._strikes, expiries = target.strikes, target.strikes.expiries
        reach = float(target.strikes.farthest.max()) + 5 * surface.stdev(expiries[-1])
        self._axis = Axis(-reach, reach, 0.0, surface.stdev(expiries[0]), 200)
        falling, self._damped = step_times([expiries[-1]], (expiries[-1] - expiries).tolist(), 64)
        times = expiries[-1] - falling
        self._lengths, middles = np.diff(times), 0.5 * (times[1:] + times[:-1])
        self._ends = np.abs(times - expiries[:, None]).argmin(axis=1)
        moneyness = self._axis.nodes / surface.widths(middles)[:, None]
        in_time, across = surface.pillar_weights(middles), hat_weights(moneyness, MONEYNESS)
        self._basis = np.einsum("tp,tnm->tnpm", in_time, across).reshape(*moneyness.shape, -1)
        self._stencils = stencils(self._axis, None, surface, -1, self._basis.shape[2] + 1)
        self._nodes, self._weights = self._axis.cubic_weights(target.strikes.log_strike)

    def time_values(self, log_vols: Floats) -> Floats:
        """[quote, column]: at these log volatilities, then with each bumped, all in one march."""
        base = np.exp(2 * self._basis @ log_vols)[:, :, None]
        variance = np.concatenate([base, base * (1 + 2 * _BUMP * self._basis)], axis=2)
        payoff = self._axis.sample(lambda k: np.maximum(-np.expm1(k), 0.0), [0.0])
        calls = np.repeat(payoff[:, None], variance.shape[2], axis=1)
        found, zeros, unused = [], np.zeros(len(self._lengths)), np.zeros_like(calls)
        for expiry, (start, end) in enumerate(pairwise([0, *self._ends])):
            steps = slice(start, end)
            timing = self._lengths[steps], self._damped[steps], zeros, variance[steps], zeros
            march(self._stencils, calls, *timing, -1, zeros, zeros[:0], unused)
            rows = slice(*self._strikes.ends[expiry : expiry + 2])
            found.append(np.einsum("qk,qkc->qc", self._weights[rows], calls[self._nodes[rows]]))
        return np.concatenate(found) - np.maximum(-np.expm1(self._strikes.log_strike), 0)[:, None]


def fit_local_vol(target: Target) -> tuple[LocalVol, float, bool]:
    """The surface, its RMSE in price, and whether the fit converged."""
    expiries, vol = target.strikes.expiries, target.at_the_money_vol
    pillars = np.unique(np.geomspace(expiries[0], expiries[-1], min(len(expiries), _MOST_PILLARS)))
    flat = LocalVol(pillars, np.full((len(pillars), len(MONEYNESS)), np.log(vol)), vol)
    equation, root = _ForwardEquation(target, flat), np.sqrt(target.strikes.maturity)
    vegas = lognormal_vegas(target.strikes.log_strike, target.vols * root)
    # Far from the money a vega vanishes, and the grid's error would pass for a misfit.
    weights = 1 / (np.maximum(vegas, 0.05 * vegas.max()) * root * np.sqrt(len(target)))
    in_time, across = np.eye(len(pillars)), np.eye(len(MONEYNESS))
    penalty = _SMOOTHING * np.vstack(
        [np.kron(in_time, np.diff(across, 2, axis=0)), np.kron(np.diff(in_time, axis=0), across)]
    )
    latest: dict[str, Floats] = {}

    def errors(log_vols: Floats) -> Floats:
        values = equation.time_values(log_vols)
        slopes = (values[:, 1:] - values[:, :1]) * (weights / _BUMP)[:, None]
        latest["jacobian"] = np.vstack([slopes, penalty])
        return np.append(weights * (values[:, 0] - target.market_time_values), penalty @ log_vols)

    solution = least_squares(
        errors,
        flat.log_vols.ravel(),
        jac=lambda log_vols: latest["jacobian"],
        bounds=(np.log(vol / 20), np.log(vol * 10)),
        ftol=1e-4,
        gtol=1e-12,
        max_nfev=60,
    )
    rmse = target.price_mse(equation.time_values(solution.x)[:, 0]) ** 0.5
    return (
        replace(flat, log_vols=solution.x.reshape(flat.log_vols.shape)),
        rmse,
        solution.status != 0,
    )
