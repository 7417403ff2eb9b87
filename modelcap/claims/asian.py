"""An option on the arithmetic mean of the spot over evenly spaced fixings.

The put is worth the strike not yet covered by fixings, times a function of one position: the log
of the fixings still expected over that strike (Rogers and Shi 1995). That holds in any model whose
returns do not depend on the spot. The call follows by parity.
"""

from typing import Any

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.contract import Contract, Linear, Piece
from modelcap.claims.leg import Leg, LegState
from modelcap.market.forwards import ForwardCurve
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import TRADING_DAYS_PER_YEAR
from modelcap.pde.axis import Axis


class Asian(Contract):
    def pieces(self) -> list[tuple[float, Piece]]:
        terms, curve = self.terms, self.curve
        coming = terms.fixings or max(round(self.maturity * TRADING_DAYS_PER_YEAR), 1)
        dates, count = (
            self.maturity * np.arange(1, coming + 1) / coming,
            coming + terms.past_fixings,
        )
        expected = curve.forward(dates) / count
        uncovered = terms.strike - terms.past_fixings * (terms.past_average or 0.0) / count
        pieces: list[tuple[float, Piece]] = []
        if uncovered > 0:
            pieces.append((1.0, AveragePut(terms, curve, dates, expected, uncovered)))
        if self.sign > 0:
            cash, amounts = -self.discount * uncovered, self.discount * expected
            pieces.append((1.0, Linear(terms, curve, cash, dates, amounts)))
        return pieces


class AveragePut(Leg):
    follows_spot = False
    breaks_on_dates = False

    def __init__(
        self, terms: Any, curve: ForwardCurve, fixings: Floats, expected: Floats, uncovered: float
    ) -> None:
        super().__init__(terms, curve)
        self.dates = fixings[:-1].tolist()
        self._uncovered = uncovered
        self._to_come = np.cumsum(expected[::-1])[::-1]  # before each fixing, at a level of one

    def payoff(self, position: Floats) -> Floats:
        return np.maximum(-np.expm1(position), 0.0)

    @property
    def breaks(self) -> list[float]:
        return [0.0]

    def opening_state(self, paths: int) -> LegState:
        offset = np.log(self._to_come[0] / self._uncovered)
        return LegState(np.full(paths, self._uncovered), np.full(paths, offset))

    def _fix(self, date: int, position: Floats) -> tuple[Floats, Floats]:
        """The share of the strike that a fixing leaves uncovered, and the position's change."""
        rest = self._to_come[date + 1] / self._to_come[date]
        left = np.maximum(1.0 - (1.0 - rest) * np.exp(np.minimum(position, 50.0)), 0.0)
        return left, np.log(rest / np.where(left > 0, left, rest))

    def value_before(self, date: int, axis: Axis, after: Floats) -> Floats:
        left, change = self._fix(date, axis.nodes)
        moved = axis.nodes + change
        # Below the axis the put is sure to pay, so it runs on along its payoff.
        below = np.maximum(np.exp(axis.nodes[0]) - np.exp(np.minimum(moved, 50.0)), 0.0)
        return left[:, None] * (axis.interpolate(after, moved) + self.discount * below[:, None])

    def observe(self, date: int, position: Floats, state: LegState) -> float:
        left, change = self._fix(date, position)
        state.scale *= left
        state.offset += change * (state.scale > 0)
        return 0.0

    def price(self, model: Dynamics, quick: bool = False) -> float:
        certain = self.discount * float(self._uncovered - self._to_come[0])
        return max(super().price(model, quick), certain, 0.0)
