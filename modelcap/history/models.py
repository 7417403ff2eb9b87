"""The models of González-Sánchez, Ibáñez Jiménez and Segovia San Juan (2022), by their numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from modelcap.history import regressions
from modelcap.history.fit import Fit
from modelcap.history.jumps import fit_jumps
from modelcap.history.sample import Sample
from modelcap.history.volatility import HiddenVolatility
from modelcap.specs.market_model_risk_result import ModelName

Estimator = Callable[[Sample, Fit | None], Fit]  # the second is an earlier estimate to start from


@dataclass(frozen=True)
class Model:
    description: str
    fit: Estimator
    size: int
    """Parameters in the likelihood of the returns; a rate's own three are not."""
    lognormal: bool = False
    """Whether its risk has a formula."""
    needs_rates: bool = False
    root_rate: bool = False
    geometric_vol: bool = False

    def bic(self, fit: Fit, returns: int) -> float:
        return self.size * math.log(returns) - 2 * fit.log_likelihood


def _direct(fit: Callable[[Sample], Fit]) -> Estimator:
    return lambda sample, near: fit(sample)


MODELS: dict[ModelName, Model] = {
    "0": Model(
        "constant drift and volatility", _direct(regressions.fit_constant), 2, lognormal=True
    ),
    "I": Model("mean-reverting price", _direct(regressions.fit_reverting), 3, lognormal=True),
    "II": Model(
        "stochastic rate",
        _direct(regressions.fit_stochastic_rate),
        2,
        needs_rates=True,
        root_rate=True,
    ),
    "III": Model("jumps up and down", _direct(fit_jumps), 8),
    "IV": Model("mean-reverting volatility", HiddenVolatility().fit, 5),
    "IV_geometric": Model(
        "volatility without reversion", HiddenVolatility(geometric=True).fit, 4, geometric_vol=True
    ),
    "V": Model(
        "stochastic rate and volatility", HiddenVolatility(with_rate=True).fit, 6, needs_rates=True
    ),
    "VI": Model("stochastic volatility and jumps", HiddenVolatility(with_jumps=True).fit, 11),
}
RANK_SHOCK = replace(MODELS["0"], fit=_direct(regressions.fit_rank_shock))
