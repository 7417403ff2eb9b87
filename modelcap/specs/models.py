"""The models' parameters. `modelcap.models` holds their mathematics."""

from typing import Annotated, Literal

from pydantic import Field

from modelcap.specs.base import Number, Spec, Volatility

Variance = Annotated[Number, Field(ge=0, le=9)]


class _StochasticVariance(Spec):
    v0: Variance
    """Today's variance: the volatility squared."""
    kappa: Annotated[Number, Field(ge=0, le=500)]
    """Speed of mean reversion, per year."""
    theta: Variance
    """Long-run variance."""
    xi: Annotated[Number, Field(ge=0, le=15)]
    """Volatility of variance."""
    rho: Annotated[Number, Field(ge=-1, le=1)]
    """Correlation of spot and variance."""


class _Jumps(Spec):
    jump_rate: Annotated[Number, Field(ge=0, le=250)]
    """Expected jumps a year."""
    jump_mean: Annotated[Number, Field(ge=-3, le=1)]
    """Mean of the jump in the log price."""
    jump_vol: Annotated[Number, Field(ge=0, le=2)]
    """Standard deviation of the jump in the log price."""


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


class ImpliedVol(Spec):
    """Each instrument in Black-Scholes at its own volatility on the chain."""

    type: Literal["implied_vol"] = "implied_vol"


Family = Literal["black_scholes", "heston", "merton", "bates"]
ModelSpec = Annotated[BlackScholes | Heston | Merton | Bates, Field(discriminator="type")]
PricingModelSpec = Annotated[BlackScholes | ImpliedVol, Field(discriminator="type")]
