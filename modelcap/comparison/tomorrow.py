"""The distribution of options' values one weekday on, by full revaluation in a model.

Options are revalued on a small grid of tomorrow's states, and each scenario is a cubic spline
through those values. That makes a scenario a fixed set of weights, the same for every option.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from modelcap.arrays import Floats
from modelcap.kernels.random import path_keys
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import Quotes
from modelcap.models.grid import WEEKDAYS_PER_YEAR, TimeGrid
from modelcap.models.model import Model
from modelcap.models.paths import simulate
from modelcap.models.simulated_model import SimulatedModel
from modelcap.models.strikes import Strikes
from modelcap.pde.axis import Axis

ONE_DAY = 1 / WEEKDAYS_PER_YEAR
SCENARIOS = 20_000
_SHOCKS = np.linspace(-5, 5, 21)
_SUBSTEPS = 16
_LEVEL_CELLS, _VOLATILITY_NODES = 20, 6
_BATCHES, _BATCH_PATHS = 5, 4_000  # of a simulated model's prices, to show their error
_TOLERANCE = 1e-9


def _spline_weights(nodes: Floats, points: Floats) -> Floats:
    return CubicSpline(nodes, np.eye(len(nodes)))(points)


def _sampling_error(pnl: Floats, rank: int) -> Floats:
    """Of each sorted row's quantile less its mean, which rare jumps can make the noisier."""
    count = pnl.shape[1]
    share = (rank + 1) / count
    count_error = (count * share * (1 - share)) ** 0.5
    reach = round(2 * count_error)
    of_quantile = (pnl[:, min(rank + reach, count - 1)] - pnl[:, max(rank - reach, 0)]) / 4
    shortfall = pnl.mean(axis=1) - pnl[:, : rank + 1].mean(axis=1)
    covariance = of_quantile / count_error * share * shortfall
    return np.sqrt(np.maximum(of_quantile**2 + pnl.var(axis=1) / count - 2 * covariance, 0.0))


class Tomorrow:
    def __init__(
        self, model: Model, seed: int, stream: int = 0, scenarios: int = SCENARIOS
    ) -> None:
        self._seed, self._is_sampled = seed, not model.has_one_shock
        self._states: list[tuple[Model, Floats]]  # tomorrow's models, each at some log levels
        if model.has_one_shock:
            daily = model.initial_variance * ONE_DAY
            moves = daily**0.5 * _SHOCKS - 0.5 * daily
            self._states = [(model.after_return(move), np.array([move])) for move in moves]
            strata = ndtri((np.arange(scenarios) + 0.5) / scenarios)
            self._weights = _spline_weights(_SHOCKS, strata)
            return
        grid = TimeGrid.up_to(ONE_DAY, 1).refined(ONE_DAY / _SUBSTEPS)
        keys = path_keys(seed, stream, np.arange(scenarios))
        (day,) = simulate(model, grid, ForwardCurve.flat(1.0, 0.0, 0.0), keys)
        moves, vols = day.log_level[day.trades[-1]], np.sqrt(day.variance[day.trades[-1]])
        width = 2 * (model.initial_variance * ONE_DAY) ** 0.5 + 1e-4
        nodes = Axis(moves.min() - 1e-6, moves.max() + 1e-6, 0.0, width, _LEVEL_CELLS).nodes
        self._states, self._weights = [(model, nodes)], _spline_weights(nodes, moves)
        if np.ptp(vols) > 1e-6:
            levels = np.linspace(vols.min(), vols.max(), _VOLATILITY_NODES)
            # A floor keeps the transform decaying, at under a hundredth of a volatility point.
            self._states = [(model.with_variance(vol**2 + 1e-5), nodes) for vol in levels]
            across = _spline_weights(levels, vols)[:, :, None]
            self._weights = (across * self._weights[:, None]).reshape(scenarios, -1)

    def values(self, options: Quotes, curve: ForwardCurve) -> Floats:
        """[batch, state, option] in tomorrow's money; a model with a formula has one batch."""
        left = np.maximum(options.maturity - ONE_DAY, 1e-6)
        log_strike, sign = np.log(options.strike / options.forward), 2.0 * options.is_call - 1
        size, found = options.discount * options.forward / curve.discount(ONE_DAY), []
        for model, moves in self._states:
            strikes = Strikes(np.repeat(left, len(moves)), (log_strike[:, None] - moves).ravel())
            batches = [model]
            if isinstance(model, SimulatedModel):
                seeds = self._seed * _BATCHES + np.arange(1, _BATCHES + 1)
                batches = [model.sampled(_BATCH_PATHS, int(seed)) for seed in seeds]
            time_values = np.array([one.time_values(strikes, _TOLERANCE) for one in batches])
            time_values = time_values.reshape(len(batches), len(left), len(moves)).swapaxes(1, 2)
            levels = np.exp(moves)[:, None]
            intrinsic = np.maximum(sign * (levels - np.exp(log_strike)), 0.0)
            found.append(size * (levels * time_values + intrinsic))
        return np.concatenate(found, axis=1)

    def risk(
        self, values: Floats, discount: float, confidences: Sequence[float], realised: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """VaRs and their errors [confidence, holding], and the chance of a P&L up to the realised.

        `values` are of holdings, negative if sold. Today's value is tomorrow's discounted mean.
        """
        changes = self._weights - discount * self._weights.mean(axis=0)
        count, mean = len(changes), values.mean(axis=0)
        pnl = np.sort(mean.T @ changes.T, axis=1)
        chances = [np.searchsorted(row, x, "right") for row, x in zip(pnl, realised, strict=True)]
        var, errors = np.empty((2, len(confidences), len(realised)))
        for level, confidence in enumerate(confidences):
            rank = min(int((1 - confidence) * count + 1e-6), count - 1)
            var[level], errors[level] = -pnl[:, rank], 0.0
            if self._is_sampled:
                errors[level] = _sampling_error(pnl, rank)
            if len(values) > 1:  # from the batches, in the scenario nearest the quantile
                coarse = changes[:: max(count // 500, 1)]
                nearest = np.abs(mean.T @ coarse.T - pnl[:, rank, None]).argmin(axis=1)
                by_batch = np.einsum("hs,bsh->bh", coarse[nearest], values)
                errors[level] = by_batch.std(axis=0, ddof=1) / len(values) ** 0.5
        return var, errors, np.array(chances) / count
