"""What the simulation asks of a hedged claim."""

from abc import ABC, abstractmethod

from modelcap.arrays import Floats, Ints
from modelcap.claims.contract import Contract
from modelcap.models.model import Model
from modelcap.models.paths import Stretch


class Hedge(ABC):
    """One unit of a claim, sold at `premium` and hedged, both in a pricing model.

    Its loss is its value at the end, less the premium and the hedge's gains, discounted to today.
    """

    contract: Contract
    premium: float
    own_model: Model | None  # the market in which the hedge is right; None if it is right in all

    @abstractmethod
    def trade(self, stretch: Stretch, trades: Ints, loss: Floats) -> None:
        """Take from `loss` the hedge's gains between the first and the last of these rows."""

    @abstractmethod
    def close(self, stretch: Stretch, row: int, loss: Floats) -> None:
        """Add to `loss` the claim's value on its last row, less the premium."""


class ModelFree(Hedge):
    """A claim that holding the underlying replicates in every model, such as a forward."""

    own_model = None

    def __init__(self, contract: Contract, premium: float) -> None:
        self.contract, self.premium = contract, premium

    def trade(self, stretch: Stretch, trades: Ints, loss: Floats) -> None:
        """The gains equal the change in value, path by path, so neither is counted."""

    def close(self, stretch: Stretch, row: int, loss: Floats) -> None:
        """See `trade`."""
