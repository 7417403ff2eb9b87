"""The yearly lognormal short rate whose volatility remembers, and its traders' inner simulation.

A `law` is (a, k, rate). The state is the `gap`, the log of the short rate over `rate`, and
`squares`, the sum of the gap's squared changes so far.
"""

import math

import numpy as np

from modelcap.arrays import Floats, Keys
from modelcap.kernels.compile import inline, kernel, reduction
from modelcap.kernels.random import DRAWS_PER_STEP, normal_pair
from modelcap.kernels.vector_math import dot, exp

Law = tuple[float, float, float]

LEAST_MULTIPLE, MOST_MULTIPLE = 0.001, 30.0  # of sigma, in trader B's calibration
_TOLERANCE = 1e-3  # of that calibration, relative
_MOST_TRIALS = 16
_MOST_YIELD = 300.0  # keeps a discount factor times a bond price above zero


@inline
def _volatility(k: float, sigma: float, changes: int, squares: float) -> float:
    return (k * sigma + math.sqrt(changes * squares)) * (1.0 / (k + changes))


@kernel
def memory_paths(keys: Keys, years: int, law: Law, sigma: float) -> tuple[Floats, Floats]:
    """Gaps and squares, each [date, path]."""
    a, k, _ = law
    gaps, squares = np.zeros((years + 1, len(keys))), np.zeros((years + 1, len(keys)))
    for year in range(years):
        for i in range(len(keys)):
            shock, _ = normal_pair(keys[i], year * DRAWS_PER_STEP)
            change = _volatility(k, sigma, year, squares[year, i]) * shock - a * gaps[year, i]
            gaps[year + 1, i] = gaps[year, i] + change
            squares[year + 1, i] = squares[year, i] + change * change
    return gaps, squares


@reduction
def _total(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@reduction
def _exercised(weights: Floats, bonds: Floats, strike: float) -> tuple[float, float]:
    """A call's delta, and its value in units of the bond."""
    delta, chance = 0.0, 0.0
    for i in range(len(bonds)):
        weight = weights[i] if bonds[i] > strike else 0.0
        delta += weight * bonds[i]
        chance += weight
    return delta, delta - strike * chance


@kernel
def _look_ahead(
    law: Law, sigma: float, state: tuple[float, float, int], shocks: Floats, tenor: int
) -> tuple[Floats, Floats]:
    """Inner paths' discount factors to expiry, which sum to one, and bonds over their forward.

    So scaled, they reprice both market bonds. `shocks` is [year left, inner path].
    """
    a, k, rate = law
    gap, squared, changes = state
    years, paths = shocks.shape
    gaps, squares = np.full(paths, gap), np.full(paths, squared)
    weights, bonds = np.zeros(paths), np.zeros(paths)
    for year in range(years):
        if year > 0:  # this year's rate is the same on every path
            for i in range(paths):
                weights[i] += exp(gaps[i])
        shock = shocks[year]
        for i in range(paths):
            change = _volatility(k, sigma, changes + year, squares[i]) * shock[i] - a * gaps[i]
            gaps[i] += change
            squares[i] += change * change
    variances = squares  # frozen at expiry, for the bond's expected rates
    for i in range(paths):
        variances[i] = _volatility(k, sigma, changes + years, squares[i]) ** 2
    decay, spread = 1.0, 0.0
    for _ in range(tenor):
        for i in range(paths):
            bonds[i] += exp(decay * gaps[i] + 0.5 * spread * variances[i])
        spread += decay * decay
        decay *= 1.0 - a
    for i in range(paths):
        weights[i] = exp(-min(rate * weights[i], _MOST_YIELD))
    for i in range(paths):
        bonds[i] = exp(-min(rate * bonds[i], _MOST_YIELD))
    weights *= 1.0 / _total(weights)
    bonds *= 1.0 / dot(weights, bonds)
    return weights, bonds


@inline
def _log_miss(weights: Floats, bonds: Floats, target: float) -> float:
    return math.log(max(_exercised(weights, bonds, 1.0)[1], 1e-15) / max(target, 1e-15))


@kernel
def trader_deltas(
    law: Law,
    sigma: float,
    year: int,
    gaps: Floats,
    squares: Floats,
    strikes: Floats,
    shocks: Floats,
    tenor: int,
) -> tuple[Floats, Floats]:
    """Call deltas [trader, strike, path] of the correct trader, A and B; and B's relative misses.

    `strikes` is [strike, path], over the market's forward price.
    """
    deltas, misses = np.empty((3, len(strikes), len(gaps))), np.empty(len(gaps))
    for i in range(len(gaps)):
        weights, bonds = _look_ahead(law, sigma, (gaps[i], squares[i], year), shocks, tenor)
        target = _exercised(weights, bonds, 1.0)[1]
        for j in range(len(strikes)):
            deltas[0, j, i] = _exercised(weights, bonds, strikes[j, i])[0]

        # Secant steps on the log of sigma's multiple, kept in a bracket. The first trial is A's.
        floor, ceiling = math.log(LEAST_MULTIPLE), math.log(MOST_MULTIPLE)
        low, high, best = -math.inf, math.inf, math.inf
        trial, last_trial, last_miss = 0.0, 0.0, 0.0
        for count in range(_MOST_TRIALS):
            forgetful = (gaps[i], 0.0, 0)
            weights, bonds = _look_ahead(law, sigma * math.exp(trial), forgetful, shocks, tenor)
            miss = _log_miss(weights, bonds, target)
            if abs(miss) < best:
                best, misses[i] = abs(miss), math.expm1(miss)
                for j in range(len(strikes)):
                    deltas[2, j, i] = _exercised(weights, bonds, strikes[j, i])[0]
            if count == 0:
                deltas[1, :, i] = deltas[2, :, i]
            low, high = (low, trial) if miss > 0 else (trial, high)
            if best < _TOLERANCE or high <= floor or low >= ceiling:
                break
            slope = (miss - last_miss) / (trial - last_trial) if count else 1.0
            last_trial, last_miss = trial, miss
            trial = min(max(trial - miss / max(slope, 1e-3), floor), ceiling)
            if not low < trial < high:
                trial = 0.5 * (max(low, floor) + min(high, ceiling))
    return deltas, misses
