"""Prices with standard errors, in a model that has no transform."""

from collections.abc import Sequence

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.american import American
from modelcap.claims.contract import Contract, Linear
from modelcap.claims.following import follow, position_on
from modelcap.claims.leg import Leg
from modelcap.claims.terminal import Digital, European
from modelcap.kernels import black
from modelcap.kernels.random import path_keys
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.grid import SAME_TIME, TimeGrid
from modelcap.models.paths import simulate
from modelcap.models.simulated_model import SimulatedModel
from modelcap.models.strikes import Strikes

AMERICAN_CAVEAT = (
    "in {} an American option is approximated: the European price, plus Black-Scholes's "
    "premium for early exercise at that price's volatility"
)
_BLOCK = 2048


def simulated_prices(contracts: Sequence[Contract], model: SimulatedModel) -> tuple[Floats, Floats]:
    """Each contract's value and its standard error."""
    found, on_paths = np.zeros((len(contracts), 2)), []
    for row, contract in enumerate(contracts):
        if isinstance(contract, Linear) or contract.maturity <= SAME_TIME:
            found[row, 0] = sum(units * one.price(model) for units, one in contract.pieces())
        elif isinstance(contract, European | Digital | American):
            found[row] = _at_expiry(contract, model)
        else:
            on_paths.append(row)
    if on_paths:
        found[on_paths] = _along_paths([contracts[row] for row in on_paths], model)
    return found[:, 0], found[:, 1]


def _at_expiry(option: European | Digital | American, model: SimulatedModel) -> tuple[float, float]:
    levels, strike = model.levels(np.array([option.maturity]))[0], np.exp(option.log_strike)
    if isinstance(option, Digital):
        paid = option.discount * ((levels > strike) == (option.sign > 0))
        # Scaling the levels moves the paths near the strike across it.
        width = 0.1 * levels.std() + 1e-12
        slope = option.discount * strike * np.mean(np.abs(levels - strike) < width) / (2 * width)
        return paid.mean(), (paid - option.sign * slope * levels).std() / len(levels) ** 0.5
    size, strikes = option.discount * option.forward, _strike_of(option)
    time_value = max(np.maximum(strike - levels, 0.0).mean() - max(strike - 1, 0.0), 0.0)
    price = size * (time_value + max(option.sign * (1 - strike), 0.0))
    if isinstance(option, American):
        stdev = black.implied_stdevs(strikes.log_strike, np.array([time_value]))[0]
        price = option.price(BlackScholes([stdev / option.maturity**0.5]))
    return price, size * model.time_value_errors(strikes)[0]


def _strike_of(option: Contract) -> Strikes:
    return Strikes(np.array([option.maturity]), np.array([option.log_strike]))


def _along_paths(contracts: Sequence[Contract], model: SimulatedModel) -> Floats:
    legs, certain = [], np.zeros(len(contracts))
    for row, contract in enumerate(contracts):
        for units, piece in contract.pieces():
            if isinstance(piece, Leg):
                legs.append((row, units, piece))
            else:
                certain[row] += units * piece.price(model)
    maturities = [contract.maturity for contract in contracts]
    grid = TimeGrid.up_to(max(maturities), 1, maturities)
    times = model.refine(grid.watching(date for *_, leg in legs for date in leg.dates)).times
    grid = TimeGrid(times, np.arange(len(times)))  # every date may end a stretch
    sums = np.zeros((2, len(contracts)))
    for start in range(0, model.paths, _BLOCK):
        keys = path_keys(model.seed, 1, np.arange(start, min(start + _BLOCK, model.paths)))
        paid, states = (
            np.zeros((len(contracts), len(keys))),
            [leg.opening_state(len(keys)) for *_, leg in legs],
        )
        for stretch in simulate(model, grid, contracts[0].curve, keys):
            for (row, units, leg), state in zip(legs, states, strict=True):
                if (end := stretch.row_at(leg.maturity)) > 0:
                    cash = np.zeros(len(keys))
                    follow(leg, stretch, min(end, len(stretch.times) - 1), state, cash)
                    if end < len(stretch.times):
                        position = position_on(leg, stretch, end, state)
                        cash += state.scale * leg.discount * leg.payoff(position)
                    paid[row] += units * cash
        sums += paid.sum(axis=1), (paid**2).sum(axis=1)
    mean, square = sums / model.paths
    return np.column_stack([certain + mean, np.sqrt(np.maximum(square - mean**2, 0) / model.paths)])
