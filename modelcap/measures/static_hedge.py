"""The static hedges that minimise the five measures of Detering and Packham's Definition 13.

With holdings u in the benchmarks, the loss is `claim - u @ benchmarks`.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.optimize import lsq_linear, minimize

from modelcap.arrays import Floats
from modelcap.measures.strata import Strata
from modelcap.measures.tail import Tail, expected_shortfall, value_at_risk
from modelcap.specs.job import Estimate

Measure = Literal["sqe", "mu_var", "mu_es", "rho_var", "rho_es"]
MEASURES: tuple[Measure, ...] = ("sqe", "mu_var", "mu_es", "rho_var", "rho_es")

_RIDGE = 1e-11  # settles holdings that benchmarks with the same loss leave open
_VAR_BAND = 0.2  # the search minimises the mean quantile within this share of the tail around VaR
# The rho measures stop at zero, so a search ends at this sure gain, in units of the loss's size.
_ENOUGH = -0.1


def measure_of(name: Measure, losses: Floats, strata: Strata, confidence: float) -> Estimate:
    if name == "sqe":
        return strata.mean(losses**2)
    measure = strata.value_at_risk if name.endswith("var") else strata.expected_shortfall
    estimate = measure(np.abs(losses) if name.startswith("mu") else losses, confidence)
    return Estimate(value=max(estimate.value, 0.0), std_error=estimate.std_error)


def value_of(name: Measure, losses: Floats, weights: Floats, confidence: float) -> float:
    """`measure_of` without its standard error, which takes most of the time."""
    if name == "sqe":
        return float(weights @ losses**2)
    measure = value_at_risk if name.endswith("var") else expected_shortfall
    return max(measure(np.abs(losses) if name.startswith("mu") else losses, weights, confidence), 0)


class _SureGainError(Exception):
    """Ends a search that has gone far enough."""


class HedgeSearch:
    """Searches one sample. Measure what it finds on another, or the figure will flatter.

    The search runs in coordinates z, with u = least squares + basis @ z, in which the benchmarks'
    losses are orthonormal and the loss has unit size. So it takes the same steps whatever the
    units, and whatever benchmarks were added to the claim.
    """

    def __init__(
        self, claim: Floats, benchmarks: Floats, weights: Floats, lower: Floats, upper: Floats
    ) -> None:
        counted = weights > 1e-9 / len(weights)
        claim, benchmarks, self._weights = claim[counted], benchmarks[:, counted], weights[counted]
        self.least = np.clip(0.0, lower, upper)  # the smallest hedge that the limits allow
        sizes = np.sqrt(benchmarks**2 @ self._weights)
        self._free = (sizes > 0) & (lower < upper)
        self.least_squares = self.least.copy()
        self._size = 0.0
        self._found: dict[tuple[Measure, float], Floats] = {}
        if not self._free.any():
            return

        claim = claim - self.least[~self._free] @ benchmarks[~self._free]
        benchmarks, sizes = benchmarks[self._free], sizes[self._free]
        self._lower, self._upper = lower[self._free], upper[self._free]
        unit = benchmarks / sizes[:, None]
        root = np.linalg.cholesky((unit * self._weights) @ unit.T + _RIDGE * np.eye(len(unit)))
        scale = float(np.sqrt(self._weights @ claim**2)) or 1.0
        projection = np.linalg.solve(root, unit @ (self._weights * claim)) / scale
        bounds = self._lower * sizes / scale, self._upper * sizes / scale
        fitted = lsq_linear(root.T, projection, bounds, method="bvls").x * scale / sizes
        self.least_squares[self._free] = self._origin = np.clip(fitted, self._lower, self._upper)

        residual = claim - self._origin @ benchmarks
        size = float(np.sqrt(self._weights @ residual**2))
        if size > 1e-7 * scale:  # else the benchmarks replicate the claim
            self._size, self._residual = size, residual / size
            self._basis = size * np.linalg.inv(root).T / sizes[:, None]
            self._directions = self._basis.T @ benchmarks / size

    def best(self, name: Measure, confidence: float) -> Floats:
        if name == "sqe" or self._size == 0:
            return self.least_squares
        hedge = self.least.copy()
        free = self._origin + self._basis @ self._solve(name, confidence)
        hedge[self._free] = np.clip(free, self._lower, self._upper)
        return hedge

    def _solve(self, name: Measure, confidence: float) -> Floats:
        if (name, confidence) not in self._found:
            least = np.linalg.solve(self._basis, self.least[self._free] - self._origin)
            starts: Sequence[Floats] = [np.zeros(len(least))]
            if name.endswith("var"):  # not convex
                convex: Measure = "mu_es" if name == "mu_var" else "rho_es"
                starts = [self._solve(convex, confidence), *starts, least]
            ends = [self._descend(name, confidence, start, least) for start in starts]
            values = [max(self._objective(end, name, confidence)[0], _ENOUGH) for end in ends]
            self._found[name, confidence] = ends[int(np.argmin(values))]
        return self._found[name, confidence]

    def _objective(self, z: Floats, name: Measure, confidence: float) -> tuple[float, Floats]:
        mass, absolute = 1 - confidence, name.startswith("mu")
        band = (mass * (1 - _VAR_BAND), mass * (1 + _VAR_BAND)) if "var" in name else (0.0, mass)
        losses = self._residual - z @ self._directions
        tail = Tail.of(np.abs(losses) if absolute else losses, self._weights, band[1])
        shares = tail.shares(*band)
        paths, shares = tail.paths[shares > 0], shares[shares > 0]
        if absolute:
            shares = shares * np.sign(losses[paths])
        return float(shares @ losses[paths]), -self._directions[:, paths] @ shares

    def _descend(self, name: Measure, confidence: float, start: Floats, least: Floats) -> Floats:
        lowest, best = np.inf, start

        def objective(z: Floats) -> tuple[float, Floats]:
            nonlocal lowest, best
            value, slope = self._objective(z, name, confidence)
            if np.all(room + rows @ z >= -1e-7) and value < lowest:
                lowest, best = value, z.copy()
                if value < _ENOUGH:
                    raise _SureGainError
            return value, slope

        rows = np.vstack([self._basis, -self._basis])
        room = np.concatenate([self._origin - self._lower, self._upper - self._origin])
        lengths, limited = np.linalg.norm(rows, axis=1), np.isfinite(room)
        rows, room = (rows / lengths[:, None])[limited], (room / lengths)[limited]
        limits = {"type": "ineq", "fun": lambda z: room + rows @ z, "jac": lambda z: rows}
        try:
            minimize(
                objective,
                start,
                jac=True,
                method="SLSQP",
                constraints=[limits] if limited.any() else [],
                options={"ftol": 1e-4 if "var" in name else 1e-6, "maxiter": 100},
            )
        except _SureGainError:
            return self._just_enough(name, confidence, least, best)
        return best

    def _just_enough(
        self, name: Measure, confidence: float, small: Floats, large: Floats
    ) -> Floats:
        """Between the two hedges, about the smallest that still makes a sure gain."""
        if self._objective(small, name, confidence)[0] < _ENOUGH:
            return small
        for _ in range(12):
            middle = 0.5 * (small + large)
            gains = self._objective(middle, name, confidence)[0] < _ENOUGH
            small, large = (small, middle) if gains else (middle, large)
        return large
