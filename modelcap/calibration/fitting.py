"""The least-squares fit of one family."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, least_squares

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.models.fourier import SlowDecayError
from modelcap.models.model import Model
from modelcap.models.simulated_model import SimulatedModel

_MAX_EVALUATIONS = 300


class Fittable(Protocol):
    """Quotes and an objective; see `objectives.Target`."""

    def __len__(self) -> int: ...

    @property
    def at_the_money_vol(self) -> float: ...

    @property
    def perfect_mse(self) -> float: ...

    def tolerance(self, mse: float) -> float: ...

    def errors_and_jacobian(self, model: Model, mse: float = 0.0) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True)
class Fit:
    model: Model
    errors: Floats
    jacobian: Floats
    converged: bool

    @property
    def mse(self) -> float:
        return float(np.mean(self.errors**2))

    @property
    def on_bounds(self) -> dict[str, Literal["lower", "upper"]]:
        found: dict[str, Literal["lower", "upper"]] = {}
        for parameter, value in zip(self.model.parameters, self.model.values, strict=True):
            if np.isclose(value, parameter.lower, rtol=1e-3, atol=1e-4 * parameter.scale):
                found[parameter.name] = "lower"
            elif np.isclose(value, parameter.upper, rtol=1e-3, atol=1e-4 * parameter.scale):
                found[parameter.name] = "upper"
        return found

    @property
    def warnings(self) -> list[str]:
        family, values = self.model.family(), self.model.named_values
        notes = [
            f"{family}: {name} ended on its {side} bound, {values[name]:.4g}"
            for name, side in self.on_bounds.items()
        ]
        if not self.converged:
            notes.append(f"{family}: the fit did not converge in {_MAX_EVALUATIONS} evaluations")
        return notes + self.model.warnings


def fit_family(family: type[Model], target: Fittable, known: dict[str, Fit] | None = None) -> Fit:
    """The best fit from the family's starts. `known` keeps fits to this target, for reuse."""
    known = {} if known is None else known
    if family.family() not in known:
        if len(target) < len(family.parameters):
            raise InputError(
                f"{family.family()} has {len(family.parameters)} parameters, "
                f"but only {len(target)} quotes are left to fit"
            )
        simpler = fit_family(family.builds_on, target, known).model if family.builds_on else None
        volatility = target.at_the_money_vol
        best = _best_from(family, family.starts(volatility, simpler), target)
        if best.on_bounds and (further := family.further_starts(volatility, simpler)):
            best = min(best, _best_from(family, further, target), key=lambda fit: fit.mse)
        known[family.family()] = best
    return known[family.family()]


def _best_from(family: type[Model], starts: list[ArrayLike], target: Fittable) -> Fit:
    # A start in a flat valley can crawl for long, so only the most promising one may go on.
    trials = [fit_from(family, start, target, _MAX_EVALUATIONS // 10) for start in starts]
    best = min(trials, key=lambda fit: fit.mse)
    return best if best.converged else fit_from(family, best.model.values, target, _MAX_EVALUATIONS)


def fit_from(family: type[Model], start: ArrayLike, target: Fittable, evaluations: int) -> Fit:
    """The nearest local optimum. Prices are rough at first, and as fine as the fit then needs."""
    assumed = np.inf
    while True:
        fit = _descend(family, start, target, assumed, evaluations)
        fine_enough = target.tolerance(fit.mse) > 0.2 * target.tolerance(assumed)
        if fine_enough or issubclass(family, SimulatedModel):
            return fit
        start, assumed = fit.model.values, 0.01 * fit.mse


def _descend(
    family: type[Model], start: ArrayLike, target: Fittable, assumed_mse: float, evaluations: int
) -> Fit:
    lower, upper = family.bounds()
    tried: dict[bytes, tuple[Floats, Floats]] = {}
    reduced: list[Floats] = []

    def errors(values: Floats) -> Floats:
        try:
            found = tried[values.tobytes()] = target.errors_and_jacobian(
                family(values), assumed_mse
            )
        except SlowDecayError:
            if not reduced:
                raise
            return np.full(len(values) + 1, np.inf)  # the optimiser then takes a shorter step
        reduced[:] = _reduced(*found)
        return reduced[0]

    def stop_if_perfect(intermediate_result: OptimizeResult) -> None:
        for key in tried.keys() - {intermediate_result.x.tobytes()}:
            del tried[key]
        if 2 * intermediate_result.cost / len(target) < 1e-2 * target.perfect_mse:
            raise StopIteration

    solution = least_squares(
        errors,
        np.clip(start, lower, upper),
        jac=lambda values: reduced[1],  # always asked for at the point just evaluated
        bounds=(lower, upper),
        x_scale=[parameter.scale for parameter in family.parameters],
        ftol=1e-5 if issubclass(family, SimulatedModel) else 1e-6,
        xtol=1e-9,
        gtol=None,
        max_nfev=evaluations,
        callback=stop_if_perfect,
    )
    return Fit(family(solution.x), *tried[solution.x.tobytes()], converged=solution.status != 0)


def _reduced(errors: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """The same least-squares problem in one more row than it has parameters."""
    columns = np.vstack([jacobian.T, errors])
    products = columns @ columns.T
    sizes = np.sqrt(np.diag(products)) + 1e-150
    unit = products / np.outer(sizes, sizes) + 1e-14 * np.eye(len(sizes))
    triangle = np.linalg.cholesky(unit).T * sizes
    return triangle[:, -1], triangle[:, :-1]
