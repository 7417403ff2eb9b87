"""Prices of claims in one model."""

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims import PriceList, build_contract
from modelcap.claims.contract import Contract
from modelcap.errors import InputError, naming
from modelcap.market.forwards import ForwardCurve
from modelcap.models import build_model
from modelcap.models.hull_white import HullWhite
from modelcap.models.simulated_model import SimulatedModel
from modelcap.models.strikes import Strikes
from modelcap.parallel import map_parts
from modelcap.specs.valuation import ValuationRequest, ValuationResult
from modelcap.studies.study import Data, Outcome, Progress, stage

_BATCH = 8  # claims; their expiries share a budget of transform nodes
_SERIES_LIMIT = 0.25  # of xi: beyond it the series was more than 1% off somewhere


def run(request: ValuationRequest, data: Data, progress: Progress) -> Outcome:
    curve = ForwardCurve.flat(**request.market.model_dump())
    model, contracts = build_model(request.model), []
    if isinstance(model, SimulatedModel):
        model = model.sampled(request.simulation.paths, request.simulation.seed)
    for index, claim in enumerate(request.claims):
        with naming(f"claims[{index}]"):
            contracts.append(build_contract(claim, curve))
    batches = [PriceList(contracts[i : i + _BATCH]) for i in range(0, len(contracts), _BATCH)]
    found = map_parts(lambda one: one.estimates(model), batches, stage(progress, 0, 1, "pricing"))
    prices, errors = np.hstack(list(found))
    warnings = [f"claims[{i}]: {c.warning}" for i, c in enumerate(contracts) if c.warning]
    warnings += model.warnings + PriceList(contracts).caveats(model)
    if request.approximation and isinstance(model, HullWhite):
        prices = _by_the_series(model, contracts, prices, warnings)
    std_errors = errors.tolist() if isinstance(model, SimulatedModel) else None
    return Outcome(ValuationResult(prices=prices.tolist(), std_errors=std_errors), {}, warnings)


def _by_the_series(
    model: HullWhite, contracts: list[Contract], exact: Floats, warnings: list[str]
) -> Floats:
    kappa, theta, xi, _ = model.values
    prices = np.empty(len(contracts))
    for row, option in enumerate(contracts):
        if theta == 0 or kappa * option.maturity < 1e-3:
            raise InputError(
                f"claims[{row}]: the series needs theta > 0 and kappa x maturity > 0.001"
            )
        strikes = Strikes(np.array([option.maturity]), np.array([option.log_strike]))
        gap = model.series_time_values(strikes) - model.time_values(strikes)
        prices[row] = exact[row] + option.discount * option.forward * gap[0]
    worst = int(np.abs(prices - exact).argmax())
    warnings.append(
        "these prices are an approximation, Hull and White's series; the furthest from exact is "
        f"claims[{worst}], at {prices[worst]:.6g} against {exact[worst]:.6g}"
    )
    if xi > _SERIES_LIMIT or prices.min() < 0:
        warnings.append(
            f"the series is unreliable for xi above {_SERIES_LIMIT} and far from the money; here "
            f"xi is {xi:g} and {np.sum(prices < 0)} of the prices are negative"
        )
    return prices
