"""A claim set against a market."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from modelcap.arrays import Floats
from modelcap.market.forwards import ForwardCurve
from modelcap.models.dynamics import Dynamics


class Contract(ABC):
    """One unit of a claim whose terms have their maturity in years."""

    def __init__(self, terms: Any, curve: ForwardCurve) -> None:
        self.terms = terms
        self.curve = curve
        self.maturity: float = terms.maturity
        self.forward = float(curve.forward(self.maturity))
        self.discount = float(curve.discount(self.maturity))

    @property
    def log_strike(self) -> float:
        """ln(strike / forward): where on the smile the claim lies."""
        return math.log(self.terms.strike / self.forward)

    @property
    def sign(self) -> float:
        """1 for a call and -1 for a put."""
        return 1.0 if self.terms.right == "call" else -1.0

    @property
    def warning(self) -> str | None:
        return None

    @abstractmethod
    def pieces(self) -> list[tuple[float, "Piece"]]:
        """The units of simpler claims that add up to this one on every path."""


class Piece(Contract):
    """A claim that is priced and hedged as it is: a `Linear` or a `Leg`."""

    def pieces(self) -> list[tuple[float, "Piece"]]:
        return [(1.0, self)]

    @abstractmethod
    def price(self, model: Dynamics, quick: bool = False) -> float:
        """Today's value. `quick` trades digits for time where there is no formula."""

    @classmethod
    def prices(cls, pieces: Sequence[Self], model: Dynamics, quick: bool) -> Floats:
        """Of pieces of this type, sorted by maturity; for types that gain by pricing many."""
        return np.array([piece.price(model, quick) for piece in pieces])


class Linear(Piece):
    """Cash, and amounts of the spot on fixed dates. Holding the underlying replicates it."""

    def __init__(
        self, terms: Any, curve: ForwardCurve, cash: float, dates: Floats, amounts: Floats
    ) -> None:
        """`cash` and `amounts` are values of today."""
        super().__init__(terms, curve)
        self.value = cash + float(amounts.sum())
        self.dates, self.amounts = dates, amounts

    def price(self, model: Dynamics, quick: bool = False) -> float:
        return self.value


class Forward(Linear):
    def __init__(self, terms: Any, curve: ForwardCurve) -> None:
        maturity = np.array([terms.maturity])
        discount = curve.discount(maturity)
        cash = -terms.strike * float(discount[0])
        super().__init__(terms, curve, cash, maturity, discount * curve.forward(maturity))
