"""Several days' quotes as one target, under the squared relative pricing error (eq. 1)."""

from collections.abc import Iterator, Sequence

import numpy as np

from modelcap.arrays import Floats
from modelcap.calibration.objectives import Target
from modelcap.comparison.history import Day, quotes_of
from modelcap.models.model import Model


def day_by_day(model: Model, days: Sequence[Day]) -> Iterator[Model]:
    """From the model of the first day, that of each day: it has seen only earlier returns."""
    for day in days:
        yield model
        model = model.after_return(day.log_return, day.weekdays)


class Window:
    def __init__(self, days: Sequence[Day]) -> None:
        self._days = days
        self._targets = {
            number: Target(quotes_of(day.kept), "relative_price")
            for number, day in enumerate(days)
            if len(day.kept)
        }

    def __len__(self) -> int:
        return sum(map(len, self._targets.values()))

    @property
    def at_the_money_vol(self) -> float:
        return float(np.median([target.at_the_money_vol for target in self._targets.values()]))

    @property
    def perfect_mse(self) -> float:
        return max(target.perfect_mse for target in self._targets.values())

    def tolerance(self, mse: float) -> float:
        return min(target.tolerance(mse) for target in self._targets.values())

    def errors_and_jacobian(self, model: Model, mse: float = 0.0) -> tuple[Floats, Floats]:
        models = list(day_by_day(model, self._days))
        # How each day's parameters, the state among them, move with the first day's.
        bumps = 1e-6 * np.array([parameter.scale for parameter in model.parameters])
        bumped = [
            [one.values for one in day_by_day(type(model)(values), self._days)]
            for values in model.values + np.diag(bumps)
        ]
        moves = (np.array(bumped) - [one.values for one in models]) / bumps[:, None, None]
        errors, jacobians = [], []
        for number, target in self._targets.items():
            own, jacobian = target.errors_and_jacobian(models[number], mse)
            errors.append(own)
            jacobians.append(jacobian @ moves[:, number].T)
        return np.concatenate(errors), np.vstack(jacobians)
