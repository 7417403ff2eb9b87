"""An autocallable note on a notional of one.

On the first observation with the spot at or above the autocall level, it repays one and the coupon
accrued. Otherwise it repays one at maturity or, if it has knocked in, the spot over the strike if
that is less.
"""

import math
from typing import Any

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.contract import Contract, Piece
from modelcap.claims.leg import KnockOut, Leg, LegState
from modelcap.market.forwards import ForwardCurve
from modelcap.pde.axis import Axis


class Autocallable(Contract):
    @property
    def log_strike(self) -> float:
        """Its risk lies mostly at the knock-in level."""
        return math.log(self.terms.knock_in_level / self.forward)

    @property
    def _has_knocked_in(self) -> bool:
        watched = self.terms.knock_in_monitoring == "continuous"
        return self.terms.knocked_in or (watched and self.curve.spot <= self.terms.knock_in_level)

    @property
    def warning(self) -> str | None:
        if self._has_knocked_in and not self.terms.knocked_in:
            return "the spot is already at or below the knock-in level, so the note has knocked in"
        return None

    def pieces(self) -> list[tuple[float, Piece]]:
        terms, curve = self.terms, self.curve
        if self._has_knocked_in:
            return [(1.0, _Note(terms, curve, loses_below=terms.strike))]
        if terms.knock_in_monitoring == "maturity":
            return [(1.0, _Note(terms, curve, loses_below=terms.knock_in_level))]
        return [(1.0, _Note(terms, curve, terms.strike)), (1.0, _Protection(terms, curve))]


class _Callable(Leg):
    def __init__(self, terms: Any, curve: ForwardCurve) -> None:
        super().__init__(terms, curve)
        self.dates = [time for time in terms.observations if time < self.maturity - 1e-7]
        self._call_position = self.position_of(terms.autocall_level)

    def _redemption(self, time: float) -> float:
        return 0.0

    def _shortfall(self, position: Floats) -> Floats:
        return np.maximum(1.0 - self.spots(position) / self.terms.strike, 0.0)

    @property
    def breaks(self) -> list[float]:
        return [self._call_position, self.position_of(self.terms.strike)]

    def value_before(self, date: int, axis: Axis, after: Floats) -> Floats:
        time, called = self.dates[date], axis.share_above(self._call_position)[:, None]
        return after + called * (self._redemption(time) * self.curve.discount(time) - after)

    def observe(self, date: int, position: Floats, state: LegState) -> Floats:
        called = state.scale * (position >= self._call_position)
        state.scale -= called
        return called * self._redemption(self.dates[date])


class _Note(_Callable):
    """The note with a knock-in that looks only at the final spot."""

    def __init__(self, terms: Any, curve: ForwardCurve, loses_below: float) -> None:
        super().__init__(terms, curve)
        self._loss_position = self.position_of(loses_below)

    def _redemption(self, time: float) -> float:
        return 1.0 + self.terms.coupon * time + self.terms.accrued_coupon

    @property
    def breaks(self) -> list[float]:
        return [*super().breaks, self._loss_position]

    def payoff(self, position: Floats) -> Floats:
        uncalled = 1.0 - self._shortfall(position) * (position <= self._loss_position)
        return np.where(position >= self._call_position, self._redemption(self.maturity), uncalled)


class _Protection(_Callable):
    """Makes good the shortfall, unless the knock-in level is touched or the note is called."""

    def __init__(self, terms: Any, curve: ForwardCurve) -> None:
        super().__init__(terms, curve)
        self.knock_out = KnockOut(self.position_of(terms.knock_in_level), side=-1.0)

    def payoff(self, position: Floats) -> Floats:
        return self._shortfall(position) * (position < self._call_position)
