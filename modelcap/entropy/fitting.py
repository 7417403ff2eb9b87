"""The parameters, or only the latent variance, whose density lies nearest to the market's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modelcap.arrays import Floats
from modelcap.entropy.density import UnsolvedError
from modelcap.entropy.nearest import Nearest, Problem
from modelcap.models.transform_model import TransformModel

# One expiry leaves whole valleys of parameters equally good. Half this times the squared distance
# from the start is added to the entropy, so that the nearest of them wins, whatever the search.
_ANCHOR = 1e-5
_STATE_SHARE = 0.01  # of the anchor, for the latent variance, which is meant to move
_GRID_TOLERANCE = 1e-6
FINEST_LEVEL = 5
_MOST_STEPS = 400
_SIGNED_UNITS = {"rho": 0.5, "jump_mean": 0.1}  # the other parameters move in logs
_NARROWER = {"rho": (-0.99, 0.99), "jump_rate": (1e-3, np.inf), "jump_vol": (0.01, np.inf)}


@dataclass(frozen=True)
class EntropyFit:
    nearest: Nearest  # on a grid finer and wider than the search's
    searched: Nearest
    grid_error: float  # between the two
    converged: bool


def has_state(model: TransformModel) -> bool:
    return model.parameters[0].name == "v0"


def fit_parameters(problem: Problem, start: TransformModel) -> EntropyFit:
    """Eqs. 4 and 18."""
    return _fit(problem, _Space(start, len(start.values)), start)


def fit_state(problem: Problem, start: TransformModel) -> EntropyFit:
    """Eqs. 10 and 23: the parameters are held."""
    return _fit(problem, _Space(start, int(has_state(start))), start)


class _Space:
    """Coordinates for the first `size` parameters, in which a step of one is large."""

    def __init__(self, start: TransformModel, size: int) -> None:
        self.start, self.size = start, size
        free = start.parameters[:size]
        self._in_logs = np.array([p.name not in _SIGNED_UNITS for p in free], bool)
        self._units = np.array([_SIGNED_UNITS.get(p.name, 1.0) for p in free])
        limits = np.array(
            [np.clip([p.lower, p.upper], *_NARROWER.get(p.name, (None, None))) for p in free]
        ).reshape(size, 2)
        self._limits = limits[:, 0], limits[:, 1]
        self.lower, self.upper = self.point(limits[:, 0]), self.point(limits[:, 1])
        self.anchor = self.point(start.values)
        self.pull = _ANCHOR * np.array([_STATE_SHARE if p.name == "v0" else 1.0 for p in free])

    def point(self, values: Floats) -> Floats:
        values = np.clip(values[: self.size], *self._limits)
        return np.log(values, out=values / self._units, where=self._in_logs)

    def model(self, point: Floats) -> TransformModel:
        values = np.where(self._in_logs, np.exp(point), point * self._units)
        return type(self.start)(np.append(values, self.start.values[self.size :]))

    def stretch(self, model: TransformModel) -> Floats:
        """The parameters' derivatives in the coordinates."""
        return np.where(self._in_logs, model.values[: self.size], self._units)


def _fit(problem: Problem, space: _Space, model: TransformModel) -> EntropyFit:
    """Searches on ever finer grids until the next one agrees."""
    while True:
        last = problem.level + 1 >= FINEST_LEVEL
        try:
            found, converged = _search(problem, space, model)
            model = found.model
            checked = problem.finer.nearest(model, start=found)
            error = abs(checked.entropy - found.entropy)
            if error < _GRID_TOLERANCE:
                return EntropyFit(checked, found, error, converged)
            if last:
                raise UnsolvedError("the relative entropy did not settle as the grid was refined")
        except UnsolvedError:
            if last:
                raise
        problem = problem.finer


class _Place:
    """A point of the search, with the cost's slopes and curvature there."""

    def __init__(
        self, problem: Problem, space: _Space, point: Floats, before: "_Place | None" = None
    ) -> None:
        self.point, self._space = point, space
        start = before.nearest if before else None
        self.nearest: Nearest = problem.nearest(space.model(point), space.size, start)
        self.cost = self.nearest.bound + 0.5 * float(space.pull @ (point - space.anchor) ** 2)
        self._stretch = space.stretch(self.nearest.model)
        self._entropy_slopes = self._stretch * self.nearest.slopes()
        self._slopes = self._entropy_slopes + space.pull * (point - space.anchor)
        self._before = before

    @cached_property
    def omitted(self) -> Floats:
        """The curvature that Gauss-Newton leaves out, as learnt from the steps so far."""
        before, self._before = self._before, None
        if before is None:
            return np.zeros((self._space.size, self._space.size))
        change = self._entropy_slopes - before._stretch * before.nearest.slopes(self.nearest)
        return _updated(before.omitted, self.point - before.point, change)

    @cached_property
    def _curvature(self) -> Floats:
        pull = self._space.pull
        known = np.outer(self._stretch, self._stretch) * self.nearest.curvature() + np.diag(pull)
        sizes, axes = np.linalg.eigh(known + self.omitted)
        return (axes * np.maximum(np.abs(sizes), pull.min())) @ axes.T

    def step(self, damping: float) -> tuple[Floats, float]:
        room = self._space.lower - self.point, self._space.upper - self.point
        return _step(self._slopes, self._curvature, damping, *room)


def _search(problem: Problem, space: _Space, model: TransformModel) -> tuple[Nearest, bool]:
    """Levenberg-Marquardt. Also says whether it converged."""
    if space.size == 0:
        return problem.nearest(model), True
    here, damping = _Place(problem, space, space.point(model.values)), 1e-3
    for _ in range(_MOST_STEPS):
        if here.step(0.0)[1] < 1e-11 + 1e-9 * here.cost:
            return _polished(problem, space, here), True
        step, promised = here.step(damping)
        while np.abs(step).max() > 1:
            damping *= 3
            step, promised = here.step(damping)
        if promised < 1e-13:
            # Rounding has the last word, unless the slope shows that something is in the way.
            return _polished(problem, space, here), here.step(1e-3)[1] < 1e-8
        try:
            trial = _Place(problem, space, here.point + step, here)
            for _ in range(2 if space.size > 1 else 0):
                # Valleys are narrow and bend, so a step up a side may first return to the floor.
                if here.cost - trial.cost > 0.6 * promised:
                    break
                back, fall = trial.step(max(10 * damping, 1e-3))
                if trial.cost - 2 * fall > here.cost or np.abs(back).max() > 1:
                    break
                floor = _Place(problem, space, trial.point + back, trial)
                if floor.cost >= trial.cost:
                    break
                trial = floor
        except UnsolvedError:
            damping *= 10
            continue
        gain = (here.cost - trial.cost) / promised
        if gain > 0:
            here = trial
        if gain > 0.6:
            damping = max(damping / 5, 1e-9)
        elif gain < 0.2:
            damping = max(4 * damping, 0.5 * promised / float(step @ step))
    return here.nearest, False


def _polished(problem: Problem, space: _Space, here: _Place) -> Nearest:
    """Newton steps judged by the slopes, which still tell where the cost is too flat to."""
    best = here
    for _ in range(12):
        step, promised = here.step(0.0)
        if here.cost < best.cost + 1e-12 and promised < best.step(0.0)[1]:
            best = here
        if not 1e-6 < np.abs(step).max() < 0.3:
            break
        try:
            here = _Place(problem, space, here.point + step, here)
        except UnsolvedError:
            break
    return best.nearest


def _step(
    slopes: Floats, curvature: Floats, damping: float, least: Floats, most: Floats
) -> tuple[Floats, float]:
    """A damped Newton step within bounds, and the fall in cost that it promises."""
    damped = curvature + damping * np.eye(len(slopes))
    step = np.zeros(len(slopes))
    free = ~(((least > -1e-12) & (slopes > 0)) | ((most < 1e-12) & (slopes < 0)))
    while free.any():
        move = np.zeros(len(slopes))
        move[free] = -np.linalg.solve(damped[free][:, free], (slopes + damped @ step)[free])
        blocked = free & ((step + move < least) | (step + move > most))
        if not blocked.any():
            step += move
            break
        shares = np.full(len(slopes), np.inf)
        np.divide(np.where(move < 0, least, most) - step, move, shares, where=blocked & (move != 0))
        step += np.clip(shares.min(), 0, 1) * move
        free[shares.argmin() if np.isfinite(shares.min()) else blocked] = False
    return step, -float(step @ (slopes + 0.5 * curvature @ step))


def _updated(omitted: Floats, step: Floats, change: Floats) -> Floats:
    """The symmetric rank-one update, after shrinking an estimate that has become too large."""
    expected = abs(step @ omitted @ step)
    if expected > abs(step @ change):
        omitted = omitted * (abs(step @ change) / expected)
    miss = change - omitted @ step
    if abs(miss @ step) <= 1e-3 * np.linalg.norm(miss) * np.linalg.norm(step):
        return omitted
    return omitted + np.outer(miss, miss) / (miss @ step)
