"""The request's positions and benchmarks, set against the market and hedged."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims import build_contract
from modelcap.claims.contract import Contract
from modelcap.errors import InputError
from modelcap.hedging.benchmarks import default_benchmarks
from modelcap.hedging.hedge import Hedge
from modelcap.hedging.pricing_models import build_hedge
from modelcap.hedging.simulation import Simulator
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import ChainDay
from modelcap.models.grid import SAME_TIME, TimeGrid
from modelcap.models.smile import Smile
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.claims import ClaimSpec
from modelcap.specs.models import ImpliedVol


@dataclass(frozen=True)
class Book:
    curve: ForwardCurve
    smile: Smile | None
    positions: list[Hedge]
    sold: Floats  # units of each position's claim; positive when short
    benchmarks: list[Hedge]
    held: Floats  # units of each benchmark; positive when long
    simulator: Simulator
    warnings: list[str]

    @classmethod
    def of(cls, request: CapitalChargeRequest, day: ChainDay | None) -> Self:
        curve = day.curve if day else ForwardCurve.flat(**dict(request.market or {}))
        smile = Smile(day.quotes) if day else None
        continuous = request.simulation.rebalancing == "continuous"

        def hedged(claim: ClaimSpec, place: str) -> Hedge:
            try:
                contract = build_contract(claim, curve, day)
                return build_hedge(contract, request.pricing_model, smile, continuous)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None

        positions = [hedged(p.claim, f"positions[{i}]") for i, p in enumerate(request.positions)]
        maturities = [hedge.contract.maturity for hedge in positions]
        horizon = _horizon(request.horizon, max(maturities))
        claims = request.benchmarks
        if claims is None:
            at_risk = [hedge.contract.maturity for hedge in positions if hedge.own_model]
            claims = [*default_benchmarks(day.quotes, at_risk or maturities)] if day else []
        benchmarks = [hedged(claim, f"benchmarks[{i}]") for i, claim in enumerate(claims)]

        dates = [hedge.contract.maturity for hedge in positions + benchmarks]
        grid = TimeGrid.up_to(horizon, request.simulation.steps, dates)
        growth = np.zeros(len(grid.times))
        if request.drift is not None:
            growth = request.drift * grid.times + np.log(curve.discount(grid.times))
        return cls(
            curve=curve,
            smile=smile,
            positions=positions,
            sold=-np.array([position.quantity for position in request.positions]),
            benchmarks=benchmarks,
            held=np.array(request.static_hedge or np.zeros(len(benchmarks))),
            simulator=Simulator(grid, growth),
            warnings=_beyond_the_quotes(request, positions, smile),
        )

    @property
    def hedges(self) -> list[Hedge]:
        return self.positions + self.benchmarks

    @property
    def contracts(self) -> list[Contract]:
        return [hedge.contract for hedge in self.hedges]

    @property
    def premiums(self) -> Floats:
        """Of one unit of each of `hedges`."""
        return np.array([hedge.premium for hedge in self.hedges])

    def netted(self, per_unit: Floats) -> Floats:
        """From a row for each of `hedges`: the positions' total, then the benchmarks' rows."""
        count = len(self.positions)
        return np.concatenate([[self.sold @ per_unit[:count]], per_unit[count:]])


def _horizon(asked: float | None, last_maturity: float) -> float:
    if last_maturity <= SAME_TIME:
        raise InputError("positions: all expire today, so there is nothing left to hedge")
    if asked is not None and asked > last_maturity + 1 / 365:  # a day's grace, for expiry dates
        raise InputError(f"horizon: {asked:g} is beyond the last maturity, {last_maturity:.6g}")
    return min(asked or last_maturity, last_maturity)


def _beyond_the_quotes(
    request: CapitalChargeRequest, positions: list[Hedge], smile: Smile | None
) -> list[str]:
    outside = [
        name
        for name, hedge in zip(request.position_ids, positions, strict=True)
        if smile
        and hedge.own_model
        and not smile.covers(hedge.contract.maturity, hedge.contract.log_strike)
    ]
    if not outside:
        return []
    names = ", ".join(outside[:10]) + (", ..." if len(outside) > 10 else "")
    flat = isinstance(request.pricing_model, ImpliedVol)
    effect = "the nearest quoted volatility is used" if flat else "the models are extrapolated"
    return [f"positions beyond the chain's strikes or expiries, where {effect}: {names}"]
