"""The early-exercise premium in Black-Scholes, on a binomial tree.

Strikes are in units of the forward and values in units of the discounted forward. `interest` and
`payout` are the rate and the dividend yield times the maturity.

The last step uses Black's formula and two tree sizes are extrapolated. The European value comes
from the same tree, so most of the tree's error cancels.
"""

import math

import numpy as np

from modelcap.arrays import Bools, Floats
from modelcap.kernels.black import implied_stdev, time_value
from modelcap.kernels.compile import inline, kernel

STEPS = 64
_MAX_STDEV = 5.0
_TOLERANCE = 1e-7


@inline
def _on_tree(
    strike: float,
    sign: float,
    stdev: float,
    interest: float,
    payout: float,
    steps: int,
    work: Floats,
) -> float:
    spot, american, european = work[0], work[1], work[2]
    move = stdev / math.sqrt(steps)
    carry, discount = math.exp((interest - payout) / steps), math.exp(-interest / steps)
    # Up and down are equally likely, and centred so that the spot grows exactly at the carry.
    down, spacing = carry * math.exp(-move) / math.cosh(move), math.exp(2 * move)
    level = math.exp(payout - interest) * down ** (steps - 1)
    for node in range(steps):
        forward = level * carry
        log_strike = math.log(strike / forward)
        extra = forward * time_value(log_strike, move) if abs(log_strike) < 6 * move else 0.0
        european[node] = discount * (max(sign * (forward - strike), 0.0) + extra)
        american[node] = max(european[node], sign * (level - strike))
        spot[node] = level
        level *= spacing
    half, back = 0.5 * discount, 1 / down
    for nodes in range(steps - 1, 0, -1):
        for node in range(nodes):
            spot[node] *= back
            european[node] = half * (european[node] + european[node + 1])
            held = half * (american[node] + american[node + 1])
            american[node] = max(held, sign * (spot[node] - strike))
    return (american[0] - european[0]) * math.exp(interest)


@kernel
def premium(
    strike: float, is_call: bool, stdev: float, interest: float, payout: float, work: Floats
) -> float:
    """`work` is scratch space of shape (3, STEPS)."""
    earned, forgone = (payout, interest) if is_call else (interest, payout)
    if earned <= 0.0 and earned <= forgone:
        return 0.0
    sign, stdev = 1.0 if is_call else -1.0, min(max(stdev, 1e-6), _MAX_STDEV)
    fine = _on_tree(strike, sign, stdev, interest, payout, STEPS, work)
    coarse = _on_tree(strike, sign, stdev, interest, payout, STEPS // 2, work)
    return max(2 * fine - coarse, 0.0)


@kernel
def premiums(
    strike: Floats,
    is_call: Bools,
    price: Floats,
    twin_follows: Bools,
    interest: Floats,
    payout: Floats,
) -> Floats:
    """The premium in each American price.

    A put followed by the call of its strike shares with it the volatility of whichever is out of
    the money; any other quote has its own.
    """
    out, work = np.zeros_like(price), np.empty((3, STEPS))
    first = 0
    while first < len(out):
        last = first + 1 if twin_follows[first] else first
        lead = last if strike[first] >= 1.0 else first
        k, rate, paid = strike[lead], interest[lead], payout[lead]
        extra = price[lead] - max(1.0 - k if is_call[lead] else k - 1.0, 0.0)
        stdev = 0.0
        for _ in range(50):
            stdev = implied_stdev(math.log(k), extra - out[lead])
            before, out[lead] = out[lead], premium(k, is_call[lead], stdev, rate, paid, work)
            if abs(out[lead] - before) < _TOLERANCE:
                break
        if last > first:
            twin = first + last - lead
            out[twin] = premium(k, is_call[twin], stdev, rate, paid, work)
        first = last + 1
    return out
