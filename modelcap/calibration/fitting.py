"""The least-squares fit of one family."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.models.fourier import SlowDecayError
from modelcap.models.model import Model
from modelcap.models.ngarch import Ngarch

_MAX_EVALUATIONS = 300


class Fittable(Protocol):
    """Quotes and an objective; see `objectives.Target`."""

    def __len__(self) -> int: ...

    @property
    def at_the_money_vol(self) -> float: ...

    @property
    def perfect_mse(self) -> float: ...

    def errors_and_jacobian(self, model: Model) -> tuple[Floats, Floats]: ...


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
        starts = family.starts(target.at_the_money_vol, simpler)
        # A start in a flat valley can crawl for long, so only the most promising one may go on.
        trials = [fit_from(family, start, target, _MAX_EVALUATIONS // 10) for start in starts]
        best = min(trials, key=lambda fit: fit.mse)
        if not best.converged:
            best = fit_from(family, best.model.values, target, _MAX_EVALUATIONS)
        known[family.family()] = best
    return known[family.family()]


def fit_from(family: type[Model], start: ArrayLike, target: Fittable, evaluations: int) -> Fit:
    """The nearest local optimum."""
    lower, upper = family.bounds()
    jacobians: list[Floats] = []

    def errors(values: Floats) -> Floats:
        try:
            found, jacobian = target.errors_and_jacobian(family(values))
        except SlowDecayError:
            if not jacobians:
                raise
            return np.full(len(target), np.inf)  # the optimiser then takes a shorter step
        jacobians[:] = [jacobian]
        return found

    solution = least_squares(
        errors,
        np.clip(start, lower, upper),
        jac=lambda values: jacobians[0],  # always asked for at the point just evaluated
        bounds=(lower, upper),
        x_scale=[parameter.scale for parameter in family.parameters],
        ftol=1e-5 if issubclass(family, Ngarch) else 1e-7,
        xtol=1e-9,
        gtol=None,
        max_nfev=evaluations,
        callback=lambda intermediate_result: _stop_if_perfect(intermediate_result.fun, target),
    )
    return Fit(family(solution.x), solution.fun, solution.jac, converged=solution.status != 0)


def _stop_if_perfect(errors: Floats, target: Fittable) -> None:
    if np.mean(errors**2) < 1e-2 * target.perfect_mse:
        raise StopIteration
