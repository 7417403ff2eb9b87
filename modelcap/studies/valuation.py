"""Prices of claims in one model."""

from modelcap.claims import build_contract, prices
from modelcap.market.forwards import ForwardCurve
from modelcap.models import build_model
from modelcap.specs.valuation import ValuationRequest, ValuationResult
from modelcap.studies.study import Data, Outcome, Progress

_BATCH = 50  # claims; their expiries share a budget of transform nodes


def run(request: ValuationRequest, data: Data, progress: Progress) -> Outcome:
    curve = ForwardCurve.flat(**request.market.model_dump())
    model = build_model(request.model)
    contracts = [build_contract(claim, curve) for claim in request.claims]
    values: list[float] = []
    for start in range(0, len(contracts), _BATCH):
        progress(start / len(contracts), "pricing")
        values.extend(prices(contracts[start : start + _BATCH], model))
    return Outcome(ValuationResult(prices=values))
