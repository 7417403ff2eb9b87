"""Estimates with standard errors, from paths that are stratified by model."""

import math

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.measures.tail import Tail
from modelcap.specs.job import Estimate, RiskFigures

_FEW = 10  # paths in a tail


class Strata:
    """Consecutive groups of independent paths. A group has a probability and two paths or more."""

    def __init__(self, probabilities: Floats, counts: Ints) -> None:
        self.probabilities, self.counts = probabilities, counts
        self.starts = np.cumsum(counts) - counts
        self.weights: Floats = np.repeat(probabilities / counts, counts)

    @classmethod
    def single(cls, paths: int) -> "Strata":
        return cls(np.ones(1), np.array([paths]))

    def part(self, groups: Ints, probabilities: Floats) -> tuple["Strata", Ints]:
        """Some of the groups with new probabilities, and the numbers of their paths."""
        paths = [self.starts[group] + np.arange(self.counts[group]) for group in groups]
        return Strata(probabilities, self.counts[groups]), np.concatenate(paths)

    def std_error(self, sums: Floats, sums_of_squares: Floats) -> Floats:
        """Of a mean over all paths, from sums over each group along the last axis."""
        spread = np.maximum(sums_of_squares - sums**2 / self.counts, 0.0) / (self.counts - 1)
        return np.sqrt(spread @ (self.probabilities**2 / self.counts))

    def mean(self, values: Floats) -> Estimate:
        mean = float(self.weights @ values)
        centred = values - mean
        sums = np.add.reduceat(centred, self.starts), np.add.reduceat(centred**2, self.starts)
        return Estimate(value=mean, std_error=self.std_error(*sums))

    def value_at_risk(self, losses: Floats, confidence: float) -> Estimate:
        """The error of the tail probability, read off the quantiles two errors to either side."""
        mass = 1 - confidence
        tail = Tail.of(losses, self.weights, mass)
        var = tail.quantile(mass)
        error = self.mean((losses >= var).astype(np.float64)).std_error
        if tail.mass[-1] <= mass + 2 * error:
            tail = Tail.of(losses, self.weights, mass + 2 * error)
        width = tail.quantile(max(mass - 2 * error, 0.0)) - tail.quantile(mass + 2 * error)
        return Estimate(value=var, std_error=width / 4)

    def risk(self, losses: Floats, confidence: float) -> RiskFigures:
        var = self.value_at_risk(losses, confidence)
        # Rockafellar and Uryasev's form, whose error does not depend on VaR's to first order.
        excess = self.mean(np.maximum(losses - var.value, 0.0) / (1 - confidence))
        error = excess.std_error
        if len(losses) * (1 - confidence) < _FEW:  # then it does
            error = math.hypot(error, 2 * var.std_error)
        es = Estimate(value=var.value + excess.value, std_error=error)
        return RiskFigures(mean=self.mean(losses), var=var, es=es)
