"""Claims that depend only on the spot at expiry."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from modelcap.arrays import Floats
from modelcap.claims.contract import Contract
from modelcap.models.grid import SAME_TIME
from modelcap.models.model import Model
from modelcap.models.strikes import Strikes


def _at_strikes(
    contracts: Sequence[Contract], ask: Callable[[Strikes], Floats], at_expiry: Floats
) -> Floats:
    """The model's answer for contracts that are still alive, and `at_expiry` for the rest."""
    maturity, log_strike = np.array([(c.maturity, c.log_strike) for c in contracts]).T
    alive, answers = maturity > SAME_TIME, at_expiry.astype(np.float64)
    if alive.any():
        answers[alive] = ask(Strikes(maturity[alive], log_strike[alive]))
    return answers


class European(Contract):
    @classmethod
    def prices(cls, contracts: Sequence[Self], model: Model) -> Floats:
        time_values = _at_strikes(contracts, model.time_values, np.zeros(len(contracts)))
        return np.array(
            [
                c.discount * (c.forward * value + max(c.sign * (c.forward - c.terms.strike), 0.0))
                for c, value in zip(contracts, time_values, strict=True)
            ]
        )


class Digital(Contract):
    """On the strike itself the put pays and the call does not, so the two add up to a bond."""

    @classmethod
    def prices(cls, contracts: Sequence[Self], model: Model) -> Floats:
        at_expiry = np.array([c.log_strike < 0 for c in contracts])
        chances = _at_strikes(contracts, model.chances_above, at_expiry)
        return np.array(
            [
                c.discount * (above if c.sign > 0 else 1.0 - above)
                for c, above in zip(contracts, chances, strict=True)
            ]
        )


class Forward(Contract):
    @property
    def price(self) -> float:
        return self.discount * (self.forward - self.terms.strike)

    @classmethod
    def prices(cls, contracts: Sequence[Self], model: Model) -> Floats:
        return np.array([contract.price for contract in contracts])
