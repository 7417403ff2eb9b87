"""NGARCH paths. Parameters are (omega, alpha, beta, gamma, h1), with daily variances."""

import math

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.intrinsics import use_widest_vectors
from modelcap.kernels.random import normal_pair

MAX_DAILY_VARIANCE = 1.0  # a path that gets here has all but gone to zero
_BLOCK = 512


@inline
def _next_variance(omega: float, alpha: float, beta: float, h: float, surprise: float) -> float:
    return min(omega + h * (beta + alpha * surprise * surprise), MAX_DAILY_VARIANCE)


@kernel
def terminal_log_levels(parameters: Floats, keys: Keys, days: Floats) -> Floats:
    """[parameter set, expiry, path], all sets on the same shocks. Days rise; any may be split."""
    use_widest_vectors()
    out = np.empty((len(parameters), len(days), len(keys)))
    for start in range(0, len(keys), _BLOCK):
        block = keys[start : start + _BLOCK]
        shocks = np.empty((2, len(block)))
        first, second = shocks[0], shocks[1]
        log_level, variance = np.zeros((2, len(parameters), len(block)))
        for row in range(len(parameters)):
            variance[row] = parameters[row, 4]
        day = expiry = 0
        while expiry < len(days):
            if day % 2 == 0:
                for path in range(len(block)):
                    first[path], second[path] = normal_pair(block[path], day)
            shock = shocks[day % 2]
            while expiry < len(days) and days[expiry] <= day + 1:
                for row in range(len(parameters)):
                    x, h, ends = log_level[row], variance[row], out[row, expiry, start:]
                    for path in range(len(block)):
                        part = h[path] * (days[expiry] - day)
                        ends[path] = x[path] + math.sqrt(part) * shock[path] - 0.5 * part
                expiry += 1
            for row in range(len(parameters)):
                omega, alpha, beta, gamma = parameters[row, :4]
                x, h = log_level[row], variance[row]
                for path in range(len(block)):
                    x[path] += math.sqrt(h[path]) * shock[path] - 0.5 * h[path]
                    h[path] = _next_variance(omega, alpha, beta, h[path], shock[path] - gamma)
            day += 1
    return out


@kernel
def put_values(sorted_levels: Floats, strikes: Floats, strike_ends: Ints) -> Floats:
    """[parameter set, strike], with each expiry's levels scaled to a mean of one."""
    sets, expiries, paths = sorted_levels.shape
    out, below = np.empty((sets, len(strikes))), np.zeros(paths + 1)
    for row in range(sets):
        for expiry in range(expiries):
            levels = sorted_levels[row, expiry]
            for path in range(paths):
                below[path + 1] = below[path] + levels[path]
            for i in range(strike_ends[expiry], strike_ends[expiry + 1]):
                count = np.searchsorted(levels, strikes[i] * below[paths] / paths)
                out[row, i] = strikes[i] * count / paths - below[count] / below[paths]
    return out


@kernel
def garch_steps(
    parameters: Floats,
    days_per_year: float,
    times: Floats,
    normals: Floats,
    shock: Floats,
    log_return: Floats,
    variance: Floats,
) -> None:
    """Steps that cross no day's end. A day's `shock` builds up as a Brownian motion."""
    omega, alpha, beta, gamma = parameters[:4]
    h = variance[0] / days_per_year
    for step in range(len(times) - 1):
        days = (times[step + 1] - times[step]) * days_per_year
        end = times[step + 1] * days_per_year
        z, out, after = normals[0, step], log_return[step], variance[step + 1]
        for path in range(len(h)):
            move = math.sqrt(days) * z[path]
            out[path] = math.sqrt(h[path]) * move - 0.5 * h[path] * days
            shock[path] += move
        if abs(end - round(end)) < 1e-6:
            for path in range(len(h)):
                h[path] = _next_variance(omega, alpha, beta, h[path], shock[path] - gamma)
                shock[path] = 0.0
        for path in range(len(h)):
            after[path] = h[path] * days_per_year
