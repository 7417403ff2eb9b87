"""Black-Scholes hedge ratios along a stretch of paths, and what holding them gains and costs.

Money is discounted to today. The hedge holds the underlying with its dividends reinvested, whose
discounted value is proportional to the level. So a holding, `delta` [trade, path], is the slope of
a claim's value in the level, and it gains that slope times the level's change.
"""

import math

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.intrinsics import use_widest_vectors
from modelcap.kernels.vector_math import exp, normal_cdf, normal_density, quick_normal_cdf

# The terms of a claim, in the order of the `terms` array. It pays NOTIONAL times its payoff on a
# forward of one.
NOTIONAL, LOG_STRIKE, SIGN, SIGMA, MATURITY, IS_DIGITAL = range(6)
_SAME_TIME = 1e-9


@inline
def _inverse(stdev: float) -> float:
    return 1.0 / max(stdev, 1e-100)


@inline
def _root_time(terms: Floats, time: float) -> float:
    return math.sqrt(max(terms[MATURITY] - time, 0.0))


@inline
def _option_delta(moneyness: float, stdev: float, slope: float, sign: float) -> float:
    return quick_normal_cdf(slope * moneyness + 0.5 * stdev) + 0.5 * (sign - 1.0)


@inline
def _digital_delta(log_level: float, moneyness: float, stdev: float, slope: float) -> float:
    """Of the call. With no volatility it is zero, even on the strike."""
    d2 = slope * moneyness - 0.5 * stdev
    return exp(-0.5 * d2 * d2 - log_level) * (slope * (stdev > 0) / math.sqrt(2 * math.pi))


@kernel
def add_deltas(
    terms: Floats,
    units: float,
    times: Floats,
    rows: Ints,
    log_level: Floats,
    delta: Floats,
) -> None:
    use_widest_vectors()
    size, log_strike, sign = units * terms[NOTIONAL], terms[LOG_STRIKE], terms[SIGN]
    for trade, row in enumerate(rows):
        x, out, stdev = log_level[row], delta[trade], terms[SIGMA] * _root_time(terms, times[row])
        slope = _inverse(stdev)
        if terms[IS_DIGITAL]:
            for path in range(len(out)):
                out[path] += (
                    size * sign * _digital_delta(x[path], x[path] - log_strike, stdev, slope)
                )
        else:
            for path in range(len(out)):
                out[path] += size * _option_delta(x[path] - log_strike, stdev, slope, sign)


@kernel
def add_deltas_at_vols(
    terms: Floats, units: float, time: float, x: Floats, vols: Floats, out: Floats
) -> None:
    """On one date, with a volatility for each path."""
    use_widest_vectors()
    size, log_strike, sign = units * terms[NOTIONAL], terms[LOG_STRIKE], terms[SIGN]
    root, digital = _root_time(terms, time), terms[IS_DIGITAL] > 0
    for path in range(len(out)):
        stdev, moneyness = vols[path] * root, x[path] - log_strike
        if digital:
            out[path] += size * sign * _digital_delta(x[path], moneyness, stdev, _inverse(stdev))
        else:
            out[path] += size * _option_delta(moneyness, stdev, _inverse(stdev), sign)


@kernel
def accrue_gammas(
    terms: Floats,
    units: float,
    times: Floats,
    log_level: Floats,
    variance: Floats,
    loss: Floats,
) -> None:
    """Eq. 7: half of (market variance - model variance) * level^2 * gamma, over time."""
    model_variance = terms[SIGMA] ** 2
    for row in range(len(times) - 1):
        x, market_variance = log_level[row], variance[row]
        stdev = terms[SIGMA] * _root_time(terms, times[row])
        slope, shift = _inverse(stdev), terms[LOG_STRIKE] + 0.5 * stdev * stdev
        scale = 0.5 * (times[row + 1] - times[row]) * units * terms[NOTIONAL] * slope
        # level^2 * gamma is the density of d2 times a line in d2.
        flat = -terms[SIGN] if terms[IS_DIGITAL] else math.exp(terms[LOG_STRIKE])
        tilt = -terms[SIGN] * slope if terms[IS_DIGITAL] else 0.0
        for path in range(len(loss)):
            d2 = slope * (x[path] - shift)
            gamma = normal_density(d2) * (flat + tilt * d2)
            loss[path] += scale * gamma * (market_variance[path] - model_variance)


@kernel
def values(terms: Floats, log_level: Floats, stdevs: Floats) -> Floats:
    """The claim's value, given each path's volatility times the root of the time left."""
    use_widest_vectors()
    out = np.empty_like(log_level)
    notional, log_strike, sign = terms[NOTIONAL], terms[LOG_STRIKE], terms[SIGN]
    strike, digital = math.exp(log_strike), terms[IS_DIGITAL] > 0
    for path in range(len(out)):
        stdev = stdevs[path]
        d2 = _inverse(stdev) * (log_level[path] - log_strike) - 0.5 * stdev
        d2 = -1e100 if (stdev == 0) & (d2 == 0) else d2  # on the strike, the put pays
        cash = normal_cdf(sign * d2)
        asset = exp(log_level[path]) * normal_cdf(sign * (d2 + stdev))
        out[path] = notional * (cash if digital else sign * (asset - strike * cash))
    return out


@kernel
def total_value(
    terms: Floats, rows: Ints, times: Floats, log_level: Floats, level: Floats
) -> Floats:
    """Of many claims [claim, term], each on its own row; for most that is the payoff."""
    total = np.zeros(level.shape[1])
    for claim, row in enumerate(rows):
        own, x, now = terms[claim], log_level[row], level[row]
        notional, log_strike, sign = own[NOTIONAL], own[LOG_STRIKE], own[SIGN]
        if own[MATURITY] - times[row] > _SAME_TIME:
            total += values(own, x, np.full(len(x), own[SIGMA] * _root_time(own, times[row])))
        elif own[IS_DIGITAL]:
            for path in range(len(total)):
                total[path] += notional * ((x[path] > log_strike) == (sign > 0))
        else:
            strike = math.exp(log_strike)
            for path in range(len(total)):
                total[path] += notional * max(sign * (now[path] - strike), 0.0)
    return total


@kernel
def take_gains(trades: Ints, level: Floats, delta: Floats, loss: Floats) -> None:
    """Takes the holdings' gains from `loss`, and clears them for the next use."""
    use_widest_vectors()
    for trade in range(len(trades) - 1):
        held, now, then = delta[trade], level[trades[trade]], level[trades[trade + 1]]
        for path in range(len(loss)):
            loss[path] -= held[path] * (then[path] - now[path])
            held[path] = 0.0


@kernel
def add_turnover(rows: Ints, level: Floats, delta: Floats, held: Floats, turnover: Floats) -> None:
    """Adds the value of the underlying traded on these rows, and leaves the last holding."""
    for trade, row in enumerate(rows):
        wanted, price = delta[trade], level[row]
        for path in range(len(held)):
            turnover[path] += abs(wanted[path] - held[path]) * price[path]
            held[path] = wanted[path]
