"""Black's formula and its inverse, undiscounted and per unit of the forward.

`log_strike` is ln(strike / forward) and `stdev` is the volatility times the root of the maturity.
"""

import math

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels.compile import inline, kernel

MAX_STDEV = 40.0


@inline
def _upper_tail(x: float) -> float:
    # The library's erfc keeps its relative accuracy far out, which implied volatilities need.
    return 0.5 * math.erfc(x / math.sqrt(2))


@inline
def time_value(log_strike: float, stdev: float) -> float:
    """The value of whichever of the call and the put is out of the money."""
    if stdev <= 0.0:
        return 0.0
    distance = abs(log_strike)
    near, far = distance / stdev - 0.5 * stdev, distance / stdev + 0.5 * stdev
    call = _upper_tail(near) - math.exp(distance) * _upper_tail(far)
    return max(call, 0.0) * math.exp(min(log_strike, 0.0))


@inline
def vega(log_strike: float, stdev: float) -> float:
    """The slope of the value in `stdev`."""
    d1 = 0.5 * stdev - log_strike / stdev
    return math.exp(-0.5 * d1 * d1) / math.sqrt(2 * math.pi)


@inline
def implied_stdev(log_strike: float, value: float) -> float:
    """The inverse of `time_value`: 0 for a value too low to invert, MAX_STDEV for one too high."""
    ceiling = math.exp(min(log_strike, 0.0))
    if value <= 0.0:
        return 0.0
    if value >= ceiling:
        return MAX_STDEV
    low, high = 0.0, MAX_STDEV
    stdev = 2.5 * value / ceiling + abs(log_strike) / math.sqrt(1 - 2 * math.log(value / ceiling))
    for _ in range(100):
        reached = time_value(log_strike, stdev)
        low, high = (stdev, high) if reached < value else (low, stdev)
        # Newton's method on the log of the value, which is concave; bisection guards it.
        step = math.log(value / reached) * reached / vega(log_strike, stdev)
        if abs(step) < 1e-9 * stdev:
            return stdev + step
        stdev = stdev + step if low < stdev + step < high else 0.5 * (low + high)
    return stdev


@kernel
def time_values(log_strike: Floats, stdev: Floats) -> Floats:
    out = np.empty_like(log_strike)
    for i in range(len(out)):
        out[i] = time_value(log_strike[i], stdev[i])
    return out


@kernel
def implied_stdevs(log_strike: Floats, value: Floats) -> Floats:
    out = np.empty_like(log_strike)
    for i in range(len(out)):
        out[i] = implied_stdev(log_strike[i], value[i])
    return out
