"""The models' parameters. `modelcap.models` holds their mathematics."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from modelcap.specs.base import Number, Spec, Volatility

Variance = Annotated[Number, Field(ge=0, le=9, description="A volatility squared.")]
Reversion = Annotated[Number, Field(ge=0, le=500, description="Speed of reversion, per year.")]
VolOfVariance = Annotated[Number, Field(ge=0, le=15, description="Volatility of variance.")]
Correlation = Annotated[Number, Field(ge=-1, le=1, description="Of the spot and its variance.")]
JumpRate = Annotated[Number, Field(ge=0, le=250, description="Expected jumps a year.")]
JumpMean = Annotated[Number, Field(ge=-3, le=1, description="Of a jump in the log price.")]
JumpVol = Annotated[Number, Field(ge=0, le=2, description="Of a jump in the log price.")]


class _StochasticVariance(Spec):
    v0: Variance
    kappa: Reversion
    theta: Variance
    xi: VolOfVariance
    rho: Correlation


class _Jumps(Spec):
    jump_rate: JumpRate
    jump_mean: JumpMean
    jump_vol: JumpVol


class BlackScholes(Spec):
    type: Literal["black_scholes"] = "black_scholes"
    sigma: Volatility


class Heston(_StochasticVariance):
    type: Literal["heston"] = "heston"


class Merton(_Jumps):
    type: Literal["merton"] = "merton"
    sigma: Volatility


class Bates(_Jumps, _StochasticVariance):
    type: Literal["bates"] = "bates"


class HullWhite(Spec):
    """Heston's model with `v0` equal to `theta`."""

    type: Literal["hull_white"] = "hull_white"
    kappa: Reversion
    theta: Variance
    xi: VolOfVariance
    rho: Correlation


def _daily(variance: float) -> float:
    if variance > 0.015:
        raise ValueError(
            f"is a daily variance: for a yearly {variance:g}, give {variance / 252:.3g}"
        )
    return variance


DailyVariance = Annotated[Number, Field(ge=0), AfterValidator(_daily)]


class Ngarch(Spec):
    """Tomorrow's variance is omega + h (beta + alpha (shock - gamma)^2), a step each weekday."""

    type: Literal["ngarch"] = "ngarch"
    omega: DailyVariance
    alpha: Annotated[Number, Field(ge=0, le=1)]
    beta: Annotated[Number, Field(ge=0, le=1)]
    gamma: Annotated[Number, Field(ge=-20, le=20)]
    h1: DailyVariance
    """The first day's variance."""


Family = Literal["black_scholes", "heston", "merton", "bates", "hull_white", "ngarch"]
ModelSpec = Annotated[
    BlackScholes | Heston | Merton | Bates | HullWhite | Ngarch, Field(discriminator="type")
]
