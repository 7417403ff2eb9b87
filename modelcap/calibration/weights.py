"""Model weights from the quality of fit (Detering and Packham, section 4.4)."""

import math
from typing import Literal

from scipy.special import softmax

from modelcap.arrays import Floats
from modelcap.errors import InputError

Criterion = Literal["aic", "aicc", "bic"]


def information_criterion(
    mse: float, quotes: int, parameters: int, criterion: Criterion = "aic"
) -> float:
    """Eq. 12 and its variants. `mse` must be positive: floor a perfect fit first."""
    fitted = parameters + 1  # the errors' variance counts too
    misfit = quotes * (1 + math.log(2 * math.pi) + math.log(mse))
    if criterion == "bic":
        return misfit + fitted * math.log(quotes)
    if criterion == "aic":
        return misfit + 2 * fitted
    if quotes <= fitted + 1:
        raise InputError(
            f"weighting: aicc needs over {fitted + 1} quotes for a model with {parameters} "
            f"parameters, and there are {quotes}"
        )
    return misfit + 2 * fitted + 2 * fitted * (fitted + 1) / (quotes - fitted - 1)


def criterion_weights(criteria: Floats) -> Floats:
    """Eq. 13 on a finite set."""
    return softmax(-0.5 * criteria)


def effective_number(weights: Floats) -> float:
    """How many equally weighted models would be as concentrated."""
    return float(weights.sum() ** 2 / (weights @ weights))
