"""Static hedges chosen on one sample, and measured and costed on another."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.claims.terminal import European
from modelcap.market.quotes import ChainDay
from modelcap.measures.static_hedge import HedgeSearch, Measure, measure_of
from modelcap.measures.strata import Strata
from modelcap.models.black_scholes import BlackScholes
from modelcap.specs.capital_charge import CapitalChargeRequest, HoldingLimits
from modelcap.specs.capital_charge_result import Optimum
from modelcap.studies.capital_charge.book import Book


@dataclass(frozen=True)
class Losses:
    """Row 0 is the positions' loss; each further row is that of one benchmark sold."""

    rows: Floats
    strata: Strata

    def hedged(self, holdings: Floats) -> Floats:
        return self.rows[0] - holdings @ self.rows[1:]

    def part(self, groups: Ints, probabilities: Floats) -> "Losses":
        strata, paths = self.strata.part(groups, probabilities)
        return Losses(self.rows[:, paths], strata)


@dataclass(frozen=True)
class BenchmarkMarket:
    """What the benchmarks cost, and how many may be held."""

    model_prices: Floats
    market_prices: Floats
    half_spreads: Floats
    lower: Floats
    upper: Floats
    held: Floats
    rounding: float  # a benchmark's loss below this is rounding error

    @classmethod
    def of(
        cls, request: CapitalChargeRequest, day: ChainDay | None, book: Book, set_prices: Floats
    ) -> Self:
        """`set_prices` are the model set's mean prices, for want of better."""
        market_prices, half_spreads = set_prices.copy(), np.zeros(len(set_prices))
        for row, contract in enumerate(hedge.contract for hedge in book.benchmarks):
            if day and book.smile and isinstance(contract, European):
                sigma = book.smile.volatility(contract.maturity, contract.log_strike)
                market_prices[row] = European.prices([contract], BlackScholes([sigma]))[0]
                quotes = day.quotes
                listed = (quotes.maturity == contract.maturity) & (
                    quotes.strike == contract.terms.strike
                )
                half_spreads[row] = 0.5 * (quotes.ask - quotes.bid)[listed].sum()
        limits = request.hedge_limits or HoldingLimits()
        each = limits if isinstance(limits, list) else [limits] * len(set_prices)
        return cls(
            model_prices=book.premiums[len(book.positions) :],
            market_prices=np.array(request.benchmark_prices or market_prices),
            half_spreads=half_spreads,
            lower=np.array([-np.inf if one.lower is None else one.lower for one in each]),
            upper=np.array([np.inf if one.upper is None else one.upper for one in each]),
            held=book.held,
            rounding=1e-11 * book.curve.spot,
        )


class HedgeChooser:
    def __init__(self, market: BenchmarkMarket, training: Losses, fresh: Losses) -> None:
        self._market, self._fresh = market, fresh
        claim, benchmarks = training.rows[0], training.rows[1:]
        risky = np.abs(benchmarks).max(axis=1, keepdims=True) > market.rounding
        self._search = HedgeSearch(
            claim, benchmarks * risky, training.strata.weights, market.lower, market.upper
        )

    def optimum(self, name: Measure, confidence: float) -> Optimum:
        market, fresh = self._market, self._fresh
        # Where hedging hardly helps, the search's noise can do worse than what needs no search.
        candidates = [np.clip(market.held, market.lower, market.upper), self._search.least]
        candidates.append(self._search.best(name, confidence))
        distinct = list({hedge.tobytes(): hedge for hedge in candidates}.values())
        found = [measure_of(name, fresh.hedged(u), fresh.strata, confidence) for u in distinct]
        best = int(np.argmin([estimate.value for estimate in found]))
        return Optimum(
            **dict(found[best]),
            static_hedge=distinct[best].tolist(),
            upfront_cost=distinct[best] @ (market.market_prices - market.model_prices),
            spread_cost=np.abs(distinct[best]) @ market.half_spreads,
        )
