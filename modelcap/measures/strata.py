"""Estimates with standard errors, from paths that are stratified by model."""

import math

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.measures.tail import Tail, value_at_risk
from modelcap.specs.job import Estimate, RiskFigures

_FEW = 10  # paths in a tail


class Strata:
    """Consecutive groups of independent paths. A group has a probability and two paths or more.

    Within a group, paths count in proportion to their `boosts`, if any.
    """

    def __init__(self, probabilities: Floats, counts: Ints, boosts: Floats | None = None) -> None:
        self.probabilities, self.counts = probabilities, counts
        self.starts = np.cumsum(counts) - counts
        self._boosts = np.ones(counts.sum()) if boosts is None else boosts
        shares = self._boosts / np.repeat(self.sums(self._boosts), counts)
        # Dividing by a random sum biases each group by about one over its paths, which many groups
        # do not average away. This removes that term, and the shares still add up to one.
        self.within: Floats = shares * (1 + (shares - np.repeat(self.sums(shares**2), counts)))
        self.weights: Floats = self.within * np.repeat(probabilities, counts)
        self._within_squared = self.sums(self.within**2)

    @classmethod
    def single(cls, paths: int) -> "Strata":
        return cls(np.ones(1), np.array([paths]))

    def part(self, groups: Ints, probabilities: Floats) -> tuple["Strata", Ints]:
        """Some of the groups with new probabilities, and the numbers of their paths."""
        paths = np.concatenate([self.starts[g] + np.arange(self.counts[g]) for g in groups])
        return Strata(probabilities, self.counts[groups], self._boosts[paths]), paths

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def std_error(self, first: Floats, cross: Floats, second: Floats) -> Floats:
        """Of the mean of y, from each group's sums of w y, w^2 y and w^2 y^2, w being `within`.

        Groups run along the last axis.
        """
        spread = np.maximum(second - 2 * first * cross + first**2 * self._within_squared, 0.0)
        return np.sqrt(spread @ (self.probabilities**2 * self.counts / (self.counts - 1)))

    def mean(self, values: Floats) -> Estimate:
        mean = float(self.weights @ values)
        terms = self.within * (values - mean)
        sums = self.sums(terms), self.sums(terms * self.within), self.sums(terms * terms)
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

    def expected_shortfall(self, losses: Floats, confidence: float) -> Estimate:
        # Rockafellar and Uryasev's form, whose error does not depend on VaR's to first order.
        var = value_at_risk(losses, self.weights, confidence)
        excess = self.mean(np.maximum(losses - var, 0.0) / (1 - confidence))
        error = excess.std_error
        if len(losses) * (1 - confidence) < _FEW:  # then it does
            error = math.hypot(error, 2 * self.value_at_risk(losses, confidence).std_error)
        return Estimate(value=var + excess.value, std_error=error)

    def risk(self, losses: Floats, confidence: float) -> RiskFigures:
        return RiskFigures(
            mean=self.mean(losses),
            var=self.value_at_risk(losses, confidence),
            es=self.expected_shortfall(losses, confidence),
        )
