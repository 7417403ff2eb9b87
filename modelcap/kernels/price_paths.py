"""Daily paths of a log price under many scenarios, all on the same random numbers."""

import math
from typing import NamedTuple

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.random import DRAWS_PER_STEP, normal_pair, uniform
from modelcap.kernels.vector_math import exp
from modelcap.kernels.volatility_filter import DAY

LEAST_RATE = 1e-4  # under the square root of a rate's volatility
_BLOCK = 256
_MOST_VOL = 1e3  # geometric volatility has no bound of its own


class Scenarios(NamedTuple):
    """Annual parameters and today's state, with one entry for each scenario.

    A process that reverts is given by its speed and its drift today, not by its long-run level:
    slow reversion leaves the level all but arbitrary, and an average of levels meaningless.
    """

    drift: Floats
    reversion: Floats
    vol: Floats
    vol_spread: Floats  # the standard deviation of today's log volatility, which is hidden
    vol_drift: Floats
    vol_reversion: Floats
    vol_of_vol: Floats
    rho_vol: Floats
    rate: Floats
    rate_drift: Floats
    rate_reversion: Floats
    rate_sigma: Floats
    rho_rate: Floats
    rho_rate_vol: Floats
    up_rate: Floats
    up_mean: Floats
    up_vol: Floats
    down_rate: Floats
    down_mean: Floats
    down_vol: Floats


@inline
def _reverting_day(speed: float) -> tuple[float, float, float]:
    """What a day multiplies the gap from today's value, the drift and the volatility by."""
    if speed < 1e-12:
        return 1.0, DAY, math.sqrt(DAY)
    return (
        math.exp(-speed * DAY),
        -math.expm1(-speed * DAY) / speed,
        math.sqrt(-math.expm1(-2 * speed * DAY) / (2 * speed)),
    )


@inline
def _loadings(rho_rate: float, rho_vol: float, rho_rate_vol: float) -> tuple[float, float, float]:
    """Cholesky's: the rate on its own shock, and volatility on the rate's and on its own."""
    rate_own, room = math.sqrt(1 - rho_rate**2), math.sqrt(1 - rho_vol**2)
    # Percentiles taken one by one need not make a correlation matrix.
    vol_on_rate = min(max((rho_rate_vol - rho_rate * rho_vol) / rate_own, -room), room)
    return rate_own, vol_on_rate, math.sqrt(max(room**2 - vol_on_rate**2, 0.0))


@kernel
def fill_log_returns(
    keys: Keys, given: Scenarios, horizons: Ints, geometric_vol: bool, root_rate: bool, out: Floats
) -> None:
    """`out` is by horizon, scenario and path. `horizons` are days, and rise."""
    days = horizons[-1]
    price, vol, rate = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    start_shock, grid = np.empty(_BLOCK), (days, _BLOCK)
    price_shock, vol_shock, rate_shock = np.empty(grid), np.empty(grid), np.empty(grid)
    jump_shock, chance = np.empty(grid), np.empty(grid)

    for first in range(0, len(keys), _BLOCK):
        block = keys[first : first + _BLOCK]
        size = len(block)
        for i in range(size):
            start_shock[i] = normal_pair(block[i], 0)[0]
        for day in range(days):
            draw = (day + 1) * DRAWS_PER_STEP
            for i in range(size):
                price_shock[day, i], vol_shock[day, i] = normal_pair(block[i], draw)
            for i in range(size):
                rate_shock[day, i], jump_shock[day, i] = normal_pair(block[i], draw + 2)
            for i in range(size):
                chance[day, i] = uniform(block[i], draw + 4)

        for s in range(len(given.drift)):
            drift, (kept, span, root) = given.drift[s], _reverting_day(given.reversion[s])
            up, up_mean, up_vol = given.up_rate[s] * DAY, given.up_mean[s], given.up_vol[s]
            down, down_mean = given.down_rate[s] * DAY, given.down_mean[s]
            down_vol, rho_rate, rho_vol = given.down_vol[s], given.rho_rate[s], given.rho_vol[s]
            rate_own, on_rate, vol_own = _loadings(rho_rate, rho_vol, given.rho_rate_vol[s])

            vol_today, spread = given.vol[s], given.vol_spread[s]
            vol_kept, vol_span, vol_root = _reverting_day(given.vol_reversion[s])
            vol_scale = given.vol_of_vol[s] * vol_root
            vol_pull = given.vol_drift[s] * vol_span + (1 - vol_kept) * vol_today
            rate_today = given.rate[s]
            rate_kept, rate_span, rate_root = _reverting_day(given.rate_reversion[s])
            rate_scale = given.rate_sigma[s] * rate_root
            rate_pull = given.rate_drift[s] * rate_span + (1 - rate_kept) * rate_today

            for i in range(size):
                price[i], vol[i], rate[i] = 0.0, vol_today, rate_today
            if spread > 0:
                for i in range(size):
                    vol[i] *= exp(spread * (start_shock[i] - 0.5 * spread))
            reached = 0
            for day in range(days):
                # The return has the volatility and the rate known the evening before.
                for i in range(size):
                    growth = (drift + rate[i] - 0.5 * vol[i] ** 2) * span
                    price[i] = kept * price[i] + growth + vol[i] * root * price_shock[day, i]
                if up + down > 0:
                    for i in range(size):
                        rise = up_mean + up_vol * jump_shock[day, i]
                        fall = down_mean + down_vol * jump_shock[day, i]
                        jump = fall if chance[day, i] > 1 - down else 0.0
                        price[i] += rise if chance[day, i] < up else jump
                if day + 1 == horizons[reached]:
                    ends = out[reached, s, first : first + size]
                    for i in range(size):
                        ends[i] = price[i]
                    reached += 1
                    if reached == len(horizons):
                        break

                if geometric_vol:
                    for i in range(size):
                        shock = rho_vol * price_shock[day, i] + vol_own * vol_shock[day, i]
                        step = vol_pull + vol_scale * (shock - 0.5 * vol_scale)
                        vol[i] = min(vol[i] * exp(step), _MOST_VOL)
                elif vol_scale > 0:
                    for i in range(size):
                        shock = rho_vol * price_shock[day, i] + vol_own * vol_shock[day, i]
                        shock += on_rate * rate_shock[day, i]
                        vol[i] = abs(vol_kept * vol[i] + vol_pull + vol_scale * shock)
                if rate_scale > 0:
                    for i in range(size):
                        shock = rho_rate * price_shock[day, i] + rate_own * rate_shock[day, i]
                        if root_rate:
                            shock *= math.sqrt(max(rate[i], LEAST_RATE))
                        rate[i] = rate_kept * rate[i] + rate_pull + rate_scale * shock
