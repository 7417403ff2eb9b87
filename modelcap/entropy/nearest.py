"""The market's density: of those that price every quote, the nearest to a model's.

No model here has E[exp(c spot)] finite for c > 0. So where calls are dearer than the model's right
tail allows, the least relative entropy is a limit, in which ever less mass ever farther out carries
part of the forward. A finite grid would put that mass on its last point, and the answer would
depend on where that is. Taking the limit instead leaves puts in their bands and E[spot] <= forward.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelcap.arrays import Floats
from modelcap.entropy.bands import Bands
from modelcap.entropy.density import Density, UnsolvedError
from modelcap.entropy.grid import Grid, make_grid
from modelcap.kernels.projection import project
from modelcap.models.transform_model import TransformModel

_DEPTH = 28.0  # in logs: how far the tails are followed below their size at the outer strikes
_NEGLIGIBLE = 1e-13  # the mass at a point
_WORST_VIOLATION = 1e-8


@dataclass(frozen=True)
class Nearest:
    """The model's masses P and the market's Q, on the `live` points of a grid."""

    problem: "Problem"
    model: TransformModel
    live: slice
    log_p: Floats
    log_q: Floats
    q: Floats
    scores: Floats  # derivatives of `log_p` in the parameters
    multipliers: Floats
    entropy: float  # D(Q, P)
    bound: float  # the dual's value, which cannot exceed the least D(Q, P)
    violation: float  # the farthest that a price lies outside its band
    escaped: float  # the share of the forward that the limit leaves at infinity

    @property
    def duality_gap(self) -> float:
        return abs(self.entropy - self.bound)

    def curvature(self) -> Floats:
        """The Gauss-Newton part of the entropy's second derivatives in the parameters."""
        binding = self.multipliers != 0
        payoffs, give = self.problem.payoffs[binding, self.live], self.problem.give[binding]
        centred = payoffs - (payoffs @ self.q)[:, None]
        weighted = centred * self.q
        covariance = weighted @ centred.T + np.outer(give, give)
        covariance.flat[:: len(give) + 1] *= 1 + 1e-12
        slopes = weighted @ self.scores.T
        return slopes.T @ np.linalg.solve(covariance + 1e-30 * np.eye(len(give)), slopes)

    def slopes(self, tilt_of: "Nearest | None" = None) -> Floats:
        """The entropy's derivatives in the parameters, or the dual's at another's multipliers."""
        if tilt_of is None:
            return -self.scores @ self.q
        log_q = self.log_p + tilt_of.multipliers @ self.problem.payoffs[:, self.live]
        q = np.exp(log_q - log_q.max())
        return -self.scores @ q / q.sum()

    def divergences_from(self, other: TransformModel) -> tuple[float, float]:
        """D(P, other) and D(Q, other)."""
        if other == self.model:
            return 0.0, self.entropy
        log_masses = np.array([self.log_p, self.log_q])
        matter = log_masses.max(axis=0) > np.log(_NEGLIGIBLE)
        grid, log_masses = self.problem.grid, log_masses[:, matter]
        x, log_weights = grid.x[self.live][matter], grid.log_weights[self.live][matter]
        for deep in (False, True):
            density = Density(other, self.problem.bands.maturity, deep).at(x)
            terms = np.exp(log_masses) * (log_masses - density.values - log_weights)
            if np.abs(terms @ density.lost).max() < 1e-7:
                from_model, from_market = np.maximum(terms.sum(axis=1), 0.0)
                return float(from_model), float(from_market)
        raise UnsolvedError("the earlier parameters give almost no chance to likely prices")


class Problem:
    """One expiry's bands on a grid. Each level halves the panels and follows the tails farther."""

    def __init__(self, bands: Bands, level: int = 0) -> None:
        self.bands, self.level = bands, level
        self._log_strikes = np.log(bands.strike)
        self.grid: Grid = make_grid(self._log_strikes, bands.stdev, level)
        spot = np.exp(self.grid.x)
        self.payoffs = np.vstack([np.maximum(bands.strike[:, None] - spot, 0.0), spot - 1])
        self._lower, self._upper = np.append(bands.lower, -np.inf), np.append(bands.upper, 0.0)
        # A free forward moves the calls' puts and the limit on the mean together.
        self.give = 10 * bands.stdev * np.append(bands.floats, -float(not bands.forward_constraint))

    @cached_property
    def finer(self) -> "Problem":
        return Problem(self.bands, self.level + 1)

    def nearest(
        self, model: TransformModel, scores: int = 0, start: Nearest | None = None
    ) -> Nearest:
        """With derivatives in the first `scores` parameters. `start` is a similar answer."""
        density = Density(model, self.bands.maturity)
        multipliers = start.multipliers if start else np.zeros(len(self.payoffs))
        depth = _DEPTH * (1 + 0.25 * self.level)
        # Dear puts can pull Q far into the left tail, which then has to be followed farther.
        for left_depth in (depth, 5 * depth, 50 * depth):
            live = self._live(density, left_depth, depth)
            found = self._solve(density, live, scores, multipliers)
            solved = found.violation < _WORST_VIOLATION
            if solved and (found.q[0] < 1e-10 or live.start == 0):
                return found
        raise UnsolvedError("no density near the model's was found that prices the quotes")

    def _live(self, density: Density, left_depth: float, right_depth: float) -> slice:
        x = self.grid.x
        bounds = density.log_tail_bounds(x)
        low, high = np.searchsorted(
            x, [min(self._log_strikes[0], 0), max(self._log_strikes[-1], 0)]
        )
        first = np.argmax(bounds > bounds[low] - left_depth)
        of_forward = (bounds + x)[high:]
        last = high + np.count_nonzero(of_forward > of_forward[0] - right_depth)
        return slice(int(first), int(last))

    def _solve(self, density: Density, live: slice, scores: int, start: Floats) -> Nearest:
        found = density.at(self.grid.x[live], scores)
        log_p = found.values + self.grid.log_weights[live]
        p = np.exp(log_p)
        total = p.sum()
        if not 0.9 < total < 1.1:
            raise UnsolvedError("the model's density is too sharp to compute")
        log_p -= np.log(total)
        payoffs = np.ascontiguousarray(self.payoffs[:, live])
        multipliers, log_q, prices, bound = project(
            log_p, payoffs, self._lower, self._upper, self.give, start
        )
        q = np.exp(log_q)
        if q @ found.lost > 1e-8:
            raise UnsolvedError("the model gives almost no chance to prices that the quotes need")
        entropy = float(q @ (log_q - log_p))
        return Nearest(
            problem=self,
            model=density.model,
            live=live,
            log_p=log_p,
            log_q=log_q,
            q=q,
            scores=found.scores - (found.scores @ p)[:, None] / total,
            multipliers=multipliers,
            entropy=max(entropy, 0.0),
            bound=bound,
            violation=float(np.maximum(self._lower - prices, prices - self._upper).max(initial=0)),
            escaped=max(-float(prices[-1]), 0.0),
        )
