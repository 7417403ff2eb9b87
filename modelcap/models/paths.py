"""Paths, a few steps at a time, so that they are never stored whole."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.steps import accumulate_levels
from modelcap.models.grid import TimeGrid
from modelcap.models.model import Model

_STRETCH_SIZE = 24_576  # path-steps; a stretch's arrays then stay in a core's own cache


@dataclass(frozen=True)
class Stretch:
    """A block of paths from one trade to a later one. Arrays are [row, path], a row per time."""

    first_trade: int  # the number of the trade in row 0
    trades: Ints  # the rows on which the hedge trades; the first and the last are among them
    times: Floats
    log_level: Floats
    level: Floats
    variance: Floats  # of the diffusion, per year


def simulate(model: Model, grid: TimeGrid, keys: Keys, excess_growth: Floats) -> Iterator[Stretch]:
    """Each stretch overwrites the one before.

    `excess_growth` is ln E[level] on each of the grid's dates: zero if risk-neutral.
    """
    fine = grid.refined(model.longest_step)
    drift = np.diff(np.interp(fine.times, grid.times, excess_growth))
    longest = int(np.diff(fine.trades).max())
    trades_each = max(1, _STRETCH_SIZE // (len(keys) * longest))
    shape = (min(trades_each * longest, len(drift)) + 1, len(keys))
    log_return, log_level, level = np.empty(shape), np.zeros(shape), np.ones(shape)
    variance = np.full(shape, model.initial_variance)
    step = model.stepper(keys)
    last = 0
    for first_trade in range(0, len(fine.trades) - 1, trades_each):
        log_level[0], level[0], variance[0] = log_level[last], level[last], variance[last]
        trades = fine.trades[first_trade : first_trade + trades_each + 1]
        start, last = int(trades[0]), int(trades[-1] - trades[0])
        times = fine.times[start : start + last + 1]
        step(start, times, log_return[:last], variance)
        accumulate_levels(log_return, drift[start : start + last], log_level, level)
        yield Stretch(first_trade, trades - start, times, log_level, level, variance)
