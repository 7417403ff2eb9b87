"""The general claim: one that backward induction can value, and a path can follow."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims import induction
from modelcap.claims.contract import Piece
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import SAME_TIME
from modelcap.models.model import Model
from modelcap.pde.axis import Axis


@dataclass(frozen=True)
class KnockOut:
    position: float
    side: float  # 1 for a barrier above the spot, -1 below
    rebate: float = 0.0  # paid when it is touched


@dataclass
class LegState:
    """Per path. The leg is worth `scale` times its table's value at the position plus `offset`."""

    scale: Floats  # zero once the leg has ended
    offset: Floats


class Leg(Piece):
    """A payoff at maturity, which may end early: at a barrier, on dates, or by exercise.

    A leg is a function of one *position*: ln(spot / today's spot), unless `follows_spot` is off,
    when it is the log level plus the state's offset. Amounts are in money of the day they are paid.
    """

    follows_spot = True
    exercisable = False
    knock_out: KnockOut | None = None
    dates: Sequence[float] = ()  # before maturity, on which `observe` and `value_before` apply
    breaks_on_dates = True  # whether values jump across positions there

    def position_of(self, spot: float) -> float:
        return math.log(spot / self.curve.spot)

    def spots(self, position: Floats) -> Floats:
        return self.curve.spot * np.exp(position)

    @abstractmethod
    def payoff(self, position: Floats) -> Floats: ...

    @property
    def breaks(self) -> list[float]:
        """The positions at which the payoff jumps or bends."""
        return [self.position_of(self.terms.strike)]

    def opening_state(self, paths: int) -> LegState:
        return LegState(np.ones(paths), np.zeros(paths))

    def value_before(self, date: int, axis: Axis, after: Floats) -> Floats:
        """Values [position, variance] just before one of `dates`, discounted to today."""
        raise NotImplementedError

    def observe(self, date: int, position: Floats, state: LegState) -> Floats | float:
        """Updates the paths' state on one of `dates`, and returns what is paid."""
        raise NotImplementedError

    def price(self, model: Dynamics, quick: bool = False) -> float:
        state = self.opening_state(1)
        if self.maturity <= SAME_TIME:
            return float((state.scale * self.payoff(state.offset))[0])
        simpler = model.without_variance if isinstance(model, Model) else None
        return induction.price(self, simpler or model, quick)


class OptionLeg(Leg):
    """Pays a call's or a put's intrinsic value."""

    def payoff(self, position: Floats) -> Floats:
        return np.maximum(self.sign * (self.spots(position) - self.terms.strike), 0.0)
