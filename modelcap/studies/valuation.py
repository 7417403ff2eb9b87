"""Prices of claims in one model."""

from modelcap.claims import PriceList, build_contract
from modelcap.errors import naming
from modelcap.market.forwards import ForwardCurve
from modelcap.models import build_model
from modelcap.parallel import map_parts
from modelcap.specs.valuation import ValuationRequest, ValuationResult
from modelcap.studies.study import Data, Outcome, Progress, stage

_BATCH = 8  # claims; their expiries share a budget of transform nodes


def run(request: ValuationRequest, data: Data, progress: Progress) -> Outcome:
    curve = ForwardCurve.flat(**request.market.model_dump())
    model, contracts = build_model(request.model), []
    for index, claim in enumerate(request.claims):
        with naming(f"claims[{index}]"):
            contracts.append(build_contract(claim, curve))
    batches = [PriceList(contracts[i : i + _BATCH]) for i in range(0, len(contracts), _BATCH)]
    found = map_parts(lambda batch: batch.prices(model), batches, stage(progress, 0, 1, "pricing"))
    warnings = [f"claims[{i}]: {c.warning}" for i, c in enumerate(contracts) if c.warning]
    return Outcome(ValuationResult(prices=[p for batch in found for p in batch]), {}, warnings)
