"""An estimate of a model's parameters, and how much the sample says about each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from modelcap.arrays import Floats
from modelcap.kernels.volatility_filter import DAY
from modelcap.specs.market_model_risk_result import Parameter

Values = dict[str, float]

_DICKEY_FULLER = 2.86  # the t ratio that a random walk's estimated reversion passes 1 time in 20
_DRIFT_ERROR = 0.01  # a year
_CORRELATION_ERROR = 0.2
_DRIFTS = ("mu", "log_drift", "rate_drift", "vol_growth")
# A parameter that means nothing unless another is identified.
_RESTS_ON = {
    "long_run_log_price": "reversion",
    "long_run_rate": "rate_reversion",
    "long_run_vol": "vol_reversion",
    "rho_vol": "vol_of_vol",
    "rho_rate_vol": "vol_of_vol",
    **{f"{side}_{size}": f"{side}_rate" for side in ("up", "down") for size in ("mean", "vol")},
}


@dataclass(frozen=True)
class Fit:
    values: Values
    log_likelihood: float
    """Of the returns; in a model with a rate, given the rate's moves."""
    std_errors: Values = field(default_factory=dict)
    converged: bool = True
    on_bounds: frozenset[str] = frozenset()

    def parameters(self) -> dict[str, Parameter]:
        doubts = {name: self._doubt(name) for name in self.values}
        return {
            name: Parameter(
                value=value,
                std_error=self.std_errors.get(name),
                identified=doubts[name] is None,
                reason=doubts[name],
            )
            for name, value in self.values.items()
        }

    def _doubt(self, name: str) -> str | None:
        value, error = self.values[name], self.std_errors.get(name)
        if name.endswith("reversion") and value == 0:
            return "the sample shows no reversion"
        if name in self.on_bounds:
            return "on a bound of the search"
        if name in _RESTS_ON and self._doubt(_RESTS_ON[name]):
            return f"{_RESTS_ON[name]} is not identified"
        if error is None:
            return "the likelihood is flat in it"
        if name.endswith("reversion"):
            return "cannot be told from no reversion" if value < _DICKEY_FULLER * error else None
        if name in _DRIFTS or name.startswith("rho"):
            limit = _DRIFT_ERROR if name in _DRIFTS else _CORRELATION_ERROR
            return f"its standard error is over {limit:g}" if error > limit else None
        if name in ("long_run_log_price", "long_run_rate"):  # zero is a level like any other
            return None
        return "within two standard errors of zero" if abs(value) < 2 * error else None


class Columns(dict[str, Floats]):
    """Each parameter across several vectors. One that the model lacks reads as zeros."""

    def __missing__(self, name: str) -> Floats:
        return np.zeros(len(next(iter(self.values()))))


def stack(vectors: Sequence[Values]) -> Columns:
    names = {name for vector in vectors for name in vector}
    return Columns({name: np.array([v.get(name, 0.0) for v in vectors]) for name in names})


def reverting_day(speed: Floats | float) -> tuple[Floats, Floats, Floats]:
    """What a day multiplies an Ornstein-Uhlenbeck value, its drift at zero and its volatility by.

    The paper's c, (1 - c) / gamma and q.
    """
    speed = np.maximum(speed, 1e-12)
    variance = -np.expm1(-2 * speed * DAY) / (2 * speed)
    return np.exp(-speed * DAY), -np.expm1(-speed * DAY) / speed, np.sqrt(variance)


def score_errors(
    daily_likelihood: Callable[[Columns], Floats], values: Values, free: Sequence[str]
) -> Values:
    """Standard errors from the outer product of the daily scores, with the rest held fixed."""
    steps = np.array([1e-6 * max(abs(values[name]), 0.01) for name in free])
    bumped = [values | {name: values[name] + step} for name, step in zip(free, steps, strict=True)]
    daily = daily_likelihood(stack([values, *bumped]))
    changes = daily[:, 1:] - daily[:, :1]
    sizes = np.linalg.norm(changes, axis=0)
    moving = np.flatnonzero(sizes > 1e-12)
    scores = changes[:, moving] / sizes[moving]
    # The ridge turns a flat direction into a vast error, where a pseudo-inverse would hide it.
    inverse = np.linalg.inv(scores.T @ scores + 1e-10 * np.eye(len(moving)))
    errors = np.sqrt(np.diag(inverse)) * steps[moving] / sizes[moving]
    return {free[index]: float(error) for index, error in zip(moving.tolist(), errors, strict=True)}
