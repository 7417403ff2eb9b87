"""One day of one expiry: the daily fit, and what holding earlier parameters costs."""

from dataclasses import dataclass

from modelcap.entropy.density import UnsolvedError
from modelcap.entropy.fitting import EntropyFit, fit_state, has_state
from modelcap.entropy.nearest import Problem
from modelcap.models.transform_model import TransformModel

_GRID_TOLERANCE = 1e-6  # absolute, or relative above one
_MOST_REFINEMENTS = 3


@dataclass(frozen=True)
class Drift:
    """How far today's fit and market lie from earlier parameters."""

    earlier: TransformModel  # at today's state
    recalibration: float  # eq. 21
    aggregate: float  # eq. 22
    grid_error: float
    minimal: EntropyFit  # eq. 24


def at_todays_state(earlier: TransformModel, today: TransformModel) -> TransformModel:
    return earlier.with_variance(today.values[0]) if has_state(today) else earlier


def measure_drift(problem: Problem, today: EntropyFit, earlier: TransformModel) -> Drift:
    earlier = at_todays_state(earlier, today.nearest.model)
    if earlier == today.nearest.model:
        return Drift(earlier, 0.0, today.nearest.entropy, today.grid_error, today)
    coarse, fine = today.searched, today.nearest
    before = coarse.divergences_from(earlier)
    for _ in range(_MOST_REFINEMENTS):
        recalibration, aggregate = fine.divergences_from(earlier)
        error = max(abs(recalibration - before[0]), abs(aggregate - before[1]))
        if error < _GRID_TOLERANCE * max(aggregate, 1.0):
            return Drift(earlier, recalibration, aggregate, error, fit_state(problem, earlier))
        before = recalibration, aggregate
        fine = fine.problem.finer.nearest(fine.model, start=fine)
    raise UnsolvedError("the relative entropy did not settle as the grid was refined")
