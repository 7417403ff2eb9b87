"""The models in which a desk can price and hedge, and the claims that each can handle."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Discriminator, Field, Tag, model_validator

from modelcap.specs import models
from modelcap.specs.base import Number, Spec, Volatility
from modelcap.specs.claims import European, Position


class PricingModel(Spec):
    # The parameters, if any, that are given together or else taken from the chain.
    parameters: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="after")
    def _all_or_none(self) -> Self:
        missing = [name for name in self.parameters if getattr(self, name) is None]
        if 0 < len(missing) < len(self.parameters):
            raise ValueError(f"give {', '.join(missing)} too, or no parameter to fit the chain")
        return self

    @property
    def needs_chain(self) -> bool:
        return not self.parameters or getattr(self, self.parameters[0]) is None

    @classmethod
    def handles(cls, position: Position) -> bool:
        return position.hedge == "delta"


class _FixedVolatility(PricingModel):
    @classmethod
    def handles(cls, position: Position) -> bool:
        return True


class BlackScholesPricing(_FixedVolatility):
    """One volatility for everything."""

    parameters = ("sigma",)
    type: Literal["black_scholes"] = "black_scholes"
    sigma: Volatility | None = None


class ImpliedVol(_FixedVolatility):
    """Each instrument in Black-Scholes at its own volatility on the chain, for good."""

    type: Literal["implied_vol"] = "implied_vol"


class Remarked(PricingModel):
    """Black-Scholes, with each instrument's volatility reset to the market's at intervals."""

    parameters = ("sigma",)
    type: Literal["remarked"] = "remarked"
    interval_days: Annotated[Number, Field(gt=0, le=10_000)] = 1.0
    """Trading days, 252 to the year."""
    sigma: Volatility | None = None
    """The first mark; by default each instrument's own on the chain."""

    @classmethod
    def handles(cls, position: Position) -> bool:
        return position.claim.has_formula


class HestonPricing(PricingModel):
    """The hedger sees the variance of the market's diffusion, and uses it as Heston's."""

    parameters = ("v0", "kappa", "theta", "xi", "rho")
    type: Literal["heston"] = "heston"
    v0: models.Variance | None = None
    kappa: models.Reversion | None = None
    theta: models.Variance | None = None
    xi: models.VolOfVariance | None = None
    rho: models.Correlation | None = None
    hedge: Literal["minimum_variance", "delta_vega"] = "minimum_variance"
    hedge_option: European | None = None
    """What `delta_vega` trades. By default at the money, and outliving every claim by half."""

    @model_validator(mode="after")
    def _option_is_used(self) -> Self:
        if self.hedge_option is not None and self.hedge != "delta_vega":
            raise ValueError("hedge_option is for the delta_vega hedge")
        return self


class MertonPricing(PricingModel):
    parameters = ("sigma", "jump_rate", "jump_mean", "jump_vol")
    type: Literal["merton"] = "merton"
    sigma: Volatility | None = None
    jump_rate: models.JumpRate | None = None
    jump_mean: models.JumpMean | None = None
    jump_vol: models.JumpVol | None = None


class LocalVolPricing(PricingModel):
    """Local volatility, fitted to the chain."""

    type: Literal["local_vol"] = "local_vol"

    @classmethod
    def handles(cls, position: Position) -> bool:
        return super().handles(position) and position.claim.type != "asian"


_AnyPricingModel = (
    BlackScholesPricing | ImpliedVol | Remarked | HestonPricing | MertonPricing | LocalVolPricing
)
PricingModelSpec = Annotated[_AnyPricingModel, Field(discriminator="type")]


def _one_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


PricingModels = Annotated[
    Annotated[PricingModelSpec, Tag("<one>")]
    | Annotated[list[PricingModelSpec], Field(min_length=1, max_length=10), Tag("<list>")],
    Discriminator(_one_or_list),
]


def check_handles(model: PricingModelSpec, position: Position, continuous: bool) -> None:
    """Raises a `ValueError` that names the pricing models that could."""
    if not model.handles(position):
        able = [
            kind.model_fields["type"].default
            for kind in get_args(_AnyPricingModel)
            if kind.handles(position)
        ]
        raise ValueError(
            f"{model.type} has no {position.hedge} hedge for a claim of type "
            f"{position.claim.type}; these pricing models have: {', '.join(able)}"
        )
    if continuous and not (isinstance(model, _FixedVolatility) and position.claim.has_formula):
        raise ValueError(
            "continuous rebalancing is for european, digital and forward claims under black_scholes"
            " or implied_vol; use discrete rebalancing with many steps"
        )
