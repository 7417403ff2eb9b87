"""Each position's share of the book's expected shortfall (Euler's allocation)."""

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.measures.strata import Strata
from modelcap.measures.tail import Tail
from modelcap.specs.job import Estimate


class Allocation:
    """A position's contribution is its mean loss on the book's worst paths, so they add up.

    Only `paths` are needed: replay them, pass their losses to `sums` in any batches, and hand the
    results to `contributions`.
    """

    def __init__(self, book: Floats, strata: Strata, confidence: float) -> None:
        self._strata, mass = strata, 1 - confidence
        # Shuffled, so that paths tied at the quantile come evenly from all the models.
        shuffle = np.random.default_rng(0).permutation(len(book))
        tail = Tail.of(book[shuffle], strata.weights[shuffle], mass)
        shares = tail.shares(0.0, mass)
        self._shares, self._edge = np.zeros(len(book)), np.zeros(len(book))
        self._shares[shuffle[tail.paths]] = shares
        self._edge[shuffle[tail.paths]] = tail.shares(0.9 * mass, mass)
        self.paths: Ints = np.flatnonzero(self._shares > 1e-13)

    def sums(self, paths: Ints, losses: Floats) -> Floats:
        """From the losses [position, path] on some paths of one stratum."""
        shares, boost = self._shares[paths], self._shares[paths] / self._strata.weights[paths]
        ones = np.ones(len(losses))
        return np.array(
            [
                losses @ shares,
                losses @ self._edge[paths],
                losses @ boost,
                ones * boost.sum(),
                losses**2 @ boost**2,
                losses @ boost**2,
                ones * (boost @ boost),
            ]
        )

    def contributions(self, sums: Floats) -> list[Estimate]:
        """From `sums` added up by stratum, along a last axis."""
        total, at_edge, first, count, second, cross, count_squared = sums
        # To first order, a path moves the estimate by its loss less the mean loss at the quantile.
        edge = at_edge.sum(axis=1, keepdims=True)
        errors = self._strata.std_error(
            first - edge * count, second - 2 * edge * cross + edge**2 * count_squared
        )
        return [
            Estimate(value=value, std_error=error)
            for value, error in zip(total.sum(axis=1), errors, strict=True)
        ]
