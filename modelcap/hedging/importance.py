"""Importance sampling by rejection: simulate the paths whose preview points to the tail.

A pilot sample shows how much the tail's losses vary in each cell of previews. Paths are then
accepted in proportion to that, and weighted by one over their chance. They stay independent, so the
standard errors are the usual ones.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr

from modelcap.arrays import Floats, Keys
from modelcap.kernels.preview import MOST_JUMPS, Edges, cells_of, choose_paths, preview
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import TimeGrid
from modelcap.models.paths import segment_steps

_SPOT_QUANTILES = np.concatenate(
    [[0.004, 0.008, 0.014], np.linspace(0.02, 0.98, 40), [0.99, 0.997]]
)
_VARIANCE_QUANTILES = np.array([1 / 3, 2 / 3])
_GAPS_IN_CELL, _MOST_GAP_TIMES = 20, 6  # of the pilot; there are twice as many spots as times
_SMOOTHING = (1.0, 0.5)  # in cells
# Limits on how much more or less often than by chance a cell is simulated. The lower keeps every
# other figure's error within about twice that of plain sampling; the upper, the rejections few.
_LEAST, _MOST, _MOST_WITH_GAP = 0.2, 8.0, 100.0
# Rare gaps make the tail of most figures, also where the steered one gains from them. So every cell
# of gaps is simulated at least as often as if gaps had this share of the paths.
_GAPS_SHARE = 0.08
_RAREST_GAP = 1e-8  # a chance; rarer ones would be sought and not found


def _previewed(model: Dynamics, grid: TimeGrid) -> tuple[Floats, int, Floats]:
    times = model.refine(grid).times
    segment = segment_steps(len(times) - 1)
    process, jumps = model.variance_process or (0, 0, 0, 1), model.jumps or (0, 0, 0)
    gap = model.stdev(times[-1])
    terms = np.array([model.initial_variance, *process, *jumps, gap], dtype=np.float64)
    return terms, segment, np.diff(np.append(times[:-1:segment], times[-1]))


def _edges(seen: Floats) -> Edges:
    smooth, gaps = seen[:2, seen[2] == 0], seen[:2, seen[2] == 1]
    times = int(np.clip(np.sqrt(gaps.shape[1] / (2 * _GAPS_IN_CELL)), 1, _MOST_GAP_TIMES))

    def cut(values: Floats, shares: Floats) -> Floats:
        return np.quantile(values, shares) if len(values) else np.empty(0)

    return (
        cut(smooth[0], _SPOT_QUANTILES),
        cut(smooth[1], _VARIANCE_QUANTILES),
        cut(gaps[0], np.arange(1, 2 * times) / (2 * times)),
        cut(gaps[1], np.arange(1, times) / times),
    )


def _least_for_gaps(chance: float) -> float:
    return float(np.clip(_GAPS_SHARE / max(chance, 1e-12), _LEAST, _MOST_WITH_GAP))


@dataclass(frozen=True)
class Selection:
    grid: TimeGrid
    edges: Edges
    acceptance: Floats  # by cell

    @classmethod
    def of_gaps(cls, grid: TimeGrid, model: Dynamics) -> Self | None:
        """What needs no pilot: more paths with a gap, if the model has them and they are rare."""
        horizon, jumps = grid.times[-1], model.jumps
        if jumps is None or not 0 < jumps.rate * horizon <= MOST_JUMPS:
            return None
        beyond = np.array([-jumps.mean, jumps.mean]) - model.stdev(horizon)
        chance = jumps.rate * horizon * ndtr(beyond / max(jumps.stdev, 1e-12)).sum()
        if not _RAREST_GAP < chance < _GAPS_SHARE:
            return None
        none = np.empty(0)
        return cls(grid, (none, none, none, none), np.array([1 / _least_for_gaps(chance), 1.0]))

    @classmethod
    def learn(
        cls, grid: TimeGrid, pilot: list[tuple[Dynamics, Keys]], weights: Floats, excess: Floats
    ) -> Self:
        """`excess` is what each of the pilot's paths adds to the figure that is to be precise."""
        seen = np.hstack([preview(*_previewed(model, grid), keys) for model, keys in pilot])
        edges, weights = _edges(seen), weights / weights.sum()
        shapes = np.reshape([len(cuts) + 1 for cuts in edges], (2, 2))
        cells, counts = cells_of(seen, edges), shapes.prod(axis=1)

        def smoothed(values: Floats) -> Floats:
            groups = np.split(np.bincount(cells, values, counts.sum()), counts[:1])
            tables = map(np.reshape, groups, shapes)
            return np.concatenate([gaussian_filter(one, _SMOOTHING).ravel() for one in tables])

        mass = smoothed(weights)
        size = np.sqrt(smoothed(weights * excess**2) / np.maximum(mass, 1e-300))
        wanted = size / (weights @ size[cells])
        gaps = weights @ seen[2]
        limits = [[_LEAST, _least_for_gaps(gaps) if gaps else 1.0], [_MOST, _MOST_WITH_GAP]]
        wanted = np.clip(wanted, *np.repeat(limits, counts, axis=1))
        return cls(grid, edges, wanted / wanted.max())

    def choose(self, model: Dynamics, keys: Keys) -> tuple[Keys, Floats]:
        """The keys to simulate in their place, and the paths' relative weights."""
        return choose_paths(*_previewed(model, self.grid), self.edges, self.acceptance, keys)
