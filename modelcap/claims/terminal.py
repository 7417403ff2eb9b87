"""Options that depend only on the spot at expiry, which a model's transform prices."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.leg import Leg, OptionLeg
from modelcap.models.dynamics import Dynamics
from modelcap.models.grid import SAME_TIME
from modelcap.models.model import Model
from modelcap.models.strikes import Strikes


class Terminal(Leg):
    @classmethod
    @abstractmethod
    def _undiscounted(cls, options: Sequence[Self], strikes: Strikes, model: Model) -> Floats: ...

    @classmethod
    def prices(cls, pieces: Sequence[Self], model: Dynamics, quick: bool) -> Floats:
        alive = [option for option in pieces if option.maturity > SAME_TIME]
        if not alive or not isinstance(model, Model):
            return np.array([Leg.price(option, model, quick) for option in pieces])
        maturity, log_strike, discount = np.array(
            [(option.maturity, option.log_strike, option.discount) for option in alive]
        ).T
        expired = [Leg.price(option, model) for option in pieces[: len(pieces) - len(alive)]]
        values = cls._undiscounted(alive, Strikes(maturity, log_strike), model)
        return np.append(expired, discount * values)

    def price(self, model: Dynamics, quick: bool = False) -> float:
        return float(self.prices([self], model, quick)[0])


class European(Terminal, OptionLeg):
    @classmethod
    def _undiscounted(cls, options: Sequence[Self], strikes: Strikes, model: Model) -> Floats:
        forward, gain = np.array(
            [(o.forward, o.sign * (o.forward - o.terms.strike)) for o in options]
        ).T
        return forward * model.time_values(strikes) + np.maximum(gain, 0.0)


class Digital(Terminal):
    """On the strike itself the put pays and the call does not, so the two add up to a bond."""

    def payoff(self, position: Floats) -> Floats:
        return ((position > self.breaks[0]) == (self.sign > 0)).astype(np.float64)

    @classmethod
    def _undiscounted(cls, options: Sequence[Self], strikes: Strikes, model: Model) -> Floats:
        above = model.chances_above(strikes)
        return np.where([option.sign > 0 for option in options], above, 1.0 - above)
