"""A flat market, and the choice of a chain's quotes."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from modelcap.specs.base import Number, Price, Rate, Spec


class Market(Spec):
    """A spot price with flat, continuously compounded rates."""

    spot: Price
    rate: Rate = 0.0
    dividend_yield: Rate = 0.0


class QuoteFilter(Spec):
    """Which out-of-the-money quotes a fit uses. By default, all of them."""

    min_days: Annotated[Number, Field(ge=0)] = 0.0
    """Fewest calendar days to expiry."""
    max_days: Annotated[Number, Field(ge=0)] | None = None
    """Most calendar days to expiry."""
    min_delta: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """Keeps forward deltas between this and one less this, in absolute value."""
    min_volume: Annotated[Number, Field(ge=0)] = 0.0
    """Fewest contracts traded."""

    @model_validator(mode="after")
    def _days_in_order(self) -> Self:
        if self.max_days is not None and self.max_days < self.min_days:
            raise ValueError("max_days is below min_days")
        return self
