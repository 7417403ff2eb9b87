"""The time steps of a finite-difference solution."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from modelcap.arrays import Floats
from modelcap.models.grid import TimeGrid

_FEWEST = 0.125  # of the steps, between two breaks


def step_times(
    breaks: Sequence[float], stops: Sequence[float], steps: int
) -> tuple[Floats, Floats]:
    """Times from the last break back to zero, and a flag on each step that is to be damped.

    Steps are short and damped just before each break, where values are not smooth, and also end on
    each of the stops. Doubling `steps` halves every step between breaks.
    """
    pieces, ends = [np.zeros(1)], [0.0, *breaks]
    for start, end in pairwise(ends):
        count = max(round(max((end - start) / ends[-1], _FEWEST) * 16) * steps // 16, 2)
        pieces.append(end - (end - start) * np.linspace(1, 0, count + 1)[1:] ** 2)
    joined = np.concatenate(pieces)
    times = TimeGrid(joined, np.arange(len(joined))).watching(stops).times
    damped = np.zeros(len(times) + 1)
    for row in np.searchsorted(times, breaks):
        damped[max(row - 2, 0) : row] = 1.0
    return times[::-1].copy(), damped[: len(times) - 1][::-1].copy()
