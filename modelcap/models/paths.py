"""Paths, a few steps at a time, so that they are never stored whole."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.barriers import bridge_extremes
from modelcap.kernels.random import fill_normals
from modelcap.kernels.steps import JUMP_COLUMNS, accumulate_levels
from modelcap.market.forwards import ForwardCurve
from modelcap.models.dynamics import Dynamics, Steps
from modelcap.models.grid import SAME_TIME, TimeGrid

_SEGMENTS = 16
_STRETCH_SIZE = 32_768  # path-steps: few enough for the caches, and enough to dwarf Python's share
_NO_JUMPS = np.empty((0, JUMP_COLUMNS))


@dataclass(frozen=True)
class Stretch:
    """A block of paths from one trade to a later one. Arrays are [row, path], a row per time."""

    model: Dynamics
    keys: Keys
    first_step: int
    first_trade: int  # the number of the trade in row 0
    trades: Ints  # the rows on which the hedge trades; the first and the last are among them
    times: Floats
    log_forward: Floats  # per row; added to the log level, it gives ln(spot / today's spot)
    discounts: Floats  # per row
    log_level: Floats
    level: Floats
    variance: Floats  # of the diffusion, per year
    jumps: Floats  # as `kernels.steps` lists them; `extremes` fills their last columns

    def row_at(self, time: float) -> int:
        return int(np.searchsorted(self.times, time - SAME_TIME))

    @cached_property
    def extremes(self) -> Floats:
        """The lowest, then the highest, ln(spot / today's spot) within each step."""
        return bridge_extremes(
            self.keys,
            self.first_step,
            self.times,
            self.log_forward,
            self.log_level,
            self.variance,
            self.variance if self.model.holds_variance_within_steps else self.variance[1:],
            self.jumps,
        )


def segment_steps(steps: int) -> int:
    """How many steps draw their normals' total together, which lets a path be previewed."""
    return max(-(-steps // _SEGMENTS), 2)


def simulate(
    model: Dynamics, grid: TimeGrid, curve: ForwardCurve, keys: Keys, drift: float | None = None
) -> Iterator[Stretch]:
    """Each stretch overwrites the one before. `drift` is the expected return, if not risk-free."""
    grid = model.refine(grid)
    lengths, discounts = np.diff(grid.times), curve.discount(grid.times)
    log_forward = np.log(curve.forward(grid.times) / curve.spot)
    excess = 0 * lengths if drift is None else drift * lengths + np.diff(np.log(discounts))
    longest = int(np.diff(grid.trades).max())
    trades_each = max(1, _STRETCH_SIZE // (len(keys) * longest))
    shape = (min(trades_each * longest, len(lengths)) + 1, len(keys))
    log_return, log_level, level = np.empty(shape), np.zeros(shape), np.ones(shape)
    variance = np.full(shape, model.initial_variance)
    spare, rest = np.empty((2, shape[0] - 1, len(keys))), np.zeros((2, len(keys)))
    step, last = model.stepper(keys), 0
    for first_trade in range(0, len(grid.trades) - 1, trades_each):
        log_level[0], level[0], variance[0] = log_level[last], level[last], variance[last]
        trades = grid.trades[first_trade : first_trade + trades_each + 1]
        first, last = int(trades[0]), int(trades[-1] - trades[0])
        rows, spans = slice(first, first + last + 1), slice(first, first + last)
        normals = spare if last == spare.shape[1] else np.empty((2, last, len(keys)))
        fill_normals(keys, first, len(lengths), segment_steps(len(lengths)), rest, normals)
        steps = Steps(
            first,
            grid.times[rows],
            lengths[spans],
            normals,
            log_level[0],
            excess[spans],
            log_return,
            variance,
        )
        step(steps)
        accumulate_levels(log_return, steps.drift, log_level, level)
        yield Stretch(
            model=model,
            keys=keys,
            first_step=first,
            first_trade=first_trade,
            trades=trades - first,
            times=steps.times,
            log_forward=log_forward[rows],
            discounts=discounts[rows],
            log_level=log_level,
            level=level,
            variance=variance,
            jumps=_NO_JUMPS if steps.jumps is None else steps.jumps,
        )
