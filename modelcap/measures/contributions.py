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

    SUMS = 9  # rows that `sums` gives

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
        within = self._strata.within[paths]
        counted = within * self._shares[paths] / self._strata.weights[paths]
        factors = np.array([counted, counted * within, counted**2])
        return np.vstack(
            [
                losses @ self._shares[paths],
                losses @ self._edge[paths],
                losses**2 @ counted**2,
                factors @ losses.T,
                np.outer(factors.sum(axis=1), np.ones(len(losses))),
            ]
        )

    def contributions(self, sums: Floats) -> list[Estimate]:
        """From `sums` added up by stratum, along a last axis."""
        total, at_edge, squares, with_losses, alone = *sums[:3], sums[3:6], sums[6:]
        # To first order, a path moves the estimate by its loss less the mean loss at the quantile.
        edge = at_edge.sum(axis=1, keepdims=True)
        first, cross, _ = with_losses - edge * alone
        second = squares - 2 * edge * with_losses[2] + edge**2 * alone[2]
        errors = self._strata.std_error(first, cross, second)
        return [
            Estimate(value=value, std_error=error)
            for value, error in zip(total.sum(axis=1), errors, strict=True)
        ]
