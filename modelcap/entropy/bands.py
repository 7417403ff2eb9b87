"""One expiry's quotes as bands on the prices of puts, free of arbitrage.

Prices are undiscounted, and prices and strikes are fractions of the forward. A call stands as the
put that parity gives it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog
from scipy.special import ndtr

from modelcap.arrays import Bools, Floats
from modelcap.entropy.density import UnsolvedError
from modelcap.market.quotes import Quotes
from modelcap.models.smile import implied_vols

# Quotes on the very edge of arbitrage need atoms, whose relative entropy is infinite. So repaired
# quotes leave room for mass this far inside each gap between strikes, and for this share of what a
# lognormal puts there.
_INSET, _LEAST_SHARE = 0.1, 0.01


@dataclass(frozen=True)
class Bands:
    maturity: float
    stdev: float  # of the log spot, at the money
    strike: Floats
    lower: Floats
    upper: Floats
    floats: Bools  # the calls, where the forward is free: their puts move with it
    forward_constraint: bool
    widening: Floats  # of each spread, to remove arbitrage


def make_bands(quotes: Quotes, forward_constraint: bool) -> Bands:
    """`quotes` have one maturity, and each has an implied volatility."""
    maturity, strike = float(quotes.maturity[0]), quotes.strike / quotes.forward
    scale, parity = quotes.discount * quotes.forward, quotes.is_call * (strike - 1)
    volatility = np.interp(1.0, strike, implied_vols(quotes, quotes.mid))
    bands = Bands(
        maturity=maturity,
        stdev=float(volatility * np.sqrt(maturity)),
        strike=strike,
        lower=quotes.bid / scale + parity,
        upper=quotes.ask / scale + parity,
        floats=quotes.is_call & (not forward_constraint),
        forward_constraint=forward_constraint,
        widening=np.zeros(len(strike)),
    )
    return bands if _has_density(bands) else _widened(bands)


def _has_density(bands: Bands) -> bool:
    """Whether a strictly convex curve of puts from the origin, with slopes under one, fits."""
    strike = np.concatenate([[0.0], bands.strike, [bands.strike[-1] + 1]])
    bend = 1e-7 * strike**2  # taken out, so that merely convex is enough
    upper = np.concatenate([[0.0], bands.upper, [np.min(bands.upper - bands.strike) + strike[-1]]])
    upper[-1] -= 1e-7
    hull: list[tuple[float, float]] = []
    for k, price in zip(strike.tolist(), (upper - bend).tolist(), strict=True):
        while len(hull) > 1:
            (k0, price0), (k1, price1) = hull[-2:]
            if (price1 - price0) * (k - k0) < (price - price0) * (k1 - k0):
                break
            hull.pop()
        hull.append((k, price))
    knots, prices = np.array(hull).T
    highest = np.interp(bands.strike, knots, prices) + bend[1:-1]
    least = np.maximum(bands.lower - 1e-14, np.maximum(bands.strike - 1, 0))
    return bool(np.all(highest >= least))


def _widened(bands: Bands) -> Bands:
    """The least total widening, by a linear program. Its corner solutions move few quotes."""
    strike, count = bands.strike, len(bands.strike)
    gaps = np.diff(strike)
    inset = _INSET * np.concatenate([[min(bands.stdev, 1) * strike[0]], gaps, [bands.stdev]])
    spots = np.concatenate([[strike[0] / 2], strike + inset[1:], strike - inset[:-1]])
    chances = np.diff(ndtr(np.log(strike) / bands.stdev + bands.stdev / 2), prepend=0, append=1)
    least = 0.5 * _LEAST_SHARE * np.concatenate([[0.0], chances[1:], chances[:-1]])

    # The unknowns: masses at the spots, the forward's move, bids' falls and asks' rises.
    prices = np.column_stack([np.maximum(strike[:, None] - spots, 0), bands.floats])
    one, none = np.eye(count), np.zeros((count, count))
    mean = np.concatenate([spots, [-1.0], np.zeros(2 * count)])
    move = (0, 0) if bands.forward_constraint else (None, None)
    units = 1e4  # so that the solver's tolerance lies far below a tick
    solution = linprog(
        np.append(np.zeros(len(spots) + 1), np.ones(2 * count)),
        A_ub=np.vstack([np.block([[-prices, -one, none], [prices, none, -one]]), mean]),
        b_ub=units * np.concatenate([-bands.lower, bands.upper, [1.0]]),
        A_eq=[np.append(np.ones(len(spots)), np.zeros(1 + 2 * count))],
        b_eq=[units],
        bounds=[*((units * mass, None) for mass in least), move, *[(0, None)] * (2 * count)],
    )
    if not solution.success:
        raise UnsolvedError("the quotes have arbitrage that could not be removed")
    falls, rises = np.maximum(solution.x[-2 * count :], 0).reshape(2, count) / units
    return replace(
        bands, lower=bands.lower - falls, upper=bands.upper + rises, widening=falls + rises
    )
