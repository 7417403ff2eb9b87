"""Quantiles and tail means of weighted losses. Losses are positive; weights sum to one."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modelcap.arrays import Floats, Ints

_PILOT = 2_000  # paths looked at to guess where the tail starts
_ROUNDING = 1e-12  # of summed weights


@dataclass(frozen=True)
class Tail:
    """The largest losses, largest first."""

    paths: Ints
    losses: Floats
    mass: Floats  # the weight of each loss and all before it

    @classmethod
    def of(cls, losses: Floats, weights: Floats, mass: float) -> Self:
        """A tail with more than this weight, found without sorting every loss."""
        paths = None
        if (stride := len(losses) // _PILOT) >= 4:
            pilot = cls.of(losses[::stride], weights[::stride] * stride, 1.0)
            paths = np.flatnonzero(losses >= pilot.quantile(1.3 * mass + 0.01))
        if paths is None or weights[paths].sum() <= mass + _ROUNDING:
            paths = np.flatnonzero(weights) if weights.any() else np.arange(len(losses))
        paths = paths[np.argsort(-losses[paths])]
        return cls(paths, losses[paths], np.cumsum(weights[paths]))

    def quantile(self, mass: float) -> float:
        """The least loss that is exceeded with at most this probability."""
        index = int(np.searchsorted(self.mass, mass + _ROUNDING, side="right"))
        return float(self.losses[min(index, len(self.losses) - 1)])

    def shares(self, start: float, end: float) -> Floats:
        """Each loss's share in the mean of the quantiles between two tail probabilities.

        From 0 this is expected shortfall, and stays right when an atom sits on the quantile.
        """
        return np.diff(np.clip(self.mass, start, end), prepend=start) / (end - start)


def value_at_risk(losses: Floats, weights: Floats, confidence: float) -> float:
    return Tail.of(losses, weights, 1 - confidence).quantile(1 - confidence)


def expected_shortfall(losses: Floats, weights: Floats, confidence: float) -> float:
    tail = Tail.of(losses, weights, 1 - confidence)
    return float(tail.shares(0.0, 1 - confidence) @ tail.losses)
