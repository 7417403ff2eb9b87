"""VaR and ES of a position under each of many scenarios, as fractions of its value."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from modelcap.arrays import Floats
from modelcap.history.fit import reverting_day
from modelcap.history.models import Model
from modelcap.kernels.price_paths import Scenarios, fill_log_returns
from modelcap.kernels.random import path_keys

VAR, ES = 0, 1
_BATCH = 4_000_000  # returns held at once
_MOST_LOG_RETURN = 100.0  # so that a short position's squared loss stays finite

Mapper = Callable[[Callable[[Floats], Floats], Sequence[Floats]], Iterable[Floats]]


@dataclass(frozen=True)
class Risk:
    """How losses are measured. Every scenario sees the same random numbers."""

    model: Model
    side: int  # 1 if long, -1 if short
    confidence: Sequence[float]
    horizons: Sequence[int]  # days, rising
    paths: int
    seed: int
    stream: int
    mapper: Mapper = map

    def figures(self, scenarios: Floats) -> Floats:
        """By horizon, confidence, measure (`VAR`, `ES`), value or standard error, and scenario."""
        if self.model.lognormal:
            return self._formula(Scenarios(*scenarios))
        size = max(_BATCH // (self.paths * len(self.horizons)), 1)
        batches = [scenarios[:, at : at + size] for at in range(0, scenarios.shape[1], size)]
        return np.concatenate(list(self.mapper(self._simulated, batches)), axis=-1)

    def var_error(self, scenarios: Floats, weights: Floats, horizon: int, level: int) -> float:
        """The standard error of a weighted sum of the scenarios' VaRs, which share their paths."""
        if self.model.lognormal:
            return 0.0
        moves = self._adverse_moves(scenarios, [self.horizons[horizon]])[0]
        var, error = self._tail_figures(moves.copy())[level, VAR]
        beyond = self._losses(moves) > var[:, None]
        tail = 1 - self.confidence[level]
        # To first order a quantile's error is proportional to that of the count beyond it.
        return float(((weights * error) @ beyond).std() / math.sqrt(tail * (1 - tail)))

    def _formula(self, given: Scenarios) -> Floats:
        figures = np.zeros((len(self.horizons), len(self.confidence), 2, 2, len(given.drift)))
        confidence = np.array(self.confidence)[:, None]
        score = -self.side * ndtri(confidence)
        for index, days in enumerate(self.horizons):
            _, span, root = reverting_day(given.reversion * days)
            mean = (given.drift - given.vol**2 / 2) * span * days
            stdev = given.vol * root * math.sqrt(days)
            at_var = np.minimum(mean + stdev * score, _MOST_LOG_RETURN)
            growth = np.exp(np.minimum(mean + stdev**2 / 2, _MOST_LOG_RETURN))
            in_tail = growth * ndtr(self.side * (score - stdev)) / (1 - confidence)
            figures[index, :, VAR, 0] = -self.side * np.expm1(at_var)
            figures[index, :, ES, 0] = self.side * (1 - in_tail)
        return figures

    def _simulated(self, scenarios: Floats) -> Floats:
        moves = self._adverse_moves(scenarios, self.horizons)
        return np.array([self._tail_figures(at_horizon) for at_horizon in moves])

    def _adverse_moves(self, scenarios: Floats, horizons: Sequence[int]) -> Floats:
        """Log returns, signed so that the worst for the position is the lowest."""
        # NumPy asks for huge pages and numba does not; faults on small ones outweigh the paths.
        moves = np.empty((len(horizons), scenarios.shape[1], self.paths))
        fill_log_returns(
            path_keys(self.seed, self.stream, np.arange(self.paths)),
            Scenarios(*np.ascontiguousarray(scenarios)),
            np.array(horizons),
            self.model.geometric_vol,
            self.model.root_rate,
            moves,
        )
        return moves if self.side > 0 else np.negative(moves, out=moves)

    def _losses(self, moves: Floats) -> Floats:
        return -self.side * np.expm1(np.minimum(self.side * moves, _MOST_LOG_RETURN))

    def _tail_figures(self, moves: Floats) -> Floats:
        """The definitions of `measures.strata`, for all scenarios at once. Reorders `moves`."""
        tails = [self.paths * (1 - confidence) for confidence in self.confidence]
        depth = min(math.ceil(max(tails) + 2 * math.sqrt(max(tails))) + 2, self.paths)
        moves.partition(depth - 1)
        losses = self._losses(np.sort(moves[:, :depth]))
        figures = []
        for tail in tails:
            rank, count_error = int(tail + 1e-6), math.sqrt(tail * (1 - tail / self.paths))
            reach = min(round(2 * count_error), rank)
            var = losses[:, rank]
            slope = (losses[:, rank - reach] - losses[:, rank + reach]) / (2 * reach)
            excess = losses[:, :rank] - var[:, None]
            total, squares = excess.sum(axis=1), np.einsum("ij,ij->i", excess, excess)
            es_error = np.sqrt(squares - total**2 / self.paths) / tail
            figures.append([[var, slope * count_error], [var + total / tail, es_error]])
        return np.array(figures)
