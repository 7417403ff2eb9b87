"""Which hedge a pricing model gives a claim."""

from modelcap.claims.contract import Contract
from modelcap.claims.terminal import Forward
from modelcap.hedging.black_scholes import ContinuousHedge, DeltaHedge
from modelcap.hedging.hedge import Hedge, ModelFree
from modelcap.models.smile import Smile
from modelcap.specs.models import BlackScholes, PricingModelSpec


def build_hedge(
    contract: Contract, pricing_model: PricingModelSpec, smile: Smile | None, continuous: bool
) -> Hedge:
    if isinstance(contract, Forward):
        return ModelFree(contract, contract.price)
    if isinstance(pricing_model, BlackScholes):
        sigma = pricing_model.sigma
    else:
        assert smile is not None  # the request was checked
        sigma = smile.volatility(contract.maturity, contract.log_strike)
    return (ContinuousHedge if continuous else DeltaHedge)(contract, sigma)
