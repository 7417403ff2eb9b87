"""Delta hedges in Black-Scholes along a stretch of paths.

Money is discounted to today. The hedge holds the underlying with its dividends reinvested, whose
discounted value is proportional to the level; so a holding is the slope of the claim's value in
the level, and it gains that slope times the level's change. Each kernel adds to `loss`, for a
claim that was sold and pays `notional` times its payoff per unit of forward.
"""

import math

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.vector_math import exp, normal_cdf, normal_density

# The terms of a claim, in the order of the `terms` array.
NOTIONAL, LOG_STRIKE, SIGN, SIGMA, MATURITY = range(5)


@inline
def _inverse(stdev: float) -> float:
    return 1.0 / max(stdev, 1e-100)


@inline
def _stdev(terms: Floats, time: float) -> float:
    return terms[SIGMA] * math.sqrt(max(terms[MATURITY] - time, 0.0))


@kernel
def trade_deltas(
    terms: Floats,
    digital: bool,
    times: Floats,
    trades: Ints,
    log_level: Floats,
    level: Floats,
    loss: Floats,
) -> None:
    notional, sign = terms[NOTIONAL], terms[SIGN]
    for trade in range(len(trades) - 1):
        row = trades[trade]
        x, now, then = log_level[row], level[row], level[trades[trade + 1]]
        stdev = _stdev(terms, times[row])
        slope = _inverse(stdev)
        if not digital:
            shift = terms[LOG_STRIKE] - 0.5 * stdev * stdev
            for path in range(len(loss)):
                delta = sign * notional * normal_cdf(sign * slope * (x[path] - shift))
                loss[path] -= delta * (then[path] - now[path])
        elif stdev > 0:
            shift = terms[LOG_STRIKE] + 0.5 * stdev * stdev
            scale = sign * notional * slope / math.sqrt(2 * math.pi)
            for path in range(len(loss)):
                d2 = slope * (x[path] - shift)
                loss[path] -= scale * exp(-0.5 * d2 * d2 - x[path]) * (then[path] - now[path])


@kernel
def accrue_gammas(
    terms: Floats,
    digital: bool,
    times: Floats,
    log_level: Floats,
    variance: Floats,
    loss: Floats,
) -> None:
    """Eq. 7: half of (market variance - model variance) * level^2 * gamma, over time."""
    model_variance = terms[SIGMA] ** 2
    for row in range(len(times) - 1):
        x, market_variance = log_level[row], variance[row]
        stdev = _stdev(terms, times[row])
        slope, shift = _inverse(stdev), terms[LOG_STRIKE] + 0.5 * stdev * stdev
        scale = 0.5 * (times[row + 1] - times[row]) * terms[NOTIONAL] * slope
        # level^2 * gamma is the density of d2 times a line in d2.
        flat = -terms[SIGN] if digital else math.exp(terms[LOG_STRIKE])
        tilt = -terms[SIGN] * slope if digital else 0.0
        for path in range(len(loss)):
            d2 = slope * (x[path] - shift)
            gamma = normal_density(d2) * (flat + tilt * d2)
            loss[path] += scale * gamma * (market_variance[path] - model_variance)


@kernel
def values(terms: Floats, digital: bool, time: float, log_level: Floats) -> Floats:
    """The claim's value in the model; at maturity, its payoff."""
    out = np.empty_like(log_level)
    notional, log_strike, sign = terms[NOTIONAL], terms[LOG_STRIKE], terms[SIGN]
    stdev = _stdev(terms, time)
    slope, strike = _inverse(stdev), math.exp(log_strike)
    for path in range(len(out)):
        d2 = slope * (log_level[path] - log_strike) - 0.5 * stdev
        d2 = -1e100 if stdev == 0 and d2 == 0 else d2  # on the strike, the put pays
        cash = normal_cdf(sign * d2)
        asset = exp(log_level[path]) * normal_cdf(sign * (d2 + stdev))
        out[path] = notional * (cash if digital else sign * (asset - strike * cash))
    return out
