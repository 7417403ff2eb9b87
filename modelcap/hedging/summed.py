"""Many Black-Scholes hedges as one: their deltas are added up on a grid of levels, once.

A path then costs one look-up a trade, however many options the book holds. Payoffs and values stay
exact, and the look-up's error in the loss is far below the simulation's.
"""

from collections.abc import Sequence

import numpy as np

from modelcap.arrays import Floats
from modelcap.hedging.black_scholes import DeltaHedge
from modelcap.hedging.hedge import Account, Hedge, Holding
from modelcap.kernels import hedges
from modelcap.kernels.tables import add_lookups
from modelcap.models.grid import TimeGrid
from modelcap.models.paths import Stretch
from modelcap.pde.axis import Axis

_FEWEST = 8  # options; fewer are quicker one by one
_CELLS = 4096
_MOST_TRADES = 5_000  # a table of 80 MB
_CELLS_PER_STDEV = 8  # of an option's last step, or the grid would blur its delta


def summed(portfolio: Sequence[Holding], grid: TimeGrid) -> list[Holding]:
    """The same holdings, with the Black-Scholes ones made into one where that pays."""
    options = [(units, hedge) for units, hedge in portfolio if type(hedge) is DeltaHedge]
    if len(options) < _FEWEST or len(grid.trades) > _MOST_TRADES:
        return list(portfolio)
    terms = np.array([hedge.formula.terms for _, hedge in options])
    strikes = terms[:, hedges.LOG_STRIKE]
    stdevs = terms[:, hedges.SIGMA] * np.sqrt(terms[:, hedges.MATURITY])
    # A digital's delta in the level grows like 1 / level, so the axis reaches well past both.
    low, high = (strikes - 9 * stdevs).min() - 1e-3, (strikes + 9 * stdevs).max() + 1e-3
    axis = Axis(low, high, float(np.median(strikes)), float(np.median(stdevs)) + 1e-3, _CELLS)
    cells = np.diff(axis.nodes)[np.searchsorted(axis.nodes, strikes) - 1]
    last_trades = grid.trade_times[
        [max(grid.trade_at(t) - 1, 0) for t in terms[:, hedges.MATURITY]]
    ]
    narrowest = terms[:, hedges.SIGMA] * np.sqrt(terms[:, hedges.MATURITY] - last_trades)
    resolved = [
        one for one, ok in zip(options, narrowest > _CELLS_PER_STDEV * cells, strict=True) if ok
    ]
    if len(resolved) < _FEWEST:
        return list(portfolio)
    taken = {id(hedge) for _, hedge in resolved}
    rest = [holding for holding in portfolio if id(holding[1]) not in taken]
    return [(1.0, SummedHedge(resolved, axis, grid)), *rest]


class SummedHedge(Hedge):
    own_model = None  # each option has its own; the floor is simulated without summing

    def __init__(
        self, options: Sequence[tuple[float, DeltaHedge]], axis: Axis, grid: TimeGrid
    ) -> None:
        options = sorted(options, key=lambda holding: holding[1].maturity)
        self.maturity, self._axis = options[-1][1].maturity, axis
        self.premium = sum(units * hedge.premium for units, hedge in options)
        self._terms = np.array([hedge.formula.terms for _, hedge in options])
        self._terms[:, hedges.NOTIONAL] *= [units for units, _ in options]
        self._ends = np.array([grid.trade_at(hedge.maturity) for _, hedge in options])
        deltas, rows = np.zeros((self._ends[-1], len(axis))), np.arange(self._ends[-1])
        levels = np.tile(axis.nodes, (len(rows), 1))
        for terms, end in zip(self._terms, self._ends, strict=True):
            hedges.add_deltas(terms, 1.0, grid.trade_times, rows[:end], levels, deltas)
        self._deltas = deltas[:, :, None].astype(np.float32)

    def advance(
        self, stretch: Stretch, trades: int, units: float, account: Account, state: None
    ) -> None:
        first, axes = stretch.first_trade, (self._axis.mapping, self._axis.mapping)
        rows, x, shifts = stretch.trades[:trades], stretch.log_level, np.zeros(len(stretch.times))
        table, ones = self._deltas[first:], np.ones_like(x)
        add_lookups(table, axes, rows, x, shifts, stretch.variance, ones, units, account.delta)
        ending = slice(*np.searchsorted(self._ends, [first, first + trades], side="right"))
        last_rows = stretch.trades[self._ends[ending] - first]
        values: Floats = hedges.total_value(
            self._terms[ending], last_rows, stretch.times, x, stretch.level
        )
        account.loss += units * values
