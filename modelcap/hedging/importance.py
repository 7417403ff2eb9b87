"""Importance sampling by rejection: simulate the paths whose preview points to the tail.

A pilot sample shows how much the tail's losses vary in each cell of previewed spot and variance.
Paths are then accepted in proportion to that, and weighted by one over their chance. They stay
independent, so the standard errors are the usual ones.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter

from modelcap.arrays import Floats, Keys
from modelcap.kernels.preview import cells_of, choose_paths, preview
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import TimeGrid
from modelcap.models.paths import segment_steps

_SPOT_QUANTILES = np.concatenate(
    [[0.004, 0.008, 0.014], np.linspace(0.02, 0.98, 40), [0.99, 0.997]]
)
_VARIANCE_QUANTILES = np.array([1 / 3, 2 / 3])
# Limits on how much more or less often than by chance a cell is simulated. The lower keeps every
# other figure's error within about twice that of plain sampling; the upper, the rejections few.
_LEAST, _MOST = 0.2, 8.0


def _previewed(model: Dynamics, grid: TimeGrid) -> tuple[Floats, int, Floats]:
    times = model.refine(grid).times
    segment = segment_steps(len(times) - 1)
    process, jumps = model.variance_process or (0, 0, 0, 1), model.jumps or (0, 0, 0)
    terms = np.array([model.initial_variance, *process, *jumps], dtype=np.float64)
    return terms, segment, np.diff(np.append(times[:-1:segment], times[-1]))


@dataclass(frozen=True)
class Selection:
    grid: TimeGrid
    edges: tuple[Floats, Floats]
    acceptance: Floats  # by cell

    @classmethod
    def learn(cls, grid: TimeGrid, pilot: list[tuple[Dynamics, Keys]], excess: Floats) -> Self:
        """`excess` is what each of the pilot's paths adds to the figure that is to be precise."""
        x, v = np.hstack([preview(*_previewed(model, grid), keys) for model, keys in pilot])
        edges = np.quantile(x, _SPOT_QUANTILES), np.quantile(v, _VARIANCE_QUANTILES)
        shape, cells = (len(edges[0]) + 1, len(edges[1]) + 1), cells_of(x, v, *edges)
        paths, squares = (
            gaussian_filter(np.bincount(cells, y, np.prod(shape)).reshape(shape), (1.0, 0.5))
            for y in (np.ones(len(x)), excess**2)
        )
        size = np.sqrt(squares / np.maximum(paths, 1e-9)).ravel()
        wanted = np.clip(size / size[cells].mean(), _LEAST, _MOST)
        return cls(grid, edges, wanted / wanted[cells].max())

    def choose(self, model: Dynamics, keys: Keys) -> tuple[Keys, Floats]:
        """The keys to simulate in their place, and the paths' relative weights."""
        acceptance = np.minimum(self.acceptance, 1.0)
        return choose_paths(*_previewed(model, self.grid), self.edges, acceptance, keys)
