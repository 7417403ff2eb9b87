"""The request's positions and benchmarks, set against the market."""

import datetime as dt
from dataclasses import dataclass
from typing import Self

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims import build_contract
from modelcap.claims.contract import Contract, Linear
from modelcap.claims.leg import Leg
from modelcap.errors import InputError, naming
from modelcap.hedging.benchmarks import default_benchmarks
from modelcap.market.forwards import ForwardCurve
from modelcap.market.quotes import ChainDay
from modelcap.models.grid import SAME_TIME, TRADING_DAYS_PER_YEAR, TimeGrid
from modelcap.models.smile import Smile
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.specs.claims import ClaimSpec

# Between steps a barrier is watched with the variance and the carry held still.
_LONGEST_BARRIER_STEP = 1.05 / TRADING_DAYS_PER_YEAR
_MOST_NAMED = 10


@dataclass(frozen=True)
class Book:
    day: ChainDay | None
    smile: Smile | None
    curve: ForwardCurve
    ids: list[str]
    positions: list[Contract]
    sold: Floats  # units of each position's claim; positive when short
    benchmarks: list[Contract]
    held: Floats  # units of each benchmark; positive when long
    grid: TimeGrid

    @classmethod
    def of(cls, request: CapitalChargeRequest, day: ChainDay | None) -> Self:
        curve = day.curve if day else ForwardCurve.flat(**dict(request.market or {}))

        def contract(claim: ClaimSpec, place: str) -> Contract:
            with naming(place):
                return build_contract(claim, curve, day)

        positions = [contract(p.claim, f"positions[{i}]") for i, p in enumerate(request.positions)]
        horizon = _horizon(request.horizon, max(one.maturity for one in positions))
        claims = request.benchmarks
        if claims is None:
            options = [one for one in positions if not isinstance(one, Linear)] or positions
            maturities = [one.maturity for one in options]
            claims = [*default_benchmarks(day.quotes, maturities)] if day else []
        benchmarks = [contract(claim, f"benchmarks[{i}]") for i, claim in enumerate(claims)]
        return cls(
            day=day,
            smile=Smile(day.quotes) if day else None,
            curve=curve,
            ids=request.position_ids,
            positions=positions,
            sold=-np.array([position.quantity for position in request.positions]),
            benchmarks=benchmarks,
            held=np.array(request.static_hedge or np.zeros(len(benchmarks))),
            grid=_grid(positions + benchmarks, horizon, request.simulation.steps),
        )

    @property
    def contracts(self) -> list[Contract]:
        return self.positions + self.benchmarks

    def listed_expiry(self, contract: Contract) -> dt.date | None:
        day = self.day
        if day is None or contract.maturity not in day.curve.maturities:
            return None
        # The nearest, as a date's own maturity is that of the later of AM and PM twins.
        return min(day.expiries, key=lambda date: abs(day.expiries[date] - contract.maturity))

    @property
    def warnings(self) -> list[str]:
        named = list(zip(self.ids, self.positions, strict=True))
        found = [f"position {name}: {one.warning}" for name, one in named if one.warning]
        outside = [
            name
            for name, one in named
            if self.smile
            and not isinstance(one, Linear)
            and not self.smile.covers(one.maturity, one.log_strike)
        ]
        if outside:
            names = ", ".join(outside[:_MOST_NAMED]) + (", ..." if outside[_MOST_NAMED:] else "")
            found.append(
                "positions beyond the chain's strikes or expiries, where volatilities and models "
                f"are extrapolated: {names}"
            )
        return found


def _horizon(asked: float | None, last_maturity: float) -> float:
    if last_maturity <= SAME_TIME:
        raise InputError("positions: all expire today, so there is nothing left to hedge")
    if asked is not None and asked > last_maturity + 1 / 365:  # a day's grace, for expiry dates
        raise InputError(f"horizon: {asked:g} is beyond the last maturity, {last_maturity:.6g}")
    return min(asked or last_maturity, last_maturity)


def _grid(contracts: list[Contract], horizon: float, steps: int | None) -> TimeGrid:
    legs = [piece for one in contracts for _, piece in one.pieces() if isinstance(piece, Leg)]
    # The hedge trades when a claim may end, but not for a mere fixing.
    ends = [date for leg in legs if leg.breaks_on_dates for date in leg.dates]
    grid = TimeGrid.up_to(horizon, steps, ends + [one.maturity for one in contracts])
    grid = grid.watching(date for leg in legs for date in leg.dates)
    return grid.refined(_LONGEST_BARRIER_STEP) if any(leg.knock_out for leg in legs) else grid
