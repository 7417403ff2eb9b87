"""Static hedges chosen on one sample, and measured and costed on another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from modelcap.arrays import Floats
from modelcap.calibration.model_set import ModelSet
from modelcap.claims import PriceList
from modelcap.claims.contract import Contract
from modelcap.claims.terminal import Digital, European
from modelcap.measures.static_hedge import HedgeSearch, Measure, measure_of, value_of
from modelcap.models.black_scholes import BlackScholes
from modelcap.specs.capital_charge import CapitalChargeRequest, HoldingLimits
from modelcap.specs.capital_charge_result import Optimum
from modelcap.studies.capital_charge.book import Book
from modelcap.studies.capital_charge.hedged_book import HedgedBook, Losses


def market_prices(contracts: list[Contract], book: Book, models: ModelSet) -> Floats:
    """Europeans on the chain's smile; anything else at the model set's mean."""
    prices, others = np.empty(len(contracts)), []
    for row, contract in enumerate(contracts):
        if book.smile and isinstance(contract, European):
            sigma = book.smile.volatility(contract.maturity, contract.log_strike)
            prices[row] = contract.price(BlackScholes([sigma]))
        else:
            others.append(row)
    price_list = PriceList([contracts[row] for row in others])
    prices[others] = models.weights @ np.array([price_list.prices(m) for m in models.models])
    return prices


def _half_spread(contract: Contract, book: Book) -> float:
    if book.day is None or not isinstance(contract, European):
        return 0.0
    quotes = book.day.quotes
    listed = (quotes.maturity == contract.maturity) & (quotes.strike == contract.terms.strike)
    return 0.5 * float((quotes.ask - quotes.bid)[listed].sum())


@dataclass(frozen=True)
class BenchmarkMarket:
    """What the benchmarks cost, and how many may be held."""

    model_prices: Floats
    market_prices: Floats
    half_spreads: Floats
    lower: Floats
    upper: Floats
    held: Floats
    least_risks: Floats  # a loss that stays below this is the hedge ratios' own error

    @classmethod
    def of(cls, request: CapitalChargeRequest, hedged: HedgedBook, models: ModelSet) -> Self:
        book, limits = hedged.book, request.hedge_limits or HoldingLimits()
        each = limits if isinstance(limits, list) else [limits] * len(book.benchmarks)
        prices = request.benchmark_prices or market_prices(book.benchmarks, book, models)
        return cls(
            model_prices=hedged.prices[len(book.positions) :],
            market_prices=np.array(prices),
            half_spreads=np.array([_half_spread(contract, book) for contract in book.benchmarks]),
            lower=np.array([-np.inf if one.lower is None else one.lower for one in each]),
            upper=np.array([np.inf if one.upper is None else one.upper for one in each]),
            held=book.held,
            least_risks=np.array(
                [1e-7 * (1 if isinstance(c, Digital) else c.forward) for c in book.benchmarks]
            ),
        )


class Choice:
    """The best static hedge on one sample, for each measure and confidence level wanted."""

    def __init__(
        self, market: BenchmarkMarket, training: Losses, wanted: Iterable[tuple[Measure, float]]
    ) -> None:
        rows, weights = training.rows, training.strata.weights
        risky = np.sqrt(rows[1:] ** 2 @ weights) > market.least_risks
        search = HedgeSearch(
            rows[0], rows[1:] * risky[:, None], weights, market.lower, market.upper
        )
        self._market, self._best = market, {key: search.best(*key) for key in wanted}
        # Where hedging hardly helps, the search's noise can do worse than what needs no search.
        self._obvious = [np.clip(market.held, market.lower, market.upper), search.least]

    @property
    def hedges(self) -> list[Floats]:
        return [*self._obvious, *self._best.values()]

    def best(self, name: Measure, confidence: float) -> Floats:
        return self._best[name, confidence]

    def optimum(self, name: Measure, confidence: float, fresh: Losses) -> Optimum:
        market, candidates = self._market, [*self._obvious, self._best[name, confidence]]
        distinct = list({hedge.tobytes(): hedge for hedge in candidates}.values())
        weights = fresh.strata.weights
        hedge = min(distinct, key=lambda u: value_of(name, fresh.hedged(u), weights, confidence))
        return Optimum(
            **dict(measure_of(name, fresh.hedged(hedge), fresh.strata, confidence)),
            static_hedge=hedge.tolist(),
            upfront_cost=hedge @ (market.market_prices - market.model_prices),
            spread_cost=np.abs(hedge) @ market.half_spreads,
        )
