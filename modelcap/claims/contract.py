"""A claim set against a market."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

from modelcap.arrays import Floats
from modelcap.market.forwards import ForwardCurve
from modelcap.models.model import Model


class Contract(ABC):
    """One unit of a claim, with its maturity in years and its forward and discount known."""

    def __init__(self, terms: Any, maturity: float, curve: ForwardCurve) -> None:
        self.terms = terms
        self.maturity = maturity
        self.curve = curve
        self.forward = float(curve.forward(maturity))
        self.discount = float(curve.discount(maturity))

    @property
    def log_strike(self) -> float:
        """ln(strike / forward): where on the smile the claim lies."""
        return math.log(self.terms.strike / self.forward)

    @property
    def sign(self) -> float:
        """1 for a call and -1 for a put."""
        return 1.0 if self.terms.right == "call" else -1.0

    @classmethod
    @abstractmethod
    def prices(cls, contracts: Sequence[Self], model: Model) -> Floats:
        """Today's values of contracts of this type, which come sorted by maturity."""
