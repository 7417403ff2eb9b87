"""A book as one desk prices and hedges it, and its losses on samples of paths."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from modelcap.arrays import Floats, Ints
from modelcap.hedging.desk import Desk
from modelcap.hedging.hedge import Holding
from modelcap.hedging.sample import Block, Sample, gather
from modelcap.hedging.simulation import Portfolio, Simulator, Turnover
from modelcap.hedging.summed import summed
from modelcap.measures.strata import Strata
from modelcap.specs.capital_charge import CapitalChargeRequest
from modelcap.studies.capital_charge.book import Book

_ROUNDING = 1e-12  # of the spot, per unit held


@dataclass(frozen=True)
class Losses:
    """Row 0 is the positions' loss; each further row is that of one benchmark sold."""

    rows: Floats
    strata: Strata
    costs: dict[bytes, Floats] = field(default_factory=dict)  # of trading, by static hedge

    def hedged(self, holdings: Floats) -> Floats:
        losses = self.rows[0] - holdings @ self.rows[1:]
        return losses + self.costs[holdings.tobytes()] if self.costs else losses

    def part(self, groups: Ints, probabilities: Floats) -> "Losses":
        strata, paths = self.strata.part(groups, probabilities)
        return Losses(self.rows[:, paths], strata, {k: v[paths] for k, v in self.costs.items()})


class HedgedBook:
    def __init__(
        self,
        request: CapitalChargeRequest,
        book: Book,
        desk: Desk,
        progress: Callable[[float], None],
    ) -> None:
        self.book, self.desk, self.cost = book, desk, request.trading_cost
        semi_static = [position.hedge == "semi_static" for position in request.positions]
        semi_static += [False] * len(book.benchmarks)
        prices, per_unit = zip(
            *desk.hedge(book.contracts, semi_static, book.grid, progress), strict=True
        )
        count = len(book.positions)
        self.positions = [_times(*pair) for pair in zip(book.sold, per_unit[:count], strict=True)]
        self.benchmarks: list[Portfolio] = [*per_unit[count:]]
        self.held = {
            int(row): _times(-book.held[row], self.benchmarks[row])
            for row in np.flatnonzero(book.held)
        }
        self.prices = np.array(prices)  # per unit
        vega_hedge = desk.vega_hedge(book.contracts, book.grid)
        self._simulator = Simulator(book.grid, book.curve, request.drift, vega_hedge)
        holdings = [holding for one in self.positions for holding in one]
        self._one_by_one: list[Portfolio] = [holdings, *self.benchmarks]
        self._netted: list[Portfolio] = [summed(holdings, book.grid), *self.benchmarks]
        self.own_models = len({hedge.own_model for one in self._one_by_one for _, hedge in one})

    @property
    def premiums(self) -> Floats:
        return self.book.sold * self.prices[: len(self.positions)]

    def on_block(
        self, portfolios: list[Portfolio], block: Block, turnover: Turnover | None = None
    ) -> Floats:
        losses = self._simulator.losses(portfolios, block.model, block.keys, turnover)
        return self._without_rounding(losses, portfolios)

    def _without_rounding(self, losses: Floats, portfolios: list[Portfolio]) -> Floats:
        """What cancels exactly is then exactly zero, and no search can mistake it for risk."""
        sizes = np.array([sum(abs(units) for units, _ in one) for one in portfolios])
        return losses * (np.abs(losses) > _ROUNDING * self.book.curve.spot * sizes[:, None])

    def losses(
        self, sample: Sample, progress: Callable[[float], None], costed: list[Floats] | None = None
    ) -> Losses:
        """With the costs of trading under each of the `costed` static hedges."""
        hedges = {hedge.tobytes(): hedge for hedge in costed or []} if self.cost else {}
        netting = np.array([np.append(1.0, -hedge) for hedge in hedges.values()])

        def work(block: Block) -> Floats:
            if not hedges:
                return self.on_block(self._netted, block)
            turnover = Turnover(len(self._netted), len(block.keys), netting)
            losses = self.on_block(self._netted, block, turnover)
            return np.concatenate([losses, self.cost * turnover.traded])

        gathered, strata = gather(sample, work, progress)
        rows, costs = np.split(gathered, [len(self._netted)])
        return Losses(rows, strata, dict(zip(hedges, costs, strict=True)))

    def floor(self, sample: Sample, progress: Callable[[float], None]) -> Losses:
        def work(block: Block) -> Floats:
            losses = self._simulator.own_model_losses(self._one_by_one, block.keys)
            return self._without_rounding(losses, self._one_by_one)

        return Losses(*gather(sample, work, progress))


def _times(units: float, portfolio: Portfolio) -> Portfolio:
    holdings: list[Holding] = [(float(units * part), hedge) for part, hedge in portfolio]
    return holdings
