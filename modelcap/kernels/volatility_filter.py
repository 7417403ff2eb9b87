"""The likelihood of daily returns whose volatility is hidden, for many parameter vectors at once.

The filter carries volatility's mean and variance. Each day it spreads them over the nodes of a
lognormal, weighs each node and jump state by the return's density, and steps the moments on.
A *lane* is one parameter vector and a *cell* one node of one lane. Cells are laid out node by
node, so that every loop reads adjacent numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.vector_math import exp, log

DAY = 1 / 252  # in years
LEAST_VOL = 0.005
_MOST_VOL = 20.0  # keeps the widest node's density from underflowing
_MOST_LOG_STEP = 3.0  # of geometric volatility in a day; binds only on nodes with no weight
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_WEIGHTS = _WEIGHTS / (2 * math.pi)  # once to sum to one, once for the return's density


class Lanes(NamedTuple):
    """Daily coefficients, with one entry for each lane along the last axis.

    With z the rate's shock, e the return's own shock and w an independent one, volatility steps
    to `intercept + persistence * vol + on_rate * z + on_return * e + sqrt(own_variance) * w`.
    Geometric volatility is multiplied by the exponential of the same, without the second term.
    """

    drift: Floats
    rho_rate: Floats
    intercept: Floats
    persistence: Floats
    on_rate: Floats
    on_return: Floats
    own_variance: Floats
    chances: Floats  # this and the next two have a row for each jump state
    jump_means: Floats
    jump_variances: Floats


@inline
def _per_cell(values: Floats) -> Floats:
    cells = np.empty((len(_NODES), len(values)))
    for node in range(len(_NODES)):
        for lane in range(len(values)):
            cells[node, lane] = values[lane]
    return cells.ravel()


@kernel
def run_filter(
    returns: Floats, rate_shocks: Floats, lanes: Lanes, start_vol: float, geometric: bool
) -> Floats:
    """By day and lane: the log density, then the mean and variance of the next day's volatility.

    `rate_shocks` is by day and lane, or has no rows.
    """
    count, states, width = len(lanes.drift), len(lanes.chances), len(_NODES)
    cells = count * width
    out = np.empty((3, len(returns), count))
    mean, variance = np.full(count, start_vol), np.full(count, (start_vol / 4) ** 2)
    spread, centre, least = np.empty(count), np.empty(count), np.empty(count)

    drift, on_return = _per_cell(lanes.drift), _per_cell(lanes.on_return)
    intercept, own_variance = _per_cell(lanes.intercept), _per_cell(lanes.own_variance)
    persistence, on_rate = _per_cell(lanes.persistence), _per_cell(lanes.on_rate)
    rho_rate = _per_cell(lanes.rho_rate)
    own_share = np.sqrt(DAY * (1.0 - rho_rate**2))
    priors, jump_means = np.empty((states, cells)), np.empty((states, cells))
    jump_variances = np.empty((states, cells))
    for state in range(states):
        for i in range(cells):
            priors[state, i] = lanes.chances[state, i % count] * _WEIGHTS[i // count]
            jump_means[state, i] = lanes.jump_means[state, i % count]
            jump_variances[state, i] = lanes.jump_variances[state, i % count]
    grid = (width, count)  # each plural below is its singular, by node and lane
    vols, shocks, shifts = np.empty(grid), np.zeros(grid), np.empty(grid)
    masses, firsts, seconds = np.empty(grid), np.empty(grid), np.empty(grid)
    vol, rate_shock, shift = vols.reshape(cells), shocks.reshape(cells), shifts.reshape(cells)
    mass, first, second = masses.reshape(cells), firsts.reshape(cells), seconds.reshape(cells)
    stdev, surprise = np.empty(cells), np.empty(cells)
    widest_stdev, widest_surprise = stdev[-count:], surprise[-count:]
    totals, levels, squares = np.empty(count), np.empty(count), np.empty(count)

    for day in range(len(returns)):
        for lane in range(count):
            square = log(1.0 + variance[lane] / mean[lane] ** 2)
            spread[lane], centre[lane] = math.sqrt(square), log(mean[lane]) - 0.5 * square
        for node in range(width):
            for lane in range(count):
                vols[node, lane] = centre[lane] + spread[lane] * _NODES[node]
        if len(rate_shocks):
            for node in range(width):
                for lane in range(count):
                    shocks[node, lane] = rate_shocks[day, lane]
        for i in range(cells):
            vol[i] = exp(vol[i])
        today = returns[day]
        for i in range(cells):
            stdev[i] = vol[i] * own_share[i]
            explained = vol[i] * (math.sqrt(DAY) * rho_rate[i] * rate_shock[i] - 0.5 * DAY * vol[i])
            surprise[i] = today - drift[i] - explained

        # Densities are scaled by about the greatest, so that a crash does not underflow them all.
        for lane in range(count):
            least[lane] = np.inf
        for state in range(states):
            for lane in range(count):
                gap = widest_surprise[lane] - jump_means[state, lane]
                total = widest_stdev[lane] ** 2 + jump_variances[state, lane]
                least[lane] = min(least[lane], 0.5 * gap * gap / total)
        for node in range(width):
            for lane in range(count):
                shifts[node, lane] = least[lane]

        # Each cell's weight, and that times the first two moments of the return's own shock.
        for i in range(cells):
            mass[i] = first[i] = second[i] = 0.0
        for state in range(states):
            for i in range(cells):
                scale = 1.0 / math.sqrt(stdev[i] ** 2 + jump_variances[state, i])
                score, share = (surprise[i] - jump_means[state, i]) * scale, stdev[i] * scale
                density = exp(max(shift[i] - 0.5 * score * score, -300.0))
                weight = priors[state, i] * scale * density
                mass[i] += weight
                first[i] += weight * share * score
                second[i] += weight * (1.0 + share * share * (score * score - 1.0))

        # The same for the next day's volatility.
        if geometric:
            for i in range(cells):
                step = intercept[i] + on_return[i] * first[i] / mass[i] + 0.5 * own_variance[i]
                expected = vol[i] * exp(min(step, _MOST_LOG_STEP))
                first[i] = mass[i] * expected
                second[i] = first[i] * expected * exp(own_variance[i])
        else:
            for i in range(cells):
                base = intercept[i] + persistence[i] * vol[i] + on_rate[i] * rate_shock[i]
                moved = on_return[i] * first[i]
                second[i] = on_return[i] ** 2 * second[i] + 2.0 * base * moved
                second[i] += (base * base + own_variance[i]) * mass[i]
                first[i] = base * mass[i] + moved

        for lane in range(count):
            total = level = square = 0.0
            for node in range(width):
                total += masses[node, lane]
                level += firsts[node, lane]
                square += seconds[node, lane]
            totals[lane], levels[lane], squares[lane] = total, level / total, square / total
        for lane in range(count):
            variance[lane] = min(max(squares[lane] - levels[lane] ** 2, 0.0), _MOST_VOL**2)
            mean[lane] = min(max(levels[lane], LEAST_VOL, math.sqrt(variance[lane])), _MOST_VOL)
        for lane in range(count):
            out[0, day, lane] = log(totals[lane]) - least[lane]
        for lane in range(count):
            out[1, day, lane], out[2, day, lane] = mean[lane], variance[lane]
    return out
