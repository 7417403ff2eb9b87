"""Request and result of `/v1/valuations`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from modelcap.specs.claims import ClaimSpec
from modelcap.specs.job import Request, Result, Section, Summary
from modelcap.specs.market import Market
from modelcap.specs.models import ModelSpec


class ValuationRequest(Request):
    """Prices of claims in one model."""

    market: Market
    model: ModelSpec
    claims: Annotated[list[ClaimSpec], Field(min_length=1, max_length=10_000)]

    def work(self) -> float:
        return sum(0.001 if claim.has_formula else 0.1 for claim in self.claims)

    @model_validator(mode="after")
    def _maturities_in_years(self) -> Self:
        for index, claim in enumerate(self.claims):
            if claim.has_dates:
                raise ValueError(f"claims[{index}]: a date needs a chain; give years instead")
        return self


class ValuationResult(Result):
    prices: list[float]
    """Today's value of one unit of each claim, in the order of the request."""

    def summary(self) -> Summary:
        rows = [[str(number), f"{price:.8g}"] for number, price in enumerate(self.prices, 1)]
        headline = f"Priced {len(rows)} claim{'s' if len(rows) > 1 else ''}."
        return Summary(headline, [Section("Prices", ["Claim", "Price"], rows)])
