"""The eight single barriers, monitored continuously on the spot.

A knock-out pays its rebate when the barrier is touched; a knock-in pays it at maturity if the
barrier never was.
"""

import math
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from modelcap.arrays import Floats
from modelcap.claims.contract import Contract, Linear, Piece
from modelcap.claims.leg import KnockOut, OptionLeg
from modelcap.claims.terminal import European
from modelcap.market.forwards import ForwardCurve
from modelcap.models.black_scholes import BlackScholes
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import SAME_TIME
from modelcap.specs.base import DAYS_PER_YEAR

_SOON = 10 / DAYS_PER_YEAR  # over so few days, little but a dividend parts a forward from the spot
_NOTABLE_GAP = 0.1  # of the distance to the barrier


class Barrier(Contract):
    @property
    def side(self) -> float:
        return 1.0 if self.terms.direction == "up" else -1.0

    @property
    def is_crossed(self) -> bool:
        return self.side * (self.curve.spot - self.terms.barrier) >= 0

    @property
    def warning(self) -> str | None:
        curve, barrier = self.curve, self.terms.barrier
        if self.is_crossed:
            return (
                f"the spot, {curve.spot:g}, is already at or beyond the barrier, {barrier:g}, so "
                f"the option has knocked {self.terms.knock}"
            )
        implied = float(curve.forwards[0] * curve.discounts[0])
        notable = abs(implied - curve.spot) > _NOTABLE_GAP * abs(barrier - curve.spot)
        if notable and curve.maturities[0] <= _SOON:
            return (
                f"the spot is {curve.spot:g} but the nearest expiry implies {implied:g}, which "
                f"matters so near the barrier, {barrier:g}; unless a dividend explains it, read "
                "the chain with that as its spot"
            )
        return None

    def pieces(self) -> list[tuple[float, Piece]]:
        terms, curve, rebate = self.terms, self.curve, self.terms.rebate
        if terms.knock == "out":
            if self.is_crossed:
                return [(1.0, Linear(terms, curve, rebate, np.empty(0), np.empty(0)))]
            return [(1.0, Surviving(terms, curve, self.side, rebate=rebate, less=0.0))]
        if self.is_crossed:
            return [(1.0, European(terms, curve))]
        untouched = Surviving(terms, curve, self.side, rebate=0.0, less=rebate)
        return [(1.0, European(terms, curve)), (-1.0, untouched)]


class Surviving(OptionLeg):
    """Pays the option's value `less` an amount if the barrier is never touched."""

    knock_out: KnockOut

    def __init__(
        self, terms: Any, curve: ForwardCurve, side: float, rebate: float, less: float
    ) -> None:
        super().__init__(terms, curve)
        self.knock_out, self._less = KnockOut(self.position_of(terms.barrier), side, rebate), less

    def payoff(self, position: Floats) -> Floats:
        return super().payoff(position) - self._less

    def price(self, model: Dynamics, quick: bool = False) -> float:
        flat = len(self.curve.maturities) == 1
        if flat and isinstance(model, BlackScholes) and model.sigma * self.maturity > SAME_TIME:
            return self._by_reflection(model.sigma)
        value = super().price(model, quick)
        # The grid's error may not make either this or the knock-in negative.
        most = European(self.terms, self.curve).price(model, quick)
        most += self.knock_out.rebate * max(self.discount, 1.0)
        return min(max(value, -self._less * self.discount), most)

    def _by_reflection(self, sigma: float) -> float:
        """Reiner and Rubinstein (1991), in logarithms so that a low volatility cannot overflow."""
        barrier, side, strike = self.knock_out.position, self.knock_out.side, self.breaks[0]
        stdev = sigma * math.sqrt(self.maturity)
        drift = math.log(self.forward / self.curve.spot) - 0.5 * stdev**2

        def survives_beyond(point: float, mean: float) -> float:
            """The chance of never touching, and of ending further from the barrier than a point."""
            point = barrier if side * (point - barrier) > 0 else point
            mirrored = log_ndtr(side * (point - 2 * barrier - mean) / stdev)
            direct = log_ndtr(side * (point - mean) / stdev)
            return math.exp(direct) - math.exp(mirrored + 2 * mean * barrier / stdev**2)

        def in_the_money(mean: float) -> float:
            beyond = survives_beyond(strike, mean)
            return beyond if self.sign != side else survives_beyond(barrier, mean) - beyond

        gain = self.forward * in_the_money(drift + stdev**2) - self.terms.strike * in_the_money(
            drift
        )
        at_maturity = max(self.sign * gain, 0.0) - self._less * survives_beyond(barrier, drift)
        # A negative rate can make the root imaginary; the two terms are then conjugate.
        root = np.sqrt(complex(drift**2 - 2 * math.log(self.discount) * stdev**2))
        roots = np.array([root, -root])
        touch = np.exp(
            barrier * (drift + roots) / stdev**2 + log_ndtr(-side * (barrier + roots) / stdev)
        )
        return self.discount * at_maturity + self.knock_out.rebate * float(touch.sum().real)
