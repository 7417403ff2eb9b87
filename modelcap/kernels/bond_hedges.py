"""Gaussian rate factors, and the gains of Hull-White hedges of options on a zero-coupon bond."""

import numpy as np

from modelcap.arrays import Floats, Keys
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.random import DRAWS_PER_STEP, normal_pair
from modelcap.kernels.vector_math import exp, log, normal_cdf


@kernel
def factor_paths(keys: Keys, steps: int, decay: Floats, drift: Floats, root: Floats) -> Floats:
    """Two factors from zero, as [factor, date, path]: next = decay @ now + drift + root @ normals.

    `decay` is upper triangular and `root` lower triangular.
    """
    factors = np.zeros((2, steps + 1, len(keys)))
    xx, xu, uu = decay[0, 0], decay[0, 1], decay[1, 1]
    x_first, u_first, u_second = root[0, 0], root[1, 0], root[1, 1]
    x_drift, u_drift = drift[0], drift[1]
    first, second = np.empty(len(keys)), np.empty(len(keys))
    for step in range(steps):
        for i in range(len(keys)):
            first[i], second[i] = normal_pair(keys[i], step * DRAWS_PER_STEP)
        x, u = factors[0, step], factors[1, step]
        next_x, next_u = factors[0, step + 1], factors[1, step + 1]
        for i in range(len(keys)):
            next_x[i] = xx * x[i] + xu * u[i] + x_drift + x_first * first[i]
        for i in range(len(keys)):
            next_u[i] = uu * u[i] + u_drift + u_first * first[i] + u_second * second[i]
    return factors


@inline
def _bounded(x: float) -> float:
    """Keeps normal tails clear of subnormal numbers, which are slow."""
    return min(max(x, -20.0), 20.0)


@kernel
def hedge_gains(
    log_forwards: Floats, stdevs: Floats, ratios: Floats, prices: Floats, strikes: Floats, put: bool
) -> Floats:
    """Holdings of the option's bond times the changes in `prices`, summed: [strike, path].

    `strikes` is [strike, path] and the rest [date, path], `prices` with one date more. `ratios` is
    the expiry bond's exposure to rates over that of the option's bond, which then stands in for
    it; zero if the expiry bond is held itself.
    """
    dates, paths = log_forwards.shape
    gains, log_strikes = np.zeros(strikes.shape), np.empty(strikes.shape)
    for j in range(len(strikes)):
        for i in range(paths):
            log_strikes[j, i] = log(strikes[j, i])
    short, stands_in = 1.0 if put else 0.0, ratios.any()
    inverse, move, proxy_move = np.empty(paths), np.empty(paths), np.empty(paths)
    for date in range(dates):
        forward, stdev, ratio = log_forwards[date], stdevs[date], ratios[date]
        now, then = prices[date], prices[date + 1]
        for i in range(paths):
            inverse[i] = 1.0 / stdev[i]
        for i in range(paths):
            move[i] = then[i] - now[i]
        for i in range(paths):
            proxy_move[i] = move[i] * ratio[i] * exp(-forward[i])
        for j in range(len(strikes)):
            gain, strike, log_strike = gains[j], strikes[j], log_strikes[j]
            for i in range(paths):
                d1 = (forward[i] - log_strike[i]) * inverse[i] + 0.5 * stdev[i]
                gain[i] += (normal_cdf(_bounded(d1)) - short) * move[i]
            if stands_in:
                for i in range(paths):
                    d2 = (forward[i] - log_strike[i]) * inverse[i] - 0.5 * stdev[i]
                    gain[i] -= (normal_cdf(_bounded(d2)) - short) * strike[i] * proxy_move[i]
    return gains
